"""API operations with which a depositor sends a resource to several repositories, corrects it and withdraws it."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from itertools import islice
from typing import Any

import msgspec

from gateway.deposit.outgoing.depositor import Depositor
from gateway.deposit.outgoing.model import Attachment, Deposit, Destination, Outcome, Receipt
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
        "again": {
            "type": "array",
            "items": {"type": "string"},
            "description": "Those of them to get a new deposit.",
        },
    },
}
_CORRECTION_FORM = {"type": "object", "properties": _DEPOSIT_FORM["properties"]}


class HowToDeposit(msgspec.Struct):
    """With `dry_run`, the record is checked and nothing is sent."""

    dry_run: bool = False


class WhereFrom(msgspec.Struct):
    """With no `at`, the deposit is withdrawn everywhere."""

    at: list[str] = []


class Described(msgspec.Struct):
    """A deposit, and its record in the JSON form. Version 0.1.0 kept no record."""

    deposit: Deposit
    record: dict[str, Any] | None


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
    deposit. The same file or link with a changed record corrects the earlier deposit. A record that breaks a rule
    is refused with 422, and nothing is sent. `dry_run` returns the checks and what each destination would receive.
    """
    depositor = call.node.part(Depositor)
    async with _form(call) as (received, attachment):
        record, names = await asyncio.to_thread(_record, call, received), received.texts("to")
        if query.dry_run:
            return await depositor.check(call.caller, record, names, attachment)
        outcome = await depositor.deposit(
            call.caller,
            record,
            names,
            attachment,
            base_url=base_url(call.request),
            again=received.texts("again"),
        )
    return _if_sent(outcome)


async def get_deposit(call: ApiCall, id: str) -> Described:
    """Get a deposit, with its receipt from each repository."""
    depositor = call.node.part(Depositor)
    found = await depositor.get(call.caller, id)
    record = await depositor.record_of(found)
    return Described(found, None if record is None else to_json(record))


async def correct_deposit(call: ApiCall, id: str, query: HowToDeposit) -> Outcome:
    """Give a deposit a new record, a new file or both. With neither, finish what is unfinished.

    The change goes to `to`, or else to every repository that has the deposit. Each receipt says whether that
    repository took it.
    """
    depositor = call.node.part(Depositor)
    await depositor.get(call.caller, id)
    async with _form(call) as (received, attachment):
        outcome = await depositor.correct(
            call.caller,
            id,
            await asyncio.to_thread(_record, call, received) if "record" in received.fields else None,
            received.texts("to"),
            attachment,
            base_url=base_url(call.request),
            again=received.texts("again"),
            dry_run=query.dry_run,
        )
    return outcome if query.dry_run else _if_sent(outcome)


async def withdraw_deposit(call: ApiCall, id: str, query: WhereFrom) -> Deposit:
    """Ask repositories to remove a deposit. Only those whose receipt then says `withdrawn` have done so."""
    return await call.node.part(Depositor).withdraw(call.caller, id, query.at)


def _if_sent(outcome: Outcome) -> Outcome:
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
    ApiOperation("GET", "/api/deposits/{id}", get_deposit),
    ApiOperation("POST", "/api/deposits/{id}", correct_deposit, form=_CORRECTION_FORM),
    ApiOperation("DELETE", "/api/deposits/{id}", withdraw_deposit),
    ApiOperation(
        "POST",
        "/api/proposals",
        propose_record,
        form={"type": "object", "required": ["file"], "properties": {"file": _FILE}},
    ),
]
