"""API operations with which a depositor sends one record and its file to several repositories."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from itertools import islice
from typing import Any

import msgspec

from gateway.deposit.outgoing.depositor import Depositor
from gateway.deposit.outgoing.model import Attachment, Destination, Outcome, Receipt
from gateway.doors.api.operations import ApiCall, ApiOperation
from gateway.http.caller import base_url
from gateway.refusal import Refusal
from gateway.services.deposits.uploads import Received, Uploads
from mappings.files import Unreadable, records_in
from mappings.jsonform import to_json
from mappings.record import Record

_FILE = {"type": "string", "format": "binary"}
_DEPOSIT_FORM = {
    "type": "object",
    "required": ["record", "to"],
    "properties": {
        "record": {"type": "string", "description": "One record: XML in any standard, or the JSON form."},
        "to": {"type": "array", "items": {"type": "string"}, "minItems": 1, "description": "Destinations."},
        "file": _FILE,
    },
}


class HowToDeposit(msgspec.Struct):
    """With `dry_run`, the record is checked and nothing is sent."""

    dry_run: bool = False


class Proposed(msgspec.Struct):
    """A record proposed from a file. `record` is in the JSON form, and `basis` says where it came from."""

    record: dict[str, Any]
    basis: str


@asynccontextmanager
async def _form(call: ApiCall) -> AsyncIterator[tuple[Received, Attachment | None]]:
    """Read the multipart form, and delete its uploaded file on exit."""
    uploads, attachment = call.node.part(Uploads), None
    received = await uploads.receive(call.request, call.caller)
    try:
        if received.token:
            path = await uploads.path(call.caller, received.token)
            attachment = await call.node.part(Depositor).attach(call.caller, path, received.filename)
        yield received, attachment
    finally:
        await uploads.discard(call.caller, received.token)


def _record(call: ApiCall, received: Received) -> Record:
    sent = received.fields.get("record", [])
    found = list(islice(records_in(sent[0], "record", call.node.rulebook), 2)) if len(sent) == 1 else []
    if len(found) != 1:
        raise Refusal(400, "Send exactly one record, in the part named record.")
    if isinstance(found[0], Unreadable):
        raise Refusal(400, f"The record cannot be read: {found[0].reason}")
    return found[0].record


async def list_destinations(call: ApiCall) -> list[Destination]:
    """List the repositories that take the caller's deposits."""
    return await call.node.part(Depositor).destinations(call.caller)


async def list_receipts(call: ApiCall) -> list[Receipt]:
    """List the caller's latest receipts."""
    return await call.node.part(Depositor).receipts(call.caller)


async def deposit(call: ApiCall, query: HowToDeposit) -> Outcome:
    """Check a record against each destination's profile, then deposit it with its file.

    Each destination has its own receipt. To retry, send the same request: it goes only to those that lack the
    deposit. A record that breaks a rule is refused with 422, and nothing is sent. `dry_run` returns the checks and
    what each destination would receive.
    """
    depositor = call.node.part(Depositor)
    async with _form(call) as (received, attachment):
        record, names = await asyncio.to_thread(_record, call, received), received.texts("to")
        if query.dry_run:
            return await depositor.check(call.caller, record, names, attachment)
        outcome = await depositor.deposit(
            call.caller, record, names, attachment, base_url=base_url(call.request)
        )
    if not outcome.receipts:
        broken = (
            f"{each.destination.name}: {problem.message} ({problem.rule})"
            for each in outcome.preparations
            for problem in each.problems
            if problem.severity == "error"
        )
        raise Refusal(422, "Nothing was sent. " + "; ".join(broken))
    return outcome


async def propose_record(call: ApiCall) -> Proposed:
    """Propose a record from a file: a package's manifest, a PDF's properties, or else its name."""
    async with _form(call) as (_, attachment):
        if attachment is None:
            raise Refusal(400, "Send a file, with its name, in the part named file.")
        proposal = await call.node.part(Depositor).propose(attachment)
    return Proposed(to_json(proposal.record), proposal.basis)


OPERATIONS = [
    ApiOperation("GET", "/api/destinations", list_destinations),
    ApiOperation("GET", "/api/deposits", list_receipts),
    ApiOperation("POST", "/api/deposits", deposit, form=_DEPOSIT_FORM),
    ApiOperation(
        "POST",
        "/api/proposals",
        propose_record,
        form={"type": "object", "required": ["file"], "properties": {"file": _FILE}},
    ),
]
