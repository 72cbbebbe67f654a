"""What typed text means, before any federation is asked."""

from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mappings.query import Abilities, Plan, bind, matches, plan
from mappings.query.conditions import leaves
from mappings.query.leaner import fitted
from mappings.query.reading import MAX_TERMS, read_typed
from mappings.rulebook import load_rulebook
from mappings.words import fold
from plql import Language, parse

RULES = load_rulebook()
# Singular and plural, as the dictionaries of the four languages give them.
PAIRS = {
    "en": "cycle cycles, study studies, volcano volcanoes, class classes, box boxes, leaf leaves, child children, "
    "analysis analyses, matrix matrices, day days, virus viruses, movie movies, shoe shoes, gas gases",
    "es": "volcán volcanes, río ríos, raíz raíces, lección lecciones, ciudad ciudades, árbol árboles, ley leyes, "
    "examen exámenes, país países, mes meses, color colores, clase clases, luz luces, imagen imágenes, tren trenes",
    "pt": "equação equações, animal animais, papel papéis, homem homens, pão pães, mão mãos, flor flores, "
    "fóssil fósseis, luz luzes, farol faróis, região regiões, água águas",
    "fr": "animal animaux, réseau réseaux, jeu jeux, travail travaux, équation équations, élève élèves, "
    "volcan volcans, genou genoux, trou trous",
}


def finds(text, title, language=None, match="all"):
    query = parse(text, "text")
    typed = tuple(replace(each, match=match) for each in bind(query, RULES).typed)
    record = RULES.record({"Title": title} | ({"Language": language} if language else {}))
    return matches(bind(query, RULES, typed=typed).condition, record)


@pytest.mark.parametrize("language", PAIRS)
def test_either_number_finds_the_other_with_or_without_accents_or_a_stated_language(language):
    pairs = [pair.split() for pair in PAIRS[language].split(", ")]
    missed = [
        (typed, held, stated)
        for pair in pairs
        for word, held in (pair, pair[::-1])
        for typed in (word, fold(word))
        for stated in (language, None)
        if not finds(typed, held, stated)
    ]
    assert missed == []


@pytest.mark.parametrize(
    ("word", "form"),
    [
        ("volcán", "volcanes"),
        ("volcanes", "volcán"),
        ("raíz", "raíces"),
        ("lecciones", "lección"),
        ("equacoes", "equação"),
    ],
)
def test_a_form_has_its_accents_for_the_targets_that_mind_them(word, form):
    assert form in read_typed(word).terms[0].forms


@pytest.mark.parametrize(
    ("text", "found", "missed"),
    [
        ("exercises about fractions", "Fractions: graded exercises", "Fractions: a quiz"),
        ("What is water made of?", "Water, made simple", "What water is"),
        ("l'eau et les animaux", "Animal, eau", "Les animaux"),
        ("Newton's laws", "The law of Newton", "Newton's life"),
        ('"water cycle"', "The water cycle", "The cycle of water"),
        ("water -cycle", "Water", "Water cycles"),
        ("water not cycle", "Water", "Water cycles"),
        ('water -"water cycle"', "The cycle of water", "The water cycle"),
        ("not water", "Fire", "Waters"),
        ("agua o energía", "Energía", "Fuego"),
        ("eau ou énergie", "Eau", "Feu"),
        ("explicar o ciclo da água", "Explicar ciclo: água", "Ciclo da água"),
        ("vitamin a", "Vitamin A", "Vitamin C"),
        ("verb to be", "The verb to be", "The verb to have"),
        ("to be or not to be", "To be, or not to be", "To be"),
        ("history of the US", "US history", "History of the world"),
        ("the sin function", "Function: sin", "The cos function"),
        ("thé vert", "Thé vert", "Vert"),
        ("e-learning covid-19", "Covid-19 and e-learning", "Learning about covid, grade 19"),
        ("news", "News", "New"),
        ("I'm looking for games about fractions, please", "Fraction games", "Looking for games, please"),
        ("I don't need to know about rivers", "Rivers", "What I need to know"),
        ("necesito juegos de fracciones por favor", "Juegos: fracciones", "Necesito juegos"),
        ("preciso de jogos sobre frações", "Jogos: frações", "Preciso de jogos"),
        ("je cherche des jeux sur l'eau", "Jeux d'eau", "Je cherche des jeux"),
        ("la recherche sur l'eau", "Eau: recherche", "Eau"),
        ("plants need water", "Plants need water", "Plants and water"),
        ("I need", "I need", "You need"),
        ("why do oil and water not mix", "Oil and water mix", "Oil and water"),
        ("why is water NOT ice?", "Water", "Water and ice"),
        ("what is water? water not ice", "Water", "Water and ice"),
        ("poems, not only sonnets", "Poems and sonnets", "Poems"),
    ],
)
def test_typed_text_finds_what_a_person_means_by_it(text, found, missed):
    assert (finds(text, found), finds(text, missed)) == (True, False)


def test_most_of_the_words_is_more_than_half_and_keeps_phrases_and_exclusions():
    assert [finds("sun moon star", title, match="most") for title in ("Sun, star", "Sun")] == [True, False]
    assert not finds('"red sun" moon star', "Moon and star", match="any")
    assert not finds("sun moon -star", "Sun and stars", match="any")
    assert not finds("vitamin pill a", "A fish", match="any")


@given(
    st.lists(
        st.text("abcé -\"'?.1数", max_size=12) | st.sampled_from(["or", "not", "the"]),
        min_size=1,
        max_size=600,
    ),
    st.sampled_from(["all", "most", "any"]),
)
def test_any_text_binds_to_a_bounded_number_of_tests(words, match):
    query = parse("x " + " ".join(words), "text")
    typed = tuple(replace(each, match=match) for each in bind(query, RULES).typed)
    assert len(set(leaves(bind(query, RULES, typed=typed).condition))) <= 6 * MAX_TERMS


def test_a_phrase_in_prose_is_loosened_like_any_word():
    prose = 'games "red sun" moon star planet comet orbit galaxy telescope'
    assert (finds(prose, "Red sun", match="any"), finds(prose, "Moon", match="any")) == (True, True)
    assert not finds(prose, "Sun, red", match="any")


def test_the_words_past_the_limit_are_named_and_are_never_the_repeated_or_excluded_ones():
    words = " ".join(f"word{letter}" for letter in "abcdefghijklmnopqrstuv")
    assert read_typed(words).left_out == "wordu wordv"
    assert read_typed(f"{words} wordv -ice").left_out == "words wordt wordu"


def test_many_exclusions_do_not_crowd_out_the_subject():
    text = " ".join(f"-word{letter}" for letter in "abcdefghijklmnopqrstuv") + " water"
    assert (finds(text, "Water"), finds(text, "Fire")) == (True, False)


def test_a_target_with_no_or_is_sent_each_form_and_for_a_long_question_each_word():
    abilities = Abilities.of(Language.PLQL0, "lom")
    short = plan(bind(parse("río", "text"), RULES), abilities, RULES)
    assert [each.query.root.term for each in short.statements] == ["río", "ríos"]

    query = parse(" ".join(f"{letter}anal" for letter in "bcdfgjlmnp"), "text")
    loose = bind(query, RULES, typed=(replace(bind(query, RULES).typed[0], match="any"),))
    assert not isinstance(plan(loose, abilities, RULES), Plan)
    leaner, lost = fitted(loose, abilities, RULES)
    assert (len(plan(leaner, abilities, RULES).statements), lost) == (
        10,
        ("it could be sent each word in one form only",),
    )
