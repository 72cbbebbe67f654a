"""Makes a record of each row of a spreadsheet, and says by row and column what is wrong.

A row becomes XML, as rules/row.ttl describes. So it is stored as it was typed, and read like any other record.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial

from lxml import etree

from mappings.converters.identifiers import address_of
from mappings.dialect import Memo
from mappings.record import Record
from mappings.rulebook import Rulebook
from mappings.rulecompiler import XML_NAMESPACE
from mappings.safexml import Element
from mappings.spreadsheets.cells import STANDARD, day_comes_first, fault_in, in_iso_order, values_in
from mappings.spreadsheets.columns import COLUMNS, Column
from mappings.spreadsheets.problems import Problem, column_letters
from mappings.spreadsheets.sheets import Cells, SpreadsheetError, sheets_in
from mappings.spreadsheets.tables import Choices, Table, table_in

_QUOTED = 60
_HEADINGS_NAMED = 12
_ORDER = {name: position for position, name in enumerate(COLUMNS)}


@dataclass(frozen=True, slots=True)
class Row:
    """A row's record and its problems. One that gives no record has a single problem, which says why."""

    sheet: str
    number: int
    record: Record | None
    problems: tuple[Problem, ...] = ()


def tables_in(data: bytes, choices: Choices) -> list[Table]:
    """One for each sheet that is not empty. Raises `SpreadsheetError`."""
    tables = [table for sheet in sheets_in(data) if (table := table_in(sheet, choices))]
    if not tables:
        raise SpreadsheetError("the spreadsheet is empty")
    return tables


def read_rows(tables: list[Table], rulebook: Rulebook) -> Iterator[Row]:
    """Every row that is not empty. The problems of a whole sheet or column come with the first record after them.

    Raises `SpreadsheetError` if no sheet has a column of titles, or none has a row.
    """
    if not any(table.has_titles for table in tables):
        found = [heading.text[:_QUOTED] for heading in tables[0].headings if heading.text][:_HEADINGS_NAMED]
        raise SpreadsheetError(
            f"no column is headed Title or Título; row {tables[0].heading_row} has: {', '.join(found)}. "
            "Rename the column of titles, or map it"
        )
    waiting = [Problem("no table", table.sheet.name) for table in tables if not table.has_titles]
    row = None
    for table in (table for table in tables if table.has_titles):
        for row in _TableReader(table, rulebook, waiting).rows():
            if row.record and waiting:
                row = replace(row, problems=(*waiting, *row.problems))
                waiting.clear()
            yield row
    if row is None:
        raise SpreadsheetError("the spreadsheet has headings, but no row below them")


class _TableReader:
    """Reads one sheet. A column that is not read is added to `unread` when its first value is met."""

    def __init__(self, table: Table, rulebook: Rulebook, unread: list[Problem]) -> None:
        self._table, self._rulebook, self._unread = table, rulebook, unread
        self._standard = rulebook.standards[STANDARD]
        self._heading_texts = [heading.text for heading in table.headings if heading.text]
        # In one order whatever the sheet's, so that moving a column makes no new version of a record.
        read = ((at, heading.column) for at, heading in enumerate(table.headings) if heading.column)
        self._read = sorted(read, key=lambda each: _ORDER[each[1].name])
        self._expected = {at for at, heading in enumerate(table.headings) if heading.column or heading.chosen}
        self._faults = {at: Memo(partial(fault_in, column=c, rulebook=rulebook)) for at, c in self._read}
        self._day_first = {
            at: day_comes_first(self._cells_at(at)) for at, c in self._read if c.holds == "date"
        }
        self._first_row_of: dict[int, int] = {}

    def _cells_at(self, at: int) -> Iterable[str]:
        return (cells[at] for _, cells in self._table.rows() if cells and at < len(cells))

    def rows(self) -> Iterator[Row]:
        for number, cells in self._table.rows():
            filled = [text for cell in cells or () if (text := cell.strip())]
            # A long table may repeat its headings, once for each printed page.
            if cells is None or (filled and filled != self._heading_texts):
                yield self._row(number, cells)

    def _problem(self, kind: str, row: int | None, at: int | None = None, value: str = "") -> Problem:
        headings = self._table.headings
        heading = headings[at].text[:_QUOTED] if at is not None and at < len(headings) else ""
        letters = "" if at is None else column_letters(at)
        return Problem(kind, self._table.sheet.name, row, letters, heading, value[:_QUOTED])

    def _row(self, number: int, cells: Cells) -> Row:
        sheet = self._table.sheet.name
        if cells is None:
            return Row(sheet, number, None, (self._problem("open quote", number),))
        # In CSV, cells beyond the headings mean that a separator in some text has shifted the rest.
        if not sheet and any(cell.strip() for cell in cells[len(self._table.headings) :]):
            return Row(sheet, number, None, (self._problem("extra cells", number),))
        self._note_unread_columns(cells)
        problems: list[Problem] = []
        element = etree.Element(self._standard.root, nsmap={None: self._standard.namespace})
        for at, column in self._read:
            for text in values_in(cells[at], column) if at < len(cells) and cells[at] else ():
                text = in_iso_order(text, self._day_first[at]) if at in self._day_first else text
                if fault := self._faults[at][text]:
                    problems.append(self._problem(fault, number, at, text))
                if fault != "address":
                    self._add(element, at, column, text)
        if refusal := self._refusal(number, element, cells):
            return Row(sheet, number, None, (refusal,))
        return Row(sheet, number, self._rulebook.read(element, STANDARD), tuple(problems))

    def _add(self, row: Element, at: int, column: Column, text: str) -> None:
        if column.name == "id":
            row.set("id", row.get("id", text))
            return
        value = etree.SubElement(row, f"{{{self._standard.namespace}}}{column.name}")
        value.text = address_of(text) if column.holds == "addresses" else text
        if language := self._table.headings[at].language:
            value.set(f"{{{XML_NAMESPACE}}}lang", language)

    def _note_unread_columns(self, cells: list[str]) -> None:
        for at, cell in enumerate(cells):
            if at not in self._expected and cell.strip():
                self._expected.add(at)
                problem = self._problem("unknown heading", None, at)
                self._unread.append(problem if problem.heading else replace(problem, kind="no heading"))

    def _refusal(self, number: int, element: Element, cells: list[str]) -> Problem | None:
        """Why the row gives no record, if it gives none."""
        positions = {column.name: at for at, column in reversed(self._read)}
        if element.find("{*}title") is None:
            return self._problem("no title", number, positions["title"])
        # In a wider table, such a row is a section's heading or a footnote.
        if len(self._read) > 1 and sum(bool(cell.strip()) for cell in cells) == 1:
            return self._problem("only title", number, positions["title"])
        own_id = element.get("id")
        first = self._first_row_of.setdefault(hash(own_id or etree.tostring(element)), number)
        if first == number:
            return None
        if own_id:
            return self._problem("same id", number, positions["id"], str(first))
        return self._problem("same row", number, value=str(first))
