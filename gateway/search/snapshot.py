"""A search as it stands between two pages. What has been served keeps its place in every later step."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import msgspec

from gateway.model.facets import Facet, FacetCount, FacetValue
from gateway.model.features import RecordFeatures
from gateway.model.outcomes import Outcome
from gateway.model.packing import decoded, encoded, pack
from gateway.model.rewriting import Rewriting
from gateway.search.cursors import Cursor
from gateway.search.fetched import FetchedRecords, Skimmed
from mappings.query.typed import TypedText

# What one record's features take in memory, roughly.
_FEATURE_BYTES = 1200


class SearchTotals(msgspec.Struct, kw_only=True):
    """What every page of a snapshot says about the whole search."""

    outcomes: tuple[Outcome, ...]
    known: int  # works found so far
    total: int
    exact: bool
    deeper: bool  # some target has more to fetch
    cut: bool
    notices: tuple[str, ...]
    facets: Mapping[Facet, tuple[FacetCount, ...]]
    in_order: bool = True
    answered_late: bool = False
    rewriting: Rewriting | None = None


class IndexCounts(msgspec.Struct):
    """What the index said of all its matches, fetched or not."""

    members: dict[str, int] = {}
    facets: list[tuple[FacetValue, int]] = []  # a released field; the engine reads `Cursor.facets`
    documents: int = 0
    frequencies: dict[str, int] = {}


class SnapshotState(msgspec.Struct, kw_only=True):
    """What a `SearchRun` needs in order to go on, apart from the records. Each step replaces it."""

    id: str
    step: int
    key: str
    audience: str
    fell_back: bool
    collections: dict[str, str]  # by target
    cursors: list[Cursor]
    unasked: list[Outcome]
    index: IndexCounts
    near_misses: list[tuple[FacetValue, int]]
    weights: list[float]
    served: list[list[int]]  # each work's copies, in the order served
    scores: list[float]
    tally: SearchTotals
    awaited: list[int] = []
    typed: tuple[TypedText, ...] = ()  # the reading that was searched
    taken_over: int = 0  # see `SearchRun`
    # Only the served records of this step are stored: see `abridging`.
    abridged: bool = False


@dataclass(slots=True)
class Snapshot:
    """A result list as it is stored between pages."""

    state: SnapshotState
    arrivals: FetchedRecords = field(repr=False)
    expires_at: float = 0.0
    # Never stored: it spares the page that is shown at once a second reading of its records.
    skimmed: Skimmed = field(default_factory=dict, repr=False)

    def covers(self, end: int) -> bool:
        """Whether the places up to `end`, or all that there are, have been fixed."""
        tally = self.state.tally
        return len(self.state.served) >= (end if tally.deeper else min(end, tally.known))

    @property
    def weight(self) -> int:
        entries = len(self.arrivals.digests) + len(self.state.tally.outcomes) + 4
        return entries * _FEATURE_BYTES + self.arrivals.size

    def shelved(self) -> "Shelved":
        packs = [each if isinstance(each, bytes) else pack(each) for each in self.arrivals.packs]
        return Shelved(encoded((self.state, self.arrivals.digests)), packs, self.expires_at)


class Shelved(NamedTuple):
    """A snapshot, compressed. Memory holds a first step so until it is used again, which most never are."""

    content: bytes
    packs: list[bytes]
    expires_at: float

    @property
    def weight(self) -> int:
        return len(self.content) + sum(map(len, self.packs))

    def opened(self) -> Snapshot:
        state, features = decoded(self.content, tuple[SnapshotState, list[RecordFeatures]])
        return Snapshot(state, FetchedRecords(features, [*self.packs]), self.expires_at)
