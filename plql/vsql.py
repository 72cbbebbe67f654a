"""VSQL, the very simple query language: a list of terms that must all match."""

import re

from plql.errors import NotExpressibleError
from plql.limits import Limits
from plql.markup import MarkupError, read_markup, xml_text
from plql.plain import plain
from plql.tree import Boolean, Clause, Query, join, walk

_ROOT = re.compile(r"\s*(?:<\?[^>]*>\s*)?<(?:\w+:)?simpleQuery[\s/>]", re.IGNORECASE)


def is_vsql(text: str) -> bool:
    return _ROOT.match(text) is not None


def parse(text: str, limits: Limits) -> Query:
    try:
        root = read_markup("VSQL", text, limits)
        if root.name != "simplequery":
            raise MarkupError(root.position, "expected <simpleQuery>")
        for child in root.children:
            if child.name != "term" or child.children:
                raise MarkupError(child.position, "expected a <term> that holds only text")
        terms = [Clause(child.text.strip()) for child in root.children if child.text.strip()]
        if not terms or root.text.strip():
            raise MarkupError(
                root.position, "expected each word of the query to be in a <term>, and one at least"
            )
    except MarkupError as error:
        raise error.located("VSQL", text) from None
    return Query(join("and", *terms))


def render(query: Query) -> str:
    terms = []
    for node, _depth in walk(plain(query, "VSQL")):
        if isinstance(node, Clause) and node.index is None and not node.masks:
            terms.append(f"<term>{xml_text(node.term)}</term>")
        elif not (isinstance(node, Boolean) and node.operator == "and"):
            raise NotExpressibleError('VSQL can say only plain keywords joined by "and"')
    # Agrega reads this by character offset: no declaration, and no space between tags.
    return f"<simpleQuery>{''.join(terms)}</simpleQuery>"
