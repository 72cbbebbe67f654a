"""The table of the protocols that Lodegate speaks.

To add a protocol, add a row to `PROTOCOL_TABLE` and a folder of the same name to `gateway/protocols/`. The
table is here, below the gateway, because reading a registry document needs it too.
"""

from dataclasses import dataclass
from enum import StrEnum
from typing import Literal

from registry.model import Identifier, Protocol

LODE = "http://www.imsglobal.org/services/lode/"
REGISTRY_NAMESPACE = LODE + "imsloreg_v1p0"
# What Lodegate must know and LODE has no element for.
EXTENSION_NAMESPACE = "urn:lodegate:registry"
CATALOG = "lodegate"
WEB_SCHEMES = ("http", "https")


class KnownProtocol(StrEnum):
    """Names for the rows that other code refers to. A new row needs none."""

    SQI = "sqi"
    SRU = "sru"
    OAI = "oai"
    Z3950 = "z3950"
    SPI = "spi"
    SWORD = "sword"
    # Records that the gateway holds itself: imports and deposits.
    LOCAL = "local"
    WEBAPI = "webapi"


@dataclass(frozen=True, slots=True)
class ProtocolRow:
    """All that the registry and the gateway know of a protocol without running its code."""

    name: str
    label: str
    # What the gateway does with such a target. "hold" is for the records in its own store.
    use: Literal["search", "harvest", "deposit", "hold"]
    # How registries name it.
    entity: Protocol
    # The `registry.descriptions.Description` that describes a target, as `module:class`.
    description: str
    # The class in its folder's `connector` module, if it can be searched.
    connector: str = ""
    # Other entries that registries know it by.
    aliases: tuple[str, ...] = ()
    # The root element of a description, if that is not the row's name.
    element: str = ""
    # The schemes of its addresses, the usual one first. With none, it has no address.
    schemes: tuple[str, ...] = WEB_SCHEMES
    default_port: int | None = None
    # A pattern for the addresses that are this protocol's even when typed without a scheme.
    bare_address: str = ""
    # Where one of these protocols is found at the same address, this one is only offered, and not registered.
    yields_to: tuple[str, ...] = ()


def protocol_entity(
    entry: str, name: str, version: str, namespace: str = EXTENSION_NAMESPACE, location: str = ""
) -> Protocol:
    """A protocol as the LODE Registry describes it. `namespace` is that of its targets' descriptions."""
    identifier = Identifier(CATALOG + "-protocols-targets", entry)
    return Protocol(identifier, (name,), version, namespace, location or namespace)


def _in_lode(entry: str, name: str, version: str, schema: str) -> Protocol:
    location = f"http://fire.eun.org/xsd/registry/{schema}.xsd"
    return protocol_entity(entry, name, version, LODE + schema, location)


# Best first. The first protocol found at an address names its entry, and the first that a collection offers
# is the one that is searched.
PROTOCOL_TABLE: list[ProtocolRow] = [
    ProtocolRow(
        KnownProtocol.SRU,
        "SRU",
        "search",
        protocol_entity("sru", "Search/Retrieve via URL", "2.0", "http://explain.z3950.org/dtd/2.0/"),
        "registry.descriptions:SruDescription",
        "SruConnector",
        aliases=("sru-v1", "sru-v1.1", "sru-v1.2", "sru-v2"),
        element="explain",
    ),
    ProtocolRow(
        KnownProtocol.SQI,
        "SQI",
        "search",
        _in_lode("sqi-v1", "Simple Query Interface", "1.0", "imslosqi-1p0_v1p0"),
        "registry.descriptions:SqiDescription",
        "SqiConnector",
    ),
    ProtocolRow(
        KnownProtocol.Z3950,
        "Z39.50",
        "search",
        protocol_entity("z3950", "Z39.50", "3"),
        "registry.descriptions:Z3950Description",
        "Z3950Connector",
        aliases=("z39.50",),
        schemes=("z3950", "z39.50s", "z39.50r", "tcp"),
        default_port=210,
        # As YAZ spells a target, or with one of the ports that libraries serve Z39.50 on.
        bare_address=r"tcp:|[^/]+:(210|2100|7090)(/|$)",
    ),
    ProtocolRow(
        KnownProtocol.WEBAPI,
        "Web API",
        "search",
        protocol_entity("webapi", "A search API that answers in JSON or with a feed", "1"),
        "registry.descriptions:WebApiDescription",
        "WebApiConnector",
        # A harvest is searched exactly, and costs the site nothing for each search.
        yields_to=(KnownProtocol.OAI,),
    ),
    ProtocolRow(
        KnownProtocol.OAI,
        "OAI-PMH",
        "harvest",
        _in_lode("oai-pmh-v2", "OAI-PMH", "2.0", "imslooaipmh-2p0_v1p0"),
        "registry.descriptions:OaiDescription",
        aliases=("oai-pmh",),
        element="oai-pmh",
    ),
    ProtocolRow(
        KnownProtocol.SWORD,
        "SWORD",
        "deposit",
        protocol_entity("sword-v2", "SWORD", "2.0"),
        "registry.descriptions:SwordDescription",
    ),
    ProtocolRow(
        KnownProtocol.SPI,
        "SPI",
        "deposit",
        protocol_entity("spi", "Simple Publishing Interface", "1.0"),
        "registry.descriptions:SpiDescription",
        aliases=("spi-v1",),
    ),
    ProtocolRow(
        KnownProtocol.LOCAL,
        "Held here",
        "hold",
        protocol_entity("local", "The gateway's own index", "1"),
        "registry.descriptions:LocalDescription",
        "IndexTarget",
        schemes=(),
    ),
]

PROTOCOLS: dict[str, Protocol] = {row.name: row.entity for row in PROTOCOL_TABLE}


def protocol_row(name: str) -> ProtocolRow:
    """The row with this name. Raises `KeyError`."""
    for row in PROTOCOL_TABLE:
        if row.name == name:
            return row
    raise KeyError(name)


def addressed_protocols() -> list[ProtocolRow]:
    """The protocols that can be found at an address, best first."""
    return [row for row in PROTOCOL_TABLE if row.schemes]


def known_protocol(entry: str) -> str | None:
    """The name of the protocol that a registry calls `entry`. Catalogs vary, so only the entry counts."""
    entry = entry.strip().lower()
    for row in PROTOCOL_TABLE:
        if entry in (row.name, row.entity.identifier.entry, *row.aliases):
            return row.name
    return None
