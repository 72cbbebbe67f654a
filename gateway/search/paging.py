"""Finds the snapshot that a request pages, searches when there is none, and takes it deep enough for the page.

Expiring names in the store lead to a snapshot: from a running search, a cached answer, or a session's query.
"""

import asyncio
import time
from contextlib import nullcontext, suppress
from time import monotonic
from weakref import WeakValueDictionary

from cachetools import LRUCache

from gateway.model.outcomes import Failed, Outcome, TimedOut
from gateway.model.search import SearchRequest, SnapshotGone
from gateway.network.slices import give_way
from gateway.node import Node
from gateway.protocols.table import index_connector
from gateway.search.abridging import is_worth_abridging
from gateway.search.pipeline import find_works, place_works
from gateway.search.prepared import PreparedQuery, fingerprint
from gateway.search.run import SearchRun
from gateway.search.shared import SharedSearch
from gateway.search.snapshot import Snapshot
from gateway.search.snapshots import Snapshots
from gateway.search.statistics import Statistics
from gateway.search.usage import CACHE
from gateway.store.database import StoreUnavailable
from gateway.works.ratings import TOPIC as RATINGS

# A worker that searches renews its claim, so that the others notice within this many seconds if it dies.
_CLAIM_SECONDS = 1.5
_FIRST_POLL, _LONGEST_POLL = 0.01, 0.1
# The expiry of a name that lasts as long as its snapshot.
_FOR_GOOD = 1e12

# A running search, and the task that gives its snapshot.
Launch = tuple[SharedSearch, asyncio.Task[Snapshot]]


