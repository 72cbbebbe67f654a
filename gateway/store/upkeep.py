"""Deletes expired rows, and erases accounts. A table takes part by using the columns in `schema`."""

import asyncio
import time
from collections.abc import Iterator
from functools import partial
from typing import Any

from sqlalchemy import Column, Connection, delete, select, tuple_, update

from gateway.store.database import Database
from gateway.store.tables import whole_schema

_SWEEP_INTERVAL = 60
# Rows deleted in one transaction, so that no other writer waits long.
_BATCH = 500


def marked_columns(mark: str) -> Iterator[Column[Any]]:
    """The columns of every table that have `mark` in their `info`."""
    for table in reversed(whole_schema().sorted_tables):
        yield from (column for column in table.columns if mark in column.info)


def _delete_expired(column: Column[float], now: float, connection: Connection) -> int:
    statement, key = delete(column.table).where(column < now), list(column.table.primary_key)
    if key:
        statement = statement.where(tuple_(*key).in_(select(*key).where(column < now).limit(_BATCH)))
    return connection.execute(statement).rowcount


async def sweep(database: Database, now: float) -> None:
    for column in marked_columns("expiry"):
        while await database.write(partial(_delete_expired, column, now), durable=False) >= _BATCH:
            pass


async def sweep_forever(database: Database) -> None:
    while True:
        await asyncio.sleep(_SWEEP_INTERVAL)
        await sweep(database, time.time())


def erase_account(connection: Connection, name: str) -> dict[str, int]:
    """Delete or blank every row that names the account. Return the number of rows, by table."""
    erased: dict[str, int] = {}
    for column in marked_columns("on_erase"):
        table = column.table
        statement = (
            delete(table) if column.info["on_erase"] == "delete" else update(table).values({column: None})
        )
        if rows := connection.execute(statement.where(column == name)).rowcount:
            erased[table.name] = erased.get(table.name, 0) + rows
    return erased
