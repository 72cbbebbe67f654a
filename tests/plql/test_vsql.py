import pytest

from plql import Boolean, Clause, NotExpressibleError, Query, QuerySyntaxError, parse, render

BOTH = Query(Boolean("and", (Clause("R&D <año>"), Clause("dog"))))


@pytest.mark.parametrize(
    "text",
    [
        "<simpleQuery><term>R&amp;D &lt;año></term><term>dog</term></simpleQuery>",
        '\ufeff<?xml version="1.0"?>\r\n<SimpleQuery xmlns="urn:x">\r\n <term> R&D &#60;a&#xF1;o&gt; </term>'
        "<!-- note --><term/><term>dog</term>\r\n</SimpleQuery>\r\n",
        '<q:simpleQuery xmlns:q="urn:x"><q:term><![CDATA[R&D <año>]]></q:term><q:term>dog</q:term></q:simpleQuery>',
    ],
)
@pytest.mark.parametrize("named", ["vsql", "plql1", "LQS"])
def test_vsql_is_known_by_its_root_however_it_is_written(text, named):
    assert parse(text, named) == BOTH


def test_vsql_is_written_with_nothing_between_its_tags_as_agrega_needs():
    assert (
        render(BOTH, "vsql") == "<simpleQuery><term>R&amp;D &lt;año&gt;</term><term>dog</term></simpleQuery>"
    )


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("<simpleQuery><term>a</simpleQuery>", "column 21: expected </term>"),
        ("<simpleQuery><term>a</term>", "column 28: expected a closing tag"),
        ("<simpleQuery/>", "one at least"),
        ("<simpleQuery><not>a</not></simpleQuery>", "column 14: expected a <term>"),
        ("<query/>", "expected <simpleQuery>"),
        ("dog", "expected an element"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><simpleQuery/>', "no DOCTYPE"),
    ],
)
def test_broken_vsql_is_refused_with_its_place(text, expected):
    with pytest.raises(QuerySyntaxError, match=expected):
        parse(text, "vsql")


@pytest.mark.parametrize("text", ["a or b", "dc.title = a"])
def test_vsql_refuses_to_say_more_than_keywords(text):
    with pytest.raises(NotExpressibleError):
        render(parse(text), "vsql")
