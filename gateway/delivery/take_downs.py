"""Keeps a record that was taken down out of the batches and notices that were stored before that."""

import logging
from collections.abc import Iterable
from typing import Any

from lxml import etree

from gateway.delivery.access import Withheld
from gateway.delivery.ledger import Delivery, StoredBatch
from gateway.model.search import Work
from gateway.node import Node
from gateway.records.model import RecordState
from gateway.records.store import RecordStore
from gateway.works.copies import key_of
from gateway.works.curation import Curator
from mappings.safexml import parse_xml

log = logging.getLogger(__name__)

_RECORDS = "records"


def records_in(works: Iterable[Work]) -> dict[str, Any]:
    """The keys of each work's records, to store in the `contents` of the batch that holds these works."""
    return {_RECORDS: [[key_of(copy) for copy in work.copies] for work in works]}


async def without_take_downs(node: Node, delivery: Delivery, batch: StoredBatch) -> str:
    """The batch's results. Raises `Withheld` if a query has to run again, or nothing is left of a notice."""
    works: list[list[str]] = batch.contents.get(_RECORDS, [])
    hidden = await _taken_down(node, {key for keys in works for key in keys}) if works else set()
    if not hidden:
        return batch.results
    kept = [hidden.isdisjoint(keys) for keys in works]
    if delivery.made_by is not None or not any(kept):
        raise Withheld("one of its records is taken down")
    # A notice cannot be made again, so its other works are sent without that one.
    results = parse_xml(batch.results.encode())
    results[:] = [work for work, is_kept in zip(results, kept, strict=True) if is_kept]
    results.set("cardinality", str(len(results)))
    log.warning("Left %d taken-down works out of a notice for %s", kept.count(False), delivery.query_id)
    return etree.tostring(results, encoding="unicode")


async def _taken_down(node: Node, keys: set[str]) -> set[str]:
    live = (await node.part(Curator).current()).taken_down
    held = await node.part(RecordStore).get_many(keys)
    return (keys & live.keys()) | {key for key, each in held.items() if each.state is RecordState.TAKEN_DOWN}
