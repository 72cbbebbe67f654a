"""How one process tells the others that something changed.

A topic is a counter in the store. A writer calls `bump` in its transaction; a reader remembers the last value
that it acted on and waits for another. Nothing is lost while a reader is away, since only the value matters.
"""

import asyncio
import contextlib
import logging
import sqlite3
from time import monotonic

from sqlalchemy import Connection, func, select

from gateway.store.database import Database, StoreUnavailable
from gateway.store.schema import upsert
from gateway.store.tables.revisions import revisions

log = logging.getLogger(__name__)

_CHANNEL = "lodegate"
# Seconds between looks at SQLite: for a while after any change, and otherwise.
_BUSY_POLL, _BUSY_SECONDS, _IDLE_POLL = 0.025, 5.0, 0.15
_RECONNECT = 0.5


def bump(connection: Connection, topic: str) -> int:
    """Raise the topic's revision, and return it. Topics are a few fixed names, never one for each object.

    The row stays locked until the commit, so writers that bump first also commit in the order of their revisions.
    """
    statement = (
        upsert(connection, revisions)
        .values(topic=topic, revision=1)
        .on_conflict_do_update(index_elements=["topic"], set_={"revision": revisions.c.revision + 1})
        .returning(revisions.c.revision)
    )
    revision: int = connection.execute(statement).scalar_one()
    if connection.dialect.name == "postgresql":
        connection.execute(select(func.pg_notify(_CHANNEL, f"{revision} {topic}")))
    return revision


def revision_of(connection: Connection, topic: str) -> int:
    return connection.scalar(select(revisions.c.revision).where(revisions.c.topic == topic)) or 0


class Signals:
    """Reads and waits for topics' revisions. It polls on SQLite, and uses LISTEN on PostgreSQL."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._known: dict[str, int] = {}
        self._busy_until = 0.0
        self._waiting: dict[str, set[asyncio.Future[None]]] = {}
        self._watcher: asyncio.Task[None] | None = None
        self._sqlite: sqlite3.Connection | None = None
        if database.file is not None:
            # In WAL mode a read never blocks, so this connection's one small query can run on the event loop.
            self._sqlite = sqlite3.connect(database.file, timeout=0, check_same_thread=False)
            database.after_write = self._read_sqlite

    async def revision(self, topic: str) -> int:
        """The topic's revision now: microseconds on SQLite, one round trip on PostgreSQL."""
        if self._sqlite is None or not self._read_sqlite_now():
            self._learn(topic, await self._database.read(lambda connection: revision_of(connection, topic)))
        return self._known.setdefault(topic, 0)

    async def last_revision(self, topic: str) -> int:
        """As `revision`, but during an outage it is the last one that was read."""
        if topic not in self._known:
            return await self.revision(topic)
        try:
            return await self._database.promptly(self.revision(topic))
        except StoreUnavailable:
            return self._known[topic]

    async def changed(self, topic: str, since: int, timeout: float | None = None) -> int:
        """Wait until the revision is past `since`, or for `timeout` seconds, and return it."""
        if self._watcher is None:
            self._watcher = asyncio.create_task(self._poll() if self._sqlite else self._listen())
        woken = asyncio.get_running_loop().create_future
        waiters = self._waiting.setdefault(topic, set())
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(timeout):
                while self._known.get(topic, 0) <= since:
                    waiters.add(waiter := woken())
                    try:
                        await waiter
                    finally:
                        waiters.discard(waiter)
        return max(since, self._known.get(topic, 0))

    async def aclose(self) -> None:
        self._database.after_write = None
        if self._watcher:
            self._watcher.cancel()
            await asyncio.wait([self._watcher])
        if self._sqlite:
            self._sqlite.close()

    def _learn(self, topic: str, revision: int) -> None:
        if revision > self._known.get(topic, 0):
            self._known[topic], self._busy_until = revision, monotonic() + _BUSY_SECONDS
            for waiter in self._waiting.get(topic, ()):
                if not waiter.done():
                    waiter.set_result(None)

    def _read_sqlite(self) -> None:
        if any(self._waiting.values()):
            self._read_sqlite_now()

    def _read_sqlite_now(self) -> bool:
        assert self._sqlite is not None
        try:
            rows = self._sqlite.execute("SELECT topic, revision FROM revisions").fetchall()
        except sqlite3.OperationalError:
            return False  # another process is recovering the log
        for topic, revision in rows:
            self._learn(topic, revision)
        return True

    async def _poll(self) -> None:
        while True:
            self._read_sqlite()
            await asyncio.sleep(_BUSY_POLL if monotonic() < self._busy_until else _IDLE_POLL)

    async def _listen(self) -> None:
        import psycopg

        while True:
            try:
                async with await self._database.dedicated_connection() as listener:
                    await listener.execute(f"LISTEN {_CHANNEL}")
                    # Catch up on what was bumped while nobody listened.
                    for row in await self._database.read(lambda db: db.execute(select(revisions)).all()):
                        self._learn(row.topic, row.revision)
                    async for notice in listener.notifies():
                        revision, _, topic = notice.payload.partition(" ")
                        self._learn(topic, int(revision))
            except (psycopg.Error, StoreUnavailable) as error:
                log.debug("Lost the database's notifications: %s", error)
                await asyncio.sleep(_RECONNECT)
