"""Serves an `Interface` with spyne, on the event loop and with no HTTP of its own.

A request is first put in the interface's canonical form, whatever namespace, style or parameter names it
came with, and the reply goes out in the namespace that the request used.
"""

import asyncio
import binascii
import logging
import re
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, TypeVar
from xml.sax.saxutils import quoteattr

import spyne
from lxml import etree
from spyne.interface.wsdl import Wsdl11
from spyne.protocol.soap import Soap11, Soap12
from spyne.server import ServerBase

from mappings.safexml import MAX_BYTES, Element, XmlError
from sqi.soap.envelope import (
    MEDIA_TYPES,
    SOAP_11,
    SOAP_12,
    local_name,
    namespace_of,
    open_envelope,
    text_of,
    xml_safe,
)
from sqi.soap.interface import FaultForm, Interface, Operation, Parameter, SoapFault, Value

T = TypeVar("T")
log = logging.getLogger(__name__)

_MODELS = {str: spyne.Unicode, int: spyne.Integer32, bool: spyne.Boolean, bytes: spyne.ByteArray}
_SPELLINGS = {
    int: (re.compile(r"[+-]?[0-9]{1,10}"), "a whole number of at most 10 digits"),
    bool: (re.compile(r"true|false|0|1"), "true or false"),
}
_PROTOCOLS = {SOAP_11: Soap11, SOAP_12: Soap12}
_ADDRESS_MARK = "urn:address"
# A longer reply is written in a thread, so that the event loop stays free.
_LONG_TEXT = 500_000
_BASE64_SLICE = 64 * 1024


@dataclass(frozen=True, slots=True)
class Call:
    """A request's operation and arguments, checked against the interface."""

    operation: str
    arguments: tuple[Any, ...]
    """In the order of the operation's parameters, each of its kind; None if optional and absent."""
    namespace: str
    """The namespace that the caller used, which may be none."""


@dataclass(frozen=True, slots=True)
class Reply:
    """A SOAP response, ready for any HTTP server to send."""

    status: int
    body: bytes
    media_type: str


Perform = Callable[[Call], Awaitable[Value]]


@dataclass(frozen=True, slots=True)
class SoapRequest:
    """A parsed request. Its operation and namespace are there to choose an interface by."""

    call: Element
    body: Element

    @classmethod
    def parse(cls, data: bytes, content_type: str = "", max_bytes: int = MAX_BYTES) -> "SoapRequest":
        """Raises `SoapFault`, for `fault_reply`."""
        try:
            body = open_envelope(data, content_type, max_bytes)
        except XmlError as error:
            raise SoapFault(f"the request is not SOAP: {error}") from None
        if len(body) == 0:
            raise SoapFault("the SOAP Body is empty; it must hold one operation")
        return cls(body[0], body)

    @property
    def operation(self) -> str:
        return local_name(self.call)

    @property
    def namespace(self) -> str:
        return namespace_of(self.call)

    @property
    def version(self) -> str:
        return namespace_of(self.body)


class _Server(ServerBase):  # type: ignore[misc]
    transport = "http://schemas.xmlsoap.org/soap/http"


def _model(parameter: Parameter) -> Any:
    return _MODELS[parameter.kind].customize(min_occurs=0 if parameter.optional else 1, nillable=False)


def _method(operation: Operation, fault: Any) -> Any:
    def method(context: Any, *arguments: Any) -> Any:
        return context.udc(arguments)

    method.__name__ = operation.name
    options: dict[str, Any] = {"_args": [p.name for p in operation.parameters], "_throws": [fault]}
    if operation.returns:
        options |= {"_returns": _model(operation.returns), "_out_variable_name": operation.returns.name}
    return spyne.rpc(*map(_model, operation.parameters), **options)(method)


@cache
def _server(interface: Interface, version: str) -> _Server:
    form = interface.faults
    members = [(name, _model(Parameter(name))) for name in (form.code_element, "message")]
    fault = type(spyne.Fault)(
        form.elements[0], (spyne.Fault,), {"__namespace__": interface.namespace, "_type_info": members}
    )
    methods = {operation.name: _method(operation, fault) for operation in interface.operations}
    service = type(spyne.Service)(f"{interface.name}Service", (spyne.Service,), methods)
    protocol = _PROTOCOLS[version]
    # spyne warns of two applications with one name, and each interface has one per SOAP version.
    logging.getLogger("spyne.util.appreg").setLevel(logging.ERROR)
    application = spyne.Application(
        [service], interface.namespace, interface.name, in_protocol=protocol(), out_protocol=protocol()
    )
    return _Server(application)


