"""Transactions, run off the event loop.

SQLite lets one writer in at a time, so a `write` there sees no concurrent change. PostgreSQL runs at READ
COMMITTED: a write that depends on what it read locks those rows with `with_for_update()`, which SQLite ignores.
"""

import asyncio
import contextvars
import sqlite3
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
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
_DEADLOCK = "40P01"
_DEADLOCK_TRIES = 4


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
        # lock.
        self._writers = self._readers if self.file is None else ThreadPoolExecutor(1, "store-write")

    async def read(self, work: Callable[[Connection], T]) -> T:
        """Run `work` in one transaction. It must fetch its rows before it returns."""
        return await self._run(self._readers, work, writing=False, durable=False)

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
        except (exc.OperationalError, exc.InterfaceError, exc.TimeoutError) as error:
            cause = getattr(error, "orig", error)
            if getattr(cause, "sqlite_errorcode", None) == sqlite3.SQLITE_ERROR:
                raise  # a mistake in the statement, not an outage
            raise StoreUnavailable(" ".join(str(cause).split())) from cause
        except exc.DataError as error:
            raise Refusal(400, f"A value cannot be stored: {str(error.orig).splitlines()[0]}.") from error
        except (UnicodeEncodeError, OverflowError) as error:
            raise Refusal(400, f"A value cannot be stored: {error}.") from error

    async def dedicated_connection(self) -> "psycopg.AsyncConnection[Any]":
        """A PostgreSQL connection outside the pool, for LISTEN and advisory locks, which end when it closes."""
        import psycopg

        address = self.engine.url.set(drivername="postgresql").render_as_string(hide_password=False)
        return await psycopg.AsyncConnection.connect(address, autocommit=True, **_POSTGRESQL_TIMEOUTS)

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
            with self.transaction(writing=writing, durable=durable) as connection:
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
