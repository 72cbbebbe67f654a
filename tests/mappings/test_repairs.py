"""What a collection's repairs do to a record, and to what its target is sent."""

import pytest

from mappings.query import Abilities, bind, matches
from mappings.query.repairing import plan_with_repairs
from mappings.rdf import ntriples
from mappings.repair_rules import from_turtle, to_turtle
from mappings.repairs import Repair, Repairs, checked
from mappings.rulebook import load_rulebook
from mappings.safexml import parse_xml
from mappings.turtle import RuleError, RuleFile
from plql import Language, parse
from tests.support.shelves import dc

RULEBOOK = load_rulebook()
GAME = Repair("map", "Type", "Lúdico", "game")
PORTUGUESE = Repair("default", "Language", term="por")
BRAZILIAN = Repair("map", "Language", "Brasileiro", "por")
STATEMENT = "Uso livre sem fins comerciais"


def read(*repairs, **fields):
    return Repairs(repairs).read(RULEBOOK, parse_xml(dc("Frações", **fields).encode()))


def condition(text):
    return bind(parse(text, "cql"), RULEBOOK).condition


@pytest.mark.parametrize("standard", ["dc", "qdc", "lom", "mods", "datacite", "marcxml", "ilox"])
@pytest.mark.parametrize("spelt", ["Lúdico", "LUDICO"])
def test_a_local_value_is_read_as_its_term_in_every_standard(standard, spelt):
    element = RULEBOOK.write(RULEBOOK.record({"Title": "Frações", "Type": spelt}), standard).element
    assert "game" not in RULEBOOK.read(element).summary.types
    record = Repairs((GAME,)).read(RULEBOOK, element)
    assert "game" in record.summary.types
    assert spelt not in record.texts("Type")


def test_a_repaired_value_is_marked_and_the_original_is_kept():
    record = read(GAME, type="Lúdico", language="pt")
    assert record.repaired == ["Type"]
    assert record.original.texts("Type") == ["Lúdico"]
    assert "Lúdico" in record.source.itertext()
    assert ntriples(record, "urn:x").count("ontovc#repaired") == 1


def test_what_follows_from_a_term_follows_from_a_repair():
    record = read(Repair("map", "Type", "Trabalho final", "doctoralThesis"), type="Trabalho final")
    assert record.normals("TypeResource") == ["narrative text"]


@pytest.mark.parametrize(
    ("stated", "meant"), [("pt BR", ("por",)), ("Español AR", ("spa",)), ("ES FR", ("spa", "fra"))]
)
def test_a_country_after_a_language_needs_no_repair(stated, meant):
    assert read(language=stated).summary.languages == meant


def test_a_language_that_gave_no_value_at_all_can_be_mapped():
    assert read(language="Brasileiro").summary.languages == ()
    assert read(BRAZILIAN, language="Brasileiro").summary.languages == ("por",)


@pytest.mark.parametrize(
    ("stated", "ignored", "expected"),
    [([], "x", ("por",)), ("es", "x", ("spa",)), ("Portunhol", "x", ()), ("en", "EN", ("por",))],
)
def test_a_default_is_only_for_a_record_that_says_nothing(stated, ignored, expected):
    assert (
        read(PORTUGUESE, Repair("ignore", "Language", ignored), language=stated).summary.languages == expected
    )


def test_a_default_does_not_replace_a_derived_value():
    default = Repair("default", "InteractivityType", term="active")
    assert read(default, type="article").normals("InteractivityType") == ["expositive"]


def test_a_default_licence_is_not_given_beside_any_statement_of_rights():
    free = Repair("default", "Licence", term="cc-by")
    assert read(free).summary.licences == ("cc-by",)
    assert read(free, rights="Todos os direitos reservados").summary.licences == ()
    assert read(free, rights="CC BY-NC 4.0").summary.licences == ("cc-by-nc",)


@pytest.mark.parametrize("licence", RULEBOOK.concepts["Licence"].terms)
def test_repairs_are_in_the_record_that_an_lms_gets(licence):
    record = read(
        GAME, PORTUGUESE, Repair("map", "Licence", STATEMENT, licence), type="Lúdico", rights=STATEMENT
    )
    for standard in ("lom", "dc", "ilox"):
        received = RULEBOOK.read(RULEBOOK.write(record, standard).element)
        summary = received.summary
        assert ("game" in summary.types, summary.languages, summary.licences) == (True, ("por",), (licence,))
        assert STATEMENT in " ".join(received.texts("RightsStatement"))


