"""The record store: versions, the change log, take-downs and set-aside records."""

import dataclasses
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeAlias

from sqlalchemy import ColumnElement, Connection, Row, delete, false, func, select

from gateway.node import Node
from gateway.records import writing
from gateway.records.model import (
    EVERYTHING,
    Applied,
    Incoming,
    RecordSelection,
    RecordState,
    SetAside,
    StoredRecord,
    Version,
    record_key,
)
from gateway.refusal import Refusal
from gateway.store import editions
from gateway.store.tables.records import change_log_edition, earlier_versions, records, set_aside
from gateway.store.tables.repairs import held_repairs
from mappings.provenance import without_provenance

_Row: TypeAlias = "Row[*tuple[Any, ...]]"

_STORED = select(
    *records.c["key", "collection", "identifier", "version", "live", "take_down_reason", "xml", "standard"],
    *records.c["origin", "datestamp", "changed", "sequence", "first_sequence"],
    select(held_repairs.c.repairs).where(held_repairs.c.collection == records.c.collection).scalar_subquery(),
)


class RecordStore:
    """The way to held records for every door and for the index. No XML leaves it with a provenance note."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._read, self._write = node.database.read, node.database.write

    async def put(self, collection: str, incoming: Sequence[Incoming]) -> Applied:
        return await self._write(lambda connection: writing.put_records(connection, collection, incoming))

    async def delete(self, collection: str, identifiers: Sequence[str]) -> Applied:
        return await self._write(
            lambda connection: writing.delete_records(connection, collection, identifiers)
        )

    async def take_down(self, key: str, reason: str) -> Applied:
        """Hide every version at every door. Later harvests and imports do not bring it back."""
        return await self._set_take_down(key, reason)

    async def restore(self, key: str) -> Applied:
        """Undo a take-down. What shows is the latest version that the source has sent since."""
        return await self._set_take_down(key, None)

    async def _set_take_down(self, key: str, reason: str | None) -> Applied:
        applied = await self._write(lambda connection: writing.set_take_down(connection, key, reason))
        if applied is None:
            raise Refusal(404, f"There is no record {key!r}.")
        return applied

    async def delete_unmarked(self, collection: str, source: str, mark: int) -> Applied:
        """Delete what the source gave earlier and a full pass did not find."""

        def remove(connection: Connection, rows: Sequence[_Row]) -> Applied:
            return writing.delete_records(connection, collection, [row.identifier for row in rows])

        await self._forget_set_aside(collection, source, set_aside.c.mark != mark)
        return await self._remove(collection, source, (records.c.mark != mark) & ~records.c.deleted, remove)

    async def withdraw(self, collection: str, source: str) -> Applied:
        """Erase what the source gave, with its earlier versions. Harvesters of the gateway see deletions."""

        def remove(connection: Connection, rows: Sequence[_Row]) -> Applied:
            return writing.erase_records(connection, [row.key for row in rows])

        await self._forget_set_aside(collection, source)
        return await self._remove(collection, source, records.c.digest != b"", remove)

    async def _remove(
        self,
        collection: str,
        source: str,
        condition: ColumnElement[bool],
        remove: Callable[[Connection, Sequence[_Row]], Applied],
    ) -> Applied:
        """In short transactions, so that other writers get their turn."""
        chosen = (
            select(*records.c["sequence", "key", "identifier"])
            .where(records.c.collection == collection, records.c.source == source, condition)
            .order_by(records.c.sequence)
            .limit(writing.BATCH)
        )
        total = Applied()
        rows: list[_Row] = []
        while rows := await self._all(chosen.where(records.c.sequence > (rows[-1].sequence if rows else 0))):
            total += await self._write(lambda connection: remove(connection, rows))
        return total

    async def _forget_set_aside(self, collection: str, source: str, *which: ColumnElement[bool]) -> None:
        rows = delete(set_aside).where(
            set_aside.c.collection == collection, set_aside.c.source == source, *which
        )
        await self._write(lambda connection: connection.execute(rows))

    async def get(self, key: str, version: int | None = None) -> StoredRecord | None:
        """The latest version, or a fixed one. While a record is not live, none of its versions is."""
        latest = (await self.get_many([key])).get(key)
        if latest is None or version is None or version == latest.version:
            return latest
        if not 0 < version < latest.version:
            return None
        wanted = (earlier_versions.c.key == key) & (earlier_versions.c.version == version)
        for row in await self._all(select(earlier_versions).where(wanted)):
            return dataclasses.replace(
                latest,
                version=version,
                xml=without_provenance(row.xml) if latest.live else b"",
                standard=row.standard,
                origin=row.origin,
                datestamp=row.datestamp,
                changed=row.received,
            )
        return None

    async def get_many(self, keys: Iterable[str]) -> dict[str, StoredRecord]:
        found = {}
        for batch in writing.batches([key for key in keys if key.isalnum()]):
            for row in await self._all(_STORED.where(records.c.key.in_(batch))):
                found[row.key] = _stored(row)
        return found

    async def named(self, identifier: str) -> list[StoredRecord]:
        """The records that their sources call by this identifier, in any collection."""
        collections = await self._all(select(records.c.collection).distinct())
        found = await self.get_many(record_key(row.collection, identifier) for row in collections)
        return list(found.values())

    async def versions(self, key: str) -> list[Version]:
        """Oldest first."""
        earlier, latest = (
            select(*table.c["version", "received", "datestamp"]).where(table.c.key == key)
            for table in (earlier_versions, records)
        )
        return [Version(*row) for row in await self._all(earlier.union_all(latest).order_by("version"))]

    async def changes(
        self, after: int = 0, selection: RecordSelection = EVERYTHING, limit: int = 500
    ) -> list[StoredRecord]:
        """The change log past a position, in order. A record appears once, at its last change."""

        def read(connection: Connection) -> list[StoredRecord]:
            chosen = _STORED.where(*_selected(connection, selection, after))
            return [
                _stored(row) for row in connection.execute(chosen.order_by(records.c.sequence).limit(limit))
            ]

        return await self._read(read)

    async def count(self, selection: RecordSelection = EVERYTHING) -> int:
        """How many records `changes` would list, the removed ones too."""

        def read(connection: Connection) -> int:
            counted = select(func.count()).select_from(records).where(*_selected(connection, selection, 0))
            return connection.execute(counted).scalar_one()

        return await self._read(read)

    async def last_sequence(self) -> int:
        return int((await self._all(select(func.max(records.c.sequence))))[0][0] or 0)

    async def earliest_change(self) -> float | None:
        earliest: float | None = (await self._all(select(func.min(records.c.changed))))[0][0]
        return earliest

    async def sizes(self) -> dict[str, int]:
        """The live records of each collection that has any."""
        counted = (
            select(records.c.collection, func.count()).where(records.c.live).group_by(records.c.collection)
        )
        return {row[0]: row[1] for row in await self._all(counted)}

    async def held_from(self, collection: str, source: str) -> int:
        """How many records the source has given and not deleted."""
        from_source = (records.c.collection == collection) & (records.c.source == source)
        return int((await self._all(select(func.count()).where(from_source, ~records.c.deleted)))[0][0])

    async def taken_down(self) -> list[tuple[StoredRecord, str]]:
        """Each with its reason, the latest first."""
        chosen = _STORED.where(records.c.take_down_reason.is_not(None)).order_by(records.c.sequence.desc())
        return [(_stored(row), row.take_down_reason) for row in await self._all(chosen)]

    async def set_aside(self, collection: str | None = None, limit: int = 1000) -> list[tuple[str, SetAside]]:
        """The records that could not be read, each after its collection's name, the latest first."""
        chosen = select(set_aside).order_by(set_aside.c.noted_at.desc()).limit(limit)
        if collection is not None:
            chosen = chosen.where(set_aside.c.collection == collection)
        rows = await self._all(chosen)
        return [(row.collection, SetAside(row.identifier, row.reason, row.excerpt)) for row in rows]

    async def count_set_aside(self, collection: str) -> int:
        return int((await self._all(select(func.count()).where(set_aside.c.collection == collection)))[0][0])

    async def extent(self) -> tuple[str, int]:
        """The log's edition (see `editions.current_edition`) and its last sequence."""
        last = select(func.max(records.c.sequence)).scalar_subquery()
        while not (rows := await self._all(select(change_log_edition.c.edition, last))):
            await self._write(editions.current_edition)
        return rows[0][0], rows[0][1] or 0

    async def _all(self, statement: Any) -> list[_Row]:
        return await self._read(lambda connection: list(connection.execute(statement)))


