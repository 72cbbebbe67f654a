"""The service behind `lodegate deposit`, the JSON API and the deposit form: `node.part(Depositor)`.

Every call checks the caller's rights, and raises `Refusal` for what is wrong with the request as a whole.
"""

import asyncio
import logging
import time
from collections.abc import Collection, Sequence
from pathlib import Path

from msgspec.structs import replace

from gateway.accounts import Caller, Role
from gateway.deposit.outgoing.eprints import EprintsSender
from gateway.deposit.outgoing.journal import Journal, dispatch_key, receipts_of
from gateway.deposit.outgoing.local import keep_here
from gateway.deposit.outgoing.model import (
    Attachment,
    Delivered,
    Destination,
    NotDeposited,
    Outcome,
    OutcomeUnknown,
    Parcel,
    Preparation,
    Receipt,
)
from gateway.deposit.outgoing.preparing import attachment_of, prepare, with_format
from gateway.deposit.outgoing.spi import SpiSender
from gateway.deposit.outgoing.sword import SwordSender
from gateway.deposit.proposals import Proposal, propose
from gateway.federation.catalogue import Catalogue
from gateway.model.deposit_refusals import Cause, DepositRefused
from gateway.model.members import DEPOSITS, RegisteredTarget
from gateway.node import Node
from gateway.protocols.sword.servers import is_eprints
from gateway.protocols.sword.service import collection_of
from gateway.refusal import Refusal
from mappings.record import Record
from registry.descriptions import SpiDescription, SwordDescription

log = logging.getLogger(__name__)

_Prepared = tuple[RegisteredTarget, Preparation, Parcel | None]


