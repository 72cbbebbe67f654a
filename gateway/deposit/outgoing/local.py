"""Deposit in this gateway's own collection."""

from gateway.accounts import Caller
from gateway.deposit.folder import chunks_of
from gateway.deposit.holdings import Holdings
from gateway.deposit.model import Upload
from gateway.deposit.outgoing.journal import Journal
from gateway.deposit.outgoing.model import Delivered, NotDeposited, Parcel
from gateway.deposit.receiver import DepositReceiver
from gateway.index.indexer import Indexer
from gateway.model.deposit_refusals import DepositRefused
from gateway.node import Node
from gateway.records.model import record_path
from gateway.records.store import RecordStore

_SEARCHABLE_SECONDS = 10.0


async def keep_here(node: Node, caller: Caller, base_url: str, parcel: Parcel, journal: Journal) -> Delivered:
    """Store the parcel in the collection `deposits`, with no protocol in between."""
    receiver, store, attachment = node.part(DepositReceiver), node.part(RecordStore), parcel.attachment
    await journal.note(record=parcel.digest)
    uploads: list[Upload] = []

    def keep(holdings: Holdings) -> str:
        held = holdings.save_record(journal.identifier, parcel.record)
        for upload in uploads:
            holdings.link(holdings.save_file(journal.identifier, upload), held)
        return held.key

    try:
        if attachment:
            chunks, checksums = chunks_of(attachment.path), {"Content-MD5": attachment.md5}
            uploads.append(
                await receiver.receive(chunks, attachment.name, attachment.media_type, checksums=checksums)
            )
        key = await receiver.change(caller, base_url, keep, uploads=uploads)
    except DepositRefused as refusal:
        raise NotDeposited(str(refusal)) from None
    # The deposit stands either way: an index that is down catches up later.
    await node.part(Indexer).reach(await store.last_sequence(), _SEARCHABLE_SECONDS)
    return Delivered(journal.identifier, base_url + record_path(key))
