"""The edition of the records' change log. An index that was built from another edition is built again."""

import secrets

from sqlalchemy import Connection, select, update

from gateway.store.schema import upsert
from gateway.store.signals import bump
from gateway.store.tables.records import change_log_edition

TOPIC = "records"


def current_edition(connection: Connection) -> str:
    """`<store>-<number>`, both random: it tells this change log from any other that an index was built from."""
    first = upsert(connection, change_log_edition).values(id=1, edition=f"{secrets.token_hex(4)}-0")
    connection.execute(first.on_conflict_do_nothing())
    return str(connection.scalar(select(change_log_edition.c.edition)))


def start_new_edition(connection: Connection) -> None:
    """Have every index built again from the store, as is needed after a backup is restored."""
    bump(connection, TOPIC)
    store = current_edition(connection).partition("-")[0]
    connection.execute(update(change_log_edition).values(edition=f"{store}-{secrets.token_hex(4)}"))
