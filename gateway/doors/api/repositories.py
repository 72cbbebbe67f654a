"""Registering, approving and watching repositories. A partner reaches its own, and an operator all."""

from datetime import date
from typing import Annotated, Literal

import msgspec
from aiohttp import web
from msgspec import UNSET, Meta, UnsetType

from gateway.doors.api.operations import ApiCall, ApiOperation
from gateway.federation.entries import Change
from gateway.federation.health import Hour
from gateway.harvest.history import HarvestRun
from gateway.protocols.probing.report import ConformanceReport
from gateway.services.registry.amending import Amendment, EntryEditor
from gateway.services.registry.oversight import EntryStatus, Oversight
from gateway.services.registry.registrar import Registrar
from gateway.services.usage.book import RepositoryUsage, UsageBook, csv_response, period
from registry.credentials import Credentials
from registry.descriptions import WebApiDescription
from registry.model import Audience
from registry.protocols import addressed_protocols


class WhichEntries(msgspec.Struct):
    """A range of the registry's entries, in one state or in any."""

    state: Literal["pending", "approved", "rejected", "withdrawn"] | UnsetType = UNSET
    start: Annotated[int, Meta(ge=0, le=1_000_000)] = 0
    limit: Annotated[int, Meta(ge=1, le=1000)] = 100


_ProtocolName = Annotated[
    str, Meta(extra_json_schema={"enum": [str(row.name) for row in addressed_protocols()]})
]


class Joining(msgspec.Struct):
    """`user`, `password` and `key` are those that the repository asks of the gateway. They are never returned."""

    url: str
    name: str | None = None
    protocol: _ProtocolName | None = None
    user: str = ""
    password: str = ""
    key: str = ""
    profile: Annotated[str, Meta(description="The name of a search API's profile.")] = ""


class Joined(msgspec.Struct):
    """An entry as it now stands, with what its owner should know of it."""

    entry: EntryStatus
    warnings: tuple[str, ...]


class Decision(msgspec.Struct):
    """With `version`, the decision is refused if the entry has changed since."""

    approved: bool
    reason: str = ""
    version: int | None = None


class Access(msgspec.Struct):
    """With no `audience`, anyone may search."""

    audience: Audience | None


class Period(msgspec.Struct):
    """The first and last day of a usage report."""

    since: date | UnsetType = UNSET
    until: date | UnsetType = UNSET


async def list_repositories(call: ApiCall, query: WhichEntries) -> list[EntryStatus]:
    """List registry entries, by name, with the health of their targets."""
    entries = await call.node.part(Registrar).entries(call.caller, query.state or None)
    shown = sorted(entries, key=lambda entry: entry.name)[query.start : query.start + query.limit]
    return await call.node.part(Oversight).statuses(call.caller, shown)


async def register_repository(call: ApiCall, body: Joining) -> Joined:
    """Find out what is at an address, and register it."""
    saved = await call.node.part(Registrar).register_address(
        call.caller,
        body.url,
        body.name,
        body.protocol,
        Credentials(body.user, body.password, key=body.key),
        WebApiDescription(body.profile.lower()) if body.profile else None,
    )
    return Joined(await get_repository(call, saved.entry.name), saved.warnings)


async def get_repository(call: ApiCall, name: str) -> EntryStatus:
    """Get one entry, with the health of its targets."""
    return await call.node.part(Oversight).status(call.caller, name)


async def amend_repository(call: ApiCall, name: str, body: Amendment) -> Joined:
    """Change an entry's title, description, addresses or credentials.

    A new address or credential is tested first. If the test fails, the answer is 422 and nothing is saved.
    """
    saved = await call.node.part(EntryEditor).amend(call.caller, name, body)
    return Joined(await get_repository(call, name), saved.warnings)


async def withdraw_repository(call: ApiCall, name: str) -> None:
    """Withdraw an entry from the federation."""
    await call.node.part(Registrar).withdraw(call.caller, name)


async def get_history(call: ApiCall, name: str) -> list[Change]:
    """List an entry's changes."""
    return await call.node.part(Registrar).history(call.caller, name)


async def decide(call: ApiCall, name: str, body: Decision) -> EntryStatus:
    """Approve or reject an entry. For operators."""
    registrar = call.node.part(Registrar)
    if body.approved:
        await registrar.approve(call.caller, name, body.version)
    else:
        await registrar.reject(call.caller, name, body.reason, body.version)
    return await get_repository(call, name)


async def set_access(call: ApiCall, name: str, body: Access) -> EntryStatus:
    """Say who may search an entry's collections."""
    await call.node.part(Registrar).restrict(call.caller, name, body.audience)
    return await get_repository(call, name)


async def check_conformance(call: ApiCall, name: str) -> ConformanceReport:
    """Check a target now, and get the conformance report."""
    return await call.node.part(Registrar).doctor(call.caller, name)


async def get_health(call: ApiCall, name: str) -> list[Hour]:
    """Get a target's answers, failures and time taken, for each of the last 48 hours in which it was asked."""
    return await call.node.part(Registrar).health_history(call.caller, name)


async def list_harvests(call: ApiCall, name: str) -> list[HarvestRun]:
    """List a target's latest harvests."""
    return await call.node.part(Oversight).harvests(call.caller, name)


async def get_usage(call: ApiCall, query: Period) -> list[RepositoryUsage]:
    """Get usage by day and target, by default for the last thirty days."""
    return await call.node.part(UsageBook).daily(
        call.caller, period(query.since or None, query.until or None)
    )


async def export_usage(call: ApiCall, query: Period) -> web.Response:
    """Get the same usage as CSV."""
    return csv_response(await get_usage(call, query))


OPERATIONS = [
    ApiOperation("GET", "/api/repositories", list_repositories),
    ApiOperation("POST", "/api/repositories", register_repository),
    ApiOperation("GET", "/api/repositories/{name}", get_repository),
    ApiOperation("PATCH", "/api/repositories/{name}", amend_repository),
    ApiOperation("DELETE", "/api/repositories/{name}", withdraw_repository),
    ApiOperation("GET", "/api/repositories/{name}/history", get_history),
    ApiOperation("PUT", "/api/repositories/{name}/decision", decide),
    ApiOperation("PUT", "/api/repositories/{name}/access", set_access),
    ApiOperation("POST", "/api/targets/{name}/conformance", check_conformance),
    ApiOperation("GET", "/api/targets/{name}/health", get_health),
    ApiOperation("GET", "/api/targets/{name}/harvests", list_harvests),
    ApiOperation("GET", "/api/usage", get_usage),
    ApiOperation("GET", "/api/usage.csv", export_usage, serves={"text/csv": [str]}),
]
