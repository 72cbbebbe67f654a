"""SPI's operations on the deposits, for one session."""

import asyncio
import re
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from gateway.accounts import Role
from gateway.deposit.access import is_own
from gateway.deposit.describing import read_record
from gateway.deposit.holdings import Holdings, new_identifier, require_identifier
from gateway.deposit.media import ZIP_TYPE, declared_type
from gateway.deposit.model import HeldFile, HeldRecord, Upload
from gateway.deposit.receiver import DepositReceiver
from gateway.deposit.retrieval import queue_retrieval
from gateway.model.deposit_refusals import Cause, DepositRefused
from gateway.network.errors import NetworkError
from gateway.node import Node
from gateway.sessions.store import Session, Sessions
from mappings.record import Record
from sqi.spi.faults import Fault, SpiFault

T = TypeVar("T")

_FAULTS = {
    Cause.NOT_YOURS: Fault.INSUFFICIENT_CREDENTIALS,
    Cause.BAD_RECORD: Fault.VALIDATION_FAILURE,
    Cause.BAD_CONTENT: Fault.DATA_FORMAT_NOT_SUPPORTED,
    Cause.BAD_RECORD_IDENTIFIER: Fault.INVALID_METADATA_IDENTIFIER,
    Cause.BAD_RESOURCE_IDENTIFIER: Fault.INVALID_RESOURCE_IDENTIFIER,
    Cause.NOT_RETRIEVED: Fault.RESOURCE_NOT_RETRIEVED,
    Cause.NOT_ASSOCIATED: Fault.NOT_ASSOCIATED,
    Cause.LOCKED: Fault.INSTANCE_IS_LOCKED,
    Cause.NOT_LOCKED: Fault.METADATA_NOT_LOCKED,
}
# By the start of a format's name, without case, punctuation or "IMS": `SCORM 1.2` and `imscc_v1p1` are known.
_PACKAGES = ("scorm", "aicc", "cp", "contentpackage", "cc", "commoncartridge", "zip")
_OTHER_FORMATS = {"qti": "", "tar": "application/x-tar", "gz": "application/gzip", "tgz": "application/gzip"}
_UPDATE_LANGUAGES = ("replace", "add")


@contextmanager
def _as_faults() -> Iterator[None]:
    try:
        yield
    except DepositRefused as refusal:
        raise SpiFault(_FAULTS.get(refusal.cause, Fault.METHOD_FAILURE), str(refusal)) from None


def _media_type_of(data_format: str) -> str | None:
    """Empty where the format does not tell, and None where it is not known."""
    name = re.sub(r"[^a-z0-9]", "", data_format.lower()).removeprefix("ims")
    if "/" in data_format and (named := declared_type(data_format)):
        return named
    if name.startswith(_PACKAGES):
        return ZIP_TYPE
    return next((kind for start, kind in _OTHER_FORMATS.items() if name.startswith(start)), None)


def _record(
    holdings: Holdings, identifier: str, fault: Fault = Fault.INVALID_METADATA_IDENTIFIER
) -> HeldRecord:
    require_identifier(identifier, Cause.BAD_RECORD_IDENTIFIER)
    if found := holdings.record_named(identifier):
        return found
    raise SpiFault(fault, f"there is no metadata record {identifier}")


def _file(holdings: Holdings, identifier: str, fault: Fault = Fault.INVALID_RESOURCE_IDENTIFIER) -> HeldFile:
    require_identifier(identifier, Cause.BAD_RESOURCE_IDENTIFIER)
    if found := holdings.file_named(identifier):
        return found
    raise SpiFault(fault, f"there is no resource {identifier}")


def _new_file(holdings: Holdings, identifier: str | None, upload: Upload | None) -> HeldFile:
    if identifier is not None and holdings.file_named(identifier):
        raise DepositRefused(Cause.BAD_RESOURCE_IDENTIFIER, f"the identifier {identifier} is in use")
    return holdings.save_file(new_identifier() if identifier is None else identifier, upload)


def _require_deletable(holdings: Holdings, held: HeldFile | HeldRecord) -> None:
    if not is_own(holdings.caller, held):
        raise SpiFault(Fault.DELETION_NOT_ALLOWED, f"{held.identifier} was deposited by another account")


