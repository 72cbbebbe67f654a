"""The protocols that every registry knows. They are matched by entry alone, since catalogs vary."""

from enum import StrEnum

from registry.model import Identifier, Protocol

LODE = "http://www.imsglobal.org/services/lode/"
REGISTRY_NAMESPACE = LODE + "imsloreg_v1p0"
# What Lodegate must know and LODE has no element for.
EXTENSION_NAMESPACE = "urn:lodegate:registry"
CATALOG = "lodegate"


class KnownProtocol(StrEnum):
    SQI = "sqi"
    SRU = "sru"
    OAI = "oai"
    Z3950 = "z3950"
    SPI = "spi"
    SWORD = "sword"
    # Records that the gateway holds itself: imports and deposits.
    LOCAL = "local"


def _protocol(entry: str, name: str, version: str, namespace: str, location: str = "") -> Protocol:
    identifier = Identifier(CATALOG + "-protocols-targets", entry)
    return Protocol(identifier, (name,), version, namespace, location or namespace)


_XSD = "http://fire.eun.org/xsd/registry/"
PROTOCOLS: dict[KnownProtocol, Protocol] = {
    KnownProtocol.SQI: _protocol(
        "sqi-v1", "Simple Query Interface", "1.0", LODE + "imslosqi-1p0_v1p0", _XSD + "imslosqi-1p0_v1p0.xsd"
    ),
    KnownProtocol.SRU: _protocol(
        "sru", "Search/Retrieve via URL", "2.0", "http://explain.z3950.org/dtd/2.0/"
    ),
    KnownProtocol.OAI: _protocol(
        "oai-pmh-v2", "OAI-PMH", "2.0", LODE + "imslooaipmh-2p0_v1p0", _XSD + "imslooaipmh-2p0_v1p0.xsd"
    ),
    KnownProtocol.Z3950: _protocol("z3950", "Z39.50", "3", EXTENSION_NAMESPACE),
    KnownProtocol.SPI: _protocol("spi", "Simple Publishing Interface", "1.0", EXTENSION_NAMESPACE),
    KnownProtocol.SWORD: _protocol("sword-v2", "SWORD", "2.0", EXTENSION_NAMESPACE),
    KnownProtocol.LOCAL: _protocol("local", "The gateway's own index", "1", EXTENSION_NAMESPACE),
}

_BY_ENTRY = {
    **{known.value: known for known in KnownProtocol},
    **{protocol.identifier.entry: known for known, protocol in PROTOCOLS.items()},
    **dict.fromkeys(("sru-v1", "sru-v1.1", "sru-v1.2", "sru-v2"), KnownProtocol.SRU),
    "oai-pmh": KnownProtocol.OAI,
    "z39.50": KnownProtocol.Z3950,
    "spi-v1": KnownProtocol.SPI,
}


def known_protocol(entry: str) -> KnownProtocol | None:
    return _BY_ENTRY.get(entry.strip().lower())
