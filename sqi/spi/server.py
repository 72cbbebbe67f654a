"""Serve SPI, in any dialect, from a backend that knows nothing of SOAP."""

from collections.abc import Awaitable, Callable
from typing import Protocol

from sqi.soap.interface import Interface, Value
from sqi.soap.service import Call, Reply, SoapRequest, answer
from sqi.spi.faults import SpiFault
from sqi.spi.interfaces import CEN, SOURCE


class Publishing(Protocol):
    """One session's view of a repository. Each method may raise `SpiFault`.

    A `submit` with no identifier makes one, and returns the one that it used.
    """

    async def set_data_format(self, data_format: str) -> str: ...

    async def set_source_location(self, location: str) -> None: ...

    async def set_metadata_schema(self, schema: str) -> None: ...

    async def submit_value(self, data: bytes, identifier: str | None) -> str: ...

    async def submit_reference(self, reference: str, identifier: str | None) -> str: ...

    async def submit_record(self, record: str, identifier: str | None) -> str: ...

    async def delete_resource(self, identifier: str, *, even_if_associated: bool) -> None: ...

    async def delete_record(self, identifier: str, *, even_if_associated: bool) -> None: ...

    async def associate(self, resource: str, record: str) -> None: ...

    async def dissociate(self, resource: str, record: str) -> None: ...

    async def lock(self, identifier: str) -> None: ...

    async def unlock(self, identifier: str) -> None: ...

    async def update_record(self, identifier: str, language: str, statement: str) -> None: ...

    async def create_identifier(self) -> str: ...

    async def put_resource(self, identifier: str, data: bytes, file_name: str, media_type: str) -> None:
        """ARIADNE's submission: it replaces, and the record of the same identifier describes it."""

    async def put_record(self, identifier: str, record: str) -> None:
        """ARIADNE's submission: it replaces, and describes the resource of the same identifier."""


Backend = Callable[[str], Awaitable[Publishing]]
"""Finds a session by its identifier, or raises `SpiFault`."""

# Each takes the session, then the operation's further parameters. The backend chooses the collection.
_Handlers = dict[str, Callable[..., Awaitable[Value]]]
_CEN: _Handlers = {
    "setDataFormat": lambda s, data_format: s.set_data_format(data_format),
    "setSourceLocation": lambda s, location: s.set_source_location(location),
    "setMetadataSchema": lambda s, schema: s.set_metadata_schema(schema),
    "submitResourceByValueWithId": lambda s, data, identifier, _: s.submit_value(data, identifier),
    "submitResourceByValueWithoutId": lambda s, data, _: s.submit_value(data, None),
    "submitResourceByReferenceWithId": lambda s, address, identifier, _: s.submit_reference(
        address, identifier
    ),
    "submitResourceByReferenceWithoutId": lambda s, address, _: s.submit_reference(address, None),
    "submitMetadataRecordWithId": lambda s, record, identifier: s.submit_record(record, identifier),
    "submitMetadataRecordWithoutId": lambda s, record: s.submit_record(record, None),
    "deleteResource": lambda s, identifier: s.delete_resource(identifier, even_if_associated=False),
    "deleteMetadataRecord": lambda s, identifier: s.delete_record(identifier, even_if_associated=False),
    "associate": lambda s, resource, record: s.associate(resource, record),
    "dissociate": lambda s, resource, record: s.dissociate(resource, record),
    "lockMetadata": lambda s, identifier: s.lock(identifier),
    "unlockMetadata": lambda s, identifier: s.unlock(identifier),
    "updateMetadata": lambda s, identifier, language, statement: s.update_record(
        identifier, language, statement
    ),
}
# ARIADNE has no `dissociate`, so there an association cannot stand in the way of a deletion.
_ARIADNE: _Handlers = {
    "createIdentifier": lambda s, _: s.create_identifier(),
    "submitResource": lambda s, identifier, data, name="", kind="": s.put_resource(
        identifier, data, name, kind
    ),
    "submitMetadataRecord": lambda s, identifier, record, _=None: s.put_record(identifier, record),
    "deleteResource": lambda s, identifier: s.delete_resource(identifier, even_if_associated=True),
    "deleteMetadataRecord": lambda s, identifier: s.delete_record(identifier, even_if_associated=True),
}


async def answer_spi(
    interface: Interface, request: SoapRequest, backend: Backend, *, passing: tuple[type[Exception], ...] = ()
) -> Reply:
    """The errors in `passing` are left to the caller."""
    handlers = _CEN if interface is CEN else _ARIADNE

    async def perform(call: Call) -> Value:
        session, *arguments = call.arguments
        try:
            value = await handlers[call.operation](await backend(session), *arguments)
        except SpiFault as fault:
            raise fault.on_the_wire(named_codes=interface is CEN) from None
        return value if interface.by_name[call.operation].returns else None

    return await answer(interface, request, perform, passing=passing)


async def answer_notice(request: SoapRequest, noticed: Callable[[str, str], Awaitable[None]]) -> Reply:
    """The source's side of a submission by reference. `noticed` takes the identifier and the status."""

    async def perform(call: Call) -> None:
        try:
            await noticed(*call.arguments)
        except SpiFault as fault:
            raise fault.on_the_wire() from None

    return await answer(SOURCE, request, perform)