def _link_namesakes(holdings: Holdings, identifier: str) -> None:
    file, record = holdings.file_named(identifier), holdings.record_named(identifier)
    if file and record:
        holdings.link(file, record)


class SessionPublishing:
    """The gateway's `sqi.spi.server.Publishing`."""

    def __init__(self, node: Node, session: Session, base_url: str) -> None:
        self._node, self._session, self._base_url = node, session, base_url
        self._intake = node.part(DepositReceiver)
        self._settings = node.settings.deposit

    async def set_data_format(self, data_format: str) -> str:
        media_type = _media_type_of(data_format)
        if media_type is None:
            known = "SCORM, AICC, QTI, IMS CP, IMS CC, ZIP, TAR, GZIP, or any media type"
            raise SpiFault(Fault.DATA_FORMAT_NOT_SUPPORTED, f"the formats are {known}")
        await self._node.part(Sessions).change(self._session, spi_media_type=media_type)
        return data_format

    async def set_source_location(self, location: str) -> None:
        if not self._settings.by_reference:
            raise SpiFault(
                Fault.SUBMISSION_MODE_NOT_SUPPORTED, "this repository takes resources only by value"
            )
        self._require_depositor()
        await self._check_address(location, Fault.INVALID_SOURCE_LOCATION)
        await self._node.part(Sessions).change(self._session, spi_source=location.strip())

    async def set_metadata_schema(self, schema: str) -> None:
        standard = self._node.rulebook.standard_named(schema.strip())
        if standard is None:
            known = ", ".join(each.namespace for each in self._node.rulebook.standards.values())
            raise SpiFault(Fault.SCHEMA_NOT_SUPPORTED, f"the schemas are {known}")
        await self._node.part(Sessions).change(self._session, spi_standard=standard.extends or standard.name)

    async def submit_value(self, data: bytes, identifier: str | None) -> str:
        upload = await self._receive(data, "", "")
        return (await self._change(lambda held: _new_file(held, identifier, upload), upload)).identifier

    async def submit_reference(self, reference: str, identifier: str | None) -> str:
        if not self._settings.by_reference:
            raise SpiFault(Fault.METHOD_NOT_SUPPORTED, "this repository takes resources only by value")
        self._require_depositor()
        source = self._session.settings.get("spi_source")
        if not source:
            raise SpiFault(Fault.NO_SOURCE_LOCATION, "call setSourceLocation first, for the retrieval notice")
        await self._check_address(reference, Fault.METHOD_FAILURE)

        def queue(holdings: Holdings) -> str:
            file = _new_file(holdings, identifier, None)
            limit = self._settings.open_retrievals
            queue_retrieval(holdings, file, reference.strip(), source, self._base_url, limit)
            return file.identifier

        return await self._change(queue)

    async def submit_record(self, record: str, identifier: str | None) -> str:
        read = await self._read(record)

        def add(holdings: Holdings) -> str:
            # ARIADNE's harvester submits every record again on each run, and abandons its batch at a fault.
            earlier = None if identifier is None else holdings.record_named(identifier)
            if earlier and earlier.account != holdings.caller.name:
                raise SpiFault(Fault.INVALID_METADATA_IDENTIFIER, f"the identifier {identifier} is in use")
            return holdings.save_record(
                new_identifier() if identifier is None else identifier, read
            ).identifier

        return await self._change(add)

    async def delete_resource(self, identifier: str, *, even_if_associated: bool) -> None:
        def remove(holdings: Holdings) -> None:
            file = _file(holdings, identifier, Fault.RESOURCE_DOES_NOT_EXIST)
            _require_deletable(holdings, file)
            if not even_if_associated and (records := holdings.records_of(file)):
                raise SpiFault(Fault.METADATA_ASSOCIATED, f"dissociate it from {records[0].identifier} first")
            holdings.delete_file(file)

        await self._change(remove)

    async def delete_record(self, identifier: str, *, even_if_associated: bool) -> None:
        def remove(holdings: Holdings) -> None:
            record = _record(holdings, identifier, Fault.METADATA_RECORD_DOES_NOT_EXIST)
            _require_deletable(holdings, record)
            if not even_if_associated and (files := holdings.files_of(record)):
                raise SpiFault(Fault.RESOURCE_ASSOCIATED, f"dissociate it from {files[0].identifier} first")
            holdings.delete_record(record)

        await self._change(remove)

    async def associate(self, resource: str, record: str) -> None:
        await self._change(lambda held: held.link(_file(held, resource), _record(held, record)))

    async def dissociate(self, resource: str, record: str) -> None:
        await self._change(lambda held: held.unlink(_file(held, resource), _record(held, record)))

    async def lock(self, identifier: str) -> None:
        await self._change(lambda held: held.lock(_record(held, identifier)))

    async def unlock(self, identifier: str) -> None:
        await self._change(lambda held: held.unlock(_record(held, identifier)))

    async def update_record(self, identifier: str, language: str, statement: str) -> None:
        language = language.strip().lower()
        if language not in _UPDATE_LANGUAGES:
            message = f"the languages are {' and '.join(_UPDATE_LANGUAGES)}, and the statement is a record"
            raise SpiFault(Fault.INVALID_UPDATE_LANGUAGE, message)
        read = await self._read(statement, Fault.INVALID_STATEMENT)

        def update(holdings: Holdings) -> None:
            held = _record(holdings, identifier)
            if language == "add":
                holdings.add_to_record(held, read)
            else:
                holdings.save_record(identifier, read)

        await self._change(update)

    async def create_identifier(self) -> str:
        self._require_depositor()
        return new_identifier().rpartition(":")[2]

    async def put_resource(self, identifier: str, data: bytes, file_name: str, media_type: str) -> None:
        upload = await self._receive(data, file_name, media_type)

        def put(holdings: Holdings) -> None:
            holdings.save_file(identifier, upload)
            _link_namesakes(holdings, identifier)

        await self._change(put, upload)

    async def put_record(self, identifier: str, record: str) -> None:
        read = await self._read(record)

        def put(holdings: Holdings) -> None:
            holdings.save_record(identifier, read)
            _link_namesakes(holdings, identifier)

        await self._change(put)

    def _require_depositor(self) -> None:
        if self._session.caller.role not in (Role.DEPOSITOR, Role.OPERATOR):
            raise SpiFault(
                Fault.INSUFFICIENT_CREDENTIALS, "open the session with a depositor's name and secret"
            )

    async def _check_address(self, address: str, fault: Fault) -> None:
        try:
            await self._node.http.policy.check(address)
        except NetworkError as error:
            raise SpiFault(fault, str(error)) from None

    async def _read(self, xml: str, fault: Fault = Fault.VALIDATION_FAILURE) -> Record:
        self._require_depositor()
        rulebook = self._node.rulebook
        try:
            record = await asyncio.to_thread(read_record, xml, rulebook, self._settings.max_record_bytes)
        except DepositRefused as refusal:
            raise SpiFault(fault, str(refusal)) from None
        if expected := self._session.settings.get("spi_standard"):
            found = rulebook.standards[record.standard]
            if expected != (found.extends or found.name):
                raise SpiFault(fault, f"the session's schema is {expected}, and the record is {found.label}")
            if missing := (await asyncio.to_thread(rulebook.write, record, found.name)).missing:
                raise SpiFault(fault, "; ".join(map(str, missing)))
        return record

    async def _receive(self, data: bytes, name: str, media_type: str) -> Upload:
        async def chunks() -> AsyncIterator[bytes]:
            yield data

        self._require_depositor()
        declared = self._session.settings.get("spi_media_type") or ""
        with _as_faults():
            return await self._intake.receive(
                chunks(), name, media_type or declared, must_be_zip=declared == ZIP_TYPE
            )

    async def _change(self, work: Callable[[Holdings], T], *uploads: Upload) -> T:
        self._require_depositor()
        session = self._session
        await self._node.part(Sessions).require_stored(session)
        with _as_faults():
            return await self._intake.change(
                session.caller, self._base_url, work, uploads=uploads, session=session.key
            )
