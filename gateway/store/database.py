"""Transactions, run off the event loop.

SQLite lets one writer in at a time, so a `write` there sees no concurrent change. PostgreSQL runs at READ
COMMITTED: a write that depends on what it read locks those rows with `with_for_update()`, which SQLite ignores.
"""

import asyncio
import contextvars
import sqlite3
import threading
from collections.abc import Awaitable, Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, nullcontext
from pathlib import Path
from time import monotonic
from typing import TYPE_CHECKING, Any, TypeVar

from sqlalchemy import URL, Connection, Engine, create_engine, event, exc, make_url

from gateway.refusal import Refusal

if TYPE_CHECKING:
    import psycopg

T = TypeVar("T")

SQLITE_FILE = "lodegate.sqlite"
_SQLITE_LOCK_WAIT = 30
_POSTGRESQL_TIMEOUTS: dict[str, Any] = {
    "connect_timeout": 5,
    "tcp_user_timeout": 15_000,
    "keepalives_idle": 15,
}
_DEADLOCK, _READ_ONLY = "40P01", "25006"
_DEADLOCK_TRIES = 4
_KEPT_FOR_READING = 2
# A search gives up on PostgreSQL after so many spells of silence, or so many in all. Spells are counted, and not
# seconds, so that a pause of this process is not taken for the server's.
_SPELL, _SILENT_SPELLS, _MOST_SPELLS = 0.05, 20, 100
_BETWEEN_TRIALS = 0.1


class StoreError(Exception):
    """The store cannot be opened or copied. The message tells the operator why."""


class StoreUnavailable(Refusal):
    """The database is down, locked or full. A write that ends so may or may not have been committed."""

    def __init__(self, cause: str) -> None:
        super().__init__(503, "The gateway's database is unavailable. Try again shortly.", retry_after=2)
        self.cause = cause