@cache
def _wsdl_template(interface: Interface) -> bytes:
    document = Wsdl11(_server(interface, SOAP_11).app.interface)
    document.build_interface_document(_ADDRESS_MARK)
    return bytes(document.get_interface_document())


def wsdl(interface: Interface, address: str) -> bytes:
    """The interface's WSDL, in one document, naming `address` as its endpoint."""
    return _wsdl_template(interface).replace(f'"{_ADDRESS_MARK}"'.encode(), quoteattr(address).encode())


def _checked(parameter: Parameter, text: str | None, operation: Operation) -> str | None:
    if text is None:
        if parameter.optional:
            return None
        raise SoapFault(f"{operation.name} needs the parameter {parameter.name}", parameter.invalid_code)
    if parameter.kind in (str, bytes):
        return text
    text = text.strip()
    spelling, expected = _SPELLINGS[parameter.kind]
    if not spelling.fullmatch(text):
        raise SoapFault(f"{parameter.name} must be {expected}, not {text[:40]!r}", parameter.invalid_code)
    return text


def _decoded(parameter: Parameter, text: str) -> bytes:
    """In slices, since one call over megabytes would keep the interpreter from the event loop."""
    pieces, held = [], ""
    try:
        for start in range(0, len(text), _BASE64_SLICE):
            held += "".join(text[start : start + _BASE64_SLICE].split())
            # The last group, which alone may be padded, is held back.
            whole = max(len(held) - 1, 0) // 4 * 4
            if "=" in held[:whole]:
                raise ValueError
            pieces.append(binascii.a2b_base64(held[:whole], strict_mode=True))
            held = held[whole:]
        return b"".join([*pieces, binascii.a2b_base64(held, strict_mode=True)])
    except ValueError:
        message = f"{parameter.name} must be base64, not {text.lstrip()[:40]!r}"
        raise SoapFault(message, parameter.invalid_code) from None


def _texts(request: SoapRequest, operation: Operation) -> dict[Parameter, str]:
    """Match parameters by name, and else by position: Moodle misspells one, and rpc clients number them."""
    children = request.call[: 4 * len(operation.parameters)]
    names = [local_name(child) for child in children]
    known = {parameter.name for parameter in operation.parameters}
    texts: dict[Parameter, str] = {}
    for position, parameter in enumerate(operation.parameters):
        text = None
        if parameter.name in names:
            position = names.index(parameter.name)
        if position < len(names) and (names[position] == parameter.name or names[position] not in known):
            text = text_of(children[position], request.body, markup=parameter.kind is str)
        if (text := _checked(parameter, text, operation)) is not None:
            texts[parameter] = text
    return texts


def _canonical(operation: Operation, texts: dict[Parameter, str], namespace: str) -> Element:
    call = etree.Element(f"{{{namespace}}}{operation.name}")
    for parameter, text in texts.items():
        etree.SubElement(call, f"{{{namespace}}}{parameter.name}").text = text
    return call


def _argument(parameter: Parameter, value: Any) -> Any:
    """spyne reads an empty element as None."""
    return parameter.kind() if value is None and not parameter.optional else value


