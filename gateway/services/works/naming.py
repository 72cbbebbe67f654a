"""Finds the record that an operator means, among the copies that searches have shown."""

from dataclasses import dataclass

from gateway.federation.catalogue import Catalogue
from gateway.model.identity import short_hash
from gateway.node import Node
from gateway.records.model import RecordState, StoredRecord, record_key
from gateway.records.store import RecordStore
from gateway.services.works.deciding import work_id_in
from gateway.works.copies import CopyStore, KnownCopy
from gateway.works.curation import Curator
from gateway.works.found import FoundWorks
from mappings.converters.identifiers import normalise_identifier


@dataclass(frozen=True, slots=True)
class LiveRecord:
    """A live target's record. `identifier` is the target's own, or else the record's key."""

    key: str
    collection: str
    identifier: str
    state: RecordState


async def records_named(node: Node, name: str) -> list[StoredRecord | LiveRecord]:
    """`name` is a record's key, its target's identifier, an identifier in it, or the id or link of its work."""
    copies = await _copies_named(node, name.strip())
    held = await node.part(RecordStore).get_many(copy.key for copy in copies)
    taken_down = (await node.part(Curator).current()).taken_down
    return [
        held.get(copy.key)
        or LiveRecord(
            copy.key,
            copy.collection,
            copy.features.identifier or copy.key,
            RecordState.TAKEN_DOWN if copy.key in taken_down else RecordState.LIVE,
        )
        for copy in copies
    ]


async def _copies_named(node: Node, name: str) -> list[KnownCopy]:
    federation, normal = await node.part(Catalogue).current(), normalise_identifier(name)
    keys = {name, *(record_key(collection, name) for collection in federation.collections)}
    led_to = await node.part(CopyStore).led_to({*keys, short_hash(normal.encode())})
    if found := [copy for copy in led_to if copy.key in keys or normal in copy.features.identifiers]:
        return found
    work = await node.part(FoundWorks).known(work_id_in(name), federation, frozenset(federation.collections))
    return list(work.known) if work else []
