"""Brings a database to the schema of this release."""

from filelock import FileLock

from gateway.store.database import Database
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
