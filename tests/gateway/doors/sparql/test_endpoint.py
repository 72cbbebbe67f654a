import asyncio
import re
from pathlib import Path

import psutil
import pytest
from aiohttp import web
from lxml import etree
from rdflib import Graph

from gateway.doors import sparql
from gateway.federation.catalogue import Catalogue
from gateway.index.indexer import Indexer
from gateway.records.model import Incoming
from gateway.records.store import RecordStore
from gateway.services.registry.registrar import Registrar
from mappings.rdf import COMPETENCY_QUESTIONS
from mappings.value import Value
from registry.composing import administrator
from registry.descriptions import LocalDescription, OaiDescription, SwordDescription
from registry.model import Audience
from tests.gateway.federation.entities import ANN, collection, policy, repository, target

ENDLESS = "SELECT (COUNT(*) AS ?n) { ?a ?b ?c . ?d ?e ?f . ?g ?h ?i . ?j ?k ?l . ?m ?o ?p . ?q ?r ?s }"


@pytest.fixture
def endpoint(make_node, serve, http):
    class Endpoint:
        async def start(self, **settings):
            self.node = await make_node(**{"sparql__timeout": 100} | settings)
            self.url = await serve(self.node, sparql.install) + "/sparql"
            return self

        async def post(self, query, headers=None, **parameters):
            return await http.post(self.url, data={"query": query, **parameters}, headers=headers)

        async def rows(self, query, headers=None, **parameters):
            answer = await self.post(query, headers, **parameters)
            assert answer.status == 200, await answer.text()
            results = await answer.json(content_type=None)
            names, rows = results["head"]["vars"], results["results"]["bindings"]
            return {tuple(row[name]["value"] for name in names if name in row) for row in rows}

    return Endpoint().start


async def test_onto4airs_questions_are_answered(endpoint):
    served = await endpoint()
    theses = collection(
        "theses", target("theses", OaiDescription(), access_policy=policy("staff", "lms", roles=("client",)))
    )
    await served.node.part(Catalogue).put(
        collection(
            "university",
            target("search", location="https://repo.example/sru"),
            target("deposit", SwordDescription()),
            responsible=(administrator("Sample Library", "library@repo.example"),),
            contains=(collection("science", contains=(theses,)),),
        )
    )
    member = {"Authorization": "Bearer " + await served.node.accounts.add("lms", "client")}

    async def rows(query):
        return await served.rows(query, member)

    assert await rows(
        """SELECT ?id ?name ?who ?site { ?r a reg:Repository ; dcterms:identifier ?id ; dcterms:title ?name ;
        reg:administeredBy/foaf:name ?who ; foaf:homepage ?site ; dcterms:modified ?at FILTER (?at <= NOW()) }"""
    ) == {("university", "The university collection", "Sample Library", "https://repo.example/")}
    assert await rows(
        """SELECT ?a ?b { [] a reg:Repository ; reg:contains ?c . ?c a reg:Community ; reg:name ?a .
        [] reg:isContained ?c ; reg:name ?b }"""
    ) == {("science", "theses")}
    assert await rows(
        "SELECT ?name ?text { [] reg:description ?text ; reg:appliesTo/reg:collection/reg:name ?name }"
    ) == {("theses", "Members only")}
    who_may = (
        "SELECT ?who ?action { [] reg:name '%s' ; reg:permission [ reg:who ?who ; reg:action ?action ] }"
    )
    assert await rows(who_may % "university") == {
        ("anyone", "search"),
        ("depositor", "deposit"),
        ("operator", "administer"),
        ("Sample Library", "administer"),
    }
    assert {who for who, action in await rows(who_may % "theses") if action == "harvest"} == {
        "client",
        "named accounts",
    }
    assert await rows("SELECT ?s { ?s ?p 'lms' }") == set()


def thesis(node, title, director):
    values = {
        "Title": [title],
        "Snrd": ["tesis doctoral"],
        "Contributor": [Value(director, director, role="director")],
    }
    return Incoming(
        title, etree.tostring(node.rulebook.write(node.rulebook.record(values), "mods").element), "mods"
    )


