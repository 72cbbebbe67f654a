"""The present stage: placed works and their totals, as the page, progress report or batch that a door gets."""

import contextlib
import math
from collections.abc import Awaitable, Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

from cachetools import LRUCache

from gateway.logs import query_id
from gateway.model.features import RecordFeatures
from gateway.model.search import Batch, LateCopy, Page, Progress, SearchRequest, Work
from gateway.network.slices import give_way
from gateway.node import Node
from gateway.search.batching import BatchSlice
from gateway.search.prepared import PreparedQuery
from gateway.search.run import SearchRun
from gateway.search.snapshot import SearchTotals, Snapshot
from gateway.settings.search import SearchSettings
from gateway.store.database import StoreUnavailable
from gateway.translatable import N_
from gateway.works.found import FoundWorks
from gateway.works.ratings import Ratings

# A parsed and mapped record takes about this many times its XML.
_PARSED_WEIGHT = 10
_STREAMS_REMEMBERED = 256
_BUILT_AT_ONCE = 100
_STOPPED = N_("The search stopped at its deadline or its limit of records to check. There may be more.")
NO_STORE = N_(
    "The gateway's database is unavailable. Later pages, ratings and the pages of these works may not work "
    "until it is back."
)


def depth_limit(request: SearchRequest, settings: SearchSettings) -> int:
    """The most works that this request can page through."""
    return min(request.max_results or settings.max_depth, settings.max_depth)


@contextlib.contextmanager
def _noting_an_outage(notices: list[str]) -> Iterator[None]:
    try:
        yield
    except StoreUnavailable:
        notices.append(NO_STORE)


@dataclass(slots=True)
class _Shown:
    """A page's works, with whatever the doors have already read from their records."""

    works: tuple[Work, ...]
    identified: tuple[Work, ...] | None = None  # the same under their stored ids

    def weight(self) -> int:
        return 1000 + _PARSED_WEIGHT * sum(len(copy.held) for work in self.works for copy in work.copies)


