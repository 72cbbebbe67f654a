"""Deposit by SPI. The identifiers are ours, so a call that is repeated finds its own earlier work."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, suppress

from gateway.deposit.holdings import new_identifier
from gateway.deposit.offers import NOTICE_PATH, OFFER_PATH, Offers
from gateway.deposit.outgoing.journal import Journal
from gateway.deposit.outgoing.model import Attachment, Delivered, NotDeposited, OutcomeUnknown, Parcel
from gateway.model.members import RegisteredTarget
from gateway.network.errors import AddressRefused, NetworkError, Unreachable
from gateway.node import Node
from gateway.protocols.spi.session import spi_session
from gateway.protocols.sqi.transport import transport_of
from registry.descriptions import SpiDescription
from sqi.faults import SqiFault
from sqi.soap.interface import BadReply
from sqi.spi.client import AriadneSession, CenSession
from sqi.spi.faults import Fault, SpiFault
from sqi.spi.interfaces import NOT_RETRIEVED, dialect_at

_NO_RECORD = (
    Fault.METADATA_RECORD_DOES_NOT_EXIST,
    Fault.INVALID_METADATA_IDENTIFIER,
    Fault.NO_SUCH_IDENTIFIER,
)
_NOTHING_TO_REMOVE = (
    *_NO_RECORD,
    *(Fault.RESOURCE_DOES_NOT_EXIST, Fault.INVALID_RESOURCE_IDENTIFIER, Fault.NOT_ASSOCIATED),
)


class SpiSender:
    """One parcel's deposit at an SPI target, in CEN's form or ARIADNE's. A retry goes on from the journal."""

    def __init__(self, node: Node, target: RegisteredTarget, parcel: Parcel, journal: Journal) -> None:
        assert isinstance(target.description, SpiDescription)
        self._node, self._target, self._parcel, self._journal = node, target, parcel, journal
        self._description = target.description

    async def send(self) -> Delivered:
        async with self._session() as session:
            return await (
                self._by_cen(session) if isinstance(session, CenSession) else self._by_ariadne(session)
            )

    async def holds(self) -> bool | None:
        """SPI cannot read a record. CEN's form can lock one, which fails if it is missing."""
        if "metadata" not in self._journal.progress:
            return None
        with suppress(NotDeposited, OutcomeUnknown):
            async with self._session() as session:
                if isinstance(session, CenSession):
                    try:
                        await session.lock(self._journal.progress["metadata"])
                    except SpiFault as fault:
                        return False if fault.fault in _NO_RECORD else None
                    await session.unlock(self._journal.progress["metadata"])
                    return True
        return None

    async def replace_record(self) -> None:
        async with self._session() as session:
            if isinstance(session, CenSession):
                await session.set_metadata_schema(self._schema())
                await session.update_record(self._journal.progress["metadata"], "replace", self._parcel.xml)
            else:
                await session.put_record(
                    self._journal.identifier, self._parcel.xml, self._description.collection
                )

    async def replace_file(self, attachment: Attachment) -> None:
        journal = self._journal
        async with self._session() as session:
            if isinstance(session, AriadneSession):
                return await self._put_resource(session, attachment)
            # CEN's form cannot change a resource. The new one is in place before the old one is removed.
            if journal.progress.get("replacing") != attachment.sha256:
                old = "\n".join(self._resources())
                fresh = {"resource": "", "resource_sent": "", "resource_name": new_identifier()}
                await journal.note(replacing=attachment.sha256, old_resources=old, **fresh)
            if "resource" not in journal.progress:
                await self._submit_resource(session, attachment)
            record = journal.progress["metadata"]
            await session.associate(journal.progress["resource"], record)
            for old in journal.progress.get("old_resources", "").splitlines():
                await _if_there(session.dissociate(old, record))
                await _if_there(session.delete_resource(old))
            return await journal.note(replacing="", old_resources="")

    async def withdraw(self) -> bool:
        journal = self._journal
        async with self._session() as session:
            if isinstance(session, CenSession):
                resources, record = self._resources(), self._name_of("metadata")
                removed = [await _delete_record(session, record, resources)] if record else []
            else:
                resources = [journal.identifier] if journal.progress.keys() & {"resource", "doubted"} else []
                sent = journal.progress.keys() & {"record", "doubted"}
                removed = [await _if_there(session.delete_record(journal.identifier))] if sent else []
            try:
                removed += [await _if_there(session.delete_resource(each)) for each in resources]
            except SpiFault as fault:
                raise NotDeposited(
                    f"the record is removed, but the repository keeps the file: {fault}"
                ) from None
        if journal.is_stuck:
            raise OutcomeUnknown(
                "an earlier submission got no answer, so it may hold something that only its staff can find"
            )
        return any(removed)

    def _name_of(self, step: str) -> str:
        """The name of the record or the resource, if one was submitted, even without an answer."""
        progress = self._journal.progress
        ours = progress.get(f"{step}_name", self._journal.identifier)
        return progress.get(step, ours if progress.get(f"{step}_sent") == "named" else "")

    def _resources(self) -> list[str]:
        old = self._journal.progress.get("old_resources", "").splitlines()
        return list(filter(None, [*old, self._name_of("resource")]))

    @asynccontextmanager
    async def _session(self) -> AsyncIterator[CenSession | AriadneSession]:
        """An open session. A fault or a lost answer within it becomes `NotDeposited` or `OutcomeUnknown`."""
        target, address, opened = self._target, self._target.locations[0], False
        transport = transport_of(
            self._node,
            trusted=target.trusted,
            parameters=target.credentials.parameters,
            timeout=4 * self._node.settings.network.timeout,
        )
        dialect = self._description.dialect or dialect_at(address)
        try:
            async with spi_session(address, self._description, target.credentials, transport) as session:
                opened = True
                if dialect == "cen":
                    yield CenSession(address, transport, session)
                else:
                    yield AriadneSession(address, transport, session, extended=dialect != "ariadne")
        except (SpiFault, SqiFault, NetworkError, BadReply) as error:
            doubtful = opened and _is_doubtful(error)
            if self._journal.delivered:
                raise (
                    OutcomeUnknown(f"{error}; a retry is safe") if doubtful else NotDeposited(str(error))
                ) from None
            if doubtful:
                await self._journal.note(doubted="yes")
            # An earlier call that got no answer may have finished the deposit, whatever happens to this one.
            if "doubted" in self._journal.progress:
                raise OutcomeUnknown(f"{error}; a retry is safe, and cannot deposit twice") from None
            raise NotDeposited(str(error)) from None

    async def _by_ariadne(self, session: AriadneSession) -> Delivered:
        identifier, attachment = self._journal.identifier, self._parcel.attachment
        await self._journal.note()
        # The record comes last, so that nobody finds an object that is not there.
        if attachment and "resource" not in self._journal.progress:
            await self._put_resource(session, attachment)
        await session.put_record(identifier, self._parcel.xml, self._description.collection)
        await self._journal.note(record=self._parcel.digest)
        return Delivered(identifier)

    async def _put_resource(self, session: AriadneSession, attachment: Attachment) -> None:
        data = await asyncio.to_thread(attachment.path.read_bytes)
        await session.put_resource(self._journal.identifier, data, attachment.name, attachment.media_type)
        await self._journal.note(resource=self._journal.identifier)

    async def _by_cen(self, session: CenSession) -> Delivered:
        journal, parcel = self._journal, self._parcel
        await session.set_metadata_schema(self._schema())
        if parcel.attachment and "resource" not in journal.progress:
            await self._submit_resource(session, parcel.attachment)
        if "metadata" not in journal.progress:
            await self._submit(
                "metadata",
                Fault.INVALID_METADATA_IDENTIFIER,
                lambda name: session.submit_record(parcel.xml, name),
            )
        if parcel.attachment:
            try:
                await session.associate(journal.progress["resource"], journal.progress["metadata"])
            except SpiFault as fault:
                if fault.fault is Fault.INVALID_RESOURCE_IDENTIFIER:
                    await journal.note(resource="", resource_sent="")
                raise
        return Delivered(journal.progress["metadata"])

    def _schema(self) -> str:
        """As the target spells it, if its entry says."""
        rulebook = self._node.rulebook
        standard = rulebook.standard_named(self._description.standard)
        assert standard is not None
        spellings = (
            each for each in self._description.metadata_schemas if rulebook.standard_named(each) is standard
        )
        return next(spellings, standard.namespace)

    async def _submit_resource(self, session: CenSession, attachment: Attachment) -> None:
        collection, in_use = self._description.collection, Fault.INVALID_RESOURCE_IDENTIFIER
        if attachment.size <= self._node.settings.deposit.by_value_bytes:
            data = await asyncio.to_thread(attachment.path.read_bytes)
            await self._submit("resource", in_use, lambda name: session.submit_value(data, name, collection))
            return
        offers, journal = self._node.part(Offers), self._journal
        # An earlier offer has ended, so the target drops whatever it did not fetch from it in time.
        identifier = new_identifier()
        async with offers.offer(
            identifier, attachment.path, attachment.name, attachment.media_type
        ) as secret:
            reference = await self._served(OFFER_PATH.format(secret=secret))
            await session.set_source_location(self._node.public_url + NOTICE_PATH.format(secret=secret))
            await session.submit_reference(reference, identifier, collection)
            status = await offers.notice(secret)
        if status is None or status.startswith(NOT_RETRIEVED):
            raise NotDeposited(f"it did not fetch the file: {status or 'no retrieval notice came'}")
        await journal.note(resource=identifier)

    async def _served(self, path: str) -> str:
        with suppress(NetworkError):
            if (
                await self._node.http.request("HEAD", self._node.public_url + path, trusted=True)
            ).status == 200:
                return self._node.public_url + path
        raise NotDeposited(
            f"a file of over {self._node.settings.deposit.by_value_bytes:,} bytes goes by reference, for which "
            "`lodegate serve` must be running on this store at the address in server.public_url"
        )

    async def _submit(self, step: str, in_use: Fault, submit: Callable[[str | None], Awaitable[str]]) -> None:
        """Under our identifier if the target allows it. Under its own, a call with no answer cannot be repeated."""
        journal, sent = self._journal, f"{step}_sent"
        earlier = journal.progress.get(sent)
        if earlier == "unnamed":
            raise OutcomeUnknown(
                "an earlier submission got no answer, and this repository names its own deposits. "
                "Look there, and if the object is missing send it as a new deposit"
            )
        digest = {"record": self._parcel.digest} if step == "metadata" else {}
        name = journal.progress.get(f"{step}_name", journal.identifier)
        await journal.note(**{sent: "named"}, **({} if earlier else digest))
        try:
            await submit(name)
        except SpiFault as fault:
            if not (earlier and fault.fault is in_use):
                await journal.note(**{sent: ""})
                if fault.fault not in (in_use, Fault.METHOD_NOT_SUPPORTED):
                    raise
                name = await self._submit_unnamed(sent, submit)
        else:
            await journal.note(**digest)
        await journal.note(**{step: name})

    async def _submit_unnamed(self, sent: str, submit: Callable[[str | None], Awaitable[str]]) -> str:
        await self._journal.note(**{sent: "unnamed"})
        try:
            return await submit(None)
        except (SpiFault, NetworkError, BadReply) as error:
            if _is_doubtful(error):
                raise OutcomeUnknown(f"{error}; look in the repository before depositing again") from None
            await self._journal.note(**{sent: ""})
            raise


async def _if_there(removal: Awaitable[None]) -> bool:
    """Whether the call removed anything. That it was gone already is no failure."""
    try:
        await removal
    except SpiFault as fault:
        if fault.fault not in _NOTHING_TO_REMOVE:
            raise
        return False
    return True


async def _delete_record(session: CenSession, record: str, resources: list[str]) -> bool:
    """A record must be parted from its resources first. If it then may not be deleted, it gets them back."""
    parted = [each for each in resources if await _if_there(session.dissociate(each, record))]
    try:
        return await _if_there(session.delete_record(record))
    except SpiFault:
        for each in parted:
            await session.associate(each, record)
        raise


def _is_doubtful(error: Exception) -> bool:
    if isinstance(error, BadReply):
        return not 400 <= error.status < 500
    return isinstance(error, NetworkError) and not isinstance(error, AddressRefused | Unreachable)
