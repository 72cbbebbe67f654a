import pytest

from plql import QuerySyntaxError, parse


@pytest.mark.parametrize(
    ("lucene", "cql"),
    [
        ("dog cat", "dog or cat"),
        ("dog && cat || fox", "(dog and cat) or fox"),
        ("+dog +cat -fox", "dog and cat not fox"),
        ("+dog cat", "dog"),
        ("dog NOT cat", "dog not cat"),
        ("NOT cat", "cql.allRecords = 1 not cat"),
        ("*:*", "cql.allRecords = 1"),
        ('title:"big dog"^2', 'title = "big dog"'),
        ("title:(a OR b) AND c", "(title = a or title = b) and c"),
        (r"title:te?t\*", r'title = "te?t\*"'),
        ('"a*"', r'"a\*"'),
        ("roam~", "cql.serverChoice =/fuzzy roam"),
        ("e-learning", "e-learning"),
        ("HOW TO", "HOW or TO"),
        ("dc.date:[2002 TO 2003]", 'dc.date within "2002 2003"'),
        ("dc.date:{2002-01-01T10:00:00Z TO *]", "dc.date > 2002-01-01T10:00:00Z"),
    ],
)
def test_lucene_syntax_means_what_lucene_documents(lucene, cql):
    assert parse(lucene, "LQS") == parse(cql, "cql")


@pytest.mark.parametrize(
    ("text", "column"), [("title:", 7), ("a AND", 6), ("(a", 3), ('a "b', 3), ("a:[1 TO 2", 6)]
)
def test_a_lucene_syntax_error_has_a_position(text, column):
    with pytest.raises(QuerySyntaxError, match=f"Lucene, column {column}: expected"):
        parse(text, "lucene")
