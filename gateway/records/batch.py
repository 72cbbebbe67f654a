"""What the store takes of a harvested page or an imported file: records, deletions, and what is set aside."""

from dataclasses import dataclass, field

from lxml import etree
from sqlalchemy import Connection

from gateway.records import writing
from gateway.records.model import Applied, Incoming, SetAside
from mappings.provenance import remove_provenance, without_provenance
from mappings.rulebook import Rulebook
from mappings.safexml import Element

MAX_IDENTIFIER = 2000
EXCERPT_BYTES = 2000
# Batches are joined up to this size, so that other writers still get their turn.
_JOINED_BYTES = 2**20


@dataclass(slots=True)
class HarvestedItem:
    """One record or deletion as it arrived, before any check."""

    identifier: str = ""
    datestamp: str = ""
    deleted: bool = False
    metadata: Element | None = None


def excerpt_of(element: Element) -> str:
    """The start of a record that is set aside, for the operator to look at. It loses its provenance notes."""
    remove_provenance(element)
    return etree.tostring(element, encoding="unicode", with_tail=False)[:EXCERPT_BYTES]


@dataclass(slots=True)
class HarvestBatch:
    """Checks items one by one with `take`, then writes them all in one transaction with `store`."""

    rulebook: Rulebook
    record_bytes: int
    # None stands for a deletion. Of two items with one identifier, the later counts.
    latest: dict[str, Incoming | None] = field(default_factory=dict)
    set_aside: list[SetAside] = field(default_factory=list)

    @property
    def received(self) -> int:
        return len(self.latest) + len(self.set_aside)

    def take(self, item: HarvestedItem, origin: str) -> None:
        if not item.identifier:
            self._set_aside(item, "its header has no identifier")
        elif len(item.identifier) > MAX_IDENTIFIER:
            self._set_aside(item, f"its identifier is longer than {MAX_IDENTIFIER:,} characters")
        elif item.deleted:
            self.latest[item.identifier] = None
        elif item.metadata is None:
            self._set_aside(item, "it has no metadata, and is not marked as deleted")
        else:
            self._take_metadata(item, item.metadata, origin)

    def _take_metadata(self, item: HarvestedItem, metadata: Element, origin: str) -> None:
        # The record may lie inside a wrapper, such as DataCite's `oai_datacite` or METS.
        record = next(iter(self.rulebook.records_within(metadata)), None)
        if record is None or (element := record.source) is None:
            self._set_aside(item, f"no rules read its root element, {metadata.tag!s}")
            return
        xml = without_provenance(etree.tostring(element, encoding="utf-8", with_tail=False))
        if len(xml) > self.record_bytes:
            self._set_aside(item, f"it is {len(xml):,} bytes long, and the limit is {self.record_bytes:,}")
        elif not len(element):
            self._set_aside(item, "its metadata is empty")
        else:
            self.latest[item.identifier] = Incoming(
                item.identifier, xml, record.standard, origin, item.datestamp
            )

    def _set_aside(self, item: HarvestedItem, reason: str) -> None:
        excerpt = "" if item.metadata is None else excerpt_of(item.metadata)
        self.set_aside.append(SetAside(item.identifier, reason, excerpt))

    def absorb(self, later: "HarvestBatch") -> bool:
        """Take over a later batch, if the two are small and one write would do just what their two would."""
        both = [*self.latest.values(), *later.latest.values()]
        if (
            self.set_aside
            or later.set_aside
            or len(both) > writing.BATCH
            or sum(len(record.xml) for record in both if record) > _JOINED_BYTES
            or not self.latest.keys().isdisjoint(later.latest)
        ):
            return False
        self.latest |= later.latest
        return True

    def store(self, connection: Connection, collection: str, source: str, mark: int = 0) -> Applied:
        applied = Applied()
        if records := [record for record in self.latest.values() if record]:
            applied += writing.put_records(connection, collection, records, source, mark)
        if deleted := [identifier for identifier, record in self.latest.items() if record is None]:
            applied += writing.delete_records(connection, collection, deleted)
        writing.set_records_aside(connection, collection, self.set_aside, source, mark)
        return applied
