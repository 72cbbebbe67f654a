"""Putting records into a node, and asking its index as the search engine does."""

from xml.sax.saxutils import escape

import plql
from gateway.federation.catalogue import Catalogue
from gateway.protocols.connector import IndexFetch
from gateway.protocols.local.connector import IndexTarget
from gateway.records.model import Incoming
from gateway.records.store import RecordStore
from mappings.query import bind


def dublin_core(identifier, /, **elements):
    inner = "".join(
        f"<dc:{name}>{escape(text)}</dc:{name}>"
        for name, texts in elements.items()
        for text in ([texts] if isinstance(texts, str) else texts)
    )
    xml = (
        '<oai_dc:dc xmlns:oai_dc="http://www.openarchives.org/OAI/2.0/oai_dc/" '
        f'xmlns:dc="http://purl.org/dc/elements/1.1/">{inner}</oai_dc:dc>'
    )
    return Incoming(identifier, xml.encode(), "dc")


async def hold(node, records, collection="imports"):
    store = node.part(RecordStore)
    await store.wait_searchable((await store.put(collection, records)).sequence)


async def ask(node, query=None, *, targets=None, filters=(), order="relevance", start=0, count=100):
    """`query` is CQL, or one that is bound already."""
    indexed = [t for t in (await node.part(Catalogue).current()).targets.values() if t.indexed]
    chosen = [target for target in indexed if targets is None or target.name in targets]
    bound = bind(plql.parse(query, "cql"), node.rulebook) if isinstance(query, str) else query
    return await node.part(IndexTarget).fetch(
        IndexFetch(chosen, bound, frozenset(filters), order, start, count)
    )


async def found(node, query=None, **options):
    return [hit.identifier for hit in (await ask(node, query, **options)).hits]
