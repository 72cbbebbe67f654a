"""Query languages: text to one immutable tree, and back.

Start at `syntaxes`, which has `parse` and `render`, and at `tree`. Each language has a module of its own.
"""

from plql.errors import (
    NotExpressibleError,
    QueryError,
    QueryLimitError,
    QuerySyntaxError,
    UnknownLanguageError,
)
from plql.languages import Language, find_language, language_named
from plql.limits import Limits
from plql.syntaxes import parse, parse_as_text, render
from plql.tree import ALL_RECORDS, Boolean, Clause, Modifier, Node, Prefix, Query, Selector, SortKey, join

__all__ = [
    "ALL_RECORDS",
    "Boolean",
    "Clause",
    "Language",
    "Limits",
    "Modifier",
    "Node",
    "NotExpressibleError",
    "Prefix",
    "Query",
    "QueryError",
    "QueryLimitError",
    "QuerySyntaxError",
    "Selector",
    "SortKey",
    "UnknownLanguageError",
    "find_language",
    "join",
    "language_named",
    "parse",
    "parse_as_text",
    "render",
]
