"""Brings a database to the schema of this release."""

from pathlib import Path

from filelock import FileLock

from gateway.settings import Settings
from gateway.store.database import Database, StoreError
from gateway.store.schema import whole_schema


def migrate(database: Database) -> None:
    if database.file is not None:
        # Switching a new file to WAL fails at once, without waiting, if another process is doing the same.
        with FileLock(f"{database.file}.migrating"), database.transaction(writing=True) as connection:
            whole_schema().create_all(connection)
        return
    with database.transaction(writing=True) as connection:
        connection.exec_driver_sql("SELECT pg_advisory_xact_lock(0)")
        whole_schema().create_all(connection)


def open_store(data: Path, url: str = "", connections: int = 2) -> Database:
    """The store at `url`, or else in the data directory, at this release's schema."""
    try:
        data.mkdir(parents=True, exist_ok=True)
        database = Database(data, url, connections)
    except OSError as error:
        raise StoreError(f"the data directory {data} cannot be used: {error.strerror}") from None
    try:
        migrate(database)
    except BaseException:
        database.close()
        raise
    return database


def open_database(settings: Settings) -> Database:
    return open_store(settings.data, settings.store.url, settings.store.connections)