def _stored(row: _Row) -> StoredRecord:
    key, collection, identifier, version, live, take_down_reason, xml, *rest = row
    if live:
        # Deposits, and records that an earlier release harvested, are stored with their notes.
        public = without_provenance(xml)
        return StoredRecord(key, collection, identifier, version, RecordState.LIVE, public, *rest)
    state = RecordState.DELETED if take_down_reason is None else RecordState.TAKEN_DOWN
    return StoredRecord(key, collection, identifier, version, state, b"", *rest)


def _selected(connection: Connection, selection: RecordSelection, after: int) -> list[ColumnElement[bool]]:
    """Times become positions in the log, so that each page is one range of one index."""
    changed, sequence = records.c.changed, records.c.sequence
    conditions = []
    if selection.since is not None:
        earliest = select(sequence).where(changed >= selection.since).order_by(changed, sequence)
        first = connection.scalar(earliest.limit(1))
        if first is None:
            return [false()]
        after = max(after, first - 1)
    if selection.until is not None:
        latest = select(sequence).where(changed <= selection.until).order_by(changed.desc(), sequence.desc())
        conditions.append(sequence <= (connection.scalar(latest.limit(1)) or 0))
    if selection.collections is not None:
        conditions.append(records.c.collection.in_(sorted(selection.collections)))
    return [sequence > after, *conditions]
