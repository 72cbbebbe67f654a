"""Copies one database into another, SQLite or PostgreSQL, for backup, restore and `lodegate move`."""

from sqlalchemy import Connection, Integer, Table, delete, func, insert, literal, select, text

from gateway.store.database import Database, StoreError
from gateway.store.editions import start_new_edition
from gateway.store.schema import upsert
from gateway.store.signals import bump
from gateway.store.tables import whole_schema
from gateway.store.tables.keys import store_key
from gateway.store.tables.revisions import revisions

# The signal topic that announces a replaced store. Caches and indexes built on the old content are invalid.
REPLACED = "replaced"

_BATCH = 200


def copy_store(source: Database, destination: Database, *, replace: bool = False) -> dict[str, int]:
    """Copy one consistent snapshot, in one transaction, while both are in use. Return the rows, by table."""
    tables = [table for table in whole_schema().sorted_tables if table not in (revisions, store_key)]
    with source.transaction() as reading, destination.transaction(writing=True) as writing:
        if source.file is None:
            reading.execute(text("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ"))
        if destination.file is None:
            quoted = ", ".join(f'"{table.name}"' for table in (revisions, *tables))
            writing.execute(text(f"LOCK TABLE {quoted} IN EXCLUSIVE MODE"))
        if not replace and (used := [table.name for table in tables if _has_rows(writing, table)]):
            raise StoreError(
                f"the destination is in use ({', '.join(used)}); --replace discards what it holds"
            )
        for table in reversed(tables):
            writing.execute(delete(table))
        copied = {table.name: _copy_rows(reading, writing, table) for table in tables}
        start_new_edition(writing)
        _advance_revisions(reading, writing)
    return copied


def _has_rows(connection: Connection, table: Table) -> bool:
    return connection.scalar(select(literal(1)).select_from(table).limit(1)) is not None


def _copy_rows(reading: Connection, writing: Connection, table: Table) -> int:
    count = 0
    for rows in reading.execute(select(table).execution_options(yield_per=_BATCH)).mappings().partitions():
        writing.execute(insert(table), [dict(row) for row in rows])
        count += len(rows)
    serial = table.autoincrement_column
    if (
        count
        and writing.dialect.name == "postgresql"
        and serial is not None
        and isinstance(serial.type, Integer)
    ):
        sequence = func.pg_get_serial_sequence(table.name, serial.name)
        writing.execute(select(func.setval(sequence, func.max(serial))))
    return count


def _advance_revisions(reading: Connection, writing: Connection) -> None:
    """Raise every topic above its value in both stores, since waiting readers notice only a higher value."""
    highest: dict[str, int] = {REPLACED: 0}
    for row in (*reading.execute(select(revisions)), *writing.execute(select(revisions))):
        highest[row.topic] = max(row.revision, highest.get(row.topic, 0))
    for topic, revision in highest.items():
        statement = upsert(writing, revisions).values(topic=topic, revision=revision)
        writing.execute(
            statement.on_conflict_do_update(index_elements=["topic"], set_={"revision": revision})
        )
        bump(writing, topic)
