"""Reads from a WSDL, and those that it imports, where its services are."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from urllib.parse import urljoin

from gateway.network.errors import AddressRefused
from gateway.network.policy import http_url
from gateway.protocols.probing.context import ProbeContext
from mappings.safexml import Element, XmlError, parse_xml
from registry.elements import children, local_name

MAX_DOCUMENTS = 6
_MAX_ADDRESSES = 4


@dataclass(slots=True)
class Wsdl:
    """What a WSDL and those that it imports say: their namespace, operations and addresses."""

    namespace: str = ""
    operations: set[str] = field(default_factory=set)
    addresses: list[str] = field(default_factory=list)

    def add(self, definitions: Element, address: str) -> list[str]:
        """Take in one document, and return the addresses of those that it imports."""
        self.namespace = self.namespace or definitions.get("targetNamespace", "")
        self.operations |= {operation.get("name", "") for operation in definitions.iter("{*}operation")}
        ports = (port.get("location", "") for port in definitions.iter("{*}address"))
        self.addresses = list(dict.fromkeys((*self.addresses, *_joined(address, ports))))[:_MAX_ADDRESSES]
        return _joined(address, (each.get("location", "") for each in children(definitions, "import")))


def _joined(base: str, locations: Iterable[str]) -> list[str]:
    joined = []
    for location in filter(None, locations):
        try:
            joined.append(str(http_url(urljoin(base, location))))
        except (ValueError, AddressRefused):
            continue  # a file name or a placeholder, which published WSDLs often hold
    return joined


async def read_wsdl(visit: ProbeContext, address: str) -> Wsdl | None:
    """None if the address serves no WSDL. An import that the address policy forbids raises `AddressRefused`."""
    wsdl, waiting, seen = None, [address], set[str]()
    while waiting and len(seen) < MAX_DOCUMENTS:
        if (current := waiting.pop(0)) in seen:
            continue
        seen.add(current)
        reply = await visit.request("GET", current)
        try:
            root = parse_xml(reply.body)
        except XmlError:
            continue
        if local_name(root) == "definitions":
            wsdl = wsdl or Wsdl()
            imports = wsdl.add(root, str(reply.url))
            # Deployed WSDLs import their faults from hosts that are long gone, so stop once there is enough.
            waiting += [] if wsdl.addresses and wsdl.operations else imports
    return wsdl
