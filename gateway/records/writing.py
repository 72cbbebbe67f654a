"""Every change to a record, made inside the caller's transaction.

Each writer first bumps the `records` signal. That row stays locked until the commit, so the change log
grows in the order of the commits and a reader never finds a gap filled behind it.
"""

import hashlib
import time
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from itertools import chain
from operator import itemgetter
from typing import Any, TypeVar

from sqlalchemy import BindParameter, Connection, bindparam, delete, insert, select, update

from gateway.records.model import Applied, Incoming, SetAside, record_key
from gateway.store.editions import TOPIC
from gateway.store.signals import bump
from gateway.store.tables.records import earlier_versions, records, set_aside

BATCH = 1000
# Rows in one INSERT. The drivers keep each form of statement, so there is only one size.
_GROUP = 25

T = TypeVar("T")
Row = dict[str, Any]

_KEYS: BindParameter[Sequence[str]] = bindparam("keys", expanding=True)
_LAST = select(records.c.sequence, records.c.changed).order_by(records.c.sequence.desc()).limit(1)
_HELD = select(records.c.key, records.c.digest, records.c.deleted).where(records.c.key.in_(_KEYS))
_ROWS = select(records).where(records.c.key.in_(_KEYS)).order_by(records.c.sequence)
_VERSION_COLUMNS = tuple(earlier_versions.c.keys())
_VALUES_OF = itemgetter(*records.c.keys())


def batches(items: Sequence[T]) -> Iterator[Sequence[T]]:
    """Both databases limit the parameters of one statement."""
    return (items[start : start + BATCH] for start in range(0, len(items), BATCH))


class _Log:
    """The end of the change log, locked for one transaction."""

    def __init__(self, connection: Connection) -> None:
        bump(connection, TOPIC)
        self._connection = connection
        sequence, changed = connection.execute(_LAST).first() or (0, 0.0)
        self.sequence: int = sequence
        self.now: float = max(time.time(), changed)

    def rows(self, keys: Sequence[str]) -> list[Row]:
        found = self._connection.execute(_ROWS, {"keys": keys}).mappings() if keys else ()
        return [dict(row) for row in found]

    def append(self, rows: Sequence[Row]) -> None:
        """Move the rows to the end. Each still has the `sequence` and `live` from before its change."""
        if replaced := [row["sequence"] for row in rows if row["sequence"]]:
            self._connection.execute(delete(records).where(records.c.sequence.in_(replaced)))
        for row in rows:
            self.sequence += 1
            live = not row["deleted"] and row["take_down_reason"] is None
            if live and not row["live"]:
                row["first_sequence"] = self.sequence
            row["sequence"], row["changed"], row["live"] = self.sequence, self.now, live
        _insert(self._connection, rows)


def _insert(connection: Connection, rows: Sequence[Row]) -> None:
    """Most rows go many to a statement. SQLite waits for the interpreter lock after each, and PostgreSQL plans each."""
    grouped = len(rows) - len(rows) % _GROUP
    groups = (rows[start : start + _GROUP] for start in range(0, grouped, _GROUP))
    if values := [tuple(chain.from_iterable(map(_VALUES_OF, group))) for group in groups]:
        connection.exec_driver_sql(_insert_of_group(connection.dialect.name), values)
    if rest := rows[grouped:]:
        connection.execute(insert(records), rest)


@cache
def _insert_of_group(dialect: str) -> str:
    row = ", ".join(["?" if dialect == "sqlite" else "%s"] * len(records.c))
    return f"INSERT INTO records ({', '.join(records.c.keys())}) VALUES " + ", ".join([f"({row})"] * _GROUP)


def put_records(
    connection: Connection, collection: str, incoming: Iterable[Incoming], source: str = "", mark: int = 0
) -> Applied:
    """Add the records, or new versions of them. One whose XML is the same as before does not change.

    `source` is the target that they came from, and `mark` the harvest pass that saw them.
    """
    log, counts = _Log(connection), Counter[str]()
    latest = {record_key(collection, record.identifier): record for record in incoming}
    seen = {"source": source or collection, "mark": mark}
    for keys in batches(list(latest)):
        digests = {key: hashlib.blake2b(latest[key].xml, digest_size=16).digest() for key in keys}
        held = connection.execute(_HELD, {"keys": keys}).all()
        same = {key for key, digest, deleted in held if digest == digests[key] and not deleted}
        if same:
            connection.execute(update(records).where(records.c.key.in_(same)).values(seen))
        before = {row["key"]: row for row in log.rows([row.key for row in held if row.key not in same])}
        outdated = [row for key, row in before.items() if row["xml"] and row["digest"] != digests[key]]
        if outdated:
            versions = [{name: row[name] for name in _VERSION_COLUMNS} for row in outdated]
            connection.execute(insert(earlier_versions), versions)
        rows = []
        for key in keys:
            if key not in same:
                row = before.get(key) or _blank_row(key, collection)
                counts["added" if row["deleted"] else "updated"] += 1
                rows.append(_with_content(row, latest[key], digests[key], log.now) | seen)
        log.append(rows)
        counts["unchanged"] += len(same)
        _clear_set_aside(connection, collection, keys)
    return Applied(log.sequence, **counts)


