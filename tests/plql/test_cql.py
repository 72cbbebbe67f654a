import cql as second_opinion
import pytest

from plql import Boolean, Clause, Modifier, NotExpressibleError, Query, QuerySyntaxError, parse, render


def regression_set(shared_data):
    for file in sorted((shared_data / "cql/regression").glob("*/*.cql")):
        yield file.read_text(), file.with_suffix(".xcql").read_text().strip()


def test_the_regression_set_gives_the_reference_parsers_trees(shared_data):
    cases = [(text, tree) for text, tree in regression_set(shared_data) if tree.startswith("<")]
    assert len(cases) == 85
    for text, tree in cases:
        query = parse(text, "cql")
        assert render(query, "xcql") == tree, text
        assert parse(tree, "xcql") == query, text
        assert parse(render(query, "cql"), "cql") == query, text


def test_the_regression_set_gives_the_reference_parsers_refusals(shared_data):
    cases = [text for text, tree in regression_set(shared_data) if not tree.startswith("<")]
    assert len(cases) == 7
    for text in cases:
        with pytest.raises(QuerySyntaxError, match=r"CQL, column \d+: expected"):
            parse(text, "cql")


@pytest.mark.parametrize(
    "text",
    [
        'dc.title any/stem "fish chips" or and',
        r'dc.title = "say \"a\*\" or b*" not (x prox/distance<3 y) sortby dc.date/sort.descending',
        '> dc = "info:srw/cql-context-set/1/dc-v1.1" dc.subject =/lode.language=es "álgebra"',
    ],
)
def test_another_parser_reads_what_we_render_as_it_reads_the_original(text):
    ours = render(parse(text, "cql"), "cql")
    assert second_opinion.parse(ours).toXCQLString() == second_opinion.parse(text).toXCQLString()


def test_only_an_unescaped_star_is_a_mask():
    assert parse(r'"a\*b*"', "cql").root == Clause("a*b*", masks=(3,))


def test_booleans_have_one_precedence_and_join_from_the_left():
    left = Boolean("or", (Clause("a"), Clause("b")))
    assert parse("a or b AND c", "cql") == Query(Boolean("and", (left, Clause("c"))))


def test_an_index_reaches_each_term_in_its_parentheses():
    assert parse("title =/stem (a or b)", "cql").root == Boolean(
        "or", tuple(Clause(term, "title", "=", (Modifier("stem"),)) for term in "ab")
    )


@pytest.mark.parametrize(
    ("text", "plql"),
    [
        ('dc.title any "a b"', 'dc.title = "a" or dc.title = "b"'),
        ('cql.anywhere all "a b"', "a and b"),
        ("dc.title == x", 'dc.title exact "x"'),
        ('dc.date within "2000 2005"', 'dc.date >= "2000" and dc.date <= "2005"'),
    ],
)
def test_a_shorthand_is_spelt_out_in_plql(text, plql):
    assert render(parse(text, "cql"), "plql") == plql


@pytest.mark.parametrize("text", ["a prox b", "a*", "a sortby dc.title", "dc.title =/language=es a"])
def test_what_plql_cannot_say_is_refused_and_not_dropped(text):
    with pytest.raises(NotExpressibleError):
        render(parse(text, "cql"), "plql")
