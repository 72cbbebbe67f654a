"""A network's own logo, colour, texts and languages, and what search engines are told."""

import re

import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st

from gateway.cli import main
from gateway.settings.loading import SettingsError
from gateway.settings.site import SiteSettings
from gateway.web.branding.folder import Branding
from gateway.web.branding.palette import contrast, read_colour, style_sheet
from gateway.web.pages.view import STATIC
from tests.gateway.web.world import HOLDINGS, MARKUP

LOGO = '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 3 1"><rect width="3" height="1"/></svg>'
GERMAN = """
msgid "Search"
msgstr "Suchen"

msgid "Next"
msgstr ""

msgctxt "term"
msgid "Exercise"
msgstr "Übung"
"""


def site(tmp_path, files):
    folder = tmp_path / "site"
    folder.mkdir()
    for name, content in files.items():
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return str(folder)


def branded(tmp_path, files):
    return Branding(SiteSettings(site(tmp_path, files)))


async def test_the_pages_take_the_logo_colour_and_texts_of_the_site_folder(make_world, tmp_path):
    files = {
        "Logo.SVG": LOGO,
        "style.css": "h1 { letter-spacing: 1px }",
        "home.md": "# Our shelf\n\nFrom *forty* schools.",
        "home.es.md": "# Nuestro estante\n\nDe cuarenta escuelas.",
        "contact.txt": f"Write to [the desk](mailto:desk@example.org). {MARKUP} [x](javascript:alert(1))",
    }
    world = await make_world({}, site__folder=site(tmp_path, files), site__colour="#7A1F3D")
    reader = await world.reader()
    home = await reader.get("/")
    assert (home.tree.findtext(".//h1"), "From forty schools." in home.text) == ("Our shelf", True)
    assert "De cuarenta escuelas." in (await reader.get("/?lang=es")).text
    assert "Our shelf" in (await reader.get("/?lang=fr")).text
    logo = await reader.get(home.tree.xpath("//a[@class='brand']/img/@src")[0])
    assert (logo.body.decode(), logo.headers["Content-Type"]) == (LOGO, "image/svg+xml")
    style = (await reader.get(home.tree.xpath("//link[@rel='stylesheet']/@href")[-1])).body.decode()
    assert style.index("--brand: #7a1f3d") < style.index("letter-spacing")

    contact = await reader.follow(home, "Contact")
    assert contact.tree.xpath("//article//a/@href") == ["mailto:desk@example.org"]
    assert MARKUP in contact.text
    assert ("Privacy" in home.text, (await reader.get("/privacy")).status) == (False, 404)
    assert (await reader.get("/site/home.md")).status == 404


async def test_one_file_adds_a_language_and_another_rewords_a_shipped_one(make_world, tmp_path):
    files = {"de_DE.po": GERMAN, "es.po": 'msgid "Search"\nmsgstr "Encontrar"\n\nmsgid "Next"\nmsgstr ""\n'}
    world = await make_world({"aula": HOLDINGS["aula"]}, site__folder=site(tmp_path, files))
    reader = await world.reader()
    german = await reader.get("/?q=geometry or pizzas", headers={"Accept-Language": "de-AT, en;q=0.5"})
    assert german.headers["Content-Language"] == "de"
    assert all(word in german.text for word in ("Suchen", "Übung", "Englisch", "Next"))
    spanish = await reader.follow(german, "Español")
    assert all(word in spanish.text for word in ("Encontrar", "Siguiente", "Ejercicio", "Deutsch"))


@pytest.mark.parametrize(
    ("code", "words"),
    [("pt-BR", ["Exercício", "Educação básica"]), ("fr", ["Exercice", "Enseignement scolaire"])],
)
async def test_a_shipped_language_names_types_and_levels_too(make_world, code, words):
    reader = await (await make_world({"aula": HOLDINGS["aula"]})).reader()
    page = await reader.get("/?q=pizzas", headers={"Accept-Language": code})
    assert page.tree.xpath("//li[@class='card result']//*[@class='badge']/text()")[:2] == words


def test_the_file_that_the_shell_writes_for_a_translator_loads_once_filled_in(tmp_path):
    written = CliRunner().invoke(main, ["site", "language", "pl", "--data", str(tmp_path)]).stdout
    forms = "".join(f'msgstr[{n}] "%(num)d {word}"\n' for n, word in enumerate(["ocena", "oceny", "ocen"]))
    filled = re.sub(r'(?<="%\(num\)d ratings"\n)(msgstr.*\n)+', forms, written)
    polish = branded(tmp_path, {"pl.po": filled}).translations("pl")
    counted = [polish.ngettext("%(num)d rating", "%(num)d ratings", n) % {"num": n} for n in (1, 3, 5)]
    assert (counted, polish.gettext("Search")) == (["1 ocena", "3 oceny", "5 ocen"], "Search")


