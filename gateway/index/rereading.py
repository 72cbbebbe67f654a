"""Has a collection's held records indexed again when its repairs change.

The repairs are copied from the registry to the record store, where every reader of a record finds them. Then the
records are moved to the end of the change log, a batch at a time. Any process can finish what another began.
"""

import asyncio
from functools import partial

import msgspec
from sqlalchemy import Connection, func, select, update

from gateway.federation.catalogue import Catalogue
from gateway.federation.ledger import TOPIC
from gateway.node import Node
from gateway.records import writing
from gateway.store import editions
from gateway.store.schema import upsert
from gateway.store.signals import bump
from gateway.store.tables.records import records
from gateway.store.tables.repairs import held_repairs

_HELD = held_repairs.c


class Rereader:
    """Get it as `node.part(Rereader)`."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._revision = -1
        self._working = asyncio.Lock()

    async def keep_up(self) -> None:
        """Follow the registry for as long as the node serves."""
        while True:
            await self.catch_up()
            await self._node.signals.changed(TOPIC, self._revision)

    async def catch_up(self) -> None:
        """Return once every record that needs indexing again is in the change log."""
        database = self._node.database
        async with self._working:
            federation = await self._node.part(Catalogue).current()
            if federation.revision <= self._revision:
                return
            rows = await database.read(lambda connection: connection.execute(select(held_repairs)).all())
            known = {row.collection: row for row in rows}
            for name in {target.collection for target in federation.targets.values() if target.indexed}:
                repairs, row = federation.repairs_of(name), known.get(name)
                wanted = msgspec.json.encode(repairs) if repairs else b""
                if wanted != (row.repairs if row else b""):
                    await database.write(partial(_replace, name, wanted, federation.revision))
                elif not (row and row.stale_through):
                    continue
                while await database.write(partial(_requeue_some, name)):
                    pass
            self._revision = federation.revision


def _replace(collection: str, repairs: bytes, revision: int, connection: Connection) -> None:
    """A process that knows an older revision of the registry changes nothing."""
    bump(connection, editions.TOPIC)  # locks the change log
    end = connection.scalar(select(func.max(records.c.sequence))) or 0
    new = {"repairs": repairs, "revision": revision, "stale_through": end}
    statement = upsert(connection, held_repairs).values(collection=collection, **new)
    connection.execute(
        statement.on_conflict_do_update(
            index_elements=["collection"], set_=new, where=_HELD.revision < revision
        )
    )


def _requeue_some(collection: str, connection: Connection) -> bool:
    """Whether there may be more."""
    bump(connection, editions.TOPIC)
    through = connection.scalar(select(_HELD.stale_through).filter_by(collection=collection)) or 0
    stale = (
        select(records.c.key).filter_by(collection=collection, live=True).where(records.c.sequence <= through)
    )
    if keys := connection.scalars(stale.order_by(records.c.sequence).limit(writing.BATCH)).all():
        writing.requeue_records(connection, keys)
    else:
        connection.execute(update(held_repairs).filter_by(collection=collection).values(stale_through=0))
    return bool(keys)
