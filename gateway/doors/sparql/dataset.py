"""Builds the RDF graph of the registry entries that a caller may see."""

import asyncio
from collections.abc import Iterator

from cachetools import LRUCache
from pyoxigraph import NamedNode, RdfFormat, parse

from gateway.federation.federation import Federation
from gateway.federation.publishing import predefined_protocols, public_form, published_entries, statements_of
from gateway.index.checkpoints import graph_of
from gateway.node import Node
from registry import rdf

REGISTRY_GRAPH = "urn:lodegate:registry"

_KEPT_BYTES = 256 * 2**20


def _statements(federation: Federation, visible: frozenset[str], base: str) -> Iterator[rdf.Statement]:
    entries = published_entries(federation, visible)
    for entry in entries:
        yield from statements_of(federation, entry, public_form(entry).entity, base)
    for protocol in predefined_protocols(()):
        yield from rdf.entity_triples(protocol.entity, base)
    for collection in map(federation.collections.__getitem__, visible):
        if any(target.indexed for target in collection.targets):
            yield (
                rdf.iri_of(collection.key, base),
                rdf.term("reg:records"),
                NamedNode(graph_of(collection.name)),
            )


def _triples(federation: Federation, visible: frozenset[str], base: str) -> bytes:
    vocabulary = parse(rdf.VOCABULARY.read_bytes(), RdfFormat.TURTLE)
    terms = "".join(f"{quad.triple} .\n" for quad in vocabulary).encode()
    return terms + rdf.written(_statements(federation, visible, base), RdfFormat.N_TRIPLES)


class RegistryGraphs:
    """Caches the registry's graph for each set of visible collections, until the registry changes."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._kept: LRUCache[tuple[int, frozenset[str]], bytes] = LRUCache(_KEPT_BYTES, getsizeof=len)
        self._writing = asyncio.Lock()

    async def triples(self, federation: Federation, visible: frozenset[str]) -> bytes:
        """The graph as N-Triples, for a caller who may see the collections in `visible`."""
        key = (federation.revision, visible)
        async with self._writing:
            triples = self._kept.get(key)
            if triples is None:
                for stale in [each for each in self._kept if each[0] < federation.revision]:
                    del self._kept[stale]
                triples = await asyncio.to_thread(
                    _triples, federation, visible, f"{self._node.public_url}/registry"
                )
                if len(triples) <= _KEPT_BYTES:
                    self._kept[key] = triples
            return triples
