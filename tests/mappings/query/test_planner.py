from functools import cache

import pytest
from hypothesis import example, given, settings

from gateway.repository.enforcing import enforce
from mappings.query import Abilities, Searchable, Unasked, bind, plan
from mappings.query.conditions import any_of, conjuncts
from mappings.query.places import places_of
from mappings.rulebook import load_rulebook
from plql import Language, parse
from tests.support.random_queries import queries, random_values

AND_ONLY = frozenset({"and"})
ALL_LOM = 'lom.solr = "all"'
ALL_CQL = "cql.allRecords = 1"


def checks(found):
    return [statement.check for statement in found.statements]


def planned(text, language, standard, *, source="plql", **departures):
    rulebook = load_rulebook()
    return plan(
        bind(parse(text, source), rulebook),
        Abilities.of(Language(language), standard, **departures),
        rulebook,
    )


def sent(*arguments, **departures):
    return [statement.text for statement in planned(*arguments, **departures).statements]


def test_a_keyword_and_a_creator_are_sent_in_each_standards_own_words():
    query = 'lode.keyword = "ecuaciones diferenciales" and dc.creator = "Del Valle"'
    assert sent(query, "cql", "dc") == [
        'dc.subject = "ecuaciones diferenciales" and dc.creator = "Del Valle"'
    ]
    [lom] = sent(query, "plql2", "lom")
    assert lom.startswith(
        'lom.general.keyword = "ecuaciones diferenciales" and lom.lifeCycle.contribute.((role = "author"'
    )
    assert lom.endswith(' and entity = "Del Valle")')
    assert checks(planned(query, "cql", "dc")) == checks(planned(query, "plql2", "lom")) == [None]


def test_only_the_broadened_clause_is_checked():
    result = planned("dog and lode.dateDefensed = 2008", "cql", "dc")
    assert result.statements[0].text == "dog and dc.date >= 2008 and dc.date < 2009"
    assert result.checked == ("DateDefensed is from 2008-01-01 until 2008-12-31",)


@pytest.mark.parametrize(
    ("relations", "statements"),
    [
        ({"=", ">=", "<"}, ["dc.date >= 2008 and dc.date < 2010"]),
        ({"=", ">", "<"}, ["dc.date > 2007 and dc.date < 2010"]),
        ({"="}, ["dc.date = 2008 or dc.date = 2009"]),
    ],
)
def test_dates_go_as_whole_years_in_the_relations_that_a_target_has(relations, statements):
    query = 'dc.date within "2008-05 2009-02-01"'
    assert sent(query, "cql", "dc", source="cql", relations=frozenset(relations)) == statements


def test_an_open_range_of_dates_is_checked_too():
    assert planned("dc.date >= 2008", "cql", "dc").checked == ("Date is from 2008-01-01",)


def test_or_at_a_target_with_only_and_becomes_one_statement_for_each_alternative():
    result = planned("(dog or cat) and fox", "plql0", "lom")
    assert [statement.text for statement in result.statements] == ["fox and dog", "fox and cat"]
    assert result.checked == ()


def test_too_many_alternatives_are_checked_here_when_another_clause_narrows_the_search():
    result = planned(f"fox and ({' or '.join('abcdefghijk')})", "plql0", "lom")
    assert [statement.text for statement in result.statements] == ["fox"]
    assert len(result.checked) == 1


def test_a_negation_is_sent_only_when_it_is_exact():
    assert sent("dog not dc.title = cat", "cql", "dc") == ["dog not dc.title = cat"]
    assert sent("dog not lode.dateDefensed = 2008", "cql", "dc") == ["dog"]
    assert planned("dog not cat", "plql2", "lom").checked == ('not (any text has "cat")',)


@pytest.mark.parametrize(
    ("query", "spelling"),
    [
        ('dc.type = "tesis doctoral"', '"info:eu-repo/semantics/doctoralThesis"'),
        ("dc.language = es", "dc.language = spa"),
        ('lre.lrt = "lecture"', "conferenceObject"),
    ],
)
def test_a_value_is_sent_as_the_target_spells_it_or_derives_it(query, spelling):
    assert spelling in sent(query, "cql", "dc")[0]


def test_an_index_that_the_target_does_not_list_is_sent_as_keywords():
    result = planned("dc.title = a and dc.publisher = b", "cql", "dc", indexes=frozenset({"Title"}))
    assert (result.statements[0].text, result.checked) == ("Title = a and b", ('Publisher has "b"',))


def test_a_modifier_is_sent_to_a_target_that_has_it_and_checked_for_any_other():
    query = "dc.title =/language=es a"
    assert sent(query, "cql", "dc", source="cql", modifiers=frozenset({"language"})) == [
        "dc.title =/language=spa a"
    ]
    assert planned(query, "cql", "dc", source="cql").checked == ('Title in the language spa has "a"',)


def test_a_target_that_matches_any_term_has_all_of_them_checked():
    assert len(planned("dog and cat", "vsql", "lom", matches_any_term=True).checked) == 2
    assert checks(planned("dog", "vsql", "lom", matches_any_term=True)) == [None]


