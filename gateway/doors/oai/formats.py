"""The rulebook's standards as OAI-PMH metadata formats."""

from collections.abc import Callable, Sequence
from copy import deepcopy
from functools import lru_cache

from gateway.doors.oai.source import MetadataFormat
from mappings import ilox
from mappings.record import Record
from mappings.rulebook import Rulebook
from mappings.safexml import Element
from mappings.standards import Standard


@lru_cache(maxsize=4)
def _standards(rulebook: Rulebook) -> dict[MetadataFormat, Standard]:
    return {
        MetadataFormat(
            standard.oai_prefix or standard.name,
            standard.namespace,
            standard.schema or standard.namespace,
            demanding=bool(standard.requirements or standard.embeds),
        ): standard
        for standard in rulebook.standards.values()
        if standard.is_written
    }


def record_formats(rulebook: Rulebook) -> Sequence[MetadataFormat]:
    return tuple(_standards(rulebook))


def record_writer(
    rulebook: Rulebook, record: Record, *, verbatim: bool = True, address: str | None = None
) -> Callable[[MetadataFormat], Element]:
    """Make a record's `PublishedItem.write`. With `verbatim`, a record already in the format is served unchanged.

    `address` is the record's URL. ILOX uses it as the first identifier, since it is unique, and as the item's
    location if the record gives none.
    """

    def write(wanted: MetadataFormat) -> Element:
        standard = _standards(rulebook)[wanted]
        if verbatim and record.source is not None and record.source.tag == standard.root:
            copy = deepcopy(record.source)
            copy.tail = None
            return copy
        if standard.embeds and address:
            work = ilox.arrange(
                [ilox.Copy(record, address=address)], rulebook, ilox.Identifier("URI", address)
            )
            return ilox.write_work(work, rulebook)
        written = rulebook.write(record, standard.name)
        if written.missing:
            raise ValueError("; ".join(map(str, written.missing)))
        return written.element

    return write
