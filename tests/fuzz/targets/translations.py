"""An operator's .po file is refused with its cause, or else no page can fail on its texts."""

from gateway.web.branding.starter import page_texts
from gateway.web.catalogues import CatalogueError, compiled, read_catalogue, remove_unknown

SEEDS = [
    r"""# A comment
msgid ""
msgstr ""
"Language: pl\n"
"PO-Revision-Date: 2024-03-01 10:00+0100\n"
"MIME-Version: 1.0\n"
"Content-Type: text/plain; charset=ISO-8859-2\n"
"Plural-Forms: nplurals=3; plural=(n==1 ? 0 : n%10>=2 && n%10<=4 ? 1 : 2);\n"

#: page.html:3
#, python-format
msgid "Page %(number)d"
msgstr "Strona "
"%(number)d, 100%%"

msgid "%(num)d rating"
msgid_plural "%(num)d ratings"
msgstr[0] "%(num)d ocena"
msgstr[1] "%(num)d oceny"
msgstr[2] "%(num)d ocen"

#, fuzzy
msgctxt "term"
msgid "Exercise"
msgstr "Ćwiczenie"

#~ msgid "Old"
#~ msgstr "Stary"
""".encode(),
    b'msgid "Search"\nmsgstr "Szukaj"\n',
]


def run(data: bytes) -> None:
    try:
        entries = read_catalogue(data.decode(errors="replace"), "pl")
    except CatalogueError:
        return
    remove_unknown(entries, page_texts())
    catalogue = compiled(entries)
    assert catalogue.gettext("Search") % {}
    assert catalogue.gettext("Page %(number)d") % {"number": 2}
    assert catalogue.pgettext("term", "Exercise")
    for count in (0, 1, 2, 5, 22, 101):
        assert catalogue.ngettext("%(num)d rating", "%(num)d ratings", count) % {"num": count}
