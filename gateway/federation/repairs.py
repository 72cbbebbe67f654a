"""The collections' repairs in the registry, with their history. Each function runs in its caller's transaction."""

import time
from collections.abc import Mapping, Sequence

import msgspec
from sqlalchemy import Connection, delete, func, insert, select, tuple_

from gateway.federation.ledger import Ledger
from gateway.model.members import Contents
from gateway.store.tables.repairs import collection_repairs
from mappings.concepts import Concept
from mappings.repairs import Repair, Repairs
from registry.selection import shared_values

_RULES = msgspec.json.Decoder(tuple[Repair, ...])
_COLUMNS = collection_repairs.c


class RepairVersion(msgspec.Struct, frozen=True):
    """A collection's repairs after one change. Version 0 is before any. `actor` is null once that account is erased."""

    version: int = 0
    repairs: tuple[Repair, ...] = ()
    actor: str | None = None
    note: str = ""
    at: float | None = None


def read_repairs(connection: Connection) -> dict[str, tuple[Repair, ...]]:
    """The repairs in force, by collection."""
    latest = select(_COLUMNS.collection, func.max(_COLUMNS.version)).group_by(_COLUMNS.collection)
    chosen = select(_COLUMNS.collection, _COLUMNS.repairs).where(
        tuple_(_COLUMNS.collection, _COLUMNS.version).in_(latest)
    )
    return {row.collection: _RULES.decode(row.repairs) for row in connection.execute(chosen)}


def read_versions(connection: Connection, collection: str, limit: int | None = None) -> list[RepairVersion]:
    """The latest first. There is always one."""
    chosen = select(collection_repairs).filter_by(collection=collection).order_by(_COLUMNS.version.desc())
    return [
        RepairVersion(row.version, _RULES.decode(row.repairs), row.actor, row.note, row.at)
        for row in connection.execute(chosen.limit(limit))
    ] or [RepairVersion()]


def store_version(
    ledger: Ledger, collection: str, last: RepairVersion, repairs: Sequence[Repair]
) -> RepairVersion:
    """Put these repairs in force after `last`, with a note of what changed."""
    changes = [f"added {each}" for each in repairs if each not in last.repairs]
    changes += [f"removed {each}" for each in last.repairs if each not in repairs]
    note = "; ".join(changes[:3]) + (f"; and {len(changes) - 3} more changes" if changes[3:] else "")
    new = RepairVersion(last.version + 1, tuple(repairs), ledger.actor, note, time.time())
    row = msgspec.structs.asdict(new) | {"collection": collection, "repairs": msgspec.json.encode(repairs)}
    ledger.connection.execute(insert(collection_repairs), row)
    old = _COLUMNS.version <= new.version - ledger.versions_kept
    ledger.connection.execute(delete(collection_repairs).filter_by(collection=collection).where(old))
    return new


def content_defaults(contents: Contents, concepts: Mapping[str, Concept]) -> tuple[Repair, ...]:
    """A property that a collection's content has at strength `all` is a default for its records."""
    shared = [set(shared_values(stated, concepts)) for stated in contents]
    return tuple(Repair("default", name, term=term) for name, term in sorted(set.intersection(*shared)))


def with_defaults(own: Sequence[Repair], defaults: Sequence[Repair]) -> Repairs:
    """A collection's own default for a concept replaces those of its content properties."""
    keys = {each.key for each in own}
    return Repairs((*own, *(each for each in defaults if each.key not in keys)))
