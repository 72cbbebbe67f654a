"""A collection's quality report and its repairs. A partner reaches its own collections, and an operator all."""

import msgspec
from aiohttp import web

from gateway.doors.api.operations import ApiCall, ApiOperation
from gateway.federation.repairs import RepairVersion
from gateway.services.quality.effect import RepairEffect
from gateway.services.quality.export import report_csv
from gateway.services.quality.repairing import Repairing
from gateway.services.quality.report import QualityReport
from gateway.services.quality.reports import QualityReports
from gateway.services.usage.spreadsheet import csv_download
from mappings.repair_rules import to_turtle
from mappings.repairs import Repair


class WhichReport(msgspec.Struct):
    """`profile` adds a network's rules, such as `openaire`. `words` choose the sample of a live target."""

    profile: str = ""
    words: str = ""


class NewRepairs(msgspec.Struct):
    """All the repairs that the collection is to have. With `version`, they are refused if others were saved since."""

    repairs: list[Repair]
    version: int | None = None


class WhichSample(msgspec.Struct):
    """The words with which to sample a live target that cannot be asked for everything."""

    words: str = ""


async def get_quality(call: ApiCall, name: str, query: WhichReport) -> QualityReport:
    """Get a collection's quality report, of all its held records or of a sample from its live target."""
    return await call.node.part(QualityReports).report(call.caller, name, query.profile, query.words)


async def export_quality(call: ApiCall, name: str, query: WhichReport) -> web.Response:
    """Get the same report as CSV."""
    report = await get_quality(call, name, query)
    return csv_download(report_csv(report), f"{report.collection}-quality.csv")


async def get_repairs(call: ApiCall, name: str) -> RepairVersion:
    """Get the repairs in force."""
    return await call.node.part(Repairing).current(call.caller, name)


async def export_repairs(call: ApiCall, name: str) -> web.Response:
    """Get the same repairs as OntoVC rules, in Turtle."""
    return web.Response(text=to_turtle((await get_repairs(call, name)).repairs), content_type="text/turtle")


async def set_repairs(call: ApiCall, name: str, body: NewRepairs) -> RepairVersion:
    """Replace a collection's repairs."""
    repairing = call.node.part(Repairing)
    return await repairing.change(call.caller, name, repairing.replacing(body.repairs), body.version)


async def preview_repairs(call: ApiCall, name: str, query: WhichSample, body: NewRepairs) -> RepairEffect:
    """See what replacing the repairs would change, without saving them."""
    edit = call.node.part(Repairing).replacing(body.repairs)
    return await call.node.part(QualityReports).effect(call.caller, name, edit, query.words)


async def get_repair_history(call: ApiCall, name: str) -> list[RepairVersion]:
    """List the versions of a collection's repairs, the latest first."""
    return await call.node.part(Repairing).history(call.caller, name)


_COLLECTION = "/api/collections/{name}"
OPERATIONS = [
    ApiOperation("GET", f"{_COLLECTION}/quality", get_quality),
    ApiOperation("GET", f"{_COLLECTION}/quality.csv", export_quality, serves={"text/csv": [str]}),
    ApiOperation("GET", f"{_COLLECTION}/repairs", get_repairs),
    ApiOperation("GET", f"{_COLLECTION}/repairs.ttl", export_repairs, serves={"text/turtle": [str]}),
    ApiOperation("PUT", f"{_COLLECTION}/repairs", set_repairs),
    ApiOperation("POST", f"{_COLLECTION}/repairs/preview", preview_repairs),
    ApiOperation("GET", f"{_COLLECTION}/repairs/history", get_repair_history),
]
