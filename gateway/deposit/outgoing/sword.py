"""Deposit by SWORD 2.0, as a continued deposit: create the container, put the file, and complete it.

Only the first request could make a second deposit, and it is small and makes nothing public. So a large upload
that breaks is simply sent again, into the same container.
"""

import time
from collections.abc import Mapping
from contextlib import suppress

from lxml import etree
from yarl import URL

from gateway.deposit.folder import chunks_of
from gateway.deposit.outgoing.journal import Journal
from gateway.deposit.outgoing.model import Attachment, Delivered, NotDeposited, OutcomeUnknown, Parcel
from gateway.deposit.outgoing.sword_upload import upload_of
from gateway.model.members import RegisteredTarget
from gateway.network.client import Body, HttpReply
from gateway.network.errors import AddressRefused, NetworkError, Unreachable
from gateway.network.policy import http_url
from gateway.node import Node
from gateway.protocols.sword.entries import deposit_entry
from gateway.protocols.sword.replies import DepositReceipt, read_error, read_receipt
from gateway.protocols.sword.service import authorised, collection_of, is_same_service
from gateway.protocols.sword.terms import ENTRY_TYPE
from mappings.safexml import XmlError
from registry.descriptions import SwordDescription

_MAY_EXIST = (
    "so it may hold an unfinished deposit of this object. "
    "Look there, remove it if it does, and then send it as a new deposit"
)
_NO_PAGE = "It gives no page for the deposit yet, which is usual while an item awaits review."


class Refused(NotDeposited):
    """The server answered, and did not do what was asked."""

    def __init__(self, reply: HttpReply) -> None:
        super().__init__(read_error(reply.status, reply.body))
        self.status = reply.status