class Depositor:
    """Checks one record and file for each chosen repository, sends them, and keeps a receipt from each."""

    def __init__(self, node: Node) -> None:
        self._node = node

    async def destinations(self, caller: Caller) -> list[Destination]:
        return [destination for _, destination in (await self._open_to(caller)).values()]

    async def attach(self, caller: Caller, path: Path, name: str) -> Attachment:
        """Check and measure a file. It must stay at `path` until `deposit` returns."""
        caller.require(Role.DEPOSITOR)
        try:
            return await asyncio.to_thread(attachment_of, path, name, self._node.settings.deposit)
        except DepositRefused as refusal:
            raise Refusal(413 if refusal.cause is Cause.TOO_LARGE else 415, f"{name}: {refusal}") from None

    async def propose(self, attachment: Attachment) -> Proposal:
        return await propose(attachment.path, attachment.name, self._node.rulebook)

    async def check(
        self, caller: Caller, record: Record, names: Sequence[str], attachment: Attachment | None = None
    ) -> Outcome:
        """The dry run: it sends and stores nothing, and is quick enough to run as a form is typed in."""
        return Outcome(
            tuple(preparation for _, preparation, _ in await self._prepare(caller, record, names, attachment))
        )

    async def deposit(
        self,
        caller: Caller,
        record: Record,
        names: Sequence[str],
        attachment: Attachment | None,
        *,
        base_url: str,
        again: Collection[str] = (),
    ) -> Outcome:
        """To retry, make the same call: only what has not been accepted is sent.

        A repository named in `again` gets a new deposit, whatever it got before.
        """
        prepared = await self._prepare(caller, record, names, attachment)
        preparations = tuple(preparation for _, preparation, _ in prepared)
        if not all(preparation.ready for preparation in preparations):
            return Outcome(preparations)
        anew = {target.name for target, _ in await self._chosen(caller, again)}
        sending = (
            self._dispatch(caller, target, parcel, base_url, anew=target.name in anew)
            for target, _, parcel in prepared
            if parcel
        )
        return Outcome(preparations, tuple(await asyncio.gather(*sending)))

    async def receipts(self, caller: Caller, limit: int = 100) -> list[Receipt]:
        """The caller's own, latest first. An operator gets everyone's."""
        caller.require(Role.DEPOSITOR)
        return await receipts_of(self._node, caller, limit)

    async def _open_to(self, caller: Caller) -> dict[str, tuple[RegisteredTarget, Destination]]:
        caller.require(Role.DEPOSITOR)
        federation = await self._node.part(Catalogue).current()
        visible, found = federation.visible_to(caller), {}
        for target in federation.targets.values():
            if isinstance(target.description, SpiDescription | SwordDescription) and target.locations:
                standard, profile = target.description.standard, target.description.profile
            elif target.name == DEPOSITS:
                standard, profile = "", self._node.settings.deposit.profile
            else:
                continue
            if target.collection in visible:
                title = federation.collections[target.collection].title()
                found[target.name] = (
                    target,
                    Destination(target.name, title, str(target.protocol), standard, profile),
                )
        return found

    async def _chosen(
        self, caller: Caller, names: Collection[str]
    ) -> list[tuple[RegisteredTarget, Destination]]:
        """A repository goes by its target's name or by its collection's."""
        offered = await self._open_to(caller)
        by_name = {target.collection.casefold(): name for name, (target, _) in reversed(offered.items())}
        by_name |= {name.casefold(): name for name in offered}
        if unknown := [name for name in names if name.strip().casefold() not in by_name]:
            raise Refusal(
                404, f"{unknown[0]!r} takes no deposits. These do: {', '.join(list(offered)[:50])}."
            )
        return [offered[name] for name in dict.fromkeys(by_name[name.strip().casefold()] for name in names)]

    async def _prepare(
        self, caller: Caller, record: Record, names: Sequence[str], attachment: Attachment | None
    ) -> list[_Prepared]:
        chosen, rulebook = await self._chosen(caller, names), self._node.rulebook
        if not chosen:
            raise Refusal(400, "Choose at least one repository.")

        def prepare_each() -> list[_Prepared]:
            described = with_format(record, attachment, rulebook)
            return [
                (target, *prepare(described, attachment, target, place, rulebook)) for target, place in chosen
            ]

        return await asyncio.to_thread(prepare_each)

    async def _dispatch(
        self, caller: Caller, target: RegisteredTarget, parcel: Parcel, base_url: str, *, anew: bool
    ) -> Receipt:
        key, title = dispatch_key(caller, target.name, parcel), parcel.record.texts("Title")[0][:500]
        # What the journal says until there is an outcome, and so what it says if this process dies.
        unfinished = Receipt(
            target.name, "unknown", "under way, or interrupted", title=title, time=time.time()
        )
        async with self._node.leases.attempt(f"dispatch {key}") as held:
            if not held:
                return replace(
                    unfinished, message="this deposit is being sent by another request", earlier=True
                )
            journal = Journal(self._node, key, caller, unfinished)
            if not anew:
                await journal.resume()
            if journal.receipt.status == "accepted":
                changed = journal.progress.get("record") != parcel.digest
                note = (
                    "the record has changed since, and the repository keeps the earlier one"
                    if changed
                    else ""
                )
                return replace(journal.receipt, message=note, earlier=True)
            journal.receipt = unfinished
            try:
                sent = await self._send(caller, target, parcel, base_url, journal)
                receipt = Receipt(target.name, "accepted", sent.message, sent.identifier, sent.address)
            except NotDeposited as error:
                receipt = Receipt(target.name, "failed", str(error))
            except OutcomeUnknown as error:
                receipt = Receipt(target.name, "unknown", str(error))
            except Exception:
                log.exception("The deposit in %s broke off", target.name)
                receipt = Receipt(
                    target.name, "unknown", "the gateway failed, and its log says why; a retry is safe"
                )
            message = target.credentials.hidden_in(receipt.message)
            return await journal.conclude(replace(receipt, message=message, title=title, time=time.time()))

    async def _send(
        self, caller: Caller, target: RegisteredTarget, parcel: Parcel, base_url: str, journal: Journal
    ) -> Delivered:
        if target.name == DEPOSITS:
            return await keep_here(self._node, caller, base_url, parcel, journal)
        sender: type[SpiSender | SwordSender] = SpiSender
        if isinstance(target.description, SwordDescription):
            collection = collection_of(target.description)
            sender = EprintsSender if collection and is_eprints(collection) else SwordSender
        return await sender(self._node, target, parcel, journal).send()
