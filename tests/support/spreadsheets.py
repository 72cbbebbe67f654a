"""A school's invented spreadsheet, saved in each kind of file."""

import csv
import datetime
import io
import zipfile
from xml.sax.saxutils import escape

import xlsxwriter

SCHOOL = [
    ["Título", "Enlace", "Autor", "Palabras clave", "Idioma", "Tipo", "Nivel", "Edad", "Fecha", "Licencia"],
    [
        *("Fracciones con pizzas", "https://school.example/1", "Ruiz, Ana; Peña, Eva", "fracciones, números"),
        *("Español", "Juego", "Primaria", "8 a 10 años", datetime.date(2021, 3, 15), "CC BY-NC 4.0"),
    ],
    [
        "El ciclo del agua",
        "https://school.example/2",
        "Böll, Iván",
        "agua",
        "es, en",
        "Vídeo",
        "",
        12,
        2019,
        "",
    ],
]


def as_csv(rows, encoding="utf-8", **dialect):
    text = io.StringIO()
    csv.writer(text, **dialect).writerows(rows)
    return text.getvalue().encode(encoding)


def as_xlsx(rows, corner=(0, 0), then=lambda book, sheet: None):
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True, "default_date_format": "dd/mm/yyyy"}) as book:
        sheet = book.add_worksheet("Recursos")
        for number, row in enumerate(rows):
            sheet.write_row(corner[0] + number, corner[1], row)
        then(book, sheet)
    return file.getvalue()


def _ods_cell(value):
    if isinstance(value, str):
        return f'<table:table-cell office:value-type="string"><text:p>{escape(value)}</text:p></table:table-cell>'
    kind, attribute = ("float", "value") if isinstance(value, int) else ("date", "date-value")
    return f'<table:table-cell office:value-type="{kind}" office:{attribute}="{value}"/>'


def as_ods(rows):
    """It ends, as LibreOffice's files do, with a million empty rows."""
    names = " ".join(
        f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table", "text")
    )
    body = "".join(f"<table:table-row>{''.join(map(_ods_cell, row))}</table:table-row>" for row in rows)
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f'<office:document-content {names}><office:body><office:spreadsheet><table:table table:name="Recursos">'
            f'{body}<table:table-row table:number-rows-repeated="1048000">'
            '<table:table-cell table:number-columns-repeated="1024"/></table:table-row>'
            "</table:table></office:spreadsheet></office:body></office:document-content>",
        )
    return file.getvalue()
