"""What can be wrong in a spreadsheet, and where."""

from dataclasses import dataclass

# Each of these loses a row or a value. `{value}` is the cell's text, or the number of another row.
_ERRORS = {
    "no title": "the title is missing",
    "only title": "the row has a title and nothing else",
    "same id": "row {value} has the same ID",
    "same row": "the row repeats row {value}",
    "extra cells": "the row has more cells than there are headings; put quotation marks around text with separators",
    "open quote": "a quotation mark is out of place, and the text up to the next one is lost; double those in a text",
    "date": '"{value}" is not a date; write it as 2024 or 2024-03-15',
    "language": '"{value}" is not a known language; write its name or its code',
    "age": '"{value}" is not an age; write it as 12, 6-8 or 16+',
    "address": '"{value}" is not a web address; write it out, beginning with https://',
}
_WARNINGS = {
    "unknown term": '"{value}" is not a known term, so no filter will find it',
    "day or month": '"{value}" could have the day or the month first, so only its year is kept; write it as 2024-03-15',
    "unknown heading": "the heading is not recognised, so the column is not read; rename it or map it",
    "no heading": "the column has no heading, so it is not read",
    "no table": "the sheet has no column of titles, so it is not read",
}


@dataclass(frozen=True, slots=True)
class Problem:
    """A fault in one cell, or in a whole row, column or sheet. Rows count from 1, as a spreadsheet shows them."""

    kind: str
    sheet: str = ""
    row: int | None = None
    # Its letters, such as `AB`.
    column: str = ""
    heading: str = ""
    value: str = ""

    @property
    def is_error(self) -> bool:
        """Whether a row or a value is lost by it."""
        return self.kind in _ERRORS

    @property
    def message(self) -> str:
        return (_ERRORS | _WARNINGS)[self.kind].format(value=self.value)

    @property
    def labelled(self) -> str:
        return f"{'error' if self.is_error else 'warning'}: {self}"

    def __str__(self) -> str:
        column = f"column {self.column}" + (f" ({self.heading})" if self.heading else "")
        places = (
            self.sheet and f"sheet {self.sheet}",
            self.row and f"row {self.row}",
            self.column and column,
        )
        return f"{', '.join(place for place in places if place)}: {self.message}"


def column_letters(position: int) -> str:
    """`A` for 0, and `AA` for 26."""
    before, last = divmod(position, 26)
    return (column_letters(before - 1) if before else "") + chr(ord("A") + last)