async def _dispatch(interface: Interface, request: SoapRequest, perform: Perform, namespace: str) -> Reply:
    operation = interface.by_name.get(request.operation)
    if operation is None:
        offered = ", ".join(interface.by_name)
        raise SoapFault(f"there is no operation {request.operation[:80]!r} here; there are: {offered}")

    texts = _texts(request, operation)
    # Files are kept from spyne, which would go through their base64 a character at a time.
    files = {
        parameter: await asyncio.to_thread(_decoded, parameter, texts.pop(parameter))
        for parameter in list(texts)
        if parameter.kind is bytes
    }

    def start(arguments: tuple[Any, ...]) -> Awaitable[Value]:
        given = (files.get(each, value) for each, value in zip(operation.parameters, arguments, strict=True))
        values = tuple(map(_argument, operation.parameters, given))
        return perform(Call(operation.name, values, request.namespace))

    server = _server(interface, request.version)
    general = spyne.MethodContext(server, spyne.MethodContext.SERVER)
    call = _canonical(operation, texts, interface.namespace)
    general.method_request_string = call.tag
    (context,) = server.app.in_protocol.generate_method_contexts(general)
    context.in_body_doc = call
    context.udc = start
    try:
        server.app.in_protocol.deserialize(context, server.app.in_protocol.REQUEST)
    except spyne.Fault as error:
        raise SoapFault(f"{operation.name}: {error.faultstring}") from None
    server.get_out_object(context)
    if context.out_error is not None:
        raise context.out_error
    value = await context.out_object[0]
    context.out_object = [[value] if isinstance(value, bytes) else value]
    is_long = isinstance(value, str) and len(value) > _LONG_TEXT
    await _done(
        partial(context.out_protocol.serialize, context, context.out_protocol.RESPONSE), apart=is_long
    )
    envelope: Element = context.out_document
    # spyne's context refers to itself, and would keep a large text alive until the next collection.
    context.in_body_doc = context.in_object = None
    context.out_object = context.out_document = context.out_body_doc = context.udc = None
    if namespace != interface.namespace:
        for element in envelope[0][0].iter():
            element.tag = f"{{{namespace}}}{local_name(element)}"
    return await _done(partial(_reply, 200, envelope), apart=is_long)


async def _done(work: Callable[[], T], *, apart: bool) -> T:
    return await asyncio.to_thread(work) if apart else work()


def _reply(status: int, envelope: Element) -> Reply:
    body = etree.tostring(envelope, xml_declaration=True, encoding="UTF-8")
    return Reply(status, body, MEDIA_TYPES[namespace_of(envelope)])


def fault_reply(form: FaultForm, fault: SoapFault, version: str = SOAP_11) -> Reply:
    """Written here, since spyne cannot put several details in one SOAP 1.2 fault."""
    message = xml_safe(fault.message)
    envelope = etree.Element(f"{{{version}}}Envelope", nsmap={"soap": version})

    def add(parent: Element, tag: str, text: str | None = None) -> Element:
        element = etree.SubElement(parent, tag.replace("soap:", f"{{{version}}}"))
        element.text = text
        return element

    root = add(add(envelope, "soap:Body"), "soap:Fault")
    if version == SOAP_11:
        add(root, "faultcode", "soap:Client" if fault.callers_fault else "soap:Server")
        add(root, "faultstring", message)
        detail = add(root, "detail")
    else:
        add(add(root, "soap:Code"), "soap:Value", "soap:Sender" if fault.callers_fault else "soap:Receiver")
        reason = add(add(root, "soap:Reason"), "soap:Text", message)
        reason.set("{http://www.w3.org/XML/1998/namespace}lang", "en")
        detail = add(root, "soap:Detail")
    for name in form.elements:
        entry = etree.SubElement(detail, f"{{{form.namespace}}}{name}", nsmap={"f": form.namespace})
        add(entry, f"{{{form.namespace}}}{form.code_element}", fault.code or form.default_code)
        add(entry, f"{{{form.namespace}}}message", message)
    # Axis and PHP look for a fault only under status 500.
    return _reply(500, envelope)


def version_of(content_type: str) -> str:
    """The SOAP version in which to refuse a request whose body was not read."""
    return SOAP_12 if MEDIA_TYPES[SOAP_12] in content_type.lower() else SOAP_11


async def answer(
    interface: Interface,
    request: SoapRequest,
    perform: Perform,
    faults: FaultForm | None = None,
    *,
    namespace: str = "",
    passing: tuple[type[Exception], ...] = (),
) -> Reply:
    """Run one call. `perform` returns the operation's value or raises `SoapFault`.

    The errors in `passing` are left to the caller, and any other is a bug. `namespace` is for the reply to a
    request that used none.
    """
    try:
        namespace = request.namespace or namespace or interface.namespace
        return await _dispatch(interface, request, perform, namespace)
    except SoapFault as refusal:
        fault = refusal
    except passing:
        raise
    except Exception:
        log.exception("%s failed", request.operation)
        fault = SoapFault(f"{request.operation} failed on the server, which logged why", callers_fault=False)
    return fault_reply(faults or interface.faults, fault, request.version)
