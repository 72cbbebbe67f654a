"""Writes CSV in which no repository's text can run as a spreadsheet formula."""

import csv
import io
import unicodedata
from collections.abc import Iterable, Sequence

from aiohttp import web

Cell = str | int | float | None

_FORMULA_STARTS = ("=", "+", "-", "@")


def write_csv(header: Sequence[str], rows: Iterable[Sequence[Cell]]) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerow(header)
    writer.writerows([_defused(cell) for cell in row] for row in rows)
    # Without the byte order mark, Excel reads UTF-8 in the system's legacy encoding.
    return text.getvalue().encode("utf-8-sig")


def csv_download(body: bytes, file_name: str) -> web.Response:
    headers = {"Content-Disposition": f'attachment; filename="{file_name}"', "Cache-Control": "no-store"}
    return web.Response(body=body, content_type="text/csv", charset="utf-8", headers=headers)


def _defused(cell: Cell) -> Cell:
    if not isinstance(cell, str):
        return round(cell, 3) if isinstance(cell, float) else cell
    # Where the list separator is a semicolon, as in Spanish, Excel starts a cell after each one, quoted or not.
    return ";".join(_as_text(piece) for piece in " ".join(cell.split()).split(";"))


def _as_text(piece: str) -> str:
    start = unicodedata.normalize("NFKC", piece).lstrip(' "')
    return "'" + piece if start.startswith(_FORMULA_STARTS) else piece