def test_keywords_are_matched_in_the_original():
    record = read(GAME, Repair("ignore", "Subject", "teste"), type="Lúdico", subject=["teste", "números"])
    assert record.texts("Subject") == ["números"]
    assert [matches(condition(word), record) for word in ("ludico", "teste", "game")] == [True, True, False]


def test_a_repair_whose_term_no_longer_exists_is_passed_over():
    assert read(Repair("map", "Type", "x", "gone"), PORTUGUESE, type="x").repaired == ["Language"]


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        (Repair("map", "tipo", "  Lúdico ", "Juego"), GAME),
        (Repair("map", "TypeResource", "Lúdico", "game"), GAME),
        (Repair("default", "language", term="Português"), PORTUGUESE),
        (Repair("default", "Language", term="pt-BR"), PORTUGUESE),
        (Repair("default", "Licence", term="CC BY-NC"), Repair("default", "Licence", term="cc-by-nc")),
    ],
)
def test_a_repair_may_be_typed_with_labels(typed, meant):
    assert checked(typed, RULEBOOK) == meant


@pytest.mark.parametrize(
    ("repair", "cause"),
    [
        (Repair("map", "Title", "a", "b"), "not a concept that can be repaired"),
        (Repair("map", "Type", "a", "gaem"), "did you mean game"),
        (Repair("map", "Type", "a"), "the term is missing"),
        (Repair("ignore", "Type", " "), "the stated value is missing"),
        (Repair("default", "Type", "a", "game"), "takes no stated value"),
        (Repair("default", "Language", term="Elvish"), "not a known Language"),
        (Repair("default", "Licence", term="free"), "not a known Licence"),
        (Repair("default", "Subject", term="maths"), "can only be ignored"),
        (Repair("map", "Licence", "CC BY-NC 4.0", "cc-by"), "already read as cc-by-nc"),
        (Repair("ignore", "Type", "a" * 1001), "1,000 characters"),
    ],
)
def test_a_wrong_repair_is_refused_with_its_cause(repair, cause):
    with pytest.raises(ValueError, match=cause):
        checked(repair, RULEBOOK)


def test_repairs_come_back_the_same_from_a_rule_file(tmp_path):
    repairs = [GAME, PORTUGUESE, Repair("ignore", "Context", 'a "quoted" \\ value . [] a vc:X')]
    (tmp_path / "a.ttl").write_text(to_turtle(repairs), encoding="utf-8")
    assert from_turtle(RuleFile(tmp_path / "a.ttl"), RULEBOOK) == repairs
    (tmp_path / "a.ttl").write_text(to_turtle(repairs).replace("DefaultValue", "Default"), encoding="utf-8")
    with pytest.raises(RuleError, match="repair 2: say what it is"):
        from_turtle(RuleFile(tmp_path / "a.ttl"), RULEBOOK)


def test_an_empty_rule_file_is_refused(tmp_path):
    (tmp_path / "a.ttl").touch()
    with pytest.raises(RuleError, match="holds no repairs"):
        from_turtle(RuleFile(tmp_path / "a.ttl"), RULEBOOK)


def planned(text, *repairs, **departures):
    abilities = Abilities.of(Language.CQL, "dc", **{"match_all": "cql.allRecords = 1"} | departures)
    return plan_with_repairs(bind(parse(text, "cql"), RULEBOOK), abilities, RULEBOOK, Repairs(repairs))


def test_a_target_is_asked_for_its_own_word_and_only_for_the_term_that_it_means():
    (statement,) = planned("dc.type = game", GAME).statements
    assert 'dc.type = "Lúdico"' in statement.text
    assert statement.check == condition("dc.type = game")
    assert "Lúdico" not in planned("dc.type = article", GAME).statements[0].text
    assert "dc.language = Brasileiro" in planned("dc.language = pt", BRAZILIAN).statements[0].text


def test_a_clause_that_a_default_satisfies_is_checked_here_instead_of_being_sent():
    (statement,) = planned("algebra and dc.language = pt", PORTUGUESE).statements
    assert (statement.text, statement.check) == ("algebra", condition("dc.language = pt"))
    assert "dc.language" in planned("algebra and dc.language = es", PORTUGUESE).statements[0].text


def test_a_target_that_cannot_list_its_records_says_that_defaults_are_missed():
    plan = planned("dc.language = pt", PORTUGUESE, match_all=None)
    assert "dc.language" in plan.statements[0].text
    assert "from a default" in plan.lost[0]


def test_a_query_that_no_repair_affects_is_planned_as_ever():
    text = "dc.title = algebra not dc.creator = ruiz"
    assert planned(text, GAME, PORTUGUESE) == planned(text)
