"""The `MetaData` of every table, and the marked columns that `upkeep` uses for expiry and erasure."""

from collections.abc import Callable
from typing import Any, Literal, TypeVar

from sqlalchemy import BigInteger, Column, Connection, Double, Integer, MetaData, Table, Text
from sqlalchemy.dialects import postgresql, sqlite

T = TypeVar("T")

metadata = MetaData(
    naming_convention={
        "ix": "ix_%(table_name)s_%(column_0_N_name)s",
        "uq": "uq_%(table_name)s_%(column_0_N_name)s",
        "fk": "fk_%(table_name)s_%(column_0_N_name)s",
        "pk": "pk_%(table_name)s",
    }
)

# SQLite numbers a primary key by itself only when its type is spelt INTEGER.
Serial = BigInteger().with_variant(Integer, "sqlite")


def expiry(name: str = "expires_at", *, nullable: bool = False) -> Column[float]:
    """A column for the time after which the row is deleted. The sweep runs once a minute, so readers check it too."""
    return Column(name, Double, nullable=nullable, index=True, info={"expiry": True})


def account(
    name: str = "account", *, on_erase: Literal["delete", "blank"] = "delete", **options: Any
) -> Column[str]:
    """An account's name. Erasing the account deletes the row, or keeps it and sets this column to NULL."""
    return Column(name, Text, info={"on_erase": on_erase}, **options)


def upsert(connection: Connection, table: Table) -> postgresql.Insert | sqlite.Insert:
    """An INSERT that takes `on_conflict_do_update` and `on_conflict_do_nothing` on either database."""
    return postgresql.insert(table) if connection.dialect.name == "postgresql" else sqlite.insert(table)


def built_once(build: Callable[[Connection], T]) -> Callable[[Connection], T]:
    """Keep a statement for each kind of database, since building one costs more than running it."""
    built: dict[str, T] = {}

    def statement(connection: Connection) -> T:
        if (name := connection.dialect.name) not in built:
            built[name] = build(connection)
        return built[name]

    return statement
