"""Reads the works that release 0.1.0 stored for its links, so that each can be converted when it is next used."""

import time
from collections.abc import Collection

import msgspec
from sqlalchemy import delete, func, select

from gateway.model.packing import decoded
from gateway.node import Node
from gateway.records.writing import batches
from gateway.store.tables.searches import found_works


class ReleasedCopy(msgspec.Struct, array_like=True):
    """One target's record. `held` is its XML."""

    target: str
    held: bytes
    identifier: str | None
    known_as: tuple[str, ...]


class ReleasedWork(msgspec.Struct, array_like=True):
    """The `content` of a row: a work as one audience last found it."""

    aliases: tuple[str, ...]
    copies: list[ReleasedCopy]


class ReleasedWorks:
    """The rows of `found_works`. Nothing adds to them, so once the last has expired they are not looked for."""

    def __init__(self, node: Node) -> None:
        self._database, self._queue = node.database, node.write_queue
        self._last_expiry: float | None = None

    async def named(self, names: Collection[str]) -> list[tuple[str, float, ReleasedWork]]:
        """Each with its id and expiry, the latest first."""
        if self._last_expiry is None:
            last = select(func.max(found_works.c.expires_at))
            self._last_expiry = (
                await self._database.promptly(self._database.read(lambda db: db.scalar(last))) or 0.0
            )
        if self._last_expiry < time.time():
            return []
        alive = select(found_works).where(found_works.c.expires_at > time.time())
        rows = await self._database.read(
            lambda db: [
                row
                for batch in batches(list(names))
                for row in db.execute(alive.where(found_works.c.work.in_(batch)))
            ]
        )
        rows.sort(key=lambda row: -row.expires_at)
        return [(row.work, row.expires_at, decoded(row.content, ReleasedWork)) for row in rows]

    def forget(self, name: str) -> None:
        self._queue.put(lambda db: db.execute(delete(found_works).filter_by(work=name)).rowcount)
