"""The federation as a `SearchSource`: pages, a streamed first page, batches, and works by their id."""

import asyncio
import contextlib
import math
from collections.abc import AsyncGenerator
from dataclasses import dataclass, replace
from functools import partial
from time import monotonic
from typing import Any

from cachetools import LRUCache

from gateway.accounts import Caller
from gateway.federation.catalogue import Catalogue
from gateway.logs import new_query_id, query_id
from gateway.model.search import Batch, Page, Progress, SearchRequest, Work
from gateway.node import Node
from gateway.search.batching import cut_into_batches
from gateway.search.paging import Launch, SnapshotPager
from gateway.search.prepare import PreparedQuery, fingerprint, prepare
from gateway.search.run import SearchRun
from gateway.search.shared import REST, SharedSearch
from gateway.search.snapshot import SearchTotals, Snapshot
from gateway.search.statistics import Statistics
from gateway.works.found import FoundWorks
from gateway.works.ratings import Ratings

# A parsed and mapped record takes about this many times its XML.
_PARSED_WEIGHT = 10
_LEAST_BETWEEN_PROGRESS = 0.05


@dataclass(slots=True)
class _Shown:
    """A page's works, with whatever the doors have already read from their records."""

    works: tuple[Work, ...]
    linked: bool = False

    def weight(self) -> int:
        return 1000 + _PARSED_WEIGHT * sum(len(copy.held) for work in self.works for copy in work.copies)