def test_a_file_saved_on_windows_reads_like_a_clean_one(tmp_path):
    saved = {"DE.PO": GERMAN, "Privacy.MD": "\n# Données\n\nRien."}
    branding = branded(tmp_path, {n: t.replace("\n", "\r\n").encode("utf-8-sig") for n, t in saved.items()})
    assert branding.translations("de").pgettext("term", "Exercise") == "Übung"
    assert branding.text("privacy", "en").title == "Données"


@pytest.mark.parametrize(
    "before",
    [
        'msgid ""\nmsgstr "PO-Revision-Date: 1 March\\nLanguage: German\\nContent-Type: text/plain; charset=x\\n"',
        'msgid "Search"\nmsgstr ""',
        '#, fuzzy\n#~| msgid "Older"\n#~ msgid "Old"\n#~ msgstr "Alt"',
        "#----------",
    ],
    ids=["headers that do not matter", "the same entry left empty", "an obsolete entry", "a rule"],
)
def test_a_translation_counts_whatever_stands_before_it(tmp_path, before):
    branding = branded(tmp_path, {"de.po": f'{before}\n\nmsgid\t"Search"\nmsgstr "Suchen"  # checked\n'})
    assert branding.translations("de").gettext("Search") == "Suchen"


def test_a_translation_of_a_text_that_no_page_has_is_warned_of(tmp_path, caplog):
    plural = 'msgid "%(num)d rating"\nmsgid_plural "%(n)d ratings"\nmsgstr[0] "%(n)d"\nmsgstr[1] "%(n)d"'
    branding = branded(
        tmp_path, {"de.po": f'msgid "Next"\nmsgstr "Vor"\nmsgid "Serach"\nmsgstr "Suchen"\n{plural}'}
    )
    assert caplog.text.endswith("de.po: no page has the English text at line 3, 5\n")
    assert branding.translations("de").ngettext("%(num)d rating", "%(num)d ratings", 2) == "%(num)d ratings"


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({"german.po": GERMAN}, "german.po: name it by its language's code"),
        ({"de.po": GERMAN, "de_AT.po": GERMAN}, "are both the language de"),
        ({"de.po": 'msgid "Search"\nSuchen\n'}, "line 2 is not gettext"),
        ({"de.po": 'msgid "Page %(number)d"\nmsgstr "Seite %(zahl)d"\n'}, r"line 1 has %\(zahl\)d"),
        ({"de.po": 'msgid "Free"\nmsgstr "100 % frei"\n'}, "write a percent sign as %%"),
        ({"de.po": 'msgid "Search"\nmsgstr "Suchen\n'}, "line 2 is not gettext"),
        ({"de.po": 'msgid "Search"\nmsgstr "Jetzt "suchen""\n'}, "write one inside it as"),
        ({"de.po": 'msgstr "Suchen"\nmsgid "Next"\nmsgstr "Weiter"'}, "line 1 has msgstr in place of msgid"),
        (
            {"de.po": 'msgid "Next"\nmsgstr "Weiter"\nmsgid "Next"\nmsgstr "Vor"'},
            "lines 1 and 3 translate one",
        ),
        *(
            ({"de.po": f'msgid ""\nmsgstr "Plural-Forms: {forms}"'}, "Plural-Forms header cannot be read")
            for forms in (
                "nplurals=INTEGER; plural=EXPRESSION;",
                "nplurals=2; plural=1/n;",
                "nplurals=2; plural=n;",
            )
        ),
        ({"home.md": "Año".encode("cp1252")}, "home.md is not UTF-8"),
        ({"home.md": "a", "home.txt": "b"}, "are both the home text"),
        ({"logo.png": b"0" * 6_000_000}, "larger than 5 MB"),
    ],
)
def test_a_mistake_in_the_folder_is_named(tmp_path, files, cause):
    with pytest.raises(SettingsError, match=cause):
        branded(tmp_path, files)


async def test_a_gateway_with_a_wrong_colour_does_not_start(make_world):
    with pytest.raises(SettingsError, match="write a colour in hexadecimal"):
        await make_world({}, site__colour="burgundy")


def test_contrast_is_wcags():
    assert round(contrast(read_colour("#767676"), read_colour("fff")), 2) == 4.54


@given(st.binary(min_size=3, max_size=3))
def test_every_colour_gives_links_and_buttons_that_can_be_read(chosen):
    found = map(read_colour, re.findall(r"#\w+", style_sheet(read_colour(chosen.hex()))))
    for scheme in (STATIC / "base.css").read_text().split("@media (prefers-color-scheme: dark)"):
        base = {name: read_colour(value) for name, value in re.findall(r"--(\w+): (#\w+);", scheme)}
        brand, on_brand, tint = next(found), next(found), next(found)
        behind = (on_brand, tint, base["page"], base["card"], base["mark"])
        assert min(*(contrast(brand, each) for each in behind), contrast(base["quiet"], tint)) >= 4.5
