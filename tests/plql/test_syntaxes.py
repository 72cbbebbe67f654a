import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from lxml import etree

from plql import (
    Boolean,
    Clause,
    Language,
    Limits,
    Query,
    QueryLimitError,
    UnknownLanguageError,
    join,
    parse,
    render,
)

PIECES = [
    *"\"\\'()[]{}<>=/*?^~:;+-!&|. \n\t",
    " and ",
    " OR ",
    "NOT",
    "TO",
    " sortby ",
    "exact",
    "</term>",
    "]]>",
]
hostile = st.lists(st.sampled_from([*PIECES, "&amp;", "<!--", "a", "é", "数"]), min_size=1, max_size=8).map(
    "".join
)


@pytest.mark.parametrize("language", [each for each in Language if each is not Language.TEXT])
@settings(max_examples=150)
@given(term=hostile.filter(str.strip))
@example(term="a\\")
@example(term='\\" or b = "')
@example(term="and")
def test_hostile_text_stays_one_term_in_every_language(language, term):
    index = None if language in (Language.PLQL0, Language.VSQL) else "dc.title"
    text = render(Query(Boolean("and", (Clause(term, index), Clause(term), Clause("last")))), language)
    found = [(each.index, each.term.strip(), each.masks) for each in parse(text, language).root.operands]
    assert found == [(index, term.strip(), ()), (None, term.strip(), ()), (None, "last", ())]
    if language is Language.VSQL:
        assert [each.text for each in etree.fromstring(text)] == [term, term, "last"]


clauses = st.builds(
    Clause, st.sampled_from(["a", "b c", "or"]), st.just("dc.title"), st.sampled_from(["=", "<", ">="])
)
trees = st.recursive(
    clauses,
    lambda inner: st.builds(
        lambda operator, operands: join(operator, *operands),
        st.sampled_from(["and", "or"]),
        st.lists(inner, min_size=2, max_size=3),
    ),
    max_leaves=8,
)


@pytest.mark.parametrize("language", ["plql2", "cql", "xcql", "lucene"])
@settings(max_examples=40)
@given(wanted=trees, excluded=trees)
def test_a_tree_comes_back_from_its_text(language, wanted, excluded):
    query = Query(join("not", wanted, excluded))
    assert parse(render(query, language), language) == query


@pytest.mark.parametrize("language", ["plql", "cql", "lucene"])
@pytest.mark.parametrize(
    ("limit", "build", "most"),
    [
        ("length", lambda count: "a" * count, 8192),
        ("nesting", lambda count: "(" * count + "a" + ")" * count, 32),
        ("clauses", lambda count: " OR ".join("a" * count), 256),
    ],
)
def test_a_query_at_a_limit_passes_and_one_beyond_is_refused(language, limit, build, most):
    parse(build(most), language)
    with pytest.raises(QueryLimitError) as raised:
        parse(build(most + 1), language)
    assert raised.value.limit == limit
    with pytest.raises(QueryLimitError):
        parse(build(most * 1000), language)


def test_nesting_made_of_alternating_booleans_is_refused_too():
    with pytest.raises(QueryLimitError, match="nested"):
        parse("title = (a" + " or a and a" * 2000 + ")", "cql", Limits(length=10**6))


def test_each_word_of_any_counts_as_a_clause():
    with pytest.raises(QueryLimitError, match="257 clauses"):
        parse(f'dc.type any "{" ".join("a" * 257)}"', "cql")


def test_the_longest_chain_has_a_tree_to_show():
    assert render(parse(" or ".join("a" * 256), "cql"), "xcql").count("<triple>") == 255


def test_an_unknown_language_is_named_beside_the_known_ones():
    with pytest.raises(UnknownLanguageError, match=r"'sql'.*plql.*cql"):
        parse("a", "sql")
