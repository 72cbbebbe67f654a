import pytest
from hypothesis import given
from hypothesis import strategies as st

from plql import Clause, NotExpressibleError, Query, parse, parse_as_text, render


@given(st.text().filter(lambda text: text.strip().isprintable() and text.strip()))
def test_no_text_is_a_syntax_error(text):
    assert parse(text, "text") == Query(Clause(text.strip(), typed=True))


@pytest.mark.parametrize(
    ("text", "cql"),
    [
        (
            '“water cycle” rain or snow -ice not "dry land"',
            '("water cycle" and (rain or snow)) not ice not "dry land"',
        ),
        ("e-learning -5", '"e-learning" and "-5"'),
        ("not water", "cql.allRecords = 1 not water"),
    ],
)
def test_typed_text_is_translated_word_for_word(text, cql):
    assert parse(render(parse(text, "text"), "cql"), "cql") == parse(cql, "cql")


def test_keywords_are_written_as_text_and_fields_are_refused():
    assert render(parse("(a or b) and c not d", "cql"), "text") == '"a" or "b" "c" -"d"'
    with pytest.raises(NotExpressibleError):
        render(parse("dc.title = a", "cql"), "text")


@pytest.mark.parametrize(
    ("statement", "language"),
    [
        ("what's a volcano?", "plql0"),
        ("what's a volcano?", "lre"),
        ("<simpleQuery><term>what's</term><term>a volcano?</term></simpleQuery>", "vsql"),
    ],
)
def test_a_keyword_only_statement_can_be_read_as_text(statement, language):
    assert parse_as_text(statement, language) == parse("what's a volcano?", "text")


def test_moodle_s_fields_keep_their_meaning_beside_the_typed_keywords():
    operands = parse_as_text("volcanoes and lre.minAge=8", "lre").root.operands
    assert operands == (Clause("volcanoes", typed=True), Clause("8", "lre.minAge"))


@pytest.mark.parametrize("language", ["plql1", "plql2", "cql"])
def test_the_other_languages_are_never_read_as_text(language):
    assert parse_as_text("water and cycle", language) == parse("water and cycle", language)
