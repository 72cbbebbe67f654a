import pytest
from rdflib import DC, DCTERMS, Graph, Literal, Namespace, URIRef

from gateway.accounts import Caller, Role
from gateway.federation.catalogue import Catalogue
from gateway.model.search import SearchRequest
from gateway.records.model import Incoming
from gateway.records.store import RecordStore
from gateway.search.engine import SearchEngine
from mappings.safexml import parse_xml
from registry.descriptions import LocalDescription
from registry.model import Audience
from tests.support.deposits import xml_in

ORE = Namespace("http://www.openarchives.org/ore/terms/")
PUBLIC, PRIVATE = "https://a.example/tides%20%3C1%3E.pdf", "https://b.example/tides.zip"


@pytest.fixture
async def aggregation(node, serve):
    """Of a work with one open copy, and one that only Ana may see. Returns its address and her credentials."""
    await node.part(Catalogue).add_target(
        "members", (), LocalDescription(), audience=Audience(accounts=("ana",))
    )
    work = {"Title": "Tides & <waves>", "Creator": "Sample Team", "Identifier": "doi:10.5555/tides"}
    store, copies = (
        node.part(RecordStore),
        {"imports": "https://a.example/tides%20<1>.pdf", "members": PRIVATE},
    )
    for collection, address in copies.items():
        values = work | {"Location": [address, "javascript:alert(1)"]}
        applied = await store.put(collection, [Incoming("tides", xml_in(node, values, "lom"), "lom")])
    await store.wait_searchable(applied.sequence)
    request = SearchRequest(query=None, caller=Caller("ana", Role.CLIENT), linked=True)
    (found,) = (await node.part(SearchEngine).page(request, 0, 10)).works
    secret = await node.accounts.add("ana", Role.CLIENT)
    return f"{await serve(node)}/ore/{found.id}", {"Authorization": f"Bearer {secret}"}


@pytest.mark.parametrize("media_type", ["application/rdf+xml", "text/turtle", "application/ld+json"])
async def test_an_aggregation_leads_to_a_map_with_what_ore_requires(aggregation, http, media_type):
    address, ana = aggregation
    reply = await http.get(address, headers=ana | {"Accept": f"application/atom+xml;q=0.5, {media_type}"})
    assert ([step.status for step in reply.history], reply.content_type) == ([303], media_type)
    graph, described = Graph().parse(data=await reply.text(), format=media_type), URIRef(str(reply.url))
    assert list(graph.subject_objects(ORE.describes)) == [(described, URIRef(address))]
    assert graph.value(described, DCTERMS.creator) and graph.value(described, DCTERMS.modified, any=False)
    assert graph.value(URIRef(address), DC.title) == Literal("Tides & <waves>")
    parts = set(map(str, graph.objects(URIRef(address), ORE.aggregates)))
    assert parts - {"https://doi.org/10.5555/tides"} == {PUBLIC, PRIVATE}


async def test_the_atom_map_lists_only_the_copies_that_the_caller_may_see(aggregation, http):
    address, _ = aggregation
    entry = parse_xml(await (await http.get(f"{address}.atom")).read())
    links = [(link.get("rel"), link.get("href")) for link in entry.iterfind("{*}link")]
    assert {("self", f"{address}.atom"), (str(ORE.describes), address), (str(ORE.aggregates), PUBLIC)} <= set(
        links
    )
    assert PRIVATE not in await (await http.get(f"{address}.ttl")).text()
    assert (await http.get(f"{address}x.rdf")).status == 404
