"""Typed, asynchronous SPI clients. Sessions are SQI's: open one with `sqi.client.SqiClient`.

Each call raises `SpiFault` when the target refuses, `BadReply` when its reply cannot be read, and whatever
the transport raises when there is no reply.
"""

from collections.abc import Callable
from typing import Any

from lxml import etree

from mappings.safexml import Element
from sqi.soap.client import SoapClient
from sqi.soap.interface import SoapFault, Value
from sqi.soap.transport import Transport
from sqi.spi.faults import SpiFault
from sqi.spi.interfaces import ARIADNE, ARIADNE_DEV, CEN, SOURCE


async def _call(
    client: SoapClient, operation: str, *arguments: Value, edit: Callable[[Element], None] | None = None
) -> Any:
    try:
        return await client.call(operation, *arguments, edit=edit)
    except SoapFault as fault:
        raise SpiFault.received(fault) from None


def _nest_data(call: Element) -> None:
    """The one known CEN client wraps its base64 once more, so the servers that it talks to expect that."""
    for data in call.iterchildren("{*}binaryData"):
        etree.SubElement(data, "{http://www.w3.org/2001/XMLSchema}base64Binary").text = data.text
        data.text = None


class CenSession:
    """A `submit` returns the identifier given, or with none given the target's."""

    def __init__(self, address: str, transport: Transport, session: str) -> None:
        self._client = SoapClient(CEN, address, transport)
        self._session = session

    async def _call(self, operation: str, *arguments: Value) -> Any:
        return await _call(self._client, operation, self._session, *arguments, edit=_nest_data)

    async def _submit(self, operation: str, content: Value, identifier: str | None, *rest: Value) -> str:
        if identifier is None:
            return str(await self._call(f"{operation}WithoutId", content, *rest))
        await self._call(f"{operation}WithId", content, identifier, *rest)
        return identifier

    async def set_data_format(self, data_format: str) -> None:
        await self._call("setDataFormat", data_format)

    async def set_source_location(self, location: str) -> None:
        await self._call("setSourceLocation", location)

    async def set_metadata_schema(self, schema: str) -> None:
        await self._call("setMetadataSchema", schema)

    async def submit_value(self, data: bytes, identifier: str | None = None, collection: str = "") -> str:
        return await self._submit("submitResourceByValue", data, identifier, collection)

    async def submit_reference(
        self, reference: str, identifier: str | None = None, collection: str = ""
    ) -> str:
        return await self._submit("submitResourceByReference", reference, identifier, collection)

    async def submit_record(self, record: str, identifier: str | None = None) -> str:
        return await self._submit("submitMetadataRecord", record, identifier)

    async def delete_resource(self, identifier: str) -> None:
        await self._call("deleteResource", identifier)

    async def delete_record(self, identifier: str) -> None:
        await self._call("deleteMetadataRecord", identifier)

    async def associate(self, resource: str, record: str) -> None:
        await self._call("associate", resource, record)

    async def dissociate(self, resource: str, record: str) -> None:
        await self._call("dissociate", resource, record)

    async def lock(self, identifier: str) -> None:
        await self._call("lockMetadata", identifier)

    async def unlock(self, identifier: str) -> None:
        await self._call("unlockMetadata", identifier)

    async def update_record(self, identifier: str, language: str, statement: str) -> None:
        await self._call("updateMetadata", identifier, language, statement)


class AriadneSession:
    """One identifier names both a resource and its record, and submitting it again replaces them.

    Only SPIDev (`extended`) carries a file's name and type, and a collection.
    """

    def __init__(self, address: str, transport: Transport, session: str, *, extended: bool = False) -> None:
        self._client = SoapClient(ARIADNE_DEV if extended else ARIADNE, address, transport)
        self._session = session

    async def _call(self, operation: str, *arguments: Value) -> Any:
        taken = len(self._client.interface.by_name[operation].parameters)
        return await _call(self._client, operation, *(self._session, *arguments)[:taken])

    async def create_identifier(self, catalog: str) -> str:
        return str(await self._call("createIdentifier", catalog))

    async def put_resource(
        self, identifier: str, data: bytes, file_name: str = "", media_type: str = ""
    ) -> None:
        await self._call("submitResource", identifier, data, file_name, media_type)

    async def put_record(self, identifier: str, record: str, collection: str = "") -> None:
        await self._call("submitMetadataRecord", identifier, record, collection or None)

    async def delete_resource(self, identifier: str) -> None:
        await self._call("deleteResource", identifier)

    async def delete_record(self, identifier: str) -> None:
        await self._call("deleteMetadataRecord", identifier)


async def notify_retrieval(source_location: str, transport: Transport, identifier: str, status: str) -> None:
    """The target's side of a submission by reference: tell the source whether its file was fetched."""
    await _call(SoapClient(SOURCE, source_location, transport), "notifyRetrievalStatus", identifier, status)