class SearchEngine:
    def __init__(self, node: Node) -> None:
        self._node, self._settings = node, node.settings.search
        self._catalogue, self._ratings = node.part(Catalogue), node.part(Ratings)
        self._statistics = Statistics()
        self._pager = SnapshotPager(node, self._statistics)
        self._found = FoundWorks(node)
        room = node.share(self._settings.cache_bytes // 2) if self._settings.cache_seconds else 0
        self._shown: LRUCache[tuple[str, int, int, int], _Shown] = LRUCache(room, getsizeof=_Shown.weight)
        self._feeds: dict[str, tuple[SharedSearch, asyncio.Task[SearchRun]]] = {}

    async def check(self, request: SearchRequest) -> None:
        await self._pose(request)

    async def page(self, request: SearchRequest, start: int, size: int) -> Page:
        question = await self._pose(request)
        until, end = monotonic() + question.deadline, min(start + size, self._limit(request))
        wanted = max(end if start < end else 0, 1)
        found = await self._pager.existing(request, question, start)
        snapshot = found or await self._pager.cached_or_launched(question, wanted)
        page = await self._finish(request, question, snapshot, start, end, until, is_new=found is None)
        copies = [copy for work in page.works for copy in work.copies]
        if found and len(await self._found.standing(copies, question.federation)) < len(copies):
            # A record that has been taken down is not served again, even at the price of a new list.
            await self._pager.snapshots.discard(found.state.id)
            return await self.page(request, start, size)
        return page

    async def stream(
        self, request: SearchRequest, size: int, patience: float = 1.0
    ) -> AsyncGenerator[Progress | Page, None]:
        """The first page as it grows, and last the page itself. A work that has been shown keeps its place.

        No work is shown for `patience` seconds, so a prompt federation gives a fully ranked page. After that
        the page fills in step with the targets that have answered, which leaves room for the slow ones.
        """
        question = await self._pose(request)
        until, end = monotonic() + question.deadline, min(size, self._limit(request))
        if await self._pager.existing(request, question, 0):
            yield await self.page(request, 0, size)
            return
        snapshot = await self._pager.cached_or_launched(question, max(end, 1))
        if not isinstance(snapshot, Snapshot):
            flight, task = snapshot
            show_at, seen = monotonic() + patience, 0
            while not (flight.landed or task.done()):
                await flight.news(seen, show_at - monotonic() if monotonic() < show_at else None)
                seen, began = flight.replies, monotonic()
                if flight.gathering and not flight.landed:
                    yield await self._progress(request, question, flight, end if began >= show_at else 0)
                    rest = max(_LEAST_BETWEEN_PROGRESS, min(REST * (monotonic() - began), 1))
                    await asyncio.wait([task], timeout=rest)
                    seen = -1 if began < show_at <= monotonic() else seen
        yield await self._finish(request, question, snapshot, 0, end, until, is_new=True)

    async def batches(self, request: SearchRequest, size: int) -> AsyncGenerator[Batch, None]:
        question, limit = await self._pose(request), self._limit(request)
        flight, task = self._feed(question, limit, size)
        first_size = min(size, self._settings.first_batch)
        async with contextlib.aclosing(cut_into_batches(flight, task, first_size, size)) as cuts:
            async for cut in cuts:
                reached, works = cut.start + len(cut.works), cut.works
                if not question.query.sort:
                    # An identical query may have fixed these places in two goes.
                    works = tuple(sorted(works, key=lambda work: -work.score))
                yield Batch(
                    **self._whole(cut.tally, request, cut.fell_back, reached, ended=cut.last),
                    works=await self._presented(works, question, link=request.linked),
                    start=cut.start,
                    number=cut.number,
                    last=cut.last,
                    late_copies=cut.late_copies,
                )

    async def work(self, identifier: str, caller: Caller) -> Work | None:
        """A work of an answer that was asked for with `linked`."""
        federation = await self._catalogue.current()
        work = await self._found.find(identifier, federation, federation.visible_to(caller))
        return work and replace(work, rating=await self._ratings.of_work(work))

    async def _pose(self, request: SearchRequest) -> PreparedQuery:
        if query_id.get() is None:
            query_id.set(new_query_id())
        return prepare(request, await self._catalogue.current(), self._node.rulebook, self._settings)

    def _limit(self, request: SearchRequest) -> int:
        return min(request.max_results or self._settings.max_depth, self._settings.max_depth)

    def _feed(
        self, question: PreparedQuery, limit: int, size: int
    ) -> tuple[SharedSearch, asyncio.Task[SearchRun]]:
        name = fingerprint(
            question.key, question.audience, question.federation.revision, question.deadline, limit
        )
        if name not in self._feeds or self._feeds[name][0].landed:
            flight = SharedSearch(self._node, question, self._statistics, limit)
            task = self._node.spawn(flight.fly(max(size, self._settings.first_fetch)))
            self._feeds[name] = flight, task
            task.add_done_callback(partial(self._forget_feed, name))
        return self._feeds[name]

    def _forget_feed(self, name: str, task: asyncio.Task[SearchRun]) -> None:
        if name in self._feeds and self._feeds[name][1] is task:
            del self._feeds[name]

    async def _progress(
        self, request: SearchRequest, question: PreparedQuery, flight: SharedSearch, size: int
    ) -> Progress:
        gathering = flight.gathering
        assert gathering is not None
        if size:
            await gathering.serve(math.ceil(size * gathering.settled_share))
        tally = gathering.tally(with_facets=size > 0)
        return Progress(
            **self._whole(tally, request, gathering.fell_back, 0, ended=False),
            works=await self._presented(gathering.works(0, size), question, link=request.linked),
            start=0,
            waiting=gathering.unheard(),
            facets=tally.facets,
            words=question.words,
        )

    async def _finish(
        self,
        request: SearchRequest,
        question: PreparedQuery,
        found: Snapshot | Launch,
        start: int,
        end: int,
        until: float,
        *,
        is_new: bool,
    ) -> Page:
        snapshot = found if isinstance(found, Snapshot) else await asyncio.shield(found[1])
        tried = 0 if isinstance(found, Snapshot) else found[0].wanted
        if is_new and request.session is not None:
            snapshot = await self._pager.adopt(request.session, question, snapshot)
        if start < end and tried < end and not snapshot.covers(end):
            snapshot = await self._pager.deepened(snapshot, question, end, until)
        state = snapshot.state
        key = (state.id, state.step, start, end)
        shown = self._shown.get(key)
        if shown is None:
            groups, scores = state.served[start:end], state.scores[start:end]
            skimmed, snapshot.skimmed = snapshot.skimmed, {}
            rulebook = self._node.rulebook
            shown = _Shown(snapshot.arrivals.works(groups, scores, state.collections, rulebook, skimmed))
            with contextlib.suppress(ValueError):  # larger than the whole cache
                self._shown[key] = shown
        works = await self._presented(shown.works, question, link=request.linked and not shown.linked)
        shown.linked |= request.linked
        reached = start + len(works)
        return Page(
            **self._whole(
                state.tally, request, state.fell_back, reached, ended=start < end and reached < end
            ),
            works=works,
            start=start,
            more=reached < self._limit(request) and (state.tally.deeper or reached < state.tally.known),
            facets=state.tally.facets,
            words=question.words,
            snapshot=state.id,
        )

    async def _presented(
        self, works: tuple[Work, ...], question: PreparedQuery, *, link: bool
    ) -> tuple[Work, ...]:
        if link:
            await self._found.keep(works, question.audience)
        rated = await self._ratings.of_works(name for work in works for name in (work.id, *work.aliases))
        if not rated:
            return works
        given = [[rated[name] for name in (work.id, *work.aliases) if name in rated] for work in works]
        return tuple(
            replace(work, rating=max(ratings, key=lambda rating: rating.count)) if ratings else work
            for work, ratings in zip(works, given, strict=True)
        )

    def _whole(
        self, tally: SearchTotals, request: SearchRequest, fell_back: bool, reached: int, *, ended: bool
    ) -> dict[str, Any]:
        """What an answer says of the whole search. `ended`: no more works could be had for this answer."""
        depth, cap, notices = self._settings.max_depth, request.max_results or math.inf, tally.notices
        at_depth = reached >= depth < cap and (tally.deeper or tally.known > depth)
        stopped = ended and tally.deeper and reached < self._limit(request)
        if at_depth:
            notices += (f"The list ends at its first {depth} works. Narrow the query to see others.",)
        if stopped:
            notices += (
                "The search stopped at its deadline or its limit of records to check. There may be more.",
            )
        return {
            "total": min(tally.total, cap),
            "exact": tally.exact or tally.known >= cap,
            "outcomes": tally.outcomes,
            "capped": tally.cut or at_depth or stopped,
            "fell_back": fell_back,
            "notices": notices,
            "query_id": query_id.get() or "",
        }
