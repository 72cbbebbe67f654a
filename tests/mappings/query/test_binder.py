import pytest

from mappings.query import BindingError, Sort, SortBy, bind, describe
from mappings.query.conditions import EVERYTHING, Words
from mappings.rulebook import load_rulebook
from plql import parse


def bound(text, language="cql"):
    return bind(parse(text, language), load_rulebook())


def test_every_query_that_deployed_clients_send_has_a_meaning(shared_data):
    for line in (shared_data / "sqi/queries.txt").read_text(encoding="utf-8").splitlines():
        language, text = line.split("\t")
        assert describe(bound(text, language).condition, load_rulebook()), line


@pytest.mark.parametrize(
    ("text", "language"),
    [
        ("dc.creator = Ruiz", "cql"),
        ("CREATOR adj Ruiz", "cql"),
        ('> x = "info:srw/cql-context-set/1/dc-v1.1" x.creator = Ruiz', "cql"),
        ("lre.author = Ruiz", "plql"),
        ("lom.lifeCycle.contribute.(entity = Ruiz and role.value = author)", "plql"),
        ("lom.lifecycle.contribute.entity.author:Ruiz", "lucene"),
        ("mods.name.(role.roleTerm = aut and namePart = Ruiz)", "plql"),
        ("datacite.creators.creator.creatorName = Ruiz", "plql"),
    ],
)
def test_every_way_to_name_the_creator_binds_to_one_condition(text, language):
    assert bound(text, language).condition == Words("Creator", "Ruiz")


@pytest.mark.parametrize(
    ("text", "language", "searched"),
    [
        ('dog and lode.collection = "a"', "cql", "a"),
        ('dog and lode.collection any "a b"', "cql", "ab"),
        ("dog and (lre.collection = a or lre.collection = c)", "plql", "ac"),
        ("lode.collection = a and dog", "plql1", "a"),
        ("dog not rec.collectionName = a", "cql", "bc"),
        ("dog and lode.collection = a and lode.collection = b", "cql", ""),
        ("dog", "cql", "abc"),
    ],
)
def test_collections_are_chosen_apart_from_the_condition(text, language, searched):
    query = bound(text, language)
    assert query.condition == Words(None, "dog")
    assert "".join(name for name in "abc" if query.chooses(name)) == searched


def test_a_collection_alone_asks_for_all_of_it():
    assert bound("lode.collection = a").condition == EVERYTHING


def test_lode_sort_keys_put_the_newest_and_the_best_first():
    keys = bound("a sortby rec.lastModificationDate lode.rating relevance title date/descending").sort
    expected = zip(
        (SortBy.MODIFIED, SortBy.RATING, SortBy.RELEVANCE, SortBy.TITLE, SortBy.DATE),
        (True, True, True, False, True),
        strict=True,
    )
    assert keys == tuple(Sort(*each) for each in expected)


def test_only_wanted_text_ranks_the_results():
    assert bound('"big dog" and dc.title = fox* and dc.language = es not cat').terms == ("big dog", "fox")


def test_the_fallback_reads_exact_clauses_as_keywords_and_keeps_ranges():
    query = bound("lom.general.title = a and lom.technical.duration = b and dc.date > 2000", "plql")
    assert query.fallback == bound("a and b and dc.date > 2000", "plql").condition
    assert bound("a and b").fallback is None


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lode.disciplin = a", 'did you mean "lode.discipline"'),
        ("dc.date = soon", 'expected a date, as 2008 or 2008-03-19, not "soon"'),
        ("lode.typicalAgeRange > old", "expected a number"),
        ("dc.title =/language=zzzz9 a", "expected a language"),
        ("cql.anywhere > a", "needs an index"),
        ("a or lode.collection = b", "collections are chosen with"),
    ],
)
def test_what_has_no_meaning_is_refused_with_its_cause(text, message):
    with pytest.raises(BindingError, match=message):
        bound(text)
