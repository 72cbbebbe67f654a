"""Who may download a deposited file, by the access rights and the embargo that its records state."""

import time
from collections.abc import Collection, Sequence
from datetime import UTC, datetime

from dateutil.relativedelta import relativedelta

from gateway.accounts import Caller
from gateway.deposit.model import HeldFile, HeldRecord
from gateway.model.members import DEPOSITS
from gateway.refusal import Refusal
from mappings.record import Record

OPEN, EMBARGOED, RESTRICTED, CLOSED = "openAccess", "embargoedAccess", "restrictedAccess", "closedAccess"


def rights_of(record: Record) -> str:
    """The strictest that the record states. One that states none is open."""
    stated = record.normals("Rights")
    return next((rights for rights in (CLOSED, RESTRICTED, EMBARGOED) if rights in stated), OPEN)


def embargo_end_of(record: Record) -> float | None:
    """When the last of the record's embargoes ends, in seconds since 1970. None if it gives no date."""
    return max(filter(None, map(_moment, record.normals("DateEmbargoed"))), default=None)


def _moment(date: str) -> float | None:
    """A day opens as it begins, in UTC. A bare year or month opens only once it is over."""
    padding, length = {4: ("-01-01", relativedelta(years=1)), 7: ("-01", relativedelta(months=1))}.get(
        len(date), ("", relativedelta())
    )
    try:
        return (datetime.fromisoformat(date + padding).replace(tzinfo=UTC) + length).timestamp()
    except (ValueError, OverflowError):
        return None


def is_own(caller: Caller, held: HeldFile | HeldRecord) -> bool:
    """Whether the caller may change it: its depositor may, and so may any operator."""
    return caller.is_operator or (caller.name is not None and caller.name == held.account)


def check_download(
    caller: Caller, file: HeldFile, published: Sequence[HeldRecord], visible: Collection[str]
) -> None:
    """Raise a Refusal unless every published record of the file lets this caller have it."""
    if is_own(caller, file):
        return
    if not published or DEPOSITS not in visible:
        raise no_such_file()
    for record in published:
        if reason := _withheld(record, caller):
            raise Refusal(403 if caller.name else 401, reason)


def _withheld(record: HeldRecord, caller: Caller) -> str | None:
    if record.rights == CLOSED:
        return "Access to this file is closed: only its depositor may download it."
    if record.embargo_ends is not None and record.embargo_ends > time.time():
        return (
            f"This file is under embargo until {datetime.fromtimestamp(record.embargo_ends, UTC):%Y-%m-%d}."
        )
    if record.rights == EMBARGOED and record.embargo_ends is None:
        return "This file is under an embargo whose end its record does not state."
    if record.rights == RESTRICTED and caller.name is None:
        return "Access to this file is restricted: sign in with an account."
    return None


def no_such_file() -> Refusal:
    return Refusal(404, "There is no such file.")