class SwordSender:
    """One parcel's deposit in one repository. `send` goes on from wherever the journal says that it stopped."""

    def __init__(self, node: Node, target: RegisteredTarget, parcel: Parcel, journal: Journal) -> None:
        self._node, self._target, self._parcel, self._journal = node, target, parcel, journal
        assert isinstance(target.description, SwordDescription)
        collection = collection_of(target.description)
        assert collection is not None, "a target with no collection does not pass `prepare`"
        self._collection = collection

    async def send(self) -> Delivered:
        journal, attachment = self._journal, self._parcel.attachment
        if "edit" not in journal.progress:
            await self._create()
        try:
            if "completing" not in journal.progress:
                await self._fill(attachment)
        except OutcomeUnknown as error:
            raise NotDeposited(f"{error}; the deposit is unfinished, and a retry goes on with it") from None
        except Refused as refusal:
            if refusal.status in (404, 410):
                await journal.note(edit="", edit_media="", add="", file="")
            raise
        # Only the last receipt is passed on: the page and treatment of an earlier one are the draft's.
        final = await self._complete()
        identifier = final.identifier or journal.progress.get("id") or journal.progress["edit"]
        message = " ".join(filter(None, [final.treatment[:1000], "" if final.page else _NO_PAGE]))
        return Delivered(identifier, final.page, message)

    async def holds(self) -> bool | None:
        try:
            await self._note(await self._current_receipt())
        except (NotDeposited, OutcomeUnknown) as error:
            return False if self._is_gone(error) else None
        return True

    async def replace_record(self) -> None:
        await self._send_entry("PUT", self._journal.progress["edit"], **{"In-Progress": "false"})

    async def replace_file(self, attachment: Attachment) -> None:
        await self._put_file(attachment, in_progress=False)

    async def withdraw(self) -> bool:
        progress, removed = self._journal.progress, False
        # `replaced` is a draft that EPrints may have kept.
        for address in filter(None, (progress.get("replaced"), progress.get("edit"))):
            try:
                await self._request("DELETE", address, {})
                removed = True
            except Refused as refusal:
                if not self._is_gone(refusal):
                    raise
        if self._journal.is_stuck:
            raise OutcomeUnknown(
                "an earlier request got no answer, so it may hold a deposit that only its staff can find"
            )
        return removed

    def _is_gone(self, error: Exception) -> bool:
        """A 404 from an address that the repository has left says nothing of the deposit."""
        return (
            isinstance(error, Refused)
            and error.status in (404, 410)
            and is_same_service(http_url(self._journal.progress["edit"]), self._target.locations[0])
        )

    async def _create(self) -> None:
        journal = self._journal
        if "creating" in journal.progress:
            raise OutcomeUnknown(f"an earlier request got no answer, {_MAY_EXIST}")
        await journal.note(creating="yes")
        try:
            reply = await self._send_entry(
                "POST", self._collection.href, Slug=journal.identifier.rpartition(":")[2]
            )
        except NotDeposited:
            await journal.note(creating="")
            raise
        except OutcomeUnknown as error:
            raise OutcomeUnknown(f"{error}, {_MAY_EXIST}") from None
        edit, receipt = created_by(reply, _MAY_EXIST)
        await self._note(receipt, edit=edit, record=self._parcel.digest, creating="")

    async def _fill(self, attachment: Attachment | None) -> None:
        journal = self._journal
        # The profile lets a server answer with no more than the receipt's address.
        if "edit_media" not in journal.progress:
            await self._note(await self._current_receipt())
        if journal.progress["record"] != self._parcel.digest:
            await self._send_entry("PUT", journal.progress["edit"])
            await journal.note(record=self._parcel.digest)
        if attachment is None or "file" in journal.progress:
            return
        # DSpace completes a deposit at any request that does not say otherwise.
        await self._put_file(attachment, in_progress=True)
        await journal.note(file="sent")

    async def _put_file(self, attachment: Attachment, *, in_progress: bool) -> None:
        journal = self._journal
        if "edit_media" not in journal.progress:
            raise NotDeposited("its deposit receipt has no edit-media link to send the file to")
        seconds = self._node.settings.deposit.transfer_seconds
        async with upload_of(attachment, self._collection) as (path, headers):
            headers["In-Progress"] = str(in_progress).lower()
            await self._request("PUT", journal.progress["edit_media"], headers, chunks_of(path), seconds)

    async def _complete(self) -> DepositReceipt:
        """Tell the server that the deposit is whole, and return what it then says of it."""
        journal, tried = self._journal, "completing" in self._journal.progress
        await journal.note(completing="yes")
        address = journal.progress.get("add") or journal.progress["edit"]
        try:
            reply = await self._request("POST", address, {"In-Progress": "false", "Content-Length": "0"})
        except OutcomeUnknown as error:
            raise OutcomeUnknown(f"{error}, while the deposit was being completed; a retry is safe") from None
        except NotDeposited as error:
            # A repository may lock a deposit once it is complete, so this says nothing of the earlier try.
            if tried:
                raise OutcomeUnknown(f"an earlier request may have completed it; now: {error}") from None
            await journal.note(completing="")
            raise
        receipt = _receipt_in(reply)
        if receipt == DepositReceipt():
            # The deposit is complete, whether or not the server will say more.
            with suppress(NotDeposited, OutcomeUnknown):
                receipt = await self._current_receipt()
        return receipt

    async def _note(self, receipt: DepositReceipt, **steps: str) -> None:
        told = {"id": receipt.identifier, "edit_media": receipt.edit_media, "add": receipt.add}
        told |= {"page": receipt.page, "status": receipt.status}
        await self._journal.note(**{name: value for name, value in told.items() if value}, **steps)

    async def _current_receipt(self) -> DepositReceipt:
        # Without the header, EPrints redirects to a page for people.
        return _receipt_in(await self._request("GET", self._journal.progress["edit"], {"Accept": ENTRY_TYPE}))

    def _entry(self, status: str = "") -> bytes:
        record, identifier = self._parcel.record, self._journal.identifier
        entry = deposit_entry(record, self._node.rulebook, identifier, time.time(), status)
        return etree.tostring(entry, encoding="UTF-8", xml_declaration=True)

    async def _send_entry(self, method: str, address: str, **headers: str) -> HttpReply:
        headers = {"Content-Type": ENTRY_TYPE, "In-Progress": "true", **headers}
        return await self._request(method, address, headers, self._entry())

    async def _request(
        self,
        method: str,
        address: str,
        headers: Mapping[str, str],
        body: Body = None,
        seconds: float | None = None,
    ) -> HttpReply:
        target, service = self._target, self._target.locations[0]
        try:
            url, authorisation = authorised(http_url(address), service, target.credentials)
            trusted = target.trusted and is_same_service(url, service)
            reply = await self._node.http.request(
                method, url, headers={**headers, **authorisation}, data=body, trusted=trusted, timeout=seconds
            )
        except (AddressRefused, Unreachable) as error:
            raise NotDeposited(str(error)) from None
        except NetworkError as error:
            raise OutcomeUnknown(str(error)) from None
        # A server that crashed, or a proxy that gave up on one, cannot say what was done.
        if reply.status in (500, 502, 504):
            raise OutcomeUnknown(read_error(reply.status, reply.body))
        if reply.status >= 300:
            raise Refused(reply)
        return reply


def created_by(reply: HttpReply, advice: str) -> tuple[str, DepositReceipt]:
    """The edit address and receipt of a new container. `advice` ends the error if the reply names none."""
    receipt = _receipt_in(reply)
    if edit := _location_in(reply) or receipt.edit:
        return edit, receipt
    raise OutcomeUnknown(f"it answered HTTP {reply.status} with no receipt or address, {advice}")


def _receipt_in(reply: HttpReply) -> DepositReceipt:
    """An empty receipt if the reply holds none, which the profile allows."""
    try:
        return read_receipt(reply.body, str(reply.url))
    except XmlError:
        return DepositReceipt()


def _location_in(reply: HttpReply) -> str:
    """The Location header as an absolute address, or an empty string."""
    try:
        return str(reply.url.join(URL(reply.headers["Location"])))
    except (KeyError, ValueError):
        return ""
