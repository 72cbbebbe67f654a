"""A program that reads a workbook from standard input, and prints each visible sheet's name and rows as JSON lines.

The reader allocates a sheet's whole rectangle at once, so a small file with one distant cell could exhaust the
memory. It therefore runs in a process of its own, with a limit.
"""

import io
import json
import resource
import sys
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

_MEMORY = 2**30
# The exit status for a file that is no workbook, with the reason on standard error.
UNREADABLE = 3


def _text(cell: object) -> str:
    """A spreadsheet holds the year 2019 as 2019.0."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return str(cell.date() if isinstance(cell, datetime) else cell)


def _rows(sheet: CalamineSheet) -> Iterator[list[str]]:
    """From cell A1 on. A cell that is merged downwards gives its value to each of its rows."""
    if sheet.start is None:
        return
    merged = {start: end[0] for start, end in sheet.merged_cell_ranges or () if end[0] > start[0]}
    carried: dict[int, tuple[int, str]] = {}
    for number, row in enumerate(sheet.iter_rows()):
        cells = [""] * sheet.start[1] + [_text(cell) for cell in row]
        for column, cell in enumerate(cells) if merged else ():
            if (number, column) in merged:
                carried[column] = merged[number, column], cell
            elif column in carried and number <= carried[column][0]:
                cells[column] = carried[column][1]
        while cells and not cells[-1]:
            cells.pop()
        yield cells


def main() -> None:
    with suppress(ValueError, OSError):  # macOS has no such limit
        resource.setrlimit(resource.RLIMIT_AS, (_MEMORY, _MEMORY))
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
        for sheet in workbook.sheets_metadata:
            if sheet.visible == SheetVisibleEnum.Visible and sheet.typ == SheetTypeEnum.WorkSheet:
                print(json.dumps(sheet.name))
                for cells in _rows(workbook.get_sheet_by_name(sheet.name)):
                    print(json.dumps(cells))
    except CalamineError as error:
        if "limit exceeded" in str(error):
            raise MemoryError from error
        print(error, file=sys.stderr)
        sys.exit(UNREADABLE)


if __name__ == "__main__":
    main()
