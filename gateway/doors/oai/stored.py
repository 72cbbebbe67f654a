"""The record store as an OAI-PMH source: what was harvested, imported and deposited, for one caller."""

import math
import re
import time
from collections.abc import Sequence
from functools import cached_property

from sqlalchemy import Connection, func, select

from gateway.accounts import Caller
from gateway.doors.oai.formats import record_formats, record_writer
from gateway.doors.oai.names import item_identifier, local_identifier, set_spec
from gateway.doors.oai.source import (
    ItemPage,
    ItemSet,
    MetadataFormat,
    OaiSelection,
    Origin,
    PublishedItem,
    RepositoryIdentity,
    UnknownPosition,
)
from gateway.federation.entries import State
from gateway.federation.federation import Federation
from gateway.node import Node
from gateway.records import model
from gateway.records.store import RecordStore
from gateway.store.tables.records import records
from mappings.safexml import Element
from registry.protocols import KnownProtocol

# A position is `sequence/total`: the last record's number in the change log, and the list's size, which is counted
# for the first page only.
_POSITION = re.compile(r"([0-9]{1,18})/([0-9]{1,18})")


class StoredSource:
    """The stored records that one caller may see, with each collection as a set.

    Lists are in change-log order, so a record that changes during a harvest is listed again at the end.
    """

    def __init__(self, node: Node, federation: Federation, caller: Caller, base_url: str) -> None:
        self._node, self._federation, self._base_url = node, federation, base_url
        self._store = node.part(RecordStore)
        self._settings = node.settings.oai
        self._visible = federation.visible_to(caller)
        self._repository = self._settings.repository_identifier or f"lodegate-{federation.identifier}"

    async def identity(self) -> RepositoryIdentity:
        earliest = await self._store.earliest_change()
        return RepositoryIdentity(self._settings.repository_name, earliest or time.time(), "persistent")

    def formats(self) -> Sequence[MetadataFormat]:
        return record_formats(self._node.rulebook)

    async def sets(self) -> Sequence[ItemSet]:
        collections = self._federation.collections
        return [ItemSet(set_spec(name), collections[name].title()) for name in self._members]

    async def item(self, identifier: str) -> PublishedItem | None:
        stored = await self._store.get(local_identifier(self._repository, identifier) or "")
        if stored is None or (
            stored.collection not in self._visible and not self._withdrawn(stored.collection)
        ):
            return None
        return self._item(stored)

    async def items(self, selection: OaiSelection, after: str | None, limit: int) -> ItemPage:
        until = None if selection.before is None else math.nextafter(selection.before, -math.inf)
        chosen = model.RecordSelection(await self._collections(selection.set_spec), selection.since, until)
        if after is None:
            sequence, total = 0, await self._store.count(chosen)
        elif position := _POSITION.fullmatch(after):
            sequence, total = map(int, position.groups())
        else:
            raise UnknownPosition(after)
        found = await self._store.changes(sequence, chosen, limit + 1)
        resume_after = f"{found[limit - 1].sequence}/{total}" if len(found) > limit else None
        return ItemPage([self._item(stored) for stored in found[:limit]], resume_after, total)

    @cached_property
    def _members(self) -> dict[str, frozenset[str]]:
        """For each set, the collections in it whose records are held here."""
        collections = {name: self._federation.collections[name] for name in self._visible}
        harvested = set(self._federation.harvested)
        held = {
            name
            for name, each in collections.items()
            if any(target in harvested or target.protocol is KnownProtocol.LOCAL for target in each.targets)
        }
        members = {name: held & self._federation.covered_by([name]) for name in collections}
        return {name: frozenset(inside) for name, inside in members.items() if inside}

    @cached_property
    def _sets_of(self) -> dict[str, list[str]]:
        sets: dict[str, list[str]] = {}
        for name, members in sorted(self._members.items()):
            for member in members:
                sets.setdefault(member, []).append(set_spec(name))
        return sets

    def _withdrawn(self, collection: str) -> bool:
        """Whether the collection has left the federation for good.

        Its access policy is gone too, so every caller sees its records as deleted, with only a key and no set.
        """
        return collection not in self._federation.collections and collection not in self._suspended

    @cached_property
    def _suspended(self) -> set[str]:
        """Collections whose entry is pending or rejected. They may return, so they are hidden and not deleted."""
        entries = self._federation.entries.values()
        waiting = (entry for entry in entries if entry.state not in (State.APPROVED, State.WITHDRAWN))
        return {name for entry in waiting for name in (entry.name, *entry.collections)}

    async def _collections(self, spec: str | None) -> frozenset[str] | None:
        """The collections to list for a setSpec, or for the whole repository. None means no filter is needed."""
        if spec is not None:
            return next(
                (inside for name, inside in self._members.items() if set_spec(name) == spec), frozenset()
            )
        if len(self._visible) == len(self._federation.collections) and not self._suspended:
            return None
        stored = await self._node.database.read(_stored_collections)
        return frozenset(name for name in stored if name in self._visible or self._withdrawn(name))

    def _item(self, stored: model.StoredRecord) -> PublishedItem:
        identifier = item_identifier(self._repository, stored.key)
        sets = tuple(self._sets_of.get(stored.collection, ()))
        if not stored.live or self._withdrawn(stored.collection):
            return PublishedItem(identifier, stored.changed, sets, None)
        rulebook, verbatim = self._node.rulebook, self._settings.verbatim

        def write(wanted: MetadataFormat) -> Element:
            record, address = (
                stored.read(rulebook, stored.standard),
                model.record_path(stored.key),
            )
            return record_writer(rulebook, record, verbatim=verbatim, address=self._base_url + address)(
                wanted
            )

        origin, standard = None, rulebook.standards.get(stored.standard)
        # Only harvested records get provenance. An imported record's origin is a local path, which stays private.
        if standard and stored.datestamp and stored.origin.startswith(("http://", "https://")):
            origin = Origin(
                stored.origin,
                stored.identifier,
                stored.datestamp,
                standard.namespace,
                stored.changed,
                verbatim,
            )
        return PublishedItem(identifier, stored.changed, sets, write, origin)


def _stored_collections(connection: Connection) -> list[str]:
    """The collections that have records. It makes one index seek for each, where DISTINCT would scan them all."""
    names: list[str] = []
    first = select(func.min(records.c.collection))
    while name := connection.scalar(first.where(records.c.collection > (names[-1] if names else ""))):
        names.append(name)
    return names
