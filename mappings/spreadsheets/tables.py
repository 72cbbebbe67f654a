"""Finds the row of headings in a sheet, and what each column holds."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import islice

from mappings.concepts import spelling_key
from mappings.spreadsheets.columns import COLUMNS, Column, column_headed, language_of, may_head_titles
from mappings.spreadsheets.sheets import TOP_ROWS, Cells, Sheet

# A user's own choices: for a heading, the name of a column, or `IGNORE`.
Choices = Mapping[str, str]


@dataclass(frozen=True, slots=True)
class Heading:
    """The top of one column. With no `column` it is not read, which is no surprise if it was `chosen` so."""

    text: str
    column: Column | None
    chosen: bool = False
    language: str | None = None


@dataclass(frozen=True, slots=True)
class Table:
    """A sheet with its headings, and the number of their row."""

    sheet: Sheet
    headings: tuple[Heading, ...]
    heading_row: int

    @property
    def has_titles(self) -> bool:
        return any(heading.column is COLUMNS["title"] for heading in self.headings)

    def rows(self) -> Iterator[tuple[int, Cells]]:
        """The rows below the headings, each with its number."""
        return islice(enumerate(self.sheet.rows(), 1), self.heading_row, None)


def table_in(sheet: Sheet, choices: Choices) -> Table | None:
    """The headings are the first row with the most known ones, or else the fullest row. None for an empty sheet."""
    chosen = {spelling_key(heading) or heading: name for heading, name in choices.items()}
    top = enumerate(islice(sheet.rows(), TOP_ROWS), 1)
    tables = (Table(sheet, _headings(cells, chosen), number) for number, cells in top if cells and any(cells))
    return max(tables, key=_likelihood, default=None)


def _likelihood(table: Table) -> tuple[int, int]:
    known = sum(heading.column is not None for heading in table.headings)
    return known, 0 if known > 1 else sum(bool(heading.text) for heading in table.headings)


def _headings(cells: list[str], chosen: Choices) -> tuple[Heading, ...]:
    headings = [_heading(" ".join(cell.split()), chosen) for cell in cells]
    if all(heading.column is not COLUMNS["title"] for heading in headings):
        for at, heading in enumerate(headings):
            if may_head_titles(heading.text) and not heading.chosen:
                headings[at] = replace(heading, column=COLUMNS["title"])
                break
    return tuple(headings)


def _heading(text: str, chosen: Choices) -> Heading:
    choice = chosen.get(spelling_key(text) or text)
    column = column_headed(text) if choice is None else COLUMNS.get(choice)
    return Heading(text, column, choice is not None, language_of(text) if column else None)
