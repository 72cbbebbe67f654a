"""What a door asks of a search, and what it gets back."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Literal, get_args

import msgspec

from gateway.model.cuttings import as_document, record_in
from gateway.model.facets import Accuracy, Facet, FacetCount
from gateway.model.outcomes import Answered, Failed, Outcome, Skipped, TimedOut, explain, is_partial
from gateway.model.rewriting import Aid, Rewriting
from mappings.query import Sort, SortBy
from mappings.repairs import NO_REPAIRS, Repairs
from mappings.safexml import Element

if TYPE_CHECKING:
    from gateway.accounts import Caller
    from mappings.record import Record, Summary
    from mappings.rulebook import Rulebook
    from plql import Query

# `newest` and `oldest` go by publication date, `modified` by the record's last change.
Order = Literal["relevance", "newest", "oldest", "modified", "title", "rating"]
ORDERS: tuple[Order, ...] = get_args(Order)
SORTS: dict[Order, tuple[Sort, ...]] = {
    "relevance": (),
    "newest": (Sort(SortBy.DATE, descending=True),),
    "oldest": (Sort(SortBy.DATE, descending=False),),
    "modified": (Sort(SortBy.MODIFIED, descending=True),),
    "title": (Sort(SortBy.TITLE, descending=False),),
    "rating": (Sort(SortBy.RATING, descending=True),),
}

RANKING_METHOD = "lodegate-bm25f"


class SearchError(Exception):
    """The request cannot be searched as it stands. The message names the cause."""


class SnapshotGone(SearchError):
    """The snapshot that a request names has expired, or belongs to another query or audience."""


@dataclass(frozen=True, slots=True, kw_only=True)
class SearchRequest:
    """A query, who asks it, and how it is to be narrowed and ordered."""

    query: Query | None  # None browses everything
    caller: Caller
    collections: frozenset[str] = frozenset()  # names or identifiers of collections or targets; empty is all
    filters: frozenset[tuple[Facet, str]] = frozenset()  # any value within a facet, and every facet
    min_rating: float | None = None
    order: Order | None = None  # None follows the query's own sort keys, then relevance
    deadline: float | None = None  # seconds; None is the operator's default
    max_results: int | None = None  # the client's cap on the whole query
    fallback: bool = False  # retry exact clauses as keywords when they select nothing
    # Within a session, one query keeps one snapshot. Leave it None for callers that share an identifier.
    session: str | None = None
    snapshot: str | None = None  # `Page.snapshot` of an earlier page, to go on with it
    linked: bool = False  # give the works their stored ids, and keep them for `SearchEngine.work`
    via: tuple[str, ...] = ()  # the gateways that the query has passed through: `loops.via_of(headers)`
    # If the targets have at most this many more records, they are all read, which makes every count exact.
    count_up_to: int = 0
    off: frozenset[Aid] = frozenset()  # what not to do for typed text


@dataclass(frozen=True)
class Copy:
    """One target's record of a work, as that target sent it."""

    target: str
    held: bytes = field(repr=False)  # its XML, or a cutting of the target's response
    rulebook: Rulebook = field(repr=False, compare=False)
    collection: str = ""
    position: int = 1  # in the target's own order
    identifier: str | None = None  # the target's identifier for the record, if it gives one
    known_as: tuple[str, ...] = ()  # the object's global identifiers, in normal form
    skimmed: Summary | None = field(default=None, repr=False, compare=False)  # `summary`, if it is at hand
    repairs: Repairs = field(default=NO_REPAIRS, repr=False, compare=False)  # its collection's

    @cached_property
    def element(self) -> Element:
        return record_in(self.held)

    @cached_property
    def xml(self) -> bytes:
        """The record as a document of its own."""
        return as_document(self.held)

    @cached_property
    def record(self) -> Record:
        return self.repairs.read(self.rulebook, self.element)

    @property
    def summary(self) -> Summary:
        return self.skimmed or self.record.summary

    @property
    def repaired(self) -> list[str]:
        """`record.repaired`, which needs no parsing in a collection with no repairs."""
        return self.record.repaired if self.repairs else []


