"""Opens a store: brings it to the schema of this release, and unlocks its secrets."""

from contextlib import closing, nullcontext
from pathlib import Path

from filelock import FileLock
from sqlalchemy import Connection, exc, inspect, text

from gateway.settings import Settings
from gateway.store.database import Database, StoreError
from gateway.store.keys import KeyMismatch, forget_secrets, unlock

_MIGRATIONS = Path(__file__).with_name("migrations")
# A revision's file starts with its number, so that the usual start, with nothing to do, needs no Alembic.
_REVISIONS = sorted(file.name.partition("_")[0] for file in (_MIGRATIONS / "versions").glob("[0-9]*.py"))


def migrate(database: Database, key_file: Path | None = None) -> None:
    """Bring the store to this release's schema, and unlock it with the key in `key_file`, or else its own."""
    _upgrade(database)
    unlock(database, key_file)


def _upgrade(database: Database) -> None:
    """Run every pending revision in one transaction, in one process at a time."""
    # Switching a new file to WAL fails at once, without waiting, if another process is doing the same.
    with FileLock(database.file.parent / "locks/migration") if database.file else nullcontext():
        with database.transaction() as connection:
            if _revision_of(connection) == _REVISIONS[-1]:
                return
        from alembic import command, config

        with database.transaction(writing=True) as connection:
            if database.file is None:
                connection.exec_driver_sql("SELECT pg_advisory_xact_lock(0)")
            alembic = config.Config(attributes={"connection": connection})
            alembic.set_main_option("script_location", str(_MIGRATIONS).replace("%", "%%"))
            command.upgrade(alembic, "head")


def _revision_of(connection: Connection) -> str | None:
    if not inspect(connection).has_table("alembic_version"):
        return None
    revision: str | None = connection.scalar(text("SELECT version_num FROM alembic_version"))
    if revision not in (None, *_REVISIONS):
        raise StoreError(
            f"the store has schema {revision}, from a later release; this one knows up to {_REVISIONS[-1]}"
        )
    return revision


def open_store(data: Path, url: str = "", connections: int = 2, key_file: Path | None = None) -> Database:
    """The store at `url`, or else in the data directory, at this release's schema."""
    try:
        data.mkdir(parents=True, exist_ok=True)
        database = Database(data, url, connections)
    except OSError as error:
        raise StoreError(f"the data directory {data} cannot be used: {error.strerror}") from None
    try:
        migrate(database, key_file)
    except BaseException as error:
        database.close()
        if isinstance(error, exc.DatabaseError):
            raise StoreError(f"{database.file or 'the database'} cannot be opened: {error.orig}") from None
        raise
    return database


def open_database(settings: Settings) -> Database:
    """Open and migrate the store that the settings name."""
    return open_store(settings.data, settings.store.url, settings.store.connections, settings.store.key_path)


def give_up_key(settings: Settings) -> None:
    """Delete the secrets of a store that cannot be unlocked. One that can be is refused."""
    try:
        open_database(settings).close()
    except KeyMismatch:
        with closing(Database(settings.data, settings.store.url)) as database:
            forget_secrets(database, settings.store.key_path)
    else:
        raise StoreError("the key opens this store, so nothing was deleted")