async def test_harvested_records_are_joined_with_the_registry_and_only_for_those_who_may_see_them(endpoint):
    served = await endpoint(index__rdf=True)
    node, catalogue = served.node, served.node.part(Catalogue)
    await catalogue.add_target("open", (), LocalDescription())
    await catalogue.add_target("closed", (), LocalDescription(), audience=Audience(("lms",)))
    await node.part(Registrar).create(ANN, repository("pending"))
    for name in ("open", "closed"):
        await node.part(RecordStore).put(name, [thesis(node, f"An {name} thesis", f"Director {name}")])
    await node.part(Indexer).catch_up()
    member = {"Authorization": "Bearer " + await node.accounts.add("lms", "client")}

    advisers = """SELECT ?name ?who ?title { [] reg:name ?name ; reg:records ?g .
        GRAPH ?g { [] vc:hasTitle ?title ; vc:hasMetadata [ vc:role "director" ; vc:value ?who ] } }"""
    assert await served.rows(advisers) == {("open", "Director open", "An open thesis")}
    assert len(await served.rows(advisers, member)) == 2
    question = COMPETENCY_QUESTIONS["objects of an SNRD type"].replace("?asked", '"tesis doctoral"')
    assert len(await served.rows(question)) == 1
    ((hidden,),) = await served.rows("SELECT ?s { ?s vc:hasTitle 'An closed thesis' }", member)
    graph = "urn:lodegate:records:closed"
    for query, parameters in (
        ("SELECT * { ?s ?p ?o }", {}),
        ("SELECT * { GRAPH ?g { ?s ?p ?o } }", {}),
        ("SELECT * { GRAPH ?g {} }", {}),
        (f"SELECT ?o {{ GRAPH <{graph}> {{ ?s ?p ?o }} }}", {}),
        (f"SELECT ?o {{ VALUES ?g {{ <{graph}> }} GRAPH ?g {{ ?s vc:hasTitle+ ?o }} }}", {}),
        (f"DESCRIBE <{hidden}>", {}),
        ("SELECT * { ?s ?p ?o }", {"default-graph-uri": graph}),
        ("SELECT * { GRAPH ?g { ?s ?p ?o } }", {"named-graph-uri": graph}),
    ):
        seen, seen_by_member = [
            await (await served.post(query, who, **parameters)).text() for who in (None, member)
        ]
        assert ("closed" in seen, "pending" in seen, "closed" in seen_by_member) == (False, False, True), (
            query
        )
    assert list(node.settings.data.glob("rdf/**/queries/*")) == []


async def test_every_query_in_the_manual_finds_something(endpoint):
    served = await endpoint(index__rdf=True)
    archive = collection(
        "archive", target("archive", OaiDescription(), access_policy=policy("p", roles=("client",)))
    )
    await served.node.part(Catalogue).put(collection("university", contains=(archive,)))
    await served.node.part(RecordStore).put("archive", [thesis(served.node, "A thesis", "A director")])
    await served.node.part(Indexer).catch_up()
    member = {"Authorization": "Bearer " + await served.node.accounts.add("lms", "client")}
    queries = re.findall(
        r"```sparql\n(.*?)```",
        (Path(__file__).parents[4] / "docs/reference/sru-oai-sparql.md").read_text(),
        re.S,
    )
    assert [bool(await served.rows(query, member)) for query in queries] == [True] * 6


