"""Turns a CSV file or a workbook into sheets of text cells."""

import csv
import io
import json
import subprocess
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice

from charset_normalizer import from_bytes

from mappings.spreadsheets import workbook
from mappings.spreadsheets.columns import column_headed

# The headings are looked for in this many rows.
TOP_ROWS = 30
# A zip, as XLSX and ODS are, and the container of the older XLS.
WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
# What spreadsheet programs save. Given every encoding, a short Spanish text is often taken for Central European.
_ENCODINGS = ["utf_8", "utf_16", "cp1252"]
_SEPARATORS = ",;\t|"
_WORKBOOK_SECONDS = 120

# None stands for a row of a CSV file whose quotation marks do not match.
Cells = list[str] | None


class SpreadsheetError(ValueError):
    """The file as a whole cannot be read. The message names the cause."""


@dataclass(frozen=True, slots=True)
class Sheet:
    """A table that can be read more than once. A CSV file's has no name."""

    name: str
    rows: Callable[[], Iterator[Cells]]


def sheets_in(data: bytes) -> list[Sheet]:
    """A workbook's visible sheets, or a CSV file's one. Raises `SpreadsheetError`."""
    return _workbook_sheets(data) if data.startswith(WORKBOOK_STARTS) else [_csv_sheet(data)]


def _csv_sheet(data: bytes) -> Sheet:
    text = from_bytes(data, cp_isolation=_ENCODINGS, threshold=1.0).best()
    if text is None:
        raise SpreadsheetError(
            "the file is not text in UTF-8, UTF-16 or Windows-1252; save it as CSV in UTF-8"
        )
    readings = (Sheet("", partial(_csv_rows, data, text.encoding, separator)) for separator in _SEPARATORS)
    return max(readings, key=_clarity)


def _clarity(sheet: Sheet) -> tuple[int, int]:
    """The right separator is the one that shows the most known headings, or else the widest first row."""
    top = [cells for cells in islice(sheet.rows(), TOP_ROWS) if cells]
    known = (sum(column_headed(cell) is not None for cell in cells) for cells in top)
    return max(known, default=0), len(top[0]) if top else 0


def _csv_rows(data: bytes, encoding: str, separator: str) -> Iterator[Cells]:
    lines = io.TextIOWrapper(io.BytesIO(data), encoding.replace("utf_8", "utf_8_sig"), newline="")
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    while True:
        try:
            yield from reader
            return
        except csv.Error:
            yield None


def _workbook_sheets(data: bytes) -> list[Sheet]:
    try:
        done = subprocess.run(
            [sys.executable, "-P", workbook.__file__],
            input=data,
            capture_output=True,
            timeout=_WORKBOOK_SECONDS,
        )
    except subprocess.TimeoutExpired:
        raise SpreadsheetError(f"the workbook takes more than {_WORKBOOK_SECONDS} seconds to read") from None
    if done.returncode == workbook.UNREADABLE:
        reason = done.stderr.decode(errors="replace").strip()[:200]
        raise SpreadsheetError(
            f"the file is not a spreadsheet, or is damaged or locked by a password ({reason})"
        )
    if done.returncode:
        raise SpreadsheetError(
            "the workbook is too large to read, or damaged; remove any stray cell far from the table, or save it as CSV"
        )
    sheets: dict[str, list[bytes]] = {}
    for line in io.BytesIO(done.stdout):
        if line.startswith(b'"'):
            rows = sheets[json.loads(line)] = []
        else:
            rows.append(line)
    return [Sheet(name, partial(_parsed, rows)) for name, rows in sheets.items()]


def _parsed(lines: list[bytes]) -> Iterator[Cells]:
    return map(json.loads, lines)
