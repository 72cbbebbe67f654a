"""Deposit by SWORD 2.0, as a continued deposit: create the container, put the file, and complete it.

Only the first request could make a second deposit, and it is small and makes nothing public. So a large upload
that breaks is simply sent again, into the same container.
"""

import base64
import time
from collections.abc import Mapping
from urllib.parse import quote

from lxml import etree
from yarl import URL

from gateway.deposit.folder import chunks_of
from gateway.deposit.outgoing.journal import Journal
from gateway.deposit.outgoing.model import Attachment, Delivered, NotDeposited, OutcomeUnknown, Parcel
from gateway.deposit.sword.entries import entry_of, with_record
from gateway.deposit.sword.replies import DepositReceipt, read_error, read_receipt
from gateway.deposit.sword.terms import BINARY, ENTRY_TYPE
from gateway.federation.members import RegisteredTarget
from gateway.network.client import Body, Reply
from gateway.network.errors import AddressRefused, NetworkError, Unreachable
from gateway.network.policy import http_url
from gateway.node import Node
from mappings.safexml import XmlError
from registry.credentials import Credentials
from registry.descriptions import SwordCollection, SwordDescription

_MAY_EXIST = (
    "so it may hold an unfinished deposit of this object. "
    "Look there, remove it if it does, and then deposit again by name (--again)"
)


def collection_of(description: SwordDescription) -> SwordCollection | None:
    if not description.collection:
        return next(iter(description.collections), None)
    named = (each for each in description.collections if description.collection in (each.href, each.title))
    return next(named, SwordCollection(description.collection))


def is_same_service(address: URL, service: str) -> bool:
    """The server names the later addresses, and neither the password nor the operator's trust follows it away."""
    home = http_url(service)
    return address.host == home.host and (address.scheme == "https" or address.origin() == home.origin())


def authorised(address: URL, service: str, credentials: Credentials) -> tuple[URL, dict[str, str]]:
    if not is_same_service(address, service):
        return address, {}
    pair = base64.b64encode(f"{credentials.user}:{credentials.password}".encode()).decode()
    headers = {"Authorization": f"Basic {pair}"} if credentials.user or credentials.password else {}
    return address.extend_query(credentials.parameters), headers


class _Refused(NotDeposited):
    def __init__(self, reply: Reply) -> None:
        super().__init__(read_error(reply.status, reply.body))
        self.status = reply.status


class SwordSender:
    def __init__(self, node: Node, target: RegisteredTarget, parcel: Parcel, journal: Journal) -> None:
        self._node, self._target, self._parcel, self._journal = node, target, parcel, journal

    async def send(self) -> Delivered:
        journal, attachment = self._journal, self._parcel.attachment
        if "edit" not in journal.progress:
            await self._create()
        try:
            if "completing" not in journal.progress:
                await self._fill(attachment)
        except OutcomeUnknown as error:
            raise NotDeposited(f"{error}; the deposit is unfinished, and a retry goes on with it") from None
        except _Refused as refusal:
            if refusal.status in (404, 410):
                await journal.note(edit="", edit_media="", add="", file="")
            raise
        await self._complete()
        progress = journal.progress
        address = progress.get("page") or progress["edit"]
        return Delivered(progress.get("id") or progress["edit"], address, progress.get("treatment", ""))

    async def _create(self) -> None:
        journal = self._journal
        if "creating" in journal.progress:
            raise OutcomeUnknown(f"an earlier request got no answer, {_MAY_EXIST}")
        assert isinstance(self._target.description, SwordDescription)
        collection = collection_of(self._target.description)
        assert collection is not None
        await journal.note(creating="yes")
        try:
            reply = await self._send_entry(
                "POST", collection.href, Slug=journal.identifier.rpartition(":")[2]
            )
        except NotDeposited:
            await journal.note(creating="")
            raise
        except OutcomeUnknown as error:
            raise OutcomeUnknown(f"{error}, {_MAY_EXIST}") from None
        receipt = _receipt_in(reply)
        edit = _location_in(reply) or receipt.edit
        if not edit:
            raise OutcomeUnknown(f"it answered HTTP {reply.status} with no receipt or address, {_MAY_EXIST}")
        await self._note(receipt, edit=edit, record=self._parcel.digest, creating="")

    async def _fill(self, attachment: Attachment | None) -> None:
        journal = self._journal
        # The profile lets a server answer with no more than the receipt's address.
        if "edit_media" not in journal.progress:
            await self._note(_receipt_in(await self._request("GET", journal.progress["edit"], {})))
        if journal.progress["record"] != self._parcel.digest:
            await self._send_entry("PUT", journal.progress["edit"])
            await journal.note(record=self._parcel.digest)
        if attachment is None or "file" in journal.progress:
            return
        if "edit_media" not in journal.progress:
            raise NotDeposited("its deposit receipt has no edit-media link to send the file to")
        headers = {
            "Content-Type": attachment.media_type,
            "Content-Length": str(attachment.size),
            "Content-MD5": attachment.md5,
            "Content-Disposition": f"attachment; filename={quote(attachment.name)}",
            "Packaging": BINARY,
            # DSpace completes a deposit at any request that does not say otherwise.
            "In-Progress": "true",
        }
        seconds = self._node.settings.deposit.transfer_seconds
        await self._request(
            "PUT", journal.progress["edit_media"], headers, chunks_of(attachment.path), seconds
        )
        await journal.note(file="sent")

    async def _complete(self) -> None:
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
        await self._note(_receipt_in(reply))

    async def _note(self, receipt: DepositReceipt, **steps: str) -> None:
        told = {"id": receipt.identifier, "edit_media": receipt.edit_media, "add": receipt.add}
        told |= {"page": receipt.page, "treatment": receipt.treatment[:1000]}
        await self._journal.note(**{name: value for name, value in told.items() if value}, **steps)

    async def _send_entry(self, method: str, address: str, **headers: str) -> Reply:
        record, rulebook = self._parcel.record, self._node.rulebook
        entry = with_record(
            entry_of(record, rulebook, self._journal.identifier, time.time(), "Lodegate"), record
        )
        body = etree.tostring(entry, encoding="UTF-8", xml_declaration=True)
        return await self._request(
            method, address, {"Content-Type": ENTRY_TYPE, "In-Progress": "true", **headers}, body
        )

    async def _request(
        self,
        method: str,
        address: str,
        headers: Mapping[str, str],
        body: Body = None,
        seconds: float | None = None,
    ) -> Reply:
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
            raise _Refused(reply)
        return reply


def _receipt_in(reply: Reply) -> DepositReceipt:
    try:
        return read_receipt(reply.body, str(reply.url))
    except XmlError:
        return DepositReceipt()


def _location_in(reply: Reply) -> str:
    try:
        return str(reply.url.join(URL(reply.headers["Location"])))
    except (KeyError, ValueError):
        return ""
