"""Applies the change log to something derived from it, in whichever process holds its lease."""

import asyncio
import logging
import math
import time
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Generic, TypeVar

from sqlalchemy import Connection

from gateway.federation.vocabularies import Vocabularies
from gateway.index.commits import CommitClock
from gateway.index.describing import Describe, Described, Describer, describe_all
from gateway.index.engine import Derived, IndexUnavailable, IndexWriter
from gateway.model.members import DEPOSITS
from gateway.node import Node
from gateway.records import writing
from gateway.records.model import RecordSelection, SetAside, StoredRecord
from gateway.records.store import RecordStore
from gateway.store import editions
from gateway.store.database import StoreUnavailable

D = TypeVar("D", bound=Derived)
# Batches that are being mapped, each after its last sequence and whether it holds only harvested records.
_Ahead = deque[tuple[int, bool, asyncio.Task[Described]]]
log = logging.getLogger(__name__)

# Every gateway stands for this lease, so it is free only while none is running.
SERVING_LEASE = "harvest schedule"

_SERVED_RECHECK = 1.0
_BATCH = 250
_BULK = 100
# Seconds for which a deposit counts as new, and so is indexed out of turn.
_NEW = 60.0
_LINGER = 0.1
_POLL = 0.03
_BRIEF_OUTAGE = 10.0
_RETRY = 0.5
# Seconds without a change after which the writer rests, and checks that the build is still there.
_IDLE = 5.0


