"""The rows of a snapshot's steps and of its names. Each function runs in its caller's transaction."""

import time
from collections.abc import Mapping
from typing import Any, NamedTuple

from sqlalchemy import Connection, bindparam, delete, select, update

from gateway.model.packing import decoded, encoded, encoded_tightly
from gateway.search.abridging import abridged
from gateway.search.fetched import FetchedRecords
from gateway.search.snapshot import Snapshot, SnapshotState
from gateway.store.schema import built_once, upsert
from gateway.store.tables.searches import snapshot_names as names
from gateway.store.tables.searches import snapshot_steps as steps

# A snapshot's id, and until when it holds a name.
Holder = tuple[str, float]

_NO_RECORDS = encoded(FetchedRecords())
_HOLDER = select(names.c.snapshot, names.c.held_until).where(names.c.name == bindparam("name"))
_LATER_STEPS = (
    select(steps.c.step, steps.c.state, steps.c.arrivals, steps.c.expires_at)
    .where(steps.c.snapshot == bindparam("id"), steps.c.step > bindparam("after"))
    .order_by(steps.c.step)
)


class Step(NamedTuple):
    """A row of `snapshot_steps`."""

    snapshot: str
    step: int
    account: str | None
    expires_at: float
    state: bytes
    arrivals: bytes


def step_of(snapshot: Snapshot, earlier: Snapshot | None, account: str | None) -> Step:
    """A step has the records that arrived since the one before, or all that it needs if that one was abridged."""
    stored = abridged(snapshot) if snapshot.state.abridged else snapshot
    before = earlier.arrivals if earlier and not earlier.state.abridged else FetchedRecords()
    state, whole = stored.state, stored.arrivals
    arrivals = FetchedRecords(whole.digests[len(before.digests) :], whole.packs[len(before.packs) :])
    encode = encoded_tightly if state.abridged else encoded
    return Step(state.id, state.step, account, snapshot.expires_at, encode(state), encode(arrivals))


def add_step(connection: Connection, step: Step, *, after_abridged: bool) -> bool:
    """False if another worker has taken this step."""
    if not connection.execute(_add_step(connection), step._asdict()).first():
        return False
    if step.step:
        spent = {"state": None} | ({"arrivals": _NO_RECORDS} if after_abridged else {})
        connection.execute(update(steps).filter_by(snapshot=step.snapshot, step=step.step - 1).values(spent))
        prolong(connection, step.snapshot, step.expires_at)
    return True


def load(connection: Connection, identifier: str, known: Snapshot | None) -> Snapshot | None:
    """The snapshot at its latest step, of which only what is later than `known` is read."""
    after = known.state.step if known else -1
    rows = connection.execute(_LATER_STEPS, {"id": identifier, "after": after}).all()
    if not rows:
        return known
    if len(rows) != rows[-1].step - after or rows[-1].expires_at <= time.time():
        return None
    arrivals = FetchedRecords()
    for part in (
        *([known.arrivals] if known and not known.state.abridged else []),
        *(decoded(row.arrivals, FetchedRecords) for row in rows),
    ):
        arrivals.digests += part.digests
        arrivals.packs += part.packs
    return Snapshot(decoded(rows[-1].state, SnapshotState), arrivals, rows[-1].expires_at)


def prolong(connection: Connection, identifier: str, expires_at: float) -> None:
    for table in (steps, names):
        connection.execute(update(table).where(table.c.snapshot == identifier).values(expires_at=expires_at))


def remove(connection: Connection, identifier: str) -> None:
    for table in (steps, names):
        connection.execute(delete(table).where(table.c.snapshot == identifier))


def holder_of(connection: Connection, name: str) -> Holder | None:
    """Even if its time is over."""
    row = connection.execute(_HOLDER, {"name": name}).first()
    return None if row is None else (row.snapshot, row.held_until)


def hold(connection: Connection, identifier: str, held: Mapping[str, float], expires_at: float) -> None:
    """Give these names to the snapshot, each until its time, whoever has them now."""
    if held:
        rows = [_name_row(name, (identifier, until), expires_at) for name, until in sorted(held.items())]
        connection.execute(_hold(connection), rows)


def claim(connection: Connection, name: str, claimant: Holder, over: str, expires_at: float) -> Holder:
    """Take the name unless a snapshot other than `over` holds it, and return its holder."""
    row = _name_row(name, claimant, expires_at) | {"now": time.time(), "over": over}
    if connection.execute(_claim(connection), row).first():
        return claimant
    return holder_of(connection, name) or claimant


def _name_row(name: str, holder: Holder, expires_at: float) -> dict[str, object]:
    return {"name": name, "snapshot": holder[0], "held_until": holder[1], "expires_at": expires_at}


@built_once
def _add_step(connection: Connection) -> Any:
    return upsert(connection, steps).on_conflict_do_nothing().returning(steps.c.step)


def _naming(connection: Connection, where: Any = None) -> Any:
    insert = upsert(connection, names)
    new = {column: insert.excluded[column] for column in ("snapshot", "held_until", "expires_at")}
    return insert.on_conflict_do_update(index_elements=["name"], set_=new, where=where)


_hold = built_once(_naming)


@built_once
def _claim(connection: Connection) -> Any:
    free = (names.c.held_until <= bindparam("now")) | (names.c.snapshot == bindparam("over"))
    return _naming(connection, free).returning(names.c.snapshot)
