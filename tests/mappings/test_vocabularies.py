"""Levels and types in the words that repositories use, and what becomes of a word that nobody knows."""

import pytest

from gateway.model.facets import facet_values
from mappings.query import Abilities, bind, plan
from mappings.rulebook import RuleError, load_rulebook
from mappings.unrecognised import unrecognised
from plql import Language, parse
from tests.mappings.samples import RULEBOOK, SCHEMAS
from tests.mappings.test_field_records import finds, read
from tests.support.data import schema


def in_lom(element, *words):
    values = "".join(f"<{element}><value>{word}</value></{element}>" for word in words)
    return read("lom", f"<educational>{values}</educational>")


def values(record, facet):
    return {value for name, value in facet_values(record) if name == facet}


@pytest.mark.parametrize(
    ("word", "levels"),
    [
        ("Preescolar", {"early childhood education", "school"}),
        ("Ensino fundamental", {"primary education", "school"}),
        ("basisonderwijs", {"primary education", "school"}),
        ("Educación Secundaria", {"secondary education", "school"}),
        ("Sekundarstufe I", {"lower secondary education", "secondary education", "school"}),
        ("Bachillerato", {"upper secondary education", "secondary education", "school"}),
        ("Lycée (seconde)", {"upper secondary education", "secondary education", "school"}),
        ("Pregrado", {"bachelor", "higher education"}),
        ("Graduação", {"bachelor", "higher education"}),
        ("Maestría", {"master", "postgraduate", "higher education"}),
    ],
)
def test_a_level_counts_under_itself_and_under_the_broader_ones(word, levels):
    for record in (in_lom("context", word), read("dc", f"<educationLevel>{word}</educationLevel>")):
        assert values(record, "level") == set(record.normals("Context")) == levels
        assert all(finds(f'lode.context = "{level}"', record) for level in levels)


def test_a_level_gives_its_context_even_beside_another_that_is_stated():
    assert values(in_lom("context", "Primaria", "training"), "level") == {
        "primary education",
        "school",
        "training",
    }


def test_primary_and_secondary_are_told_apart_and_so_are_their_ages():
    primary = in_lom("context", "Primaria")
    assert not finds("lode.context = secundaria", primary)
    assert values(primary, "age") == {"6-8", "9-12"}


@pytest.mark.parametrize(
    ("word", "kind"),
    [
        ("Tesis", "thesis"),
        ("Dissertação", "masterThesis"),
        ("Juego", "game"),
        ("Jogos", "game"),
        ("Plan de clase", "lesson plan"),
        ("Unterrichtsentwurf", "lesson plan"),
        ("werkblad", "worksheet"),
        ("Ejercicios", "exercise"),
        ("Revue / Journal", "journal"),
    ],
)
def test_a_type_is_known_by_its_usual_words(word, kind):
    for record in (in_lom("learningResourceType", word), read("dc", f"<type>{word}</type>")):
        assert values(record, "type") == {kind}
        assert finds(f'dc.type = "{kind}"', record)


@pytest.mark.parametrize("standard", ["lom", "mods"])
def test_the_new_terms_are_written_validly_and_read_back(standard):
    record = RULEBOOK.record({"Title": "A", "Context": "Bachillerato", "Type": "Juego"})
    element = RULEBOOK.write(record, standard).element
    schema(SCHEMAS[standard]).assertValid(element)
    assert set(facet_values(RULEBOOK.read(element))) == set(facet_values(record))


def test_a_query_for_a_broad_level_still_fits_in_one_statement_with_the_narrow_ones_words():
    planned = plan(
        bind(parse("lode.context = school", "cql"), RULEBOOK), Abilities.of(Language.PLQL2, "lom"), RULEBOOK
    )
    assert (len(planned.statements), planned.lost) == (1, ())
    assert "bachillerato" in planned.statements[0].text


def test_a_target_with_no_or_is_still_asked_for_a_broad_level_and_the_answer_says_what_it_may_miss():
    planned = plan(
        bind(parse("lode.context = school", "cql"), RULEBOOK), Abilities.of(Language.PLQL1, "lom"), RULEBOOK
    )
    assert 'lom.educational.context = "primaria"' in [statement.text for statement in planned.statements]
    assert "usual spellings" in planned.lost[0]


def test_an_unknown_value_is_reported_and_is_no_facet_value():
    record = read(
        "lom",
        "<general><language>Ghfduhyj</language></general><educational><context><value>Aluno</value></context>"
        "<learningResourceType><value>Cosa</value></learningResourceType></educational>",
    )
    assert facet_values(record) == ()
    assert sorted(unrecognised(record, RULEBOOK)) == [
        ("Context", "Aluno"),
        ("Language", "Ghfduhyj"),
        ("Type", "Cosa"),
    ]


def rules_with(tmp_path, text):
    (tmp_path / "local.ttl").write_text(f"@prefix vc: <https://w3id.org/lodegate/ontovc#> .\n{text}")
    return load_rulebook([tmp_path])


def test_an_operator_s_rule_file_adds_spellings_and_terms(tmp_path):
    rulebook = rules_with(
        tmp_path,
        """vc:Context a vc:Concept ; vc:term [ vc:key "primary education" ; vc:spelling "EGB" ] .
        vc:Type a vc:Concept ; vc:term [ vc:key "comic" ; vc:label "Comic"@en ; vc:spelling "historieta" ] .""",
    )
    record = rulebook.read(
        read("dc", "<type>Historieta</type><educationLevel>E.G.B.</educationLevel>").source
    )
    assert (values(record, "type"), values(record, "level")) == ({"comic"}, {"primary education", "school"})
    assert rulebook.concepts["Context"].label("primary education", "es") == "Primaria"


def test_terms_cannot_be_added_to_a_concept_that_is_free_text(tmp_path):
    with pytest.raises(
        RuleError, match="Title: terms can be added only to a concept whose vc:form is vocabulary"
    ):
        rules_with(tmp_path, 'vc:Title a vc:Concept ; vc:term [ vc:key "a" ] .')
