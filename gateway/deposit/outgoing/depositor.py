"""The service behind `lodegate deposit`, the JSON API and the deposit form: `node.part(Depositor)`.

Every call checks the caller's rights, and raises `Refusal` for what is wrong with the request as a whole.
"""

import asyncio
import dataclasses
import time
from collections.abc import AsyncIterator, Collection, Sequence
from contextlib import asynccontextmanager
from pathlib import Path

from gateway.accounts import Caller, Role
from gateway.deposit.describing import package_label
from gateway.deposit.media import ZIP_TYPE
from gateway.deposit.outgoing.book import DepositBook, content_of, stated_values
from gateway.deposit.outgoing.dispatch import Dispatch
from gateway.deposit.outgoing.journal import journal_of, receipts_of
from gateway.deposit.outgoing.local import as_it_stands
from gateway.deposit.outgoing.model import (
    Attachment,
    Deposit,
    Destination,
    FileFacts,
    Outcome,
    Parcel,
    Preparation,
    Receipt,
)
from gateway.deposit.outgoing.preparing import attachment_of, prepare, with_format
from gateway.deposit.proposals import Proposal, propose
from gateway.federation.catalogue import Catalogue
from gateway.model.deposit_refusals import Cause, DepositRefused
from gateway.model.members import DEPOSITS, RegisteredTarget
from gateway.node import Node
from gateway.refusal import Refusal
from gateway.translatable import N_
from mappings.record import Record
from registry.descriptions import SpiDescription, SwordDescription

_Prepared = tuple[RegisteredTarget, Preparation, Parcel | None]
_LEASE_RETRY_SECONDS = 0.2


