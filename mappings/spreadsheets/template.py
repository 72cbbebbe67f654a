"""An empty spreadsheet to fill in, with the usual headings."""

import io

import xlsxwriter

from mappings.rulebook import Rulebook
from mappings.spreadsheets.columns import COLUMNS

_USUAL = (
    *("id", "title", "link", "description", "author", "keywords", "discipline"),
    *("language", "type", "level", "age", "date", "licence", "publisher"),
)
# The concepts whose terms a column's menu offers.
_MENUS = {"type": ("Type",), "level": ("IscedLevel", "IscedGroup"), "licence": ("Licence",)}
_WIDE = ("title", "link", "description")
_ROWS_WITH_MENUS = 5000


def csv_template(language: str) -> bytes:
    """The row of headings. Without the byte order mark, Excel would not take it for UTF-8."""
    return (",".join(COLUMNS[name].label(language) for name in _USUAL) + "\r\n").encode("utf-8-sig")


def xlsx_template(language: str, rulebook: Rulebook) -> bytes:
    """The headings, with menus of terms. Every cell is text, or Excel would turn the ages `6-8` into a date."""
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        sheet, terms = book.add_worksheet(), book.add_worksheet("Terms")
        bold, text = book.add_format({"bold": True}), book.add_format({"num_format": "@"})
        terms.hide()
        sheet.freeze_panes(1, 0)
        for at, name in enumerate(_USUAL):
            sheet.write_string(0, at, COLUMNS[name].label(language), bold)
            sheet.set_column(at, at, 40 if name in _WIDE else 18, text)
            if labels := _menu(name, language, rulebook):
                terms.write_column(0, at, labels)
                source = "=Terms!" + xlsxwriter.utility.xl_range_abs(0, at, len(labels) - 1, at)
                menu = {"validate": "list", "source": source, "show_error": False}
                sheet.data_validation(1, at, _ROWS_WITH_MENUS, at, menu)
    return file.getvalue()


def _menu(column: str, language: str, rulebook: Rulebook) -> list[str]:
    concepts = [rulebook.concepts[name] for name in _MENUS.get(column, ())]
    labels = (term.labels.get(language) or term.labels["en"] for c in concepts for term in c.terms.values())
    return sorted(set(labels)) if column == "type" else list(labels)
