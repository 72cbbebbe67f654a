import csv
import io
import re

import pytest
from babel.messages.pofile import read_po
from hypothesis import given
from hypothesis import strategies as st
from lxml import etree

from gateway.model.links import local_path, web_address
from gateway.services.usage.spreadsheet import write_csv
from gateway.web.branding.starter import term_names
from gateway.web.charts import Bar, bar_chart
from gateway.web.highlighting import highlighted
from gateway.web.languages import LANGUAGES, LOCALES, SOURCE_LANGUAGE, negotiate
from mappings.rulebook import load_rulebook
from tests.gateway.web.messages import source_messages


@pytest.mark.parametrize("language", sorted(LANGUAGES.keys() - {SOURCE_LANGUAGE}))
def test_a_catalogue_translates_exactly_the_texts_in_use_with_their_placeholders(language):
    with (LOCALES / f"{language}.po").open("rb") as file:
        messages = [message for message in read_po(file) if message.id]
    assert {message.id for message in messages if not message.context} == set(source_messages())
    # The rules have the Spanish names of their terms.
    terms = {message.id for message in messages if message.context}
    assert terms == (set() if language == "es" else set(term_names(load_rulebook())))
    for message in messages:
        pairs = (
            zip(message.id, message.string, strict=True)
            if message.pluralizable
            else [(message.id, message.string)]
        )
        for source, translated in pairs:
            assert translated
            assert set(re.findall(r"%\(\w+\).", source)) == set(re.findall(r"%\(\w+\).", translated))


@pytest.mark.parametrize(
    ("header", "language"),
    [
        ("", "en"),
        ("es-419", "es"),
        ("nl, es;q=0.8, en;q=0.5", "es"),
        ("es;q=0.2,en", "en"),
        ("es;q=0", "en"),
        ("es;q=x", "es"),
    ],
)
def test_the_browsers_most_wanted_language_is_chosen(header, language):
    assert negotiate(header) == language


@given(st.text('=+-@＝;,"\t\r\n a1'), st.sampled_from(",;\t"))
def test_no_cell_starts_a_formula_whichever_separator_the_spreadsheet_splits_on(text, separator):
    written = write_csv(["count", "name"], [[1, text]]).decode("utf-8-sig")
    for row in csv.reader(io.StringIO(written, newline=""), delimiter=separator):
        assert not any(cell.lstrip().startswith(("=", "+", "-", "@", "＝")) for cell in row)


def test_an_export_keeps_numbers_and_accents():
    assert write_csv(["año"], [[-1.5]]) == '\ufeff"año"\r\n-1.5\r\n'.encode()


@pytest.mark.parametrize(
    "text",
    [
        "javascript:x",
        " JaVaScRiPt:x",
        "java\tscript:x",
        "data:text/html,x",
        "//a.example",
        "http://",
        "http://[",
        None,
    ],
)
def test_only_web_addresses_become_links(text):
    assert web_address(text) is None


@pytest.mark.parametrize("text", ["//a.example", "/\\a.example", "/\t/a.example", "https://a.example", ""])
def test_a_return_address_cannot_leave_the_site(text):
    assert local_path(text) == "/"


def test_highlighting_follows_stems_and_ignores_accents():
    marked = highlighted("La Energía de las energías <b>", ["energia", "de"], "spa", 100)
    assert marked == "La <mark>Energía</mark> de las <mark>energías</mark> &lt;b&gt;"


def test_an_excerpt_moves_to_a_late_match():
    excerpt = highlighted("filler " * 100 + "volcano " + "filler " * 100, ["volcano"], None, 120)
    assert re.fullmatch(r"… (filler )+<mark>volcano</mark>( filler)+…", excerpt)


@given(st.text(max_size=60), st.lists(st.text(max_size=4), max_size=3))
def test_highlighting_adds_marks_and_changes_no_text(text, words):
    marked = highlighted(text, words + text.split()[:1], "eng", 100)
    assert type(marked)(re.sub("</?mark>", "", marked)).unescape() == " ".join(text.split())
    assert "<" not in re.sub("</?mark>", "", marked)


def test_bars_are_in_proportion_and_labels_stay_text():
    chart = etree.fromstring(str(bar_chart([Bar("<a>", 10, 5), Bar("b", 5)], '"&', slots=3)))
    assert [float(height) for height in chart.xpath("//rect[@class!='empty']/@height")] == [40, 20, 20]
    assert (chart.get("aria-label"), chart.xpath("//title/text()"), len(chart)) == ('"&', ["<a>", "b"], 3)