class Depositor:
    """Checks one record and file for each chosen repository, sends them, and keeps a receipt from each."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._book = node.part(DepositBook)

    async def destinations(self, caller: Caller) -> list[Destination]:
        return [destination for _, destination in (await self._open_to(caller)).values()]

    async def attach(self, caller: Caller, path: Path, name: str) -> Attachment:
        """Check and measure a file. It must stay at `path` until `deposit` returns."""
        caller.require(Role.DEPOSITOR)
        try:
            attachment = await asyncio.to_thread(attachment_of, path, name, self._node.settings.deposit)
        except DepositRefused as refusal:
            raise Refusal(413 if refusal.cause is Cause.TOO_LARGE else 415, f"{name}: {refusal}") from None
        if attachment.media_type != ZIP_TYPE:
            return attachment
        package = await asyncio.to_thread(package_label, path, self._node.rulebook)
        return dataclasses.replace(attachment, package=package)

    async def propose(self, attachment: Attachment) -> Proposal:
        return await propose(attachment.path, attachment.name, self._node.rulebook)

    async def check(
        self, caller: Caller, record: Record, names: Sequence[str], attachment: Attachment | None = None
    ) -> Outcome:
        """The dry run: it sends and stores nothing, and is quick enough to run as a form is typed in."""
        prepared = await self._prepare(caller, record, names, attachment)
        earlier = await self.deposit_of(caller, content_of(record, attachment))
        return Outcome(_preparations(prepared), deposit=earlier.id if earlier else "")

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
        """Deposit a resource. If the caller has sent this file or link before, that deposit is corrected.

        To retry, make the same call: each repository is sent only what it lacks. One named in `again` gets a new
        deposit, whatever it got before.
        """
        prepared = await self._prepare(caller, record, names, attachment)
        if not all(preparation.ready for preparation in _preparations(prepared)):
            return Outcome(_preparations(prepared))
        anew = {target.name for target, _ in await self._chosen(caller, again)}
        identifier = await self._book.open(caller, content_of(record, attachment))
        async with self._alone_with(caller, identifier) as deposit:
            return await self._deliver(deposit, record, attachment, prepared, base_url, anew, restore=True)

    async def correct(
        self,
        caller: Caller,
        identifier: str,
        record: Record | None = None,
        names: Sequence[str] = (),
        attachment: Attachment | None = None,
        *,
        base_url: str,
        again: Collection[str] = (),
        seen: float | None = None,
        dry_run: bool = False,
    ) -> Outcome:
        """Give a deposit a new record, a new file or both. With neither, finish what is unfinished.

        It goes to `names`, or else to every repository that it has not been withdrawn from. `seen` is when the
        caller read the receipts: `again` does not apply to a later one, so a form sent twice deposits once.
        """
        if dry_run:
            deposit = await self.get(caller, identifier)
            _, _, prepared = await self._revised(caller, deposit, record, names, attachment)
            return Outcome(_preparations(prepared), deposit=identifier)
        async with self._alone_with(caller, identifier) as deposit:
            record, attachment, prepared = await self._revised(caller, deposit, record, names, attachment)
            if not all(preparation.ready for preparation in _preparations(prepared)):
                return Outcome(_preparations(prepared), deposit=identifier)
            anew = {target.name for target, _ in await self._chosen(caller, again)}
            anew -= {each.target for each in deposit.receipts if seen is not None and each.time > seen}
            return await self._deliver(deposit, record, attachment, prepared, base_url, anew, restore=False)

    async def withdraw(self, caller: Caller, identifier: str, names: Sequence[str] = ()) -> Deposit:
        """Ask these repositories, or else all that have the deposit, to remove it. Each receipt says if it did."""
        nothing = Parcel(self._node.rulebook.record({}), "", "", None)
        async with self._alone_with(caller, identifier) as deposit:
            sent_to = [receipt.target for receipt in deposit.receipts]
            chosen = await self._chosen(caller, names or await self._still_open(caller, sent_to))
            if unsent := [target.name for target, _ in chosen if target.name not in sent_to]:
                raise Refusal(404, f"This deposit was never sent to {unsent[0]}.")
            dispatches = [await self._dispatch(deposit, target, nothing, "") for target, _ in chosen]
            await asyncio.gather(*(each.withdraw() for each in dispatches))
        return await self.get(caller, identifier)

    async def get(self, caller: Caller, identifier: str) -> Deposit:
        """One of the caller's deposits. An operator may read and change anyone's."""
        caller.require(Role.DEPOSITOR)
        return await self._book.get(caller, identifier)

    async def record_of(self, deposit: Deposit) -> Record | None:
        """The description that was last sent. None for a deposit that version 0.1.0 made."""
        return await self._book.record(deposit.id)

    async def deposit_of(self, caller: Caller, digest: str) -> Deposit | None:
        """The caller's own deposit of the file whose SHA-256 begins with `digest`."""
        caller.require(Role.DEPOSITOR)
        return await self._book.with_content(caller, digest)

    async def deposits(self, caller: Caller, limit: int = 100, skip: int = 0) -> list[Deposit]:
        """The caller's own, latest first. An operator gets everyone's."""
        caller.require(Role.DEPOSITOR)
        return await self._book.latest(caller, limit, skip)

    async def receipts(self, caller: Caller, limit: int = 100) -> list[Receipt]:
        """The caller's own, latest first. An operator gets everyone's."""
        caller.require(Role.DEPOSITOR)
        return [await as_it_stands(self._node, each) for each in await receipts_of(self._node, caller, limit)]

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

    async def _still_open(self, caller: Caller, names: Sequence[str]) -> list[str]:
        offered = await self._open_to(caller)
        return [name for name in names if name in offered]

    async def _revised(
        self,
        caller: Caller,
        deposit: Deposit,
        record: Record | None,
        names: Sequence[str],
        attachment: Attachment | None,
    ) -> tuple[Record, Attachment | None, list[_Prepared]]:
        """The deposit's record and file after a correction, and what each repository would receive."""
        if record is None and (record := await self.record_of(deposit)) is None:
            raise Refusal(409, N_("The description of this deposit was not kept. Describe it again."))
        if deposit.file and attachment:
            record = self._without_format_of(deposit.file, record, attachment)
        elif deposit.file:
            attachment = Attachment.remembered(deposit.file)
        names = names or await self._still_open(caller, deposit.standing)
        return record, attachment, await self._prepare(caller, record, names, attachment)

    def _without_format_of(self, old: FileFacts, record: Record, new: Attachment) -> Record:
        """The record, without a format that was true only of the file that is replaced."""
        untrue, values = {old.media_type, old.package} - {new.media_type, new.package}, stated_values(record)
        if untrue.isdisjoint(record.texts("Format")):
            return record
        formats = [value for value in values.get("Format", ()) if value.text not in untrue]
        return self._node.rulebook.record(values | {"Format": formats})

    @asynccontextmanager
    async def _alone_with(self, caller: Caller, identifier: str) -> AsyncIterator[Deposit]:
        """The deposit, once no other request is sending it. So a request made twice finds its work done."""
        await self.get(caller, identifier)
        deadline = time.monotonic() + self._node.settings.deposit.transfer_seconds
        while time.monotonic() < deadline:
            async with self._node.leases.attempt(f"deposit {identifier}") as held:
                if held:
                    yield await self.get(caller, identifier)
                    return
            await asyncio.sleep(_LEASE_RETRY_SECONDS)
        raise Refusal(409, N_("Another request is still sending this deposit. Try again later."))

    async def _deliver(
        self,
        deposit: Deposit,
        record: Record,
        attachment: Attachment | None,
        prepared: list[_Prepared],
        base_url: str,
        anew: set[str],
        *,
        restore: bool,
    ) -> Outcome:
        edition = await self._book.describe(deposit.id, record, attachment)
        dispatches = {
            target.name: await self._dispatch(deposit, target, parcel, base_url)
            for target, _, parcel in prepared
            if parcel
        }
        # A retry leaves alone the repositories that have accepted. Any other repeat asks if they still have it.
        is_retry = any(
            each.status in ("failed", "unknown") and each.target in dispatches for each in deposit.receipts
        )
        sending = (
            dispatch.deliver(edition, anew=name in anew, confirm=restore and not is_retry, restore=restore)
            for name, dispatch in dispatches.items()
        )
        return Outcome(_preparations(prepared), tuple(await asyncio.gather(*sending)), deposit.id)

    async def _dispatch(
        self, deposit: Deposit, target: RegisteredTarget, parcel: Parcel, base_url: str
    ) -> Dispatch:
        # What an operator sends for an author stays the author's.
        owner = Caller(deposit.account, Role.DEPOSITOR)
        journal = await journal_of(self._node, owner, deposit.id, target.name, parcel)
        return Dispatch(self._node, owner, target, parcel, journal, base_url)


def _preparations(prepared: list[_Prepared]) -> tuple[Preparation, ...]:
    return tuple(preparation for _, preparation, _ in prepared)
