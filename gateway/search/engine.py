"""The federation as a `SearchSource`: pages, a streamed page, batches, and works by their id."""

import asyncio
import contextlib
import math
from collections.abc import AsyncGenerator
from dataclasses import replace
from functools import partial
from time import monotonic

from gateway.accounts import ANONYMOUS, Caller
from gateway.federation.catalogue import Catalogue
from gateway.logs import new_query_id, query_id
from gateway.model.presence import while_caller_waits
from gateway.model.search import Batch, Page, Progress, SearchRequest, SnapshotGone, Work
from gateway.network.slices import give_way
from gateway.node import Node
from gateway.search.batching import cut_into_batches
from gateway.search.paging import Launch, SnapshotPager
from gateway.search.pipeline import place_works, prepare
from gateway.search.prepared import PreparedQuery, fingerprint
from gateway.search.present import Presenter, depth_limit
from gateway.search.run import SearchRun
from gateway.search.shared import REST, SharedSearch
from gateway.search.snapshot import Snapshot
from gateway.search.statistics import Statistics
from gateway.search.waiting import Waiters
from gateway.works.found import FoundWorks
from gateway.works.ratings import Ratings

_LEAST_BETWEEN_PROGRESS = 0.05
# After this share of the deadline, a streamed page keeps no more room for the targets that are still silent.
_FILLED_AFTER = 0.3


