"""The one interface between the search engine and a protocol: fetch a range of a target's hits.

A connector builds a request and reads the response. Deadlines, alternative locations, health and the limit
on concurrent requests live outside it, in `gateway.search`: a fetch that runs late is cancelled.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol, runtime_checkable

from gateway.model.facets import Facet
from gateway.model.members import RegisteredTarget
from gateway.model.outcomes import FailureKind
from gateway.model.search import Order
from mappings.query import Abilities, BoundQuery, Statement
from mappings.safexml import Element


class TargetError(Exception):
    """The target gave no usable answer. A connector may also let `NetworkError` and `XmlError` through."""

    def __init__(self, kind: FailureKind, reason: str) -> None:
        super().__init__(reason)
        self.kind: FailureKind = kind


@dataclass(slots=True)
class Fetch:
    """One request to a target: a range of the hits of one statement."""

    target: RegisteredTarget
    location: str
    statement: Statement
    start: int  # from 0, whatever the protocol counts from
    count: int
    timeout: float  # seconds left, for protocols that can tell the target
    headers: Mapping[str, str]  # the loop guard, to send with each HTTP request
    resume: int | str | None = None  # `Hits.resume` of the range before this one
    # For the index, which evaluates concepts itself and is sent no statement. The range is the one above.
    whole_query: "IndexFetch | None" = None


@dataclass(slots=True)
class Hit:
    """One record as a target sent it."""

    element: Element  # the metadata record's root. The engine detects its standard, and drops the tree
    identifier: str | None = None
    xml: bytes | None = None  # the record's bytes or a cutting (see `cuttings`), if at hand already
    target: str | None = None  # from the index only: the name of the target that the record belongs to


@dataclass(slots=True)
class Hits:
    """Fewer hits than were asked for is fine: the engine asks again from where they end."""

    hits: Sequence[Hit]
    total: int | None  # None if the target does not say; a short or empty range then ends its list
    # One reason for each position in the range that held no readable record.
    unreadable: Sequence[str] = ()
    warnings: Sequence[str] = ()  # the target says that its answer is incomplete or inexact
    # Where the next range starts, as the target itself counts.
    resume: int | str | None = field(default=None, kw_only=True)
    last: bool = field(default=False, kw_only=True)  # the target says that its list ends here
    # Why the target gives no more, although it has more hits: it lets nobody page any deeper.
    capped: str = field(default="", kw_only=True)
    # The target's own counts of all its hits, by the facets and values of `gateway.model.facets`.
    facets: Mapping[Facet, Mapping[str, int]] = field(default_factory=dict, kw_only=True)


class Connector(Protocol):
    """Built once per process, as `node.part(cls)`."""

    def abilities(self, target: RegisteredTarget) -> Abilities: ...

    async def fetch(self, fetch: Fetch) -> Hits: ...


@runtime_checkable
class Rewording(Protocol):
    """A connector that puts something other than the statement's text on the wire."""

    def wording(self, statement: Statement) -> str: ...


@dataclass(slots=True)
class IndexFetch:
    """One query for every harvested or local target that the caller may see."""

    targets: Sequence[RegisteredTarget]
    query: BoundQuery | None  # None matches everything
    filters: frozenset[tuple[Facet, str]]  # on the values that `gateway.model.facets.facet_values` gives
    order: Order
    start: int
    count: int


@dataclass(slots=True)
class IndexHits(Hits):
    """The counts cover every match, fetched or not. Under `repository` they are by target name."""

    facets: Mapping[Facet, Mapping[str, int]] = field(default_factory=dict)
    documents: int = 0  # in the targets asked
    frequencies: Mapping[str, int] = field(default_factory=dict)  # documents that hold each ranking word


class IndexConnector(Protocol):
    """The index's connector, which can also tell when its answers change."""

    async def revision(self) -> int:
        """Changes whenever a search could answer differently. Read for every search, so it must be cheap."""

    async def fetch(self, fetch: Fetch | IndexFetch) -> IndexHits: ...

    async def held(self, records: Collection[tuple[str, str]]) -> Collection[tuple[str, str]]:
        """Which of these (target name, `Hit.identifier`) pairs are neither deleted nor taken down."""
