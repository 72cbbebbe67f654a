"""Each language's parser and renderer, behind the two calls that the rest of the project makes."""

import re
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from plql import cql, lucene, prolearn, typed, vsql, xcql
from plql.errors import QueryLimitError
from plql.languages import Language, language_named
from plql.limits import DEFAULT_LIMITS, Limits
from plql.tree import Query

# Each becomes one space, so that positions hold: a BOM, and what XML or UTF-8 could not carry onward.
_UNCARRIED = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufeff\ufffe\uffff]")
_FIELDED = re.compile(r"\w\.\w[\w.]*\s*(?:[=<>(]|exact\b)")


class _Syntax(NamedTuple):
    parse: Callable[[str, Limits], Query]
    render: Callable[[Query], str]


def _plql(level: int) -> _Syntax:
    return _Syntax(partial(prolearn.parse, level=level), partial(prolearn.render, level=level))


_SYNTAXES = {
    Language.PLQL0: _plql(0),
    Language.PLQL1: _plql(1),
    Language.PLQL2: _plql(2),
    Language.LRE: _plql(2),
    Language.CQL: _Syntax(cql.parse, cql.render),
    Language.XCQL: _Syntax(xcql.parse, xcql.render),
    Language.VSQL: _Syntax(vsql.parse, vsql.render),
    Language.LUCENE: _Syntax(lucene.parse, lucene.render),
    Language.TEXT: _Syntax(typed.parse, typed.render),
}


def parse(text: str, language: str = Language.PLQL2, limits: Limits = DEFAULT_LIMITS) -> Query:
    """Parse a statement, or raise a `QueryError`. VSQL is known by its root, whatever language is named."""
    named = language_named(language)
    limits.check_length(text)
    text = _UNCARRIED.sub(" ", text)
    try:
        query = _SYNTAXES[Language.VSQL if vsql.is_vsql(text) else named].parse(text, limits)
    except RecursionError:
        # Alternating booleans deepen the tree with no parenthesis for the grammar to count.
        raise QueryLimitError(
            "nesting", f"the query is nested more than {limits.nesting} levels deep"
        ) from None
    limits.check_tree(query)
    return query


def parse_as_text(text: str, language: str, limits: Limits = DEFAULT_LIMITS) -> Query:
    """Parse a statement whose keywords a person typed into a client that knows only PLQL 0, VSQL or `lre`.

    A statement in any other language keeps its exact meaning.
    """
    named = language_named(language)
    if vsql.is_vsql(text) or (named is Language.LRE and _FIELDED.search(text)):
        query = parse(text, language, limits)
        return typed.keywords_as_text(query) or query
    return parse(text, Language.TEXT if named in (Language.PLQL0, Language.LRE) else named, limits)


def render(query: Query, language: str) -> str:
    """Write the tree in a language, with its names unchanged, or raise `NotExpressibleError`."""
    named = language_named(language)
    return _SYNTAXES[named].render(query if named is Language.TEXT else typed.spelt_out(query))