def test_a_path_with_no_concept_goes_to_its_own_standard_and_is_reported_for_others():
    query = 'lom.technical.duration = "PT1H"'
    assert sent(query, "plql1", "lom") == [query]
    assert planned(query, "cql", "dc") == Unasked(
        "lom.technical.duration has no counterpart in dc records", True
    )
    assert planned(f"dog or {query}", "cql", "dc").lost == (
        "lom.technical.duration has no counterpart in dc records",
    )


def test_a_standard_that_cannot_hold_the_concept_is_not_asked_and_nothing_is_missed():
    assert planned("lode.difficulty = easy", "cql", "dc").may_hold_matches is False


def test_a_language_that_does_not_exist_is_in_no_record():
    assert planned('lom.general.language = "fr test"', "plql1", "lom").may_hold_matches is False


def test_a_query_that_no_statement_covers_says_so_unless_the_target_can_list_its_records():
    assert planned("dc.date > 2008", "plql1", "lom").may_hold_matches is True
    assert sent("dc.date > 2008", "plql1", "lom", match_all=ALL_LOM) == [ALL_LOM]


def test_a_value_sent_as_a_keyword_is_reported_as_a_guess():
    result = planned("dc.language = es", "plql0", "lom")
    assert "spa" in [statement.text for statement in result.statements]
    assert "holds it otherwise is missed" in result.lost[0]


def test_sort_keys_are_sent_only_to_a_target_that_has_them_all():
    sortable = {"source": "cql", "sort_indexes": frozenset({"dc.title"})}
    assert sent("a sortby title", "cql", "dc", **sortable) == ["a sortBy dc.title/sort.ascending"]
    assert sent("a sortby title rating", "cql", "dc", **sortable) == ["a"]


def test_the_largest_query_is_planned_in_statements_that_a_target_will_take():
    query = " and ".join(f'(dc.type = article or dc.title = "t{number}")' for number in range(128))
    for language in ("plql1", "plql2"):
        for text in sent(query, language, "lom"):
            parse(text, language)


def test_alternatives_too_long_as_paths_are_sent_as_keywords():
    terms = [f"t{number}" for number in range(60)]
    assert sent(" or ".join(f"dc.subject = {term}" for term in terms), "plql2", "lom") == [" or ".join(terms)]


TARGETS = [
    Abilities.of(Language.VSQL, "lom", matches_any_term=True),
    Abilities.of(Language.PLQL0, "dc", phrases=False),
    Abilities.of(Language.PLQL1, "lom"),
    Abilities.of(Language.PLQL1, "dc", match_all=ALL_LOM),
    *(
        Abilities.of(Language.PLQL2, standard, match_all=ALL_LOM)
        for standard in ("lom", "mods", "datacite", "ilox")
    ),
    Abilities.of(Language.LUCENE, "lom"),
    *(
        Abilities.of(Language.CQL, standard, match_all=ALL_CQL)
        for standard in ("qdc", "lom", "mods", "datacite")
    ),
    Abilities.of(Language.CQL, "dc", operators=AND_ONLY, indexes=frozenset({"dc.title", "dc.type"})),
    Abilities.of(Language.CQL, "dc", operators=frozenset({"and", "not"}), relations=frozenset("=<>")),
    Abilities.of(
        Language.CQL,
        "lom",
        indexes=frozenset(
            index for concept in load_rulebook().concepts.values() for index in concept.indexes
        ),
        modifiers=frozenset({"language", "source"}),
    ),
]


@cache
def held_in(standard):
    rulebook = load_rulebook()
    written = (rulebook.write(rulebook.record(random_values(number)), standard) for number in range(24))
    return [Searchable(rulebook.read(each.element)) for each in written]


def answer_of(target, statement):
    rulebook, query = load_rulebook(), parse(statement.text, target.language)
    enforce(query, target, places_of(rulebook))
    condition = bind(query, rulebook).condition
    if target.matches_any_term:
        condition = any_of(conjuncts(condition))
    return {record for record in held_in(target.standard) if record.matches(condition)}


@settings(max_examples=60)
@given(queries)
@example(('(dc.title >= e not lode.subtitle = ruiz) or lom.general = "dog"', "plql"))
def test_what_is_sent_and_then_checked_is_what_the_evaluator_finds(query):
    rulebook = load_rulebook()
    bound = bind(parse(*query), rulebook)
    for target in TARGETS:
        expected = {record for record in held_in(target.standard) if record.matches(bound.condition)}
        result = plan(bound, target, rulebook)
        if isinstance(result, Unasked):
            assert result.may_hold_matches or not expected, target
            continue
        found = {
            record
            for statement in result.statements
            for record in answer_of(target, statement)
            if statement.check is None or record.matches(statement.check)
        }
        guessed = any("spellings" in loss for loss in result.lost)
        assert found <= expected if guessed else found == expected, (target, result)
