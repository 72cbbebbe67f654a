import pytest
from hypothesis import given
from hypothesis import strategies as st

from mappings.words import STEMMERS, fold, spans, split, stemmer_name, stems, whole


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Ecuación DIFERENCIAL", ["ecuacion", "diferencial"]),
        ("Ecuacio\u0301n", ["ecuacion"]),
        ("l'œuvre d’été", ["l", "oeuvre", "d", "ete"]),
        ("Straße, Łódź, İstanbul", ["strasse", "lodz", "istanbul"]),
        ("e-learning_2.0", ["e", "learning", "2", "0"]),
        ("edu\u00adcation ﬁnal", ["education", "final"]),
        ("数学abc", ["数", "学", "abc"]),
        ("हिन्दी भाषा", ["हिन्दी", "भाषा"]),
    ],
)
def test_words_lose_their_case_and_accents(text, words):
    assert split(text) == words


@pytest.mark.parametrize(
    ("language", "one", "other"),
    [("spa", "ecuación", "ECUACIONES"), ("en-GB", "learning", "learned"), ("fre", "élève", "eleves")],
)
def test_forms_of_a_word_share_a_stem_in_its_language_only(language, one, other):
    assert stems(one, language) == stems(other, language)
    assert stems(one, None) != stems(other, None)


def test_every_stemmer_named_exists():
    assert all(stemmer_name(name) == name and stems("12", name) for name in STEMMERS)


def test_spans_point_into_the_original_text():
    text = "¡Straße año!"
    assert [(text[start:end], word) for start, end, word in spans(text)] == [
        ("Straße", "strasse"),
        ("año", "ano"),
    ]


def test_whole_values_differ_in_punctuation_but_not_in_spacing():
    assert whole(" C++\n  Básico") == "c++ basico" != whole("C Básico")


@given(st.text(st.characters(max_codepoint=0x52F)))
def test_folding_twice_changes_nothing(text):
    assert fold(fold(text)) == fold(text)


@pytest.mark.parametrize("start", range(0, 256, 32))
def test_a_latin_1_character_is_read_the_same_beside_another_script(start):
    for text in (f"Añ{chr(code)}b {chr(code)}" for code in range(start, start + 32)):
        assert split(f"{text} я") == [*split(text), "я"]
        assert fold(f"{text} я") == f"{fold(text)} я"
