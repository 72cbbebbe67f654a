"""A query whose names have been resolved: what to find, where, and in which order."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Literal

from mappings.query.conditions import Condition
from mappings.query.typed import TypedText
from plql import Query
from plql.errors import QueryError

Unsupported = Literal[
    "context set",
    "index",
    "relation",
    "modifier",
    "term",
    "empty term",
    "mask",
    "boolean",
    "selector",
    "anchor",
    "proximity",
    "boolean modifier",
    "combination",
    "sort",
    "sort modifier",
]


class BindingError(QueryError):
    """The query parses, but asks for something with no meaning here. `detail` is the word at fault."""

    def __init__(self, unsupported: Unsupported, detail: str, message: str) -> None:
        super().__init__(message)
        self.unsupported = unsupported
        self.detail = detail


class SortBy(StrEnum):
    """What a list can be ordered by."""

    RELEVANCE = "relevance"
    MODIFIED = "modified"
    RATING = "rating"
    DATE = "date"
    TITLE = "title"
    CREATOR = "creator"


@dataclass(frozen=True, slots=True)
class Sort:
    """Records that lack the value come last in either direction."""

    by: SortBy
    descending: bool


@dataclass(frozen=True, slots=True)
class BoundQuery:
    """`collections` holds the identifiers or names that the query chose, or None if it chose none.

    `terms` are the texts to rank and highlight by. `fallback` is the condition with its exact clauses read
    as keywords, or None if it has none: run it on request when nothing is found, and say so.

    `typed` is how each clause in the language `text` was read, and `source` is then the query that holds them.
    """

    condition: Condition
    sort: tuple[Sort, ...] = ()
    collections: frozenset[str] | None = None
    excluded_collections: frozenset[str] = frozenset()
    terms: tuple[str, ...] = ()
    fallback: Condition | None = None
    typed: tuple[TypedText, ...] = ()
    source: Query | None = None

    def chooses(self, *names: str) -> bool:
        """Whether to search the collection that goes by these identifiers and names."""
        chosen = self.collections is None or not self.collections.isdisjoint(names)
        return chosen and self.excluded_collections.isdisjoint(names)
