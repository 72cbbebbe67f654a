"""Calls an `Interface` with zeep, over a passed-in transport.

zeep is loaded with the WSDL that we would serve for the interface, so nothing is fetched to make a call.
Replies pass the hardened parser, and are put in the WSDL's form before zeep reads them.
"""

import io
import re
from collections.abc import Callable
from functools import cache
from typing import Any

from lxml import etree
from zeep.wsdl import Document

from mappings.safexml import Element, XmlError
from sqi.soap.envelope import SOAP_11, local_name, namespace_of, open_envelope, text_of, xml_safe
from sqi.soap.interface import BadReply, Interface, Operation, SoapFault, Value
from sqi.soap.service import wsdl
from sqi.soap.transport import HttpReply, Transport

_MARKUP = re.compile(r"<[^<>]*>")


@cache
def compile_interface(interface: Interface) -> Any:
    """zeep's binding. It takes some 20 ms to build, so a server calls this before it starts to serve."""
    document = Document(io.BytesIO(wsdl(interface, "http://localhost/")), transport=None)  # type: ignore[arg-type]
    (binding,) = document.bindings.values()
    return binding


def excerpt(text: str | bytes) -> str:
    """The first words of a reply that could not be read, for an error message."""
    start = text[:2000] if isinstance(text, str) else text[:2000].decode("utf-8", "replace")
    return xml_safe(" ".join(_MARKUP.sub(" ", start).split())[:200])


def _fault(element: Element, interface: Interface) -> SoapFault:
    texts: dict[str, str] = {}
    for part in element.iter():
        texts.setdefault(local_name(part), (part.text or "").strip())
    message = texts.get("message") or texts.get("faultstring") or texts.get("Text") or "an unexplained fault"
    blamed = texts.get("faultcode") or texts.get("Value") or ""
    details = [entry for part in element if local_name(part).lower() == "detail" for entry in part]
    return SoapFault(
        message[:1000],
        texts.get(interface.faults.code_element) or None,
        callers_fault="Client" in blamed or "Sender" in blamed,
        detail_names=tuple(map(local_name, details)),
    )


def _returned(operation: Operation, body: Element, interface: Interface) -> Value:
    if operation.returns is None:
        return None
    if len(body) == 0:
        raise BadReply(f"the reply to {operation.name} holds no value")
    response = body[0]
    text = text_of(response[0], body) if len(response) else response.text
    if operation.returns.kind is str:
        # There is nothing to convert, so a large page of results is returned without a copy through zeep.
        return text or ""
    envelope = etree.Element(f"{{{SOAP_11}}}Envelope")
    parent = etree.SubElement(envelope, f"{{{SOAP_11}}}Body")
    for name in (f"{operation.name}Response", operation.returns.name):
        parent = etree.SubElement(parent, f"{{{interface.namespace}}}{name}")
    parent.text = (text or "").strip()
    value: Value = None
    if operation.returns.kind is not int or re.fullmatch(r"[+-]?[0-9]{1,18}", parent.text):
        value = compile_interface(interface).get(operation.name).process_reply(envelope)
    if value is None:
        raise BadReply(f"{operation.name} returned {excerpt(parent.text)!r}, which is not of its type")
    return value


def read_reply(interface: Interface, operation: Operation, reply: HttpReply) -> Value:
    """Raises `SoapFault` or `BadReply`."""
    succeeded = 200 <= reply.status < 300
    if succeeded and operation.returns is None and not reply.body.strip():
        return None
    try:
        body = open_envelope(reply.body, reply.content_type)
    except XmlError as error:
        problem = f"the reply is not SOAP ({error})" if succeeded else f"HTTP {reply.status}"
        words = excerpt(reply.body)
        raise BadReply(f"{problem}: {words}" if words else problem, reply.status) from None
    if len(body) and body[0].tag == f"{{{namespace_of(body)}}}Fault":
        raise _fault(body[0], interface)
    if not succeeded:
        raise BadReply(f"HTTP {reply.status}", reply.status)
    return _returned(operation, body, interface)


class SoapClient:
    """Cheap to make: keep one per address, or make one per call."""

    def __init__(self, interface: Interface, address: str, transport: Transport) -> None:
        self.interface = interface
        self.address = address
        self._transport = transport

    async def call(self, name: str, *arguments: Value, edit: Callable[[Element], None] | None = None) -> Any:
        """Return the operation's value. `edit` may change the call's element, for a peer with its own form.

        Raises `SoapFault`, `BadReply`, or whatever the transport raises.
        """
        operation = self.interface.by_name[name]
        values = {
            parameter.name: argument
            for parameter, argument in zip(operation.parameters, arguments, strict=True)
            if argument is not None
        }
        try:
            envelope = compile_interface(self.interface).get(name).create(**values).content
        except ValueError:
            raise SoapFault(f"an argument of {name} holds a character that XML cannot carry") from None
        if edit:
            edit(envelope[0][0])
        request = etree.tostring(envelope, xml_declaration=True, encoding="UTF-8")
        headers = {"Content-Type": "text/xml; charset=utf-8", "SOAPAction": f'"{name}"'}
        return read_reply(
            self.interface, operation, await self._transport("POST", self.address, request, headers)
        )