class SearchEngine:
    """Searches the federation for every door. Get it as `node.part(SearchEngine)`."""

    def __init__(self, node: Node) -> None:
        self._node, self._settings = node, node.settings.search
        self._statistics = Statistics()
        self._pager = SnapshotPager(node, self._statistics)
        self._waiters = Waiters()
        self._presenter = Presenter(node)
        self._found = node.part(FoundWorks)
        self._batched: dict[str, tuple[SharedSearch, asyncio.Task[SearchRun]]] = {}

    async def warm_up(self) -> None:
        """Read what every search needs from the store, so that even the first can do without it."""
        await prepare(self._node, SearchRequest(query=None, caller=ANONYMOUS))

    async def check(self, request: SearchRequest) -> None:
        """Raise now what searching would raise later."""
        await self._prepare(request)

    async def page(self, request: SearchRequest, start: int, size: int) -> Page:
        """Return `size` works from `start`, counted from 0. A size of 0 asks only for the count."""
        query = await self._prepare(request)
        until, end = monotonic() + query.deadline, min(start + size, depth_limit(request, self._settings))
        existing = await self._pager.existing(request, query, start)
        source = existing or await self._pager.cached_or_launched(query, max(end if start < end else 0, 1))
        page = await self._page_of(source, request, query, start, end, until, is_new=existing is None)
        copies = [copy for work in page.works for copy in work.copies]
        if existing and len(await self._found.standing(copies, query.federation)) < len(copies):
            # A record that has been taken down is not served again, even at the price of a new list.
            await self._pager.snapshots.discard(existing.state.id)
            return await self.page(request, start, size)
        return page

    async def stream(
        self, request: SearchRequest, size: int, patience: float = 1.0, start: int = 0
    ) -> AsyncGenerator[Progress | Page, None]:
        """A page as it grows, and last the page itself. A work that has been shown keeps its place.

        No work is shown for `patience` seconds, so a prompt federation gives a fully ranked page. After that
        the page fills in step with the targets that have answered, which leaves room for the slow ones. A
        sorted page waits for them all. A snapshot that is not in the store is no error here: its search is
        joined if it is still running, and else made again.
        """
        query = await self._prepare(request)
        until, end = monotonic() + query.deadline, min(start + size, depth_limit(request, self._settings))
        with contextlib.suppress(SnapshotGone):
            if await self._pager.existing(request, query, start):
                yield await self.page(request, start, size)
                return
        source = await self._pager.cached_or_launched(query, max(end if start < end else 0, 1))
        with self._waiters.waiting_for(source):
            if not isinstance(source, Snapshot):
                async with contextlib.aclosing(
                    self._progress(source, request, start, end, patience)
                ) as reports:
                    async for report in reports:
                        if report.works:
                            self._waiters.keep(source)
                        yield report
            yield await self._page_of(source, request, query, start, end, until, is_new=True)

    async def batches(self, request: SearchRequest, size: int) -> AsyncGenerator[Batch, None]:
        """Yield batches of at most `size` works as they are found, and always a last one."""
        query = await self._prepare(request)
        shared, task = self._batched_search(query, depth_limit(request, self._settings), size)
        first_size, sent_as = min(size, self._settings.first_batch), dict[str, str]()
        async with contextlib.aclosing(cut_into_batches(shared, task, first_size, size)) as slices:
            async for each in slices:
                yield await self._presenter.batch(request, query, each, sent_as)

    async def work(self, identifier: str, caller: Caller) -> Work | None:
        """A work of an answer that was asked for with `linked`, with all the copies that the caller may see."""
        federation = await self._node.part(Catalogue).current()
        work = await self._found.find(identifier, federation, federation.visible_to(caller))
        return work and replace(work, rating=await self._node.part(Ratings).of_work(work))

    async def _prepare(self, request: SearchRequest) -> PreparedQuery:
        if query_id.get() is None:
            query_id.set(new_query_id())
        return await prepare(self._node, request)

    async def _page_of(
        self,
        source: Snapshot | Launch,
        request: SearchRequest,
        query: PreparedQuery,
        start: int,
        end: int,
        until: float,
        *,
        is_new: bool,
    ) -> Page:
        """Wait for the snapshot if it is being made, and take it deeper if it ends before the page does."""
        snapshot = source if isinstance(source, Snapshot) else await self._waiters.snapshot_of(source)
        tried = 0 if isinstance(source, Snapshot) else source[0].wanted
        if is_new and request.session is not None:
            snapshot = await self._pager.adopt(request.session, query, snapshot)
        if start < end and tried < end and not snapshot.covers(end):
            async with while_caller_waits():
                snapshot = await self._pager.deepened(snapshot, query, end, until, first_page=not start)
        query = query.read_as(snapshot.state.typed, self._node.rulebook)
        return await self._presenter.page(request, query, snapshot, start, end, self._pager.is_kept)

    async def _progress(
        self, launch: Launch, request: SearchRequest, start: int, end: int, patience: float
    ) -> AsyncGenerator[Progress, None]:
        """A report after each reply, and at each of the two moments when more of the page may be shown."""
        shared, task = launch
        show_at = shared.began + patience
        fill_at = max(show_at, shared.began + _FILLED_AFTER * shared.deadline)
        seen, reported_at = 0, -math.inf
        while not (shared.finished or task.done()):
            moment = min((each for each in (show_at, fill_at) if each > reported_at), default=None)
            async with while_caller_waits():
                await shared.wait_for_reply(seen, moment and max(moment - monotonic(), 0))
            seen, reported_at, run = shared.replies, monotonic(), shared.run
            if run and not shared.finished:
                shown = reported_at >= show_at and not run.query.query.sort
                if shown:
                    await place_works(
                        run, end if reported_at >= fill_at else math.ceil(end * run.settled_share)
                    )
                    await give_way()
                yield await self._presenter.progress(
                    request, run, shared.snapshot, start, end if shown else start
                )
                rest = max(_LEAST_BETWEEN_PROGRESS, min(REST * (monotonic() - reported_at), 1))
                await asyncio.wait([task], timeout=rest)

    def _batched_search(
        self, query: PreparedQuery, limit: int, size: int
    ) -> tuple[SharedSearch, asyncio.Task[SearchRun]]:
        """The running search that identical asynchronous queries share. It leaves no snapshot."""
        name = fingerprint(query.key, query.audience, query.federation.revision, query.deadline, limit)
        if name not in self._batched or self._batched[name][0].finished:
            shared = SharedSearch(self._node, query, self._statistics, limit)
            task = self._node.spawn(shared.search(max(size, self._settings.first_fetch)))
            self._batched[name] = shared, task
            task.add_done_callback(partial(self._forget_batched, name))
        return self._batched[name]

    def _forget_batched(self, name: str, task: asyncio.Task[SearchRun]) -> None:
        if name in self._batched and self._batched[name][1] is task:
            del self._batched[name]
