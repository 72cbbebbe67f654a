import pytest

from plql import (
    Boolean,
    Clause,
    Language,
    NotExpressibleError,
    Query,
    QuerySyntaxError,
    Selector,
    find_language,
    parse,
    render,
)


def test_every_query_that_deployed_clients_send_parses_and_comes_back_the_same(shared_data):
    lines = (shared_data / "sqi/queries.txt").read_text(encoding="utf-8").splitlines()
    assert len(lines) > 80
    for line in lines:
        language, text = line.split("\t")
        query = parse(text, language)
        assert parse(render(query, language), language) == query, line


@pytest.mark.parametrize(
    ("text", "root"),
    [
        ('"learning object" and dog', Boolean("and", (Clause("learning object"), Clause("dog")))),
        ("learning object", Boolean("and", (Clause("learning"), Clause("object")))),
        (r'"\"hello\" he \said"', Clause('"hello" he \\said')),
        (".123", Clause(".123")),
        ('"or"', Clause("or")),
        ("android", Clause("android")),
        ("dc.title = a ; b", Boolean("and", (Clause("a", "dc.title"), Clause("b")))),
        ("a OR b AND c", Boolean("or", (Clause("a"), Boolean("and", (Clause("b"), Clause("c")))))),
        ("a and not b", Boolean("not", (Clause("a"), Clause("b")))),
        ('lom.general.title EXACT "abc"', Clause("abc", "lom.general.title", "exact")),
        ("lom.x.date>=2006-03-22T12:00:00Z", Clause("2006-03-22T12:00:00Z", "lom.x.date", ">=")),
        (
            "lom.lifecycle.contribute.(role = author and entity = Ruiz)",
            Selector(
                "lom.lifecycle.contribute",
                Boolean("and", (Clause("author", "role"), Clause("Ruiz", "entity"))),
            ),
        ),
        ("\ufeff dog\r\n\r\n", Clause("dog")),
    ],
)
def test_plql_is_read_as_its_grammar_and_its_clients_mean_it(text, root):
    assert parse(text) == Query(root)


@pytest.mark.parametrize("value", ["case study", "drill and practice"])
def test_moodles_unquoted_value_is_one_term(value):
    clauses = (Clause("dog"), Clause(value, "lre.lrt"), Clause("8", "lre.minAge"))
    assert parse(f"dog and lre.lrt={value} and lre.minAge=8", "lre") == Query(Boolean("and", clauses))


def test_drill_and_practice_as_keywords_stays_two_terms():
    assert parse("drill and practice", "lre") == Query(Boolean("and", (Clause("drill"), Clause("practice"))))


def test_a_syntax_error_shows_the_place_and_what_was_expected():
    with pytest.raises(QuerySyntaxError) as raised:
        parse("lom.general.title = and algebra")
    assert str(raised.value).splitlines() == [
        'PLQL, column 21: expected a value after "="',
        "  lom.general.title = and algebra",
        "                      ^",
    ]


@pytest.mark.parametrize(
    ("text", "line", "column", "expected"),
    [
        ("", 1, 1, "a term"),
        ("dog and", 1, 8, 'a term after "and"'),
        ("(dog", 1, 5, '")"'),
        ("dog)", 1, 4, "the end of the query"),
        ('dog and\n  "cat', 2, 3, "a closing quote"),
    ],
)
def test_each_syntax_error_has_a_position(text, line, column, expected):
    with pytest.raises(QuerySyntaxError) as raised:
        parse(text)
    assert (raised.value.line, raised.value.column) == (line, column)
    assert expected in raised.value.problem


@pytest.mark.parametrize(
    ("text", "level"),
    [
        ("dc.title = a", 1),
        ("a or b", 2),
        ("dc.date > 2000", 2),
        ("dc.title exact a", 2),
        ("lom.general.(title = a)", 2),
    ],
)
def test_a_level_has_nothing_of_the_next(text, level):
    query = parse(text, f"plql{level}")
    with pytest.raises(QuerySyntaxError, match=f"needs level {level}"):
        parse(text, f"plql{level - 1}")
    with pytest.raises(NotExpressibleError, match=f"needs level {level}"):
        render(query, f"plql{level - 1}")


@pytest.mark.parametrize(
    ("identifier", "language"),
    [
        ("http://www.prolearn-project.org/PLQL/l1", Language.PLQL1),
        (" PLQL0 ", Language.PLQL0),
        ("LREQL", Language.LRE),
        ("LQS", Language.LUCENE),
        ("xquery", None),
    ],
)
def test_a_language_is_known_by_the_names_that_deployed_systems_give_it(identifier, language):
    assert find_language(identifier) is language
