"""A workbook whose sheet is the input. Damage to the zip around it would never reach the cells."""

import io
import zipfile

from tests.fuzz.targets import csv_files
from tests.mappings.samples import zipped
from tests.support.spreadsheets import SCHOOL, as_ods, as_xlsx

# Each workbook is read by a process of its own.
QUICK_ROUNDS = 10


def _members(workbook):
    with zipfile.ZipFile(io.BytesIO(workbook)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


_XLSX = _members(as_xlsx(SCHOOL, then=lambda _book, sheet: sheet.merge_range("G2:G3", "Primaria")))
_ODS = _members(as_ods(SCHOOL))
_XLSX_SHEET, _ODS_SHEET = "xl/worksheets/sheet1.xml", "content.xml"
SEEDS = [_XLSX[_XLSX_SHEET], _ODS[_ODS_SHEET]]


def run(data: bytes) -> None:
    members = _ODS | {_ODS_SHEET: data} if b"office:" in data else _XLSX | {_XLSX_SHEET: data}
    csv_files.run(zipped(members, 0))