class ChangeLogFollower(Generic[D]):
    """Keeps one kind of derived data, the index or the RDF store, level with the change log."""

    def __init__(self, node: Node, build_for: Callable[[str], D]) -> None:
        """`build_for` is given the store's edition."""
        self._node, self._build_for = node, build_for
        self._store = node.part(RecordStore)
        self._task: asyncio.Task[None] | None = None
        self._failure: str | None = None
        self._known: tuple[int, str, D, int] | None = None
        # While this process works through a backlog: how far it has got, committed or not.
        self._applied = 0
        self._served = (True, -math.inf)

    async def current(self) -> tuple[D, int]:
        """The build for the store as it is now, and the end of the change log."""
        revision = await self._node.signals.revision(editions.TOPIC)
        known = self._known
        if known is None or known[0] != revision:
            edition, end = await self._store.extent()
            known = self._known  # another call may have made the build meanwhile
            build = known[2] if known and known[1] == edition else self._build_for(edition)
            known = self._known = (revision, edition, build, end)
        return known[2], known[3]

    def start(self) -> None:
        """Follow the log from now on, whenever no other process does."""
        if self._task is None:
            self._task = self._node.spawn(self._keep_following())

    async def reach(self, sequence: int, *, committed: bool = True) -> None:
        """A brief outage is sat out: a shard that is starting, or the lock of a writer that was just killed.

        Without `committed`, it is enough that this process has applied the change.
        """
        self.start()
        well_at = time.monotonic()
        while committed or not self._applied or self._applied < sequence:
            try:
                build, _ = await self.current()
                if await build.position() >= sequence:
                    return
                if self._failure:
                    raise IndexUnavailable(self._failure)
                well_at = time.monotonic()
            except IndexUnavailable:
                if time.monotonic() > well_at + _BRIEF_OUTAGE:
                    raise
            await asyncio.sleep(_POLL)

    async def _keep_following(self) -> None:
        while True:
            try:
                await self._follow_if_free()
                self._failure = None
                await self._until_behind()
            except Exception as error:
                cause = error.cause if isinstance(error, StoreUnavailable) else str(error)
                if self._failure != cause:
                    expected = isinstance(error, IndexUnavailable | StoreUnavailable)
                    log.warning("Indexing is held up: %s", cause, exc_info=not expected)
                self._failure = cause
                await asyncio.sleep(_RETRY)

    async def _until_behind(self) -> None:
        """While the holder keeps up, there is no need to ask for its lease."""
        while True:
            revision = await self._node.signals.revision(editions.TOPIC)
            _, end = await self.current()
            await asyncio.sleep(_RETRY)
            build, _ = await self.current()
            if await build.position() < end:
                return
            await self._node.signals.changed(editions.TOPIC, revision, _IDLE)

    async def _follow_if_free(self) -> None:
        build, _ = await self.current()
        async with self._node.leases.attempt(build.lease(build.name)) as held:
            if held:
                describer = Describer(self._node, await self._describing(build))
                try:
                    async with build.writing() as writer:
                        self._failure = None
                        await self._follow(build, writer, describer)
                finally:
                    describer.rest()

    async def _describing(self, build: D) -> Describe:
        """A change of thesaurus starts a new edition, so all of one build's records are linked to the same."""
        return partial(build.describe, thesaurus=await self._node.part(Vocabularies).thesaurus())

    async def _follow(self, build: D, writer: IndexWriter, describer: Describer) -> None:
        """Returns when the build is out of date, or has been changed behind this writer's back."""
        signals, position = self._node.signals, await build.position()
        await self._discard_other_builds(build)
        while True:
            revision = await signals.revision(editions.TOPIC)
            latest, end = await self.current()
            if latest is not build or await build.position() != position:
                return
            if position < end:
                position = await self._catch_up(build, writer, describer, position)
            elif await signals.changed(editions.TOPIC, revision, _IDLE) == revision:
                describer.rest()
                await self._discard_other_builds(build)

    async def _catch_up(self, build: D, writer: IndexWriter, describer: Describer, position: int) -> int:
        """Later batches are read and mapped while earlier ones are written."""
        ahead: _Ahead = deque()
        read, committed, clock = position, position, CommitClock(build.commit_interval)
        try:
            while True:
                read = await self._read_ahead(ahead, read, describer)
                if not ahead:
                    # Each commit makes a segment to be merged, so a harvest gets a moment to send its next page.
                    if read - committed < _BULK or not await self._more_comes(read):
                        break
                    continue
                position, harvested, describing = ahead.popleft()
                changes, failures = await describing
                await writer.apply(changes)
                self._applied = position
                await self._set_aside(failures)
                clock.applied(harvested)
                if not clock.may_commit():
                    continue
                deposits = await self._new_deposits(position)
                if clock.is_due(deposits[-1].sequence if deposits else 0, await self._is_served()):
                    with clock.committing():
                        await self._hasten(build, writer, deposits)
                        await writer.commit(committed := position)
                    if (await self.current())[0] is not build:
                        break
            if position != committed:
                await writer.commit(position)
        finally:
            self._applied = 0
            for *_, describing in ahead:
                describing.cancel()
            await asyncio.gather(*(describing for *_, describing in ahead), return_exceptions=True)
        return position

    async def _is_served(self) -> bool:
        """Whether a gateway is running on this store. One may start while a shell command does the indexing."""
        served, asked_at = self._served
        if time.monotonic() >= asked_at + _SERVED_RECHECK:
            async with self._node.leases.attempt(SERVING_LEASE) as free:
                self._served = (served := not free, time.monotonic())
        return served

    async def _new_deposits(self, after: int) -> list[StoredRecord]:
        new = RecordSelection(frozenset({DEPOSITS}), since=time.time() - _NEW)
        return await self._store.changes(after, new, _BATCH)

    async def _hasten(self, build: D, writer: IndexWriter, deposits: list[StoredRecord]) -> None:
        """A new deposit waits behind no harvest or rebuild. It is applied again in its turn, which does no harm."""
        if deposits:
            describe = await self._describing(build)
            changes, _ = await asyncio.to_thread(describe_all, describe, self._node.rulebook, deposits)
            await writer.apply(changes)

    async def _read_ahead(self, ahead: _Ahead, read: int, describer: Describer) -> int:
        # More keeps the children busy all through a long commit, but a deposit's commit must first index it all.
        spare = 2 if self._served[0] else 10
        while len(ahead) < spare + 2 * self._node.settings.index.processes:
            records = await self._store.changes(read, limit=_BATCH)
            if not records:
                break
            read, harvested = records[-1].sequence, all(each.origin and each.live for each in records)
            ahead.append((read, harvested, asyncio.create_task(describer.describe(records))))
        return read

    async def _more_comes(self, read: int) -> bool:
        await asyncio.sleep(_LINGER)
        return (await self.current())[1] > read

    async def _set_aside(self, failures: list[tuple[str, SetAside]]) -> None:
        def write(connection: Connection) -> None:
            for collection, failure in failures:
                writing.set_records_aside(connection, collection, [failure])

        if failures:
            log.warning("Records that cannot be indexed: %d. See lodegate record set-aside", len(failures))
            await self._node.database.write(write)

    async def _discard_other_builds(self, build: D) -> None:
        """One whose lease is held is still in use, by a process that was started with other rules."""
        for other in await build.other_builds():
            async with self._node.leases.attempt(build.lease(other)) as unused:
                if unused:
                    await build.discard(other)
