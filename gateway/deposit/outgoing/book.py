"""The stored deposits: what each one is, as its author last described it, with its receipt from each repository."""

import hashlib
import secrets
from typing import Any

import msgspec
from msgspec.structs import replace
from sqlalchemy import Connection, Row, Select, exists, insert, select, update

from gateway.accounts import Caller
from gateway.deposit.describing import xml_of
from gateway.deposit.outgoing.journal import kept_until, receipt_in
from gateway.deposit.outgoing.local import as_it_stands
from gateway.deposit.outgoing.model import Attachment, Deposit, FileFacts
from gateway.node import Node
from gateway.refusal import Refusal
from gateway.store.signals import bump
from gateway.store.tables.deposits import dispatches
from gateway.store.tables.deposits import outgoing_deposits as deposits
from gateway.translatable import N_
from mappings.record import Record
from mappings.safexml import parse_xml
from mappings.value import Value

_TOPIC = "outgoing deposits"
# An ISBN or an ISSN is shared by all the chapters or articles in it, so it does not say which resource this is.
_LINK_SCHEMES = ("url:", "doi:", "hdl:", "urn:")


def stated_values(record: Record) -> dict[str, list[Value]]:
    """The record's values by concept, without those that the rules derive."""
    stated = {concept: [v for v in values if not v.derived] for concept, values in record.by_concept.items()}
    return {concept: values for concept, values in stated.items() if values}


def content_of(record: Record, attachment: Attachment | None) -> str:
    """What recognises a deposit when it is sent again: its file, or else its links, or else its whole record."""
    if attachment:
        return attachment.sha256
    normals = (*record.normals("Identifier"), *record.normals("Location"))
    links = sorted({each for each in normals if each.startswith(_LINK_SCHEMES)})
    return hashlib.sha256(msgspec.json.encode(links or stated_values(record), order="sorted")).hexdigest()


class DepositBook:
    """Reads and writes `outgoing_deposits`. Get it as `node.part(DepositBook)`."""

    def __init__(self, node: Node) -> None:
        self._node = node

    async def get(self, caller: Caller, identifier: str) -> Deposit:
        """One of the caller's own, or for an operator anyone's. Another's is as if it were not there."""
        if found := await self._read(_open_to(caller).filter_by(id=identifier)):
            return found[0]
        raise Refusal(404, N_("There is no such deposit among yours."))

    async def latest(self, caller: Caller, limit: int, skip: int) -> list[Deposit]:
        sent = exists().where(dispatches.c.deposit == deposits.c.id)
        return await self._read(_open_to(caller).where(sent).limit(limit).offset(skip))

    async def with_content(self, caller: Caller, content: str) -> Deposit | None:
        return next(iter(await self._read(_holding(caller, content))), None)

    async def record(self, identifier: str) -> Record | None:
        """None for a deposit from before descriptions were stored."""
        wanted, rulebook = select(deposits).filter_by(id=identifier), self._node.rulebook
        row = await self._node.database.read(lambda db: db.execute(wanted).first())
        if row is None or row.record is None:
            return None
        if row.standard:
            return rulebook.read(parse_xml(row.record), row.standard)
        return rulebook.record(msgspec.json.decode(row.record, type=dict[str, list[Value]]))

    async def open(self, caller: Caller, content: str) -> str:
        """The id of the caller's deposit of this content, which is made if there is none."""

        def find_or_add(connection: Connection) -> str:
            # Also a lock, so that two requests at once open one deposit.
            bump(connection, _TOPIC)
            if row := connection.execute(_holding(caller, content)).first():
                return str(row.id)
            identifier = secrets.token_hex(12)
            values = {
                "id": identifier,
                "account": caller.name,
                "content": content,
                "title": "",
                "edition": "",
            }
            connection.execute(insert(deposits), values | kept_until(self._node))
            return identifier

        return await self._node.database.write(find_or_add)

    async def describe(self, identifier: str, record: Record, attachment: Attachment | None) -> str:
        """Store the deposit's description and file, and return a digest of the two."""
        stated, facts = stated_values(record), attachment and attachment.facts
        edition = hashlib.sha256(msgspec.json.encode([stated, facts], order="sorted")).hexdigest()
        held, standard = (
            (msgspec.json.encode(stated), "")
            if record.source is None
            else xml_of(record, self._node.rulebook)
        )
        values = {
            "content": content_of(record, attachment),
            "title": record.texts("Title")[0][:500],
            "record": held,
            "standard": standard,
            "file": msgspec.to_builtins(facts),
            "edition": edition,
        }
        statement = update(deposits).filter_by(id=identifier).values(values | kept_until(self._node))
        await self._node.database.write(lambda db: db.execute(statement))
        return edition

    async def _read(self, wanted: Select[Any]) -> list[Deposit]:
        def read(connection: Connection) -> list[Deposit]:
            rows = connection.execute(wanted).all()
            theirs = select(dispatches).where(dispatches.c.deposit.in_([row.id for row in rows]))
            sent = connection.execute(theirs).all()
            return [_deposit(row, [each for each in sent if each.deposit == row.id]) for row in rows]

        return [
            replace(
                deposit, receipts=tuple([await as_it_stands(self._node, each) for each in deposit.receipts])
            )
            for deposit in await self._node.database.read(read)
        ]


def _open_to(caller: Caller) -> Select[Any]:
    # The record is left out, since it may be large and a list does not need it.
    columns = deposits.c["id", "account", "title", "file", "edition", "updated"]
    latest = select(*columns).order_by(deposits.c.updated.desc(), deposits.c.id)
    return latest if caller.is_operator else latest.filter_by(account=caller.name)


def _holding(caller: Caller, content: str) -> Select[Any]:
    own = _open_to(caller).filter_by(account=caller.name)
    return own.where(deposits.c.content.startswith(content, autoescape=True)).limit(1)


def _deposit(row: Row[Any], sent: list[Row[Any]]) -> Deposit:
    receipts = [
        replace(
            receipt := receipt_in(each),
            outdated=receipt.status == "accepted" and each.progress.get("edition", "") != row.edition,
        )
        for each in sent
    ]
    return Deposit(
        row.id,
        row.account,
        row.title or next((each.title for each in receipts), ""),
        msgspec.convert(row.file, FileFacts | None),
        row.updated,
        tuple(sorted(receipts, key=lambda each: each.target)),
    )