async def test_it_fetches_nothing_however_the_query_spells_it(endpoint, serve_handler):
    reached = []

    async def handler(request):
        reached.append(request.path)
        return web.Response()

    served, own = await endpoint(), await serve_handler(handler)
    for query in (
        f"ASK {{ SERVICE <{own}> {{ ?s ?p ?o }} }}",
        f"ASK {{ service silent<{own}>{{}} }}",
        f"PREFIX : <{own}/> ASK {{ SERVICE:x {{}} }}",
        f"PREFIX SERVICE: <{own}/> PREFIX : <{own}/> ASK {{ SERVICE:x {{}} }}",
        f"ASK {{ \\u0053ERVICE <{own}> {{}} }}",
        f"ASK {{ BIND (<{own}> AS ?x) FILTER EXISTS {{ SERVICE ?x {{}} }} }}",
        f"ASK {{ FILTER (1<2) #>'\n SERVICE <{own}> {{}} #'\n }}",
        f"SELECT * FROM <{own}> {{ ?s ?p ?o }}",
        f"LOAD <{own}>",
    ):
        assert ((await served.post(query)).status, reached) == (400, []), query
    innocent = 'SELECT ?service ?from { VALUES (?service ?from) { ("SERVICE <a> {}" <urn:from:service>) } } # SERVICE'
    assert await served.rows(innocent) == {("SERVICE <a> {}", "urn:from:service")}


async def test_it_is_read_only_and_says_where_a_query_is_wrong(endpoint, http):
    served, insert = await endpoint(), "INSERT DATA { <urn:a> <urn:b> <urn:c> }"
    answers = [
        await http.post(served.url, data={"update": insert}),
        await http.post(served.url, data=insert, headers={"Content-Type": "application/sparql-update"}),
        await served.post(insert),
    ]
    assert [(each.status, "read-only" in await each.text()) for each in answers] == [
        (403, True),
        (403, True),
        (400, True),
    ]
    assert "1:" in await (await served.post("SELECT ?service WHERE {")).text()


async def test_the_answer_comes_in_the_format_asked_for(endpoint, http):
    served = await endpoint()
    csv = await http.get(
        served.url, params={"query": "SELECT ('año' AS ?x) {}"}, headers={"Accept": "text/csv"}
    )
    assert (csv.content_type, (await csv.text()).split()) == ("text/csv", ["x", "año"])
    headers = {"Content-Type": "application/sparql-query", "Accept": "text/html, application/xml;q=0.9"}
    built = await http.post(served.url, data="CONSTRUCT WHERE { ?p a reg:Protocol }", headers=headers)
    assert len(Graph().parse(data=await built.text(), format=built.content_type)) == 8
    assert (await served.post("ASK {}", {"Accept": "image/png"})).status == 406
    assert len(Graph().parse(data=await (await http.get(served.url)).text(), format="turtle")) == 4


def query_processes():
    children = (child for child in psutil.Process().children() if child.status() != psutil.STATUS_ZOMBIE)
    return [child for child in children if any("evaluation.py" in part for part in child.cmdline())]


async def test_a_query_past_the_time_limit_is_killed_and_one_too_many_is_turned_away(endpoint):
    served = await endpoint(sparql__timeout=0.5, sparql__open_queries=1)
    answers = await asyncio.gather(served.post(ENDLESS), served.post(ENDLESS))
    assert sorted([(each.status, await each.text()) for each in answers]) == [
        (503, "The endpoint is at its limit of 1 queries at once.\n"),
        (503, "The query was stopped at the limit of 0.5 seconds.\n"),
    ]
    assert query_processes() == []


async def test_sizes_are_served_just_below_their_limits_and_refused_far_above(endpoint):
    served = await endpoint(
        sparql__query_bytes=30_000, sparql__result_bytes=30_000, sparql__memory_bytes=2**27
    )
    long = f"SELECT ('{'a' * 29_800}' AS ?x) {{}}"
    assert await served.rows(long) == {("a" * 29_800,)}
    doubling = " ".join(f"BIND (CONCAT(?v{n}, ?v{n}) AS ?v{n + 1})" for n in range(40))
    for query, status, cause in (
        (long + " " * 1000, 413, "longer than the limit of 30,000"),
        (ENDLESS.replace("(COUNT(*) AS ?n)", "*"), 422, "larger than the limit of 30,000"),
        (f"ASK {{ BIND ('a' AS ?v0) {doubling} FILTER (STRLEN(?v40) > 1) }}", 422, "memory"),
        ("ASK " + "{" * 14_000 + "}" * 14_000, 422, "nested too deeply"),
    ):
        answer = await served.post(query)
        assert (answer.status, cause in await answer.text()) == (status, True)
    assert query_processes() == []
