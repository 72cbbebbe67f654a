"""The edition names the records' change log. An index that was built from another edition is rebuilt."""

import secrets

from sqlalchemy import Connection, select, update

from gateway.store.schema import upsert
from gateway.store.signals import bump
from gateway.store.tables.records import change_log_edition

TOPIC = "records"


def current_edition(connection: Connection) -> str:
    """The edition, as `<store>-<number>`, created on first use. The first part stays when a new edition starts."""
    first = upsert(connection, change_log_edition).values(id=1, edition=f"{secrets.token_hex(4)}-0")
    connection.execute(first.on_conflict_do_nothing())
    return str(connection.scalar(select(change_log_edition.c.edition)))


def start_new_edition(connection: Connection) -> None:
    """Make every index rebuild itself from the store, as a restore or `lodegate reindex` requires."""
    bump(connection, TOPIC)
    store = current_edition(connection).partition("-")[0]
    connection.execute(update(change_log_edition).values(edition=f"{store}-{secrets.token_hex(4)}"))
