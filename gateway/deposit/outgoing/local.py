"""Deposit in this gateway's own collection."""

from collections.abc import Callable
from typing import TypeVar

from msgspec.structs import replace

from gateway.accounts import Caller
from gateway.deposit.folder import chunks_of
from gateway.deposit.holdings import Holdings
from gateway.deposit.model import Upload
from gateway.deposit.outgoing.journal import Journal
from gateway.deposit.outgoing.model import GONE, Attachment, Delivered, NotDeposited, Parcel, Receipt
from gateway.deposit.receiver import DepositReceiver
from gateway.index.indexer import Indexer
from gateway.model.deposit_refusals import DepositRefused
from gateway.model.members import DEPOSITS
from gateway.node import Node
from gateway.records.model import RecordState, record_key, record_path
from gateway.records.store import RecordStore
from gateway.translatable import N_

T = TypeVar("T")

_SEARCHABLE_SECONDS = 10.0
_TAKEN_DOWN = N_("The gateway's operator has taken it down.")


class LocalSender:
    """One parcel in the collection `deposits`, with no protocol in between."""

    def __init__(self, node: Node, caller: Caller, base_url: str, parcel: Parcel, journal: Journal) -> None:
        self._node, self._caller, self._parcel, self._journal = node, caller, parcel, journal
        self._base_url = node.public_url or base_url

    async def send(self) -> Delivered:
        identifier, attachment = self._journal.identifier, self._parcel.attachment
        await self._journal.note(record=self._parcel.digest)

        def keep(holdings: Holdings, uploads: list[Upload]) -> None:
            held = holdings.save_record(identifier, self._parcel.record)
            for upload in uploads:
                holdings.link(holdings.save_file(identifier, upload), held)

        await self._change(keep, attachment)
        return Delivered(identifier, self._base_url + record_path(record_key(DEPOSITS, identifier)))

    async def holds(self) -> bool:
        state = await _state_of(self._node, self._journal.identifier)
        if state is RecordState.TAKEN_DOWN:
            raise NotDeposited(_TAKEN_DOWN)
        return state is RecordState.LIVE

    async def replace_record(self) -> None:
        await self._change(
            lambda holdings, _: holdings.save_record(self._journal.identifier, self._parcel.record)
        )

    async def replace_file(self, attachment: Attachment) -> None:
        identifier = self._journal.identifier

        def keep(holdings: Holdings, uploads: list[Upload]) -> None:
            if (held := holdings.record_named(identifier)) is None:
                raise NotDeposited("it was deleted meanwhile")
            holdings.link(holdings.save_file(identifier, uploads[0]), held)

        await self._change(keep, attachment)

    async def withdraw(self) -> bool:
        def remove(holdings: Holdings, _: list[Upload]) -> bool:
            if (held := holdings.record_named(self._journal.identifier)) is None:
                return False
            for file in holdings.files_of(held):
                # A file that another record describes too stays for that one.
                if holdings.records_of(file) == [held]:
                    holdings.delete_file(file)
            holdings.delete_record(held)
            return True

        return await self._change(remove)

    async def _change(self, work: Callable[[Holdings, list[Upload]], T], file: Attachment | None = None) -> T:
        receiver, uploads = self._node.part(DepositReceiver), []
        try:
            if file:
                chunks, checksums = chunks_of(file.path), {"Content-MD5": file.md5}
                uploads.append(
                    await receiver.receive(chunks, file.name, file.media_type, checksums=checksums)
                )
            result = await receiver.change(
                self._caller, self._base_url, lambda holdings: work(holdings, uploads), uploads=uploads
            )
        except DepositRefused as refusal:
            raise NotDeposited(str(refusal)) from None
        # The change stands either way: an index that is down catches up later.
        sequence = await self._node.part(RecordStore).last_sequence()
        await self._node.part(Indexer).reach(sequence, _SEARCHABLE_SECONDS)
        return result


async def keep_here(node: Node, caller: Caller, base_url: str, parcel: Parcel, journal: Journal) -> Delivered:
    """Store the parcel in the collection `deposits`."""
    return await LocalSender(node, caller, base_url, parcel, journal).send()


async def as_it_stands(node: Node, receipt: Receipt) -> Receipt:
    """The receipt, unless it is for a record held here that has since been deleted or taken down by other means."""
    if (receipt.target, receipt.status) != (DEPOSITS, "accepted"):
        return receipt
    state = await _state_of(node, receipt.identifier)
    if state is RecordState.LIVE:
        return receipt
    message = _TAKEN_DOWN if state is RecordState.TAKEN_DOWN else GONE
    return replace(receipt, status="withdrawn", message=message, address="", outdated=False)


async def _state_of(node: Node, identifier: str) -> RecordState | None:
    record = await node.part(RecordStore).get(record_key(DEPOSITS, identifier))
    return record.state if record else None
