"""The stored account of one object's deposit in one repository.

A step that cannot be repeated is noted before it is taken. Whatever then happens to this process, the next
attempt knows what was confirmed, and what may have been done without confirmation.
"""

import hashlib
import secrets
import time
from typing import Any

import msgspec
from sqlalchemy import Row, select

from gateway.accounts import Caller
from gateway.deposit.holdings import new_identifier
from gateway.deposit.outgoing.model import Parcel, Receipt
from gateway.node import Node
from gateway.store.schema import upsert
from gateway.store.tables.deposits import dispatches

_DAY = 86400


def dispatch_key(caller: Caller, target: str, parcel: Parcel) -> str:
    """The key under which version 0.1.0 stored a dispatch, when a deposit had no id of its own."""
    content = parcel.attachment.sha256 if parcel.attachment else parcel.digest
    return hashlib.sha256(f"{caller.name}\0{target}\0{content}".encode()).hexdigest()


def kept_until(node: Node) -> dict[str, float]:
    """The times in a row of a deposit or a dispatch that is written now."""
    now = time.time()
    return {"updated": now, "expires_at": now + node.settings.deposit.receipt_days * _DAY}


def receipt_in(row: Row[Any]) -> Receipt:
    return msgspec.convert(row.receipt | {"deposit": row.deposit or ""}, Receipt)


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

    @property
    def delivered(self) -> bool:
        """Whether the repository has confirmed the whole deposit, in some version."""
        return "delivered" in self.progress

    @property
    def is_stuck(self) -> bool:
        """Whether a request that cannot be repeated got no answer, so that only a person can tell what happened."""
        return (
            "creating" in self.progress or "resending" in self.progress or "unnamed" in self.progress.values()
        )

    def restart(self) -> None:
        """Forget every step, so that what is sent next is a new deposit."""
        self.progress = {"identifier": new_identifier()}

    async def resume(self) -> None:
        wanted = select(dispatches).filter_by(key=self._key)
        if row := await self._node.database.read(lambda db: db.execute(wanted).first()):
            self.receipt, self.progress = receipt_in(row), row.progress
            if self.receipt.status == "accepted":
                self.progress["delivered"] = "yes"

    async def note(self, **steps: str) -> None:
        """An empty value takes a note back."""
        self.progress = {name: value for name, value in (self.progress | steps).items() if value}
        values = {"receipt": msgspec.to_builtins(self.receipt), "progress": self.progress}
        values |= {"deposit": self.receipt.deposit, **kept_until(self._node)}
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


async def journal_of(node: Node, owner: Caller, deposit: str, target: str, parcel: Parcel) -> Journal:
    """The deposit's journal at one repository, as it was left. It is new if nothing has been sent there."""
    released = dispatch_key(owner, target, parcel)
    # An upgrade makes each stored dispatch a deposit of its own. Sending its file again brings them together.
    wanted = select(dispatches).where(dispatches.c.deposit.in_([deposit, released]))
    rows = await node.database.read(lambda db: db.execute(wanted).all())
    own = [row for row in rows if row.deposit == deposit and row.receipt["target"] == target]
    adopted = [row for row in rows if row.key == released and not own and "edition" not in row.progress]
    key = next((row.key for row in own + adopted), secrets.token_hex(16))
    journal = Journal(node, key, owner, Receipt(target, "unknown"))
    await journal.resume()
    journal.receipt = msgspec.structs.replace(journal.receipt, deposit=deposit)
    if adopted and parcel.attachment:
        journal.progress["sha256"] = parcel.attachment.sha256
    return journal


async def receipts_of(node: Node, caller: Caller, limit: int) -> list[Receipt]:
    """The caller's latest receipts, or for an operator everyone's."""
    latest = select(dispatches).order_by(dispatches.c.updated.desc()).limit(limit)
    own = latest if caller.is_operator else latest.filter_by(account=caller.name)
    return await node.database.read(lambda db: list(map(receipt_in, db.execute(own))))