class Database:
    """The connection pool, and the threads that run transactions. `file` is None for PostgreSQL."""

    def __init__(self, data: Path, url: str = "", connections: int = 6) -> None:
        self.file = None if url else data / SQLITE_FILE
        self.engine = _postgresql(url, connections) if self.file is None else _sqlite(self.file)
        self.after_write: Callable[[], None] | None = None
        self._readers = ThreadPoolExecutor(connections, "store")
        # SQLite gets one writing thread, so that writers queue in order instead of sleeping and retrying on its
        # lock. On PostgreSQL, writers that wait for a lock must leave some of the connections to readers.
        writers = 1 if self.file else max(connections - _KEPT_FOR_READING, 1)
        self._writers = ThreadPoolExecutor(writers, "store-write")
        self._connections = nullcontext() if self.file else threading.Semaphore(connections)
        self._answered_at = 0.0
        self._outage: asyncio.Task[None] | None = None  # ends when the server answers again

    async def read(self, work: Callable[[Connection], T]) -> T:
        """Run `work` in one transaction. It must fetch its rows before it returns."""
        if self._is_silent:
            raise StoreUnavailable("it does not answer")
        return await self._run(self._readers, work, writing=False, durable=False)

    async def promptly(self, reading: Awaitable[T]) -> T:
        """Await reads that a search can do without. If the server is silent, they and all later reads fail at once,
        until it answers again. No read waits on SQLite.
        """
        if self.file is not None:
            return await reading
        task, answered_at, silent = asyncio.ensure_future(reading), self._answered_at, 0
        try:
            for _ in range(_MOST_SPELLS):
                if (await asyncio.wait([task], timeout=_SPELL))[0]:
                    return task.result()
                silent = silent + 1 if self._answered_at == answered_at else 0
                answered_at = self._answered_at
                if silent == _SILENT_SPELLS:
                    if not self._is_silent:
                        self._outage = asyncio.create_task(self._until_it_answers())
                    break
        finally:
            task.cancel()
        raise StoreUnavailable("it does not answer")

    async def write(self, work: Callable[[Connection], T], *, durable: bool = True) -> T:
        """Run `work` in one transaction, which rolls back if it raises. After a deadlock `work` is run again.

        Every commit survives a crash of the process. A `durable` one waits for the disk, and also survives a power
        cut.
        """
        result = await self._run(self._writers, work, writing=True, durable=durable)
        if self.after_write:
            self.after_write()
        return result

    @contextmanager
    def transaction(self, *, writing: bool = False, durable: bool = True) -> Iterator[Connection]:
        """A blocking transaction, for code off the event loop. An outage raises `StoreUnavailable`."""
        try:
            with self.engine.connect() as connection:
                self._begin(connection, writing, durable)
                yield connection
                connection.commit()
            self._answered_at = monotonic()
        except (exc.OperationalError, exc.InterfaceError, exc.TimeoutError) as error:
            cause = getattr(error, "orig", error)
            if getattr(cause, "sqlite_errorcode", None) == sqlite3.SQLITE_ERROR:
                raise  # a mistake in the statement, not an outage
            raise StoreUnavailable(" ".join(str(cause).split())) from cause
        except exc.InternalError as error:
            if getattr(error.orig, "sqlstate", None) != _READ_ONLY:
                raise
            raise StoreUnavailable(str(error.orig)) from error.orig
        except exc.DataError as error:
            raise Refusal(400, f"A value cannot be stored: {str(error.orig).splitlines()[0]}.") from error
        except (UnicodeEncodeError, OverflowError) as error:
            raise Refusal(400, f"A value cannot be stored: {error}.") from error

    async def dedicated_connection(self) -> "psycopg.AsyncConnection[Any]":
        """A PostgreSQL connection outside the pool, for LISTEN and advisory locks, which end when it closes."""
        import psycopg

        address = self.engine.url.set(drivername="postgresql").render_as_string(hide_password=False)
        return await psycopg.AsyncConnection.connect(address, autocommit=True, **_POSTGRESQL_TIMEOUTS)

    @property
    def _is_silent(self) -> bool:
        return self._outage is not None and not self._outage.done()

    async def _until_it_answers(self) -> None:
        while True:
            try:
                return await self._run(self._readers, lambda _: None, writing=False, durable=False)
            except StoreUnavailable:
                await asyncio.sleep(_BETWEEN_TRIALS)

    def stop_watching(self) -> None:
        """Call this on the event loop, before `close`."""
        if self._outage:
            self._outage.cancel()

    def close(self) -> None:
        self._writers.shutdown()
        self._readers.shutdown()
        self.engine.dispose()

    def _begin(self, connection: Connection, writing: bool, durable: bool) -> None:
        connection.begin()
        if self.file is None:
            if writing and not durable:
                connection.exec_driver_sql("SET LOCAL synchronous_commit = off")
            return
        driver: Any = connection.connection.driver_connection
        try:
            if writing:
                driver.execute(f"PRAGMA synchronous = {'FULL' if durable else 'NORMAL'}")
            driver.execute("BEGIN IMMEDIATE" if writing else "BEGIN")
        except sqlite3.OperationalError as error:
            raise StoreUnavailable(str(error)) from error

    async def _run(
        self, threads: ThreadPoolExecutor, work: Callable[[Connection], T], *, writing: bool, durable: bool
    ) -> T:
        run = contextvars.copy_context().run
        return await asyncio.get_running_loop().run_in_executor(
            threads, run, self._attempt, work, writing, durable, _DEADLOCK_TRIES
        )

    def _attempt(self, work: Callable[[Connection], T], writing: bool, durable: bool, tries: int) -> T:
        # Not a closure: one that calls itself is a reference cycle, and would keep what `work` holds in memory.
        try:
            with self._connections, self.transaction(writing=writing, durable=durable) as connection:
                return work(connection)
        except StoreUnavailable as error:
            if tries > 1 and getattr(error.__cause__, "sqlstate", None) == _DEADLOCK:
                return self._attempt(work, writing, durable, tries - 1)
            raise


def _sqlite(file: Path) -> Engine:
    # The file holds personal data, so only its owner may read it.
    if not file.exists():
        file.touch(mode=0o600)
    engine = create_engine(
        URL.create("sqlite", database=str(file)),
        connect_args={"timeout": _SQLITE_LOCK_WAIT, "isolation_level": None},
        max_overflow=-1,
        pool_size=8,
        pool_use_lifo=True,
        hide_parameters=True,
    )

    @event.listens_for(engine, "connect")
    def prepare(connection: sqlite3.Connection, _: object) -> None:
        connection.execute("PRAGMA journal_mode = WAL")
        connection.execute("PRAGMA foreign_keys = ON")

    return engine


def _postgresql(url: str, connections: int) -> Engine:
    if not url.startswith(("postgresql://", "postgres://")):
        raise StoreError("the database address must start with postgresql://")
    try:
        return create_engine(
            make_url(url).set(drivername="postgresql+psycopg"),
            connect_args=_POSTGRESQL_TIMEOUTS,
            pool_size=connections,
            max_overflow=-1,  # the threads bound the transactions
            pool_pre_ping=True,
            hide_parameters=True,
        )
    except ImportError:
        raise StoreError(
            'PostgreSQL needs an extra: run pip install ".[postgresql]" in the checkout'
        ) from None
    except (exc.ArgumentError, ValueError):
        raise StoreError("the database address must read postgresql://user:password@host:port/name") from None
