"""The stored account of one object's deposit in one repository.

A step that cannot be repeated is noted before it is taken. Whatever then happens to this process, the next
attempt knows what was confirmed, and what may have been done without confirmation.
"""

import hashlib
import time

import msgspec
from sqlalchemy import select

from gateway.accounts import Caller
from gateway.deposit.holdings import new_identifier
from gateway.deposit.outgoing.model import Parcel, Receipt
from gateway.node import Node
from gateway.store.schema import upsert
from gateway.store.tables.deposits import dispatches

_DAY = 86400


def dispatch_key(caller: Caller, target: str, parcel: Parcel) -> str:
    """The object is the file, so mending its record does not make a retry a second deposit."""
    content = parcel.attachment.sha256 if parcel.attachment else parcel.digest
    return hashlib.sha256(f"{caller.name}\0{target}\0{content}".encode()).hexdigest()


class Journal:
    """One deposit's steps so far, by name, in `progress`. Each `note` is stored before it returns."""

    def __init__(self, node: Node, key: str, caller: Caller, receipt: Receipt) -> None:
        self._node, self._key, self._caller = node, key, caller
        self.receipt = receipt
        self.progress = {"identifier": new_identifier()}

    @property
    def identifier(self) -> str:
        """Ours for this deposit, and the same in every attempt."""
        return self.progress["identifier"]

    async def resume(self) -> None:
        wanted = select(dispatches).filter_by(key=self._key)
        if row := await self._node.database.read(lambda db: db.execute(wanted).first()):
            self.receipt, self.progress = msgspec.convert(row.receipt, Receipt), row.progress

    async def note(self, **steps: str) -> None:
        """An empty value takes a note back."""
        self.progress = {name: value for name, value in (self.progress | steps).items() if value}
        now = time.time()
        values = {"receipt": msgspec.to_builtins(self.receipt), "progress": self.progress, "updated": now}
        values["expires_at"] = now + self._node.settings.deposit.receipt_days * _DAY
        row = {"key": self._key, "account": self._caller.name, **values}
        await self._node.database.write(
            lambda db: db.execute(
                upsert(db, dispatches).on_conflict_do_update(index_elements=["key"], set_=values), row
            )
        )

    async def conclude(self, receipt: Receipt) -> Receipt:
        self.receipt = receipt
        await self.note()
        return receipt


async def receipts_of(node: Node, caller: Caller, limit: int) -> list[Receipt]:
    """The caller's latest receipts, or for an operator everyone's."""
    latest = select(dispatches.c.receipt).order_by(dispatches.c.updated.desc()).limit(limit)
    own = latest if caller.is_operator else latest.filter_by(account=caller.name)
    return msgspec.convert(await node.database.read(lambda db: list(db.scalars(own))), list[Receipt])
