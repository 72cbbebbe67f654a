"""Finds an SPI service by its WSDL or its faults, and tries its session calls. It deposits nothing."""

from collections.abc import Mapping
from dataclasses import replace

from gateway.model.members import RegisteredTarget
from gateway.network.policy import http_url
from gateway.protocols.probing.context import ProbeContext
from gateway.protocols.probing.report import FoundService
from gateway.protocols.spi.session import spi_session
from mappings.safexml import XmlError, parse_xml
from registry.descriptions import SpiDescription
from sqi.faults import SqiFault
from sqi.soap.interface import BadReply
from sqi.soap.transport import HttpReply, Transport
from sqi.spi.client import AriadneSession, CenSession
from sqi.spi.faults import Fault, SpiFault
from sqi.spi.interfaces import DIALECTS, dialect_at

# The richest for learning objects first.
_STANDARDS = ("lom", "mods", "datacite", "dc")
_CREDENTIALS = "Give a depositor's user name and password, and check the session service's address."


def _transport(visit: ProbeContext) -> Transport:
    async def exchange(method: str, url: str, body: bytes | None, headers: Mapping[str, str], /) -> HttpReply:
        address = http_url(url).extend_query(visit.credentials.parameters)
        reply = await visit.request(method, address, headers=headers, data=body)
        return HttpReply(reply.status, reply.body, reply.headers.get("Content-Type", ""))

    return exchange


async def _described_dialect(visit: ProbeContext, address: str) -> str | None:
    reply = await _transport(visit)("GET", f"{address}?wsdl", None, {})
    try:
        namespace = parse_xml(reply.body).get("targetNamespace")
    except XmlError:
        return None
    return next((name for name, interface in DIALECTS.items() if interface.namespace == namespace), None)


async def discover(visit: ProbeContext, address: str) -> FoundService | None:
    """Describe the SPI service at this address, or return None if there is none."""
    url = http_url(address).with_query(None)
    for candidate in (url, url / "spi") if visit.insist or visit.credentials else (url,):
        if dialect := await _described_dialect(visit, str(candidate)):
            url = candidate
            break
    else:
        if not visit.insist:
            visit.failed(
                "Describes itself", "no SPI WSDL is there", "Name the protocol to register it anyway."
            )
            return None
        dialect = dialect_at(str(url))
    # An Axis2 deployment keeps its session service beside the SPI one.
    beside = url.name == DIALECTS[dialect].name
    description = SpiDescription(str(url.with_name("SqiSessionManagement")) if beside else "", dialect)
    schemas = await _converse(visit, str(url), description)
    if schemas is None:
        visit.warned("Opens a session", f"{visit.checks[-1].detail}. {_CREDENTIALS}")
    standard = next(iter(schemas or ()), description.standard)
    return FoundService(
        str(url), replace(description, metadata_schemas=tuple((schemas or {}).values()), standard=standard)
    )


async def examine(visit: ProbeContext, target: RegisteredTarget) -> None:
    """Check that a registered target opens a session and takes its standard."""
    assert isinstance(target.description, SpiDescription)
    description, address = target.description, target.locations[0]
    description = replace(description, dialect=description.dialect or dialect_at(address))
    schemas = await _converse(visit, address, description)
    if schemas is None or description.dialect != "cen" or description.standard not in _STANDARDS:
        return
    if description.standard in schemas:
        visit.passed("Metadata schema", schemas[description.standard])
    else:
        fix = f"Set its standard to one that it takes: {', '.join(schemas) or 'it named none'}."
        visit.failed("Metadata schema", f"it refuses {description.standard}", fix)


async def _converse(visit: ProbeContext, address: str, description: SpiDescription) -> dict[str, str] | None:
    """The schemas that it takes, by standard. None if it would not talk."""
    transport, schemas = _transport(visit), {}
    try:
        async with spi_session(address, description, visit.credentials, transport) as session:
            visit.keep_secret(session)
            visit.passed("Opens a session")
            if description.dialect == "cen":
                schemas = await _schemas(visit, CenSession(address, transport, session))
            else:
                extended = description.dialect != "ariadne"
                await AriadneSession(address, transport, session, extended=extended).create_identifier(
                    "lodegate"
                )
    except (SqiFault, SpiFault, BadReply) as error:
        visit.failed("Answers SPI calls", str(error), _CREDENTIALS)
        return None
    if visit.credentials:
        visit.passed("Answers SPI calls")
    else:
        visit.warned(
            "Answers SPI calls",
            "it has no credentials, and few repositories take anonymous deposits",
            _CREDENTIALS,
        )
    return schemas


async def _schemas(visit: ProbeContext, session: CenSession) -> dict[str, str]:
    taken = {}
    for name in _STANDARDS:
        namespace = visit.node.rulebook.standards[name].namespace
        try:
            await session.set_metadata_schema(namespace)
            taken[name] = namespace
        except SpiFault as fault:
            if fault.fault is not Fault.SCHEMA_NOT_SUPPORTED:
                raise
    return taken
