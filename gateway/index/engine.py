"""What tantivy and OpenSearch have in common, and what the RDF store shares with them."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractAsyncContextManager
from dataclasses import dataclass
from typing import Protocol

from gateway.index.filters import Filter


class IndexUnavailable(Exception):
    """The index cannot be read or written now. The store has everything, so it will catch up."""


class IndexDamaged(IndexUnavailable):
    """The build's files are damaged. Its next writer throws them away, and builds it again from the store."""


class QueryTooComplex(Exception):
    """The engine refuses this query, and would refuse it again."""


@dataclass(frozen=True, slots=True)
class IndexChange:
    """One entry of the change log, ready for an engine to apply."""

    key: str
    collection: str
    sequence: int
    document: str | None
    """None removes the record."""


class IndexWriter(Protocol):
    """Writes to one build. Only the holder of its lease has one."""

    async def apply(self, changes: Sequence[IndexChange]) -> None:
        """Applying a change twice does no harm."""

    async def commit(self, position: int) -> None:
        """Make what was applied visible and lasting, and only then the position."""


class Derived(Protocol):
    """One build of something that follows the change log. Another edition or other rules make another."""

    name: str
    commit_interval: float
    """Seconds between commits while changes keep coming."""

    @property
    def describe(self) -> Callable[..., str]:
        """Makes a document of a rulebook, a stored record and a `thesaurus`.

        It may run in another process, so it is a module's own function.
        """

    def lease(self, build: str) -> str:
        """The name of the lease that the writer of a build holds."""

    async def position(self) -> int:
        """How much of the change log it holds."""

    def writing(self) -> AbstractAsyncContextManager[IndexWriter]: ...

    async def other_builds(self) -> list[str]: ...

    async def discard(self, build: str) -> None: ...


@dataclass(frozen=True, slots=True)
class Boost:
    """A token's BM25 score in a field counts this many times."""

    field: str
    token: str
    factor: float


@dataclass(frozen=True, slots=True)
class IndexQuery:
    """A range of the records that pass a filter, best first or sorted, with counts of their values."""

    filter: Filter
    start: int
    count: int
    boosts: tuple[Boost, ...] = ()
    sort_field: str | None = None
    """Records without a value come last. None sorts by score."""
    descending: bool = False
    facets: tuple[tuple[str, int], ...] = ()
    """Each field to count, with how many of its commonest values are wanted."""


@dataclass(frozen=True, slots=True)
class IndexMatches:
    """The keys of the records in the range asked for, and the total and the counts of all that passed."""

    keys: Sequence[str]
    total: int
    facets: Mapping[str, Mapping[str, int]]


class Engine(Derived, Protocol):
    """A build that can be searched."""

    async def search(self, question: IndexQuery) -> IndexMatches: ...

    async def counts(self, filters: Sequence[Filter]) -> list[int]:
        """How many records pass each. For a lone token, removed records may still be counted."""
