"""Makes the registry's entries searchable by SQI, as ARIADNE's registry is, and by SRU."""

import asyncio
from collections.abc import AsyncGenerator, Callable
from functools import cache

from aiohttp import web
from cachetools import LRUCache

from gateway.doors.sqi import SqiOffer, mount_sqi
from gateway.doors.sru import SruOffer, mount_sru
from gateway.federation.catalogue import Catalogue
from gateway.federation.federation import Federation
from gateway.federation.publishing import (
    Published,
    as_record,
    predefined_protocols,
    public_form,
    published_entries,
)
from gateway.model.outcomes import Answered
from gateway.model.search import Answer, Batch, Copy, Page, SearchRequest, Work
from gateway.model.source import batches_of_pages
from gateway.node import Node
from mappings.query import BindingError, Condition, bind_to_source, matches_source
from mappings.query.conditions import EVERYTHING, And, AtPath, NodeText, Not, Or, leaves
from mappings.safexml import Element, parse_xml
from plql import Query
from registry.descriptions import SruDescription, SruIndex, SruSchema
from registry.model import Entity, Kind
from registry.protocols import REGISTRY_NAMESPACE
from registry.xml_reader import read_entity

_NAME, _DC = "registry", "dc"
_ROOTS = (*(kind.value for kind in Kind if kind is not Kind.TARGET), "targetDescription", _DC)
# ARIADNE's clients ask for this word to list everything.
_LIST_ALL = AtPath(None, (), NodeText("=", "http"))
_LODE = SruSchema("lode", REGISTRY_NAMESPACE)
_EXPLAINED = SruDescription(
    title="Lodegate's registry",
    context_sets=(
        (_DC, "info:srw/cql-context-set/1/dc-v1.1"),
        *((root, REGISTRY_NAMESPACE) for root in _ROOTS[:-1]),
    ),
    indexes=(
        *(SruIndex(_DC, name) for name in ("title", "identifier", "subject", "language", "publisher")),
        *(SruIndex(root, "identifier.entry") for root in _ROOTS[:-1]),
        SruIndex(Kind.METADATA_COLLECTION.value, "target.targetDescription.protocolIdentifier.entry"),
    ),
    schemas=(_LODE, SruSchema("oai_dc", "http://www.openarchives.org/OAI/2.0/oai_dc/")),
)


def _condition(query: Query | None) -> Condition:
    condition = EVERYTHING if query is None else bind_to_source(query).condition
    for leaf, _ in leaves(condition):
        if isinstance(leaf, AtPath) and leaf.root and leaf.root.lower() not in map(str.lower, _ROOTS):
            raise BindingError(
                "index", leaf.root, f"a path in the registry starts with one of {', '.join(_ROOTS)}"
            )
    return condition


def _holds(condition: Condition, document: Callable[[bool], Element]) -> bool:
    """Whether an entry matches. `document(True)` is its Dublin Core, for `dc` paths; `document(False)` its XML."""
    if isinstance(condition, And | Or):
        return (all if isinstance(condition, And) else any)(
            _holds(each, document) for each in condition.operands
        )
    if isinstance(condition, Not):
        return not _holds(condition.operand, document)
    in_dc = isinstance(condition, AtPath) and condition.root == _DC
    return condition == _LIST_ALL or matches_source(condition, document(in_dc))


class RegistrySource:
    """A `SearchSource` of registry entries, in the order of their names."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._found: LRUCache[tuple[int, frozenset[str], Condition], list[Published]] = LRUCache(32)

    async def check(self, request: SearchRequest) -> None:
        _condition(request.query)

    async def page(self, request: SearchRequest, start: int, size: int) -> Page:
        federation = await self._node.part(Catalogue).current()
        key = (federation.revision, federation.visible_to(request.caller), _condition(request.query))
        found = self._found.get(key)
        if found is None:
            found = self._found[key] = await asyncio.to_thread(self._find, federation, *key[1:])
        found = found[: request.max_results]
        copies = (
            Copy(_NAME, each.xml, self._node.rulebook, identifier=each.name)
            for each in found[start : start + size]
        )
        return Page(
            works=tuple(Work(str(copy.identifier), (copy,)) for copy in copies),
            start=start,
            total=len(found),
            more=start + size < len(found),
            outcomes=(Answered(name=_NAME, hits=len(found)),),
        )

    def batches(self, request: SearchRequest, size: int) -> AsyncGenerator[Batch, None]:
        return batches_of_pages(self, request, size)

    async def collections_in(self, answer: Answer) -> set[str]:
        """The collections that the answer's entries describe."""
        federation = await self._node.part(Catalogue).current()
        entries = (federation.entries[work.id] for work in answer.works if work.id in federation.entries)
        return {name for entry in entries for name in federation.described_by(entry)}

    def dublin_core(self, entity: Entity) -> Element:
        return self._node.rulebook.write(as_record(entity, self._node.rulebook), _DC).element

    def _find(self, federation: Federation, visible: frozenset[str], condition: Condition) -> list[Published]:
        def matches(each: Published) -> bool:
            return _holds(
                condition,
                cache(lambda in_dc: self.dublin_core(each.entity) if in_dc else parse_xml(each.xml)),
            )

        entries = published_entries(federation, visible)
        return list(filter(matches, (*map(public_form, entries), *predefined_protocols(entries))))


def mount_searching(app: web.Application, node: Node) -> None:
    source = RegistrySource(node)

    def write(work: Work, schema: SruSchema) -> Element:
        element = parse_xml(work.copies[0].xml)
        return element if schema == _LODE else source.dublin_core(read_entity(element))

    offer = SqiOffer(
        formats=("lom",),
        write_record=lambda work: work.copies[0].xml.decode(),
        collections_in=source.collections_in,
    )
    mount_sqi(app, node, source, "/registry/sqi", offer)
    mount_sru(app, node, source, "/registry/sru", SruOffer(_EXPLAINED, write, _condition))