def _blank_row(key: str, collection: str) -> Row:
    return {
        "sequence": 0,
        "key": key,
        "collection": collection,
        "version": 0,
        "first_sequence": 0,
        "deleted": True,
        "take_down_reason": None,
        "live": False,
        "digest": b"",
    }


def _with_content(row: Row, record: Incoming, digest: bytes, now: float) -> Row:
    if digest != row["digest"]:
        row["version"] += 1
        row["received"] = now
    row.update(
        identifier=record.identifier,
        deleted=False,
        standard=record.standard,
        origin=record.origin,
        datestamp=record.datestamp,
        digest=digest,
        xml=record.xml,
    )
    return row


def delete_records(connection: Connection, collection: str, identifiers: Iterable[str]) -> Applied:
    """Mark the records deleted. Their versions stay, and are served again if the record comes back."""
    log, deleted = _Log(connection), 0
    for keys in batches([record_key(collection, identifier) for identifier in identifiers]):
        rows = [row | {"deleted": True} for row in log.rows(keys) if not row["deleted"]]
        log.append(rows)
        deleted += len(rows)
        _clear_set_aside(connection, collection, keys)
    return Applied(log.sequence, deleted=deleted)


def erase_records(connection: Connection, keys: Sequence[str]) -> Applied:
    """Remove every version of at most `BATCH` records. Only the trace of a deletion stays."""
    log = _Log(connection)
    rows = log.rows(keys)
    deleted = sum(not row["deleted"] for row in rows)
    log.append([row | {"deleted": True, "xml": b"", "digest": b""} for row in rows])
    connection.execute(delete(earlier_versions).where(earlier_versions.c.key.in_(keys)))
    return Applied(log.sequence, deleted=deleted)


def requeue_records(connection: Connection, keys: Sequence[str]) -> None:
    """Move at most `BATCH` records to the end of the change log as they are, so that they are read again."""
    log = _Log(connection)
    log.append(log.rows(keys))


def set_take_down(connection: Connection, key: str, reason: str | None) -> Applied | None:
    """Hide a record whatever its source sends later, or with no reason show it again. None if it is unknown."""
    log = _Log(connection)
    rows = [row | {"take_down_reason": reason} for row in log.rows([key])]
    log.append(rows)
    return Applied(log.sequence, updated=1) if rows else None


def set_records_aside(
    connection: Connection,
    collection: str,
    unreadable: Iterable[SetAside],
    source: str = "",
    mark: int | None = None,
) -> None:
    """Keep the reasons. A good earlier version of such a record stays, and counts as seen by this pass."""
    rows = {
        record_key(collection, each.identifier or each.excerpt): {
            "collection": collection,
            "source": source or collection,
            "identifier": _storable(each.identifier),
            "reason": _storable(each.reason),
            "excerpt": _storable(each.excerpt),
            "mark": mark or 0,
            "noted_at": time.time(),
        }
        for each in unreadable
    }
    if rows:
        bump(connection, TOPIC)
    for keys in batches(list(rows)):
        _clear_set_aside(connection, collection, keys)
        connection.execute(insert(set_aside), [rows[key] | {"key": key} for key in keys])
        if mark is not None:
            connection.execute(update(records).where(records.c.key.in_(keys)).values(mark=mark))


def _storable(text: str) -> str:
    return text[:4000].replace("\0", "\ufffd").encode(errors="replace").decode()


def _clear_set_aside(connection: Connection, collection: str, keys: Sequence[str]) -> None:
    in_collection = set_aside.c.collection == collection
    if connection.scalar(select(set_aside.c.key).where(in_collection).limit(1)):
        connection.execute(delete(set_aside).where(in_collection, set_aside.c.key.in_(keys)))