class SnapshotPager:
    """Sees that identical searches run once, in one worker, and that later pages continue the same list."""

    def __init__(self, node: Node, statistics: Statistics) -> None:
        self._node, self._statistics = node, statistics
        self._settings = node.settings.search
        self.snapshots = Snapshots(node)
        self._queue = node.write_queue
        self._trial: asyncio.Future[None] | None = None
        self._running: dict[str, Launch] = {}
        self._cached: LRUCache[str, tuple[str, float]] = LRUCache(4096)
        self._deepening: WeakValueDictionary[str, asyncio.Lock] = WeakValueDictionary()

    async def existing(self, request: SearchRequest, question: PreparedQuery, start: int) -> Snapshot | None:
        """The snapshot that this request goes on with, if it has one."""
        if request.snapshot:
            well_formed = request.snapshot.isascii() and request.snapshot.isalnum()
            if snapshot := await self._usable(request.snapshot, question) if well_formed else None:
                return snapshot
            raise SnapshotGone("These results have expired. Search again.")
        if request.session is None and not start:
            return None
        name = _latest_name(question) if request.session is None else _session_name(request.session, question)
        try:
            holder = await self.snapshots.holder(name)
            return await self._usable(holder[0], question) if holder else None
        except StoreUnavailable:
            if start:
                raise
            return None

    async def cached_or_launched(self, question: PreparedQuery, wanted: int) -> Snapshot | Launch:
        """A recent answer to this query, or else the search that is getting one."""
        name = await self._cache_name(question)
        identifier, until = self._cached.get(name, ("", 0))
        with suppress(StoreUnavailable):
            if until > time.time() and (snapshot := await self.snapshots.get(identifier)):
                CACHE.labels("cache").inc()
                return snapshot
        if name in self._running and not self._running[name][1].cancelling():
            CACHE.labels("shared").inc()
        else:
            shared = SharedSearch(self._node, question, self._statistics, wanted)
            self._running[name] = shared, self._node.spawn(self._search_once(name, question, shared))
        return self._running[name]

    async def is_kept(self) -> bool:
        """Whether what an answer leaves behind is stored, or about to be. It never waits for a stalled store.

        The next request may reach another worker, which must find the writes done. A worker that is alone has
        them in memory, and only looks at the trial write that it made while the targets were being asked.
        """
        if not self._node.is_alone:
            await self._queue.finished()
        elif self._trial:
            await self._queue.finished(self._trial)
        return not self._queue.is_stalled()

    async def adopt(self, session: str, question: PreparedQuery, snapshot: Snapshot) -> Snapshot:
        """Make it the session's snapshot, unless a concurrent call has just given the session another."""
        name, own = _session_name(session, question), snapshot.state.id
        holder, _ = await self.snapshots.claim(name, own, _FOR_GOOD)
        if holder != own:
            if earlier := await self._usable(holder, question):
                return earlier
            await self.snapshots.claim(name, own, _FOR_GOOD, over=holder)
        return snapshot

    async def deepened(
        self, snapshot: Snapshot, question: PreparedQuery, end: int, until: float, *, first_page: bool = False
    ) -> Snapshot:
        """Read on until the places up to `end` are fixed. If another worker gets there first, take its step.

        A `first_page`, such as one that follows a count, is served even without the store.
        """
        identifier, fell_back = snapshot.state.id, snapshot.state.fell_back
        question = question.read_as(snapshot.state.typed, self._node.rulebook)
        question = question.as_keywords() if fell_back else question
        async with self._deepening.setdefault(identifier, asyncio.Lock()):
            while True:
                with suppress(StoreUnavailable) if first_page else nullcontext():
                    snapshot = await self.snapshots.latest(identifier, snapshot) or snapshot
                if snapshot.covers(end):
                    return snapshot
                run = SearchRun(self._node, question, self._statistics, snapshot, fell_back=fell_back)
                await find_works(run, end, until, self._settings.largest_fetch, lambda: None)
                deeper = await self._served(run, end, identifier)
                if await self.snapshots.add(deeper, snapshot, question.account, {}, first_page=first_page):
                    return deeper
                if await self.snapshots.latest(identifier, snapshot) is None:
                    raise SnapshotGone("These results have expired. Search again.")

    async def _served(self, run: SearchRun, end: int, identifier: str) -> Snapshot:
        await give_way()
        await place_works(run, end)
        await give_way()
        # A request for only the count places one work, so the step after it is still the first page.
        is_first_page = run.earlier is None or (run.earlier.abridged and len(run.earlier.served) <= 1)
        abridge = is_first_page and is_worth_abridging(run.records.digests, run.served)
        if not (abridge or any(cursor.state == "open" for cursor in run.cursors)):
            # With nothing more to come, every place can be fixed now, and later pages need no step.
            await place_works(run, self._settings.max_depth)
        snapshot = run.snapshot(identifier)
        snapshot.state.abridged = abridge
        await give_way()
        return snapshot

    async def _usable(self, identifier: str, question: PreparedQuery) -> Snapshot | None:
        snapshot = await self.snapshots.get(identifier)
        if snapshot is None or snapshot.state.key != question.key or _failed_altogether(snapshot):
            return None
        if question.curation.hides_any(snapshot.arrivals.digests, snapshot.state.collections):
            return None
        same_audience = snapshot.state.audience == question.audience
        return (
            snapshot
            if same_audience or question.visible.issuperset(snapshot.state.collections.values())
            else None
        )

    async def _cache_name(self, question: PreparedQuery) -> str:
        revisions = (
            question.federation.revision,
            question.thesaurus.fingerprint,
            question.curation.revision,
            await self._index_revision() if question.selection.indexed else 0,
            await self._node.signals.revision(RATINGS) if question.uses_ratings else 0,
        )
        return fingerprint(
            (question.key, question.audience, revisions),
            (question.deadline, question.count_up_to, self._settings.cache_seconds),
        )

    async def _index_revision(self) -> int | None:
        with suppress(StoreUnavailable):
            return await self._node.database.promptly(index_connector(self._node).revision())
        return None

    async def _search_once(self, name: str, question: PreparedQuery, shared: SharedSearch) -> Snapshot:
        """Search, unless another worker has the answer or is getting it."""
        try:
            if self._node.is_alone:
                self._trial = self._queue.mark()
                self._queue.start()
            else:
                with suppress(StoreUnavailable):
                    if snapshot := await self._from_another_worker(name, shared):
                        CACHE.labels("store").inc()
                        shared.wanted = 0  # how deep the other worker went is the snapshot's to say
                        return snapshot
            CACHE.labels("targets").inc()
            shared.began = monotonic()
            return await self._search(name, shared.snapshot, question, shared)
        finally:
            # If this search was cancelled, another may have taken its name already.
            if name in self._running and self._running[name][0] is shared:
                del self._running[name]
            shared.announce()

    async def _from_another_worker(self, name: str, shared: SharedSearch) -> Snapshot | None:
        """None once this worker holds the name, and so is the one to search."""
        own, pause = shared.snapshot, _FIRST_POLL
        holder = await self.snapshots.claim(name, own, time.time() + _CLAIM_SECONDS)
        while holder[0] != own and monotonic() < shared.began + shared.deadline + _CLAIM_SECONDS:
            still = await self.snapshots.holder(name)
            if snapshot := await self.snapshots.get(holder[0]):
                if still and still[1] > time.time() + _CLAIM_SECONDS:
                    self._cached[name] = still
                return snapshot
            await asyncio.sleep(pause)
            pause = min(pause * 1.5, _LONGEST_POLL)
            if not still or still[0] != holder[0] or still[1] > time.time() + _CLAIM_SECONDS:
                holder = await self.snapshots.claim(name, own, time.time() + _CLAIM_SECONDS, over=holder[0])
        return None

    async def _search(
        self, name: str, identifier: str, question: PreparedQuery, shared: SharedSearch
    ) -> Snapshot:
        finished = asyncio.Event()
        renewing = self._node.spawn(self._renew(name, identifier, finished))
        try:
            run = await shared.search(self._settings.largest_fetch)
        finally:
            finished.set()
        await renewing
        snapshot = await self._served(run, shared.wanted, identifier)
        reusable = not any(map(_may_pass, snapshot.state.tally.outcomes))
        until = time.time() + self._settings.cache_seconds if reusable and self._settings.cache_seconds else 0
        await self.snapshots.add(
            snapshot, None, question.account, {name: until, _latest_name(question): _FOR_GOOD}
        )
        self._cached[name] = identifier, until
        return snapshot

    async def _renew(self, name: str, identifier: str, finished: asyncio.Event) -> None:
        while not (finished.is_set() or self._node.is_alone):
            try:
                await asyncio.wait_for(finished.wait(), _CLAIM_SECONDS / 2)
            except TimeoutError:
                await self.snapshots.claim(name, identifier, time.time() + _CLAIM_SECONDS, over=identifier)


def _may_pass(outcome: Outcome) -> bool:
    """Whether asking again might do better, so that the answer should not be reused."""
    return isinstance(outcome, TimedOut) or (isinstance(outcome, Failed) and outcome.kind != "suspended")


def _failed_altogether(snapshot: Snapshot) -> bool:
    """It has no list to keep stable, so the query is better asked again."""
    outcomes = snapshot.state.tally.outcomes
    missed = any(isinstance(outcome, Failed | TimedOut) for outcome in outcomes)
    return missed and not snapshot.state.served and not snapshot.state.tally.deeper


def _session_name(session: str, question: PreparedQuery) -> str:
    return fingerprint("session", session, question.key)


def _latest_name(question: PreparedQuery) -> str:
    """For a client with no session that asks for a later page."""
    return fingerprint("latest", question.key, question.audience, question.federation.revision)