class Rating(msgspec.Struct, frozen=True):
    """The stars that teachers gave a work at this gateway, from 1 to 5."""

    mean: float
    count: int


@dataclass(frozen=True, eq=False)
class Work:
    """The copies of one object, the best described first."""

    id: str  # URL-safe, and the same for one object across queries
    copies: tuple[Copy, ...]
    score: float = 0.0  # from 0 to 1 within one search
    rating: Rating | None = None  # given at this gateway
    aliases: tuple[str, ...] = ()  # the ids it has in searches that find only some of its copies

    @property
    def record(self) -> Record:
        return self.copies[0].record


@dataclass(frozen=True, slots=True, kw_only=True)
class Answer:
    """What a page, a progress report and a batch have in common: some works, and an account of the search."""

    works: tuple[Work, ...]
    start: int  # of the first work in the whole list, from 0
    total: int
    exact: bool = True  # every match is known; see `accuracy`
    at_least: bool = (
        False  # `total` is the works found, and a target that is missing or cut short may hold more
    )
    outcomes: tuple[Outcome, ...] = ()
    capped: bool = False  # a limit on depth ended the list before the targets did
    fell_back: bool = False  # the exact clauses selected nothing, and were searched as keywords
    notices: tuple[str, ...] = ()  # sentences for the reader, on `capped` and `fell_back` among others
    query_id: str = ""  # as in the logs
    in_order: bool = True  # False if a sorted list is, or may come to be, out of order; a notice says so
    answered_late: bool = False  # slow targets' works were placed after others had been shown
    rewriting: Rewriting | None = None  # for typed text: how it was searched

    @property
    def accuracy(self) -> Accuracy:
        """How far `total` can be relied on."""
        return "exact" if self.exact else "at_least" if self.at_least else "estimate"

    @property
    def partial(self) -> bool:
        return self.capped or any(map(is_partial, self.outcomes))

    @property
    def failure(self) -> str | None:
        """Why no target answered, when some should have. A door then sends an error, not an empty list."""
        if self.works or any(isinstance(outcome, Answered) for outcome in self.outcomes):
            return None
        missed = [o for o in self.outcomes if isinstance(o, Failed | TimedOut) or _unable(o)]
        causes = "; ".join(f"{outcome.name} {explain(outcome)}" for outcome in missed[:5])
        rest = f"; and {len(missed) - 5} more" if len(missed) > 5 else ""
        return f"no repository answered: {causes}{rest}" if missed else None


def _unable(outcome: Outcome) -> bool:
    return isinstance(outcome, Skipped) and outcome.unable


@dataclass(frozen=True, slots=True, kw_only=True)
class Page(Answer):
    """A range of one snapshot. A range past the end has no works."""

    more: bool = False  # whether a later page may hold works
    facets: Mapping[Facet, tuple[FacetCount, ...]] = field(default_factory=dict)
    words: tuple[str, ...] = ()  # the query's ranking words, for highlighting
    snapshot: str = ""


@dataclass(frozen=True, slots=True, kw_only=True)
class Progress(Answer):
    """A page so far, while targets are still being waited for. It is append-only: see `SearchEngine.stream`."""

    waiting: tuple[str, ...] = ()
    more: bool = False  # the page is full, and the next one can be asked for already
    snapshot: str = ""  # the id that the list will have
    facets: Mapping[Facet, tuple[FacetCount, ...]] = field(default_factory=dict)
    words: tuple[str, ...] = ()


class LateCopy(msgspec.Struct, frozen=True):
    """A copy that arrived after its work had been sent."""

    target: str
    work: str
    batch: int


@dataclass(frozen=True, slots=True, kw_only=True)
class Batch(Answer):
    """Works not sent before, ranked. `outcomes` holds every target so far; the last batch has them all."""

    number: int  # from 1
    last: bool
    late_copies: tuple[LateCopy, ...] = ()  # in the last batch only
