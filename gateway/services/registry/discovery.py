"""From one address to a filled-in entry, and from a registered target to its conformance report."""

import asyncio
import dataclasses
from collections.abc import Awaitable
from typing import TypeVar
from urllib.parse import urlsplit

from gateway.model.members import RegisteredTarget
from gateway.network.errors import AddressRefused, NetworkError, TimedOut, Unreachable
from gateway.network.policy import is_public
from gateway.node import Node
from gateway.protocols.probing.context import ProbeContext
from gateway.protocols.probing.probe import Probe
from gateway.protocols.probing.report import ANSWERS, Check, ConformanceReport, FoundService
from gateway.protocols.table import probe_for
from gateway.refusal import Refusal
from mappings.safexml import XmlError
from registry.credentials import Credentials
from registry.descriptions import Description
from registry.protocols import addressed_protocols, protocol_row

T = TypeVar("T")

_FIXES: dict[type[Exception], str] = {
    AddressRefused: "Give a public address, or ask the gateway's operator to allow this one.",
    Unreachable: "Check the host name, the port and http or https, and that a firewall lets the gateway in.",
    TimedOut: "Check that the service is running and not overloaded.",
    XmlError: "Send well-formed XML in the encoding that it declares.",
}


def installed_probes() -> dict[str, Probe]:
    """The probe of each protocol that can be found at an address, best first."""
    return {row.name: probe_for(row.name) for row in addressed_protocols()}


async def _guarded(visit: ProbeContext, work: Awaitable[T]) -> T | None:
    seconds = visit.node.settings.registry.probe_deadline
    try:
        async with asyncio.timeout(seconds):
            return await work
    except TimeoutError:
        visit.failed(f"{ANSWERS} in time", f"the checks took more than {seconds:g} s", _FIXES[TimedOut])
    except (NetworkError, XmlError) as error:
        visit.failed(ANSWERS, str(error), _FIXES.get(type(error), "Check the service's own log."))
    return None


async def needs_trust(node: Node, address: str) -> bool:
    """Whether the address is one that only the operator's trust can reach.

    A public one is probed without that trust, so its WSDL cannot send the gateway into the private network.
    """
    parts = urlsplit(address)
    try:
        return not any(
            map(is_public, await node.http.policy.resolve(parts.hostname or "", None, trusted=True))
        )
    except Unreachable:
        # Only a proxy can resolve it.
        return True


def _offer(service: FoundService) -> str:
    name = service.description.protocol
    return (
        f"the site can also be searched live ({service.description.summary()}). "
        f"To do that in place of harvesting it, add the address again with the protocol {name}"
    )


async def discover(
    node: Node,
    address: str,
    protocol: str | None,
    credentials: Credentials,
    trusted: bool,
    given: Description | None = None,
) -> tuple[list[FoundService], list[str]]:
    """The services at the address, best first, and warnings. With none, raises a `Refusal` that says why."""
    available = installed_probes()
    if protocol is None:
        tried = [each for each in available if urlsplit(address).scheme in protocol_row(each).schemes]
    elif protocol in available:
        tried = [protocol]
    else:
        raise Refusal(400, f"{protocol} cannot be found at an address; use one of {', '.join(available)}.")
    visits = {
        each: ProbeContext(node, trusted=trusted, credentials=credentials, insist=bool(protocol), given=given)
        for each in tried
    }
    results = await asyncio.gather(
        *(_guarded(visit, available[each].discover(visit, address)) for each, visit in visits.items())
    )
    if found := {each: service for each, service in zip(visits, results, strict=True) if service}:
        offered = [each for each in found if not found.keys().isdisjoint(protocol_row(each).yields_to)]
        taken = [each for each in found if each not in offered]
        warnings = [
            f"{each}: {check.detail}"
            for each in taken
            for check in visits[each].checks
            if check.verdict == "warning"
        ]
        return [found[each] for each in taken], [*warnings, *(_offer(found[each]) for each in offered)]
    causes: dict[str, list[str]] = {}
    for each, visit in visits.items():
        failures = [check for check in visit.checks if check.verdict == "failed"]
        cause = f"{failures[-1].detail.rstrip('.')}. {failures[-1].fix}".strip() if failures else "not found."
        causes.setdefault(cause, []).append(each)
    lines = (f"{', '.join(names)}: {cause}" for cause, names in causes.items())
    raise Refusal(422, "\n  ".join((f"Found no service to register at {address}.", *lines)))


async def examine(node: Node, target: RegisteredTarget) -> ConformanceReport:
    """Check the target at each of its locations."""
    probe = installed_probes().get(target.protocol)
    if probe is None:
        held = Check(
            "Held here", "passed", "its records are in the gateway's own store, so nothing is called"
        )
        return ConformanceReport(target.name, target.protocol, (held,))
    checks: list[Check] = []
    for number, location in enumerate(target.locations, 1):
        visit = ProbeContext(node, trusted=target.trusted, credentials=target.credentials)
        await _guarded(visit, probe.examine(visit, dataclasses.replace(target, locations=(location,))))
        suffix = f" (location {number})" if len(target.locations) > 1 else ""
        checks += [dataclasses.replace(check, name=check.name + suffix) for check in visit.checks]
    return ConformanceReport(target.name, target.protocol, tuple(checks))
