"""What the work's page and the JSON API both do with a work: find it, and give its records in any standard."""

from copy import deepcopy
from dataclasses import dataclass

import msgspec
from lxml import etree

from gateway.accounts import Caller
from gateway.model.search import Work
from gateway.node import Node
from gateway.refusal import Refusal
from gateway.search.engine import SearchEngine
from gateway.translatable import N_
from mappings.json_elements import original_json
from mappings.rulebook import Rulebook
from mappings.safexml import Element

ORIGINAL = "original"


@dataclass(frozen=True, slots=True)
class RecordForm:
    """A record as text. Despite its name, `xml` is JSON for the original of a record that came as JSON."""

    xml: str
    lost: tuple[str, ...] = ()
    """The concepts that the standard has no place for."""
    syntax: str = "xml"

    @property
    def media_type(self) -> str:
        return f"application/{self.syntax}"


async def find_work(node: Node, caller: Caller, identifier: str) -> Work:
    """With every copy that the caller may see. A work with none is refused like one that does not exist."""
    work = await node.part(SearchEngine).work(identifier, caller)
    if work is None:
        raise Refusal(
            404, N_("This resource is not among recent results, or is not open to you. Search for it again.")
        )
    return work


def record_form(work: Work, source: int, standard: str, rulebook: Rulebook) -> RecordForm:
    """The record of the work's copy number `source`, from 0, as it came or converted."""
    if not 0 <= source < len(work.copies):
        raise Refusal(404, f"This work has {len(work.copies)} sources, counted from 0.")
    copy = work.copies[source]
    if standard == ORIGINAL:
        if (text := original_json(copy.element)) is not None:
            return RecordForm(msgspec.json.format(text), syntax="json")
        return RecordForm(_indented(deepcopy(copy.element)))
    offered = [name for name, each in rulebook.standards.items() if each.is_written]
    if standard not in offered:
        raise Refusal(404, f"The forms of a record are {', '.join([ORIGINAL, *offered])}.")
    written = rulebook.write(copy.record, standard)
    return RecordForm(_indented(written.element), tuple(dict.fromkeys(loss.concept for loss in written.lost)))


def _indented(element: Element) -> str:
    etree.indent(element)
    return etree.tostring(element, encoding="unicode", with_tail=False)
