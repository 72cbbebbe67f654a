"""Snapshots in the store, where any worker can page them, with those in use kept in memory."""

import contextlib
import time
from collections.abc import Mapping
from typing import Any

import msgspec
from cachetools import LRUCache
from sqlalchemy import Connection, bindparam, delete, select, update

from gateway.model.packing import decoded, encoded
from gateway.node import Node
from gateway.search.fetched import FetchedRecords
from gateway.search.snapshot import Snapshot, SnapshotState
from gateway.store.schema import upsert
from gateway.store.tables.searches import snapshot_names as names
from gateway.store.tables.searches import snapshot_steps as steps

_HOLDER = select(names.c.snapshot, names.c.held_until).where(names.c.name == bindparam("name"))
_LATER_STEPS = (
    select(steps.c.step, steps.c.state, steps.c.arrivals, steps.c.expires_at)
    .where(steps.c.snapshot == bindparam("id"), steps.c.step > bindparam("after"))
    .order_by(steps.c.step)
)


class Snapshots:
    """Stores result lists so that any worker can page them.

    Expiring names map a running search, a cached query or a session's query to its list.
    """

    def __init__(self, node: Node) -> None:
        self._database = node.database
        self._lifetime = node.settings.search.snapshot_seconds
        self._caching = node.settings.search.cache_seconds > 0
        room = node.share(node.settings.search.cache_bytes // 2)
        self._recent: LRUCache[str, Snapshot] = LRUCache(room, getsizeof=lambda snapshot: snapshot.weight)
        self._statements: dict[str, Any] = {}

    async def get(self, identifier: str) -> Snapshot | None:
        """As this worker last saw it, which is enough for the places that it covers."""
        snapshot = self._recent.get(identifier)
        if snapshot is None or snapshot.expires_at <= time.time():
            snapshot = await self.latest(identifier, None)
        if snapshot and snapshot.expires_at < time.time() + self._lifetime:
            snapshot.expires_at = self._expiry()
            await self._database.write(
                lambda db: _prolong(db, identifier, snapshot.expires_at), durable=False
            )
        return snapshot

    async def latest(self, identifier: str, known: Snapshot | None) -> Snapshot | None:
        def load(connection: Connection) -> Snapshot | None:
            after = known.state.step if known else -1
            rows = connection.execute(_LATER_STEPS, {"id": identifier, "after": after}).all()
            if not rows:
                return known
            if len(rows) != rows[-1].step - after or rows[-1].expires_at <= time.time():
                return None
            arrivals = FetchedRecords()
            for part in (
                *([known.arrivals] if known else []),
                *(decoded(row.arrivals, FetchedRecords) for row in rows),
            ):
                arrivals.digests += part.digests
                arrivals.packs += part.packs
            return Snapshot(decoded(rows[-1].state, SnapshotState), arrivals, rows[-1].expires_at)

        try:
            snapshot = await self._database.read(load)
        except msgspec.DecodeError:
            return None  # written by another release
        if snapshot:
            self._remember(snapshot)
        return snapshot

    async def add(
        self, snapshot: Snapshot, earlier: Snapshot | None, account: str | None, held: Mapping[str, float]
    ) -> bool:
        """Store a step, and hold each name until its time. False if another worker took that step first."""
        state, whole = snapshot.state, snapshot.arrivals
        before = earlier.arrivals if earlier else FetchedRecords()
        arrivals = FetchedRecords(whole.digests[len(before.digests) :], whole.packs[len(before.packs) :])
        snapshot.expires_at = expires_at = self._expiry()
        # Encoded here, where the memory of the targets' responses is free for it; another thread has its own heap.
        content = {"state": encoded(state), "arrivals": encoded(arrivals)}

        def store(connection: Connection) -> bool:
            row = {"snapshot": state.id, "step": state.step, "account": account, "expires_at": expires_at}
            if not connection.execute(self._statement(connection, "add"), row | content).first():
                return False
            if earlier:
                previous = (steps.c.snapshot == state.id, steps.c.step == earlier.state.step)
                connection.execute(update(steps).where(*previous).values(state=None))
                _prolong(connection, state.id, expires_at)
            if held:
                rows = [_name_row(name, state.id, until, expires_at) for name, until in sorted(held.items())]
                connection.execute(self._statement(connection, "hold"), rows)
            return True

        added = await self._database.write(store, durable=False)
        # Most searches end at their first page, so a new snapshot is worth memory only as a cached answer.
        if added and (earlier or self._caching):
            self._remember(snapshot)
        return added

    async def discard(self, identifier: str) -> None:
        def remove(connection: Connection) -> None:
            for table in (steps, names):
                connection.execute(delete(table).where(table.c.snapshot == identifier))

        await self._database.write(remove, durable=False)
        self._recent.pop(identifier, None)

    async def holder(self, name: str) -> tuple[str, float] | None:
        """The snapshot that holds the name, and until when."""
        row = await self._database.read(
            lambda connection: connection.execute(_HOLDER, {"name": name}).first()
        )
        return (row.snapshot, row.held_until) if row and row.held_until > time.time() else None

    async def claim(self, name: str, identifier: str, until: float, *, over: str = "") -> tuple[str, float]:
        """Take the name unless a snapshot other than `over` holds it, and return its holder."""

        def take(connection: Connection) -> tuple[str, float]:
            row = _name_row(name, identifier, until, self._expiry()) | {"now": time.time(), "over": over}
            holder = connection.execute(self._statement(connection, "claim"), row).first()
            holder = holder or connection.execute(_HOLDER, {"name": name}).first()
            return (holder.snapshot, holder.held_until) if holder else (identifier, until)

        return await self._database.write(take, durable=False)

    def _expiry(self) -> float:
        # With a margin, so that only an occasional use has to write a later time.
        return time.time() + self._lifetime * 1.1

    def _remember(self, snapshot: Snapshot) -> None:
        known = self._recent.get(snapshot.state.id)
        if known is None or known.state.step <= snapshot.state.step:
            with contextlib.suppress(ValueError):  # larger than the whole cache
                self._recent[snapshot.state.id] = snapshot

    def _statement(self, connection: Connection, purpose: str) -> Any:
        """Built once, since building a statement costs more than running it."""
        if not self._statements:
            insert = upsert(connection, names)
            new = {column: insert.excluded[column] for column in ("snapshot", "held_until", "expires_at")}
            free = (names.c.held_until <= bindparam("now")) | (names.c.snapshot == bindparam("over"))
            claim = insert.on_conflict_do_update(index_elements=["name"], set_=new, where=free)
            self._statements = {
                "add": upsert(connection, steps).on_conflict_do_nothing().returning(steps.c.step),
                "hold": insert.on_conflict_do_update(index_elements=["name"], set_=new),
                "claim": claim.returning(names.c.snapshot, names.c.held_until),
            }
        return self._statements[purpose]


def _name_row(name: str, identifier: str, until: float, expires_at: float) -> dict[str, object]:
    return {"name": name, "snapshot": identifier, "held_until": until, "expires_at": expires_at}


def _prolong(connection: Connection, identifier: str, expires_at: float) -> None:
    for table in (steps, names):
        connection.execute(update(table).where(table.c.snapshot == identifier).values(expires_at=expires_at))