class Presenter:
    """Builds the works of an answer, adds their ratings, and gives them their stored ids if it links to them."""

    def __init__(self, node: Node) -> None:
        self._node, self._settings = node, node.settings.search
        self._found, self._ratings = node.part(FoundWorks), node.part(Ratings)
        room = node.share(self._settings.cache_bytes // 2) if self._settings.cache_seconds else 0
        self._shown: LRUCache[tuple[str, int, int, int], _Shown] = LRUCache(room, getsizeof=_Shown.weight)
        # By snapshot, the id of each streamed work, by its first copy.
        self._streamed: LRUCache[str, dict[tuple[str, int, int], str]] = LRUCache(_STREAMS_REMEMBERED)

    async def page(
        self,
        request: SearchRequest,
        query: PreparedQuery,
        snapshot: Snapshot,
        start: int,
        end: int,
        is_kept: Callable[[], Awaitable[bool]],
    ) -> Page:
        """`is_kept` tells whether the store has taken what this page leaves behind."""
        state, totals = snapshot.state, snapshot.state.tally
        key = (state.id, state.step, start, end)
        shown = self._shown.get(key)
        if shown is None:
            shown = _Shown(await self._works(query, snapshot, start, end))
            with contextlib.suppress(ValueError):  # larger than the whole cache
                self._shown[key] = shown
        works, notices = shown.works, list[str]()
        if request.linked:
            features = snapshot.arrivals.features(state.served[start:end])
            with _noting_an_outage(notices):
                works = shown.identified = shown.identified or await self._identified(works, query, features)
        works = await self._rated(self._as_streamed(works, state.id, streaming=False), notices)
        if not await is_kept():
            notices.append(NO_STORE)
        reached = start + len(works)
        whole = self._whole(
            request, query, totals, state.fell_back, reached, ended=start < end and reached < end
        )
        whole["notices"] += tuple(notices[:1])
        return Page(
            **whole,
            works=works,
            start=start,
            more=reached < depth_limit(request, self._settings) and (totals.deeper or reached < totals.known),
            facets=totals.facets,
            words=query.words,
            snapshot=state.id,
        )

    async def progress(
        self, request: SearchRequest, run: SearchRun, snapshot: str, start: int, end: int
    ) -> Progress:
        """The part of a page that has its places while targets are still being waited for."""
        # Counting comes first, since it may add late copies to the works.
        totals, waiting = run.tally(with_facets=bool(run.served[start:end])), run.unheard()
        placed = run.works(start, end)
        whole = self._whole(request, run.query, totals, run.fell_back, 0, ended=False)
        reached, limit = start + len(placed), depth_limit(request, self._settings)
        if request.linked:
            features = run.records.features(run.served[start:end])
            with contextlib.suppress(StoreUnavailable):  # the page that follows says so
                placed = await self._identified(placed, run.query, features)
        return Progress(
            **whole,
            works=await self._rated(self._as_streamed(placed, snapshot, streaming=True), []),
            start=start,
            waiting=waiting,
            facets=totals.facets,
            words=run.query.words,
            more=start < end == reached < min(totals.known, limit),
            snapshot=snapshot,
        )

    async def batch(
        self, request: SearchRequest, query: PreparedQuery, cut: BatchSlice, sent_as: dict[str, str]
    ) -> Batch:
        """`sent_as` gathers, over a search's batches, the id under which each of its works was sent."""
        reached, found = cut.start + len(cut.works), cut.works
        if not query.query.sort:
            # An identical query may have fixed these places in two goes.
            found = tuple(sorted(found, key=lambda work: -work.score))
        works = await self._identified(found, query) if request.linked else found
        sent_as.update((own.id, work.id) for own, work in zip(found, works, strict=True))
        return Batch(
            **self._whole(request, query, cut.tally, cut.fell_back, reached, ended=cut.last),
            works=await self._ratings.rated(works),
            start=cut.start,
            number=cut.number,
            last=cut.last,
            late_copies=tuple(LateCopy(c.target, sent_as[c.work], c.batch) for c in cut.late_copies),
        )

    async def _works(
        self, query: PreparedQuery, snapshot: Snapshot, start: int, end: int
    ) -> tuple[Work, ...]:
        state, rulebook, works = snapshot.state, self._node.rulebook, list[Work]()
        skimmed, snapshot.skimmed = snapshot.skimmed, {}
        for first in range(start, min(end, len(state.served)), _BUILT_AT_ONCE):
            await give_way()
            part = slice(first, min(first + _BUILT_AT_ONCE, end))
            works += snapshot.arrivals.works(
                state.served[part], state.scores[part], state.collections, rulebook, skimmed, query.repairs_of
            )
        return tuple(works)

    async def _identified(
        self,
        works: tuple[Work, ...],
        query: PreparedQuery,
        features: list[list[RecordFeatures]] | None = None,
    ) -> tuple[Work, ...]:
        return await self._found.identify(works, features, query.federation, query.visible, query.curation)

    async def _rated(self, works: tuple[Work, ...], notices: list[str]) -> tuple[Work, ...]:
        with _noting_an_outage(notices):
            return await self._node.database.promptly(self._ratings.rated(works))
        return works

    def _as_streamed(self, works: tuple[Work, ...], snapshot: str, *, streaming: bool) -> tuple[Work, ...]:
        """Each work under the id that it was first shown with, whatever copies have joined it since."""
        ids = self._streamed.setdefault(snapshot, {}) if streaming and works else self._streamed.get(snapshot)
        if ids is None:
            return works
        firsts = (
            ids.setdefault((w.copies[0].target, w.copies[0].position, hash(w.copies[0].held)), w.id)
            for w in works
        )
        return tuple(
            work
            if first == work.id
            else replace(work, id=first, aliases=tuple({work.id, *work.aliases} - {first}))
            for work, first in zip(works, firsts, strict=True)
        )

    def _whole(
        self,
        request: SearchRequest,
        query: PreparedQuery,
        totals: SearchTotals,
        fell_back: bool,
        reached: int,
        *,
        ended: bool,
    ) -> dict[str, Any]:
        """What an answer says of the whole search. `ended`: no more works could be had for this answer."""
        depth, cap = self._settings.max_depth, request.max_results or math.inf
        notices = query.notices + totals.notices
        at_depth = reached >= depth < cap and (totals.deeper or totals.known > depth)
        stopped = ended and totals.deeper and reached < depth_limit(request, self._settings)
        if at_depth:
            notices += (f"The list ends at its first {depth} works. Narrow the query to see others.",)
        if stopped:
            notices += (_STOPPED,)
        return {
            "total": min(totals.total, cap),
            "exact": totals.exact or totals.known >= cap,
            "at_least": not totals.exact and totals.total == totals.known < cap,
            "outcomes": totals.outcomes,
            "capped": totals.cut or at_depth or stopped,
            "fell_back": fell_back,
            "in_order": totals.in_order,
            "answered_late": totals.answered_late,
            "notices": notices,
            "rewriting": totals.rewriting,
            "query_id": query_id.get() or "",
        }
