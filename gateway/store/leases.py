"""Elects one process for a job.

A lease is a PostgreSQL advisory lock, or a file lock beside the SQLite file. Either ends with its holder, so
the next process takes over at once after a kill, and no clock is involved.
"""

import asyncio
import contextlib
import hashlib
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import AbstractAsyncContextManager, asynccontextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from gateway.store.database import Database, StoreUnavailable

_RETRY = 0.5
_HEARTBEAT = 1.0


class Leases:
    """Named locks across all processes that share the store, for jobs that only one of them should run."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def attempt(self, name: str) -> AbstractAsyncContextManager[bool]:
        """Try for the lease without waiting, and yield whether we got it. Losing it raises `StoreUnavailable`."""
        digest = hashlib.blake2b(name.encode(), digest_size=8).digest()
        if self._database.file is not None:
            return _file_lock(self._database.file.parent / "locks" / digest.hex())
        return self._advisory_lock(int.from_bytes(digest, signed=True))

    async def lead(self, name: str, job: Callable[[], Awaitable[object]]) -> None:
        """Wait for the lease, then run `job` while holding it."""
        while True:
            async with self.attempt(name) as held:
                if held:
                    await job()
                    return
            await asyncio.sleep(_RETRY if self._database.file else 4 * _RETRY)

    @asynccontextmanager
    async def _advisory_lock(self, key: int) -> AsyncIterator[bool]:
        import psycopg

        async def watch(connection: psycopg.AsyncConnection[tuple[bool]], holding: asyncio.Timeout) -> None:
            try:
                while True:
                    await asyncio.sleep(_HEARTBEAT)
                    await connection.execute("SELECT 1")
            except psycopg.Error:
                holding.reschedule(0)

        try:
            connection = await self._database.dedicated_connection()
        except psycopg.Error as error:
            raise StoreUnavailable(str(error)) from error
        try:
            try:
                row = await (await connection.execute("SELECT pg_try_advisory_lock(%s)", [key])).fetchone()
            except psycopg.Error as error:
                raise StoreUnavailable(str(error)) from error
            try:
                async with asyncio.timeout(None) as holding:
                    watcher = asyncio.create_task(watch(connection, holding))
                    try:
                        yield bool(row and row[0])
                    finally:
                        watcher.cancel()
            except TimeoutError:
                if holding.expired():
                    raise StoreUnavailable("the connection that held a lease was lost") from None
                raise
            # Closing releases the lock too, but only once the server notices.
            with contextlib.suppress(psycopg.Error):
                await connection.execute("SELECT pg_advisory_unlock_all()")
        finally:
            await connection.close()


@asynccontextmanager
async def _file_lock(file: Path) -> AsyncIterator[bool]:
    lock = FileLock(file, blocking=False, thread_local=False)
    try:
        lock.acquire()
    except Timeout:
        held = False
    else:
        held = True
    try:
        yield held
    finally:
        if held:
            lock.release()
