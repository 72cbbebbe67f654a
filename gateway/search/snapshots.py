"""Snapshots in the store, where any worker can page them, with the recent ones kept in memory."""

import asyncio
import contextlib
import time
from collections.abc import Mapping
from functools import partial
from operator import attrgetter

import msgspec
from cachetools import LRUCache
from sqlalchemy import Connection

from gateway.network.slices import give_way
from gateway.node import Node
from gateway.search import snapshot_rows as rows
from gateway.search.snapshot import Shelved, Snapshot
from gateway.search.snapshot_rows import Holder
from gateway.store.write_queue import Unwritten

# Seconds. A later page that other workers could not know of would repeat in theirs, so it needs the store.
_PATIENCE_FOR_A_STEP = 5.0


class Snapshots:
    """Stores result lists so that any worker can page them. Until a write is done, this worker has it in memory.

    Expiring names map a running search, a cached query or a session's query to its list.
    """

    def __init__(self, node: Node) -> None:
        node.join_peers()
        self._node, self._database, self._queue = node, node.database, node.write_queue
        self._lifetime = node.settings.search.snapshot_seconds
        room = node.share(node.settings.search.cache_bytes // 2)
        self._recent: LRUCache[str, Snapshot | Shelved] = LRUCache(room, getsizeof=attrgetter("weight"))
        self._unwritten, self._unwritten_names = Unwritten[Snapshot](), Unwritten[Holder]()
        self._claiming = asyncio.Lock()

    async def get(self, identifier: str) -> Snapshot | None:
        """As this worker last saw it, which is enough for the places that it covers."""
        snapshot = self._recent.get(identifier)
        if isinstance(snapshot, Shelved):
            self._remember(snapshot := snapshot.opened())
        if snapshot is None or snapshot.expires_at <= time.time():
            snapshot = await self.latest(identifier, None)
        if snapshot and snapshot.expires_at < time.time() + self._lifetime:
            snapshot.expires_at = self._expiry()
            self._queue.put(partial(rows.prolong, identifier=identifier, expires_at=snapshot.expires_at))
        return snapshot

    async def latest(self, identifier: str, known: Snapshot | None) -> Snapshot | None:
        if unwritten := self._unwritten.get(identifier):
            return unwritten
        try:
            loading = self._database.read(partial(rows.load, identifier=identifier, known=known))
            snapshot = await self._database.promptly(loading)
        except msgspec.DecodeError:
            return None  # written by another release
        if snapshot:
            self._remember(snapshot)
        return snapshot

    async def add(
        self,
        snapshot: Snapshot,
        earlier: Snapshot | None,
        account: str | None,
        held: Mapping[str, float],
        *,
        first_page: bool = False,
    ) -> bool:
        """Store a step, and hold each name until its time. False if another worker took that step first.

        Only a later step can have a rival, so only that is waited for. If the store is stalled it raises
        `StoreUnavailable`, unless the step is for a `first_page` or there is no other worker.
        """
        snapshot.expires_at = self._expiry()
        # Encoded here, where the memory of the targets' responses is free for it; another thread has its own heap.
        step = rows.step_of(snapshot, earlier, account)
        await give_way()
        after_abridged = earlier is not None and earlier.state.abridged

        def store(connection: Connection) -> bool:
            if added := rows.add_step(connection, step, after_abridged=after_abridged):
                rows.hold(connection, step.snapshot, held, step.expires_at)
            return added

        write = self._queue.put(store, snapshot.weight)
        if earlier is None or ((first_page or self._node.is_alone) and not await self._queue.finished(write)):
            self._unwritten.hold(step.snapshot, snapshot, write)
            write.add_done_callback(partial(self._forget_if_overtaken, step.snapshot))
        elif not await self._queue.result(write, _PATIENCE_FOR_A_STEP):
            return False
        for name, until in held.items():
            self._unwritten_names.hold(name, (step.snapshot, until), write)
        if earlier:
            self._remember(snapshot)
        else:
            self._keep(step.snapshot, snapshot.shelved())
        return True

    async def discard(self, identifier: str) -> None:
        write = self._queue.put(partial(rows.remove, identifier=identifier))
        await self._queue.result(write, _PATIENCE_FOR_A_STEP)
        self._recent.pop(identifier, None)

    async def holder(self, name: str) -> Holder | None:
        """The snapshot that holds the name, and until when."""
        holder = self._unwritten_names.get(name)
        if holder is None:
            holder = await self._database.promptly(self._database.read(partial(rows.holder_of, name=name)))
        return holder if holder and holder[1] > time.time() else None

    async def claim(self, name: str, identifier: str, until: float, *, over: str = "") -> Holder:
        """Take the name unless a snapshot other than `over` holds it, and return its holder.

        While the store is stalled, only this worker's own claims are known.
        """
        claimant = identifier, until

        take = partial(rows.claim, name=name, claimant=claimant, over=over, expires_at=self._expiry())
        if self._node.is_alone:
            async with self._claiming:
                if (holder := await self.holder(name)) and holder[0] != over:
                    return holder
                self._unwritten_names.hold(name, claimant, self._queue.put(take))
                return claimant
        if await self._queue.finished(write := self._queue.put(take)):
            return write.result()
        holder = self._unwritten_names.get(name)
        if holder and holder[0] != over and holder[1] > time.time():
            return holder
        self._unwritten_names.hold(name, claimant, write)
        return claimant

    def _forget_if_overtaken(self, identifier: str, write: asyncio.Future[bool]) -> None:
        if not (write.cancelled() or write.exception() or write.result()):
            self._recent.pop(identifier, None)

    def _expiry(self) -> float:
        # With a margin, so that only an occasional use has to write a later time.
        return time.time() + self._lifetime * 1.1

    def _remember(self, snapshot: Snapshot) -> None:
        known = self._recent.get(snapshot.state.id)
        if not isinstance(known, Snapshot) or known.state.step <= snapshot.state.step:
            self._keep(snapshot.state.id, snapshot)

    def _keep(self, identifier: str, snapshot: Snapshot | Shelved) -> None:
        with contextlib.suppress(ValueError):  # larger than the whole cache
            self._recent[identifier] = snapshot
