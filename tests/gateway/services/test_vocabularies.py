"""Loading SKOS schemes, from the real ones to the broken."""

import asyncio
import gzip
import json

import pytest
from aiohttp import web
from rdflib import Graph

from gateway.model.packing import encoded
from gateway.model.thesaurus import Thesaurus
from gateway.refusal import Refusal
from gateway.services.vocabularies.apart import read_scheme_apart
from gateway.services.vocabularies.skos import read_scheme
from mappings.rulebook import load_rulebook
from tests.support.shelves import dc

SCHEME = """
@prefix : <https://example.org/> . @prefix skos: <http://www.w3.org/2004/02/skos/core#> .
@prefix xl: <http://www.w3.org/2008/05/skos-xl#> .
:s a skos:ConceptScheme ; skos:prefLabel "Small"@en .
:earth a skos:Collection ; skos:prefLabel "Earth"@en ; skos:member :land, :volcano .
:land a skos:Concept ; skos:prefLabel "Land"@en ; skos:narrower :volcano .
:volcano a skos:Concept ; skos:prefLabel "Volcanoes (geology)"@en-GB ; skos:hiddenLabel "Vulcano"@en ;
    xl:prefLabel [ xl:literalForm "Volcanes"@es ] .
:nameless a skos:Concept .
"""


def thesaurus_of(content):
    return Thesaurus((encoded(read_scheme(content, "test").topics),))


def links(thesaurus, *keywords):
    summary = load_rulebook().record({"Title": "A", "Keyword": list(keywords)}).summary
    return {thesaurus.label(uri, "en") for uri in thesaurus.links_of(summary)}


@pytest.mark.parametrize("syntax", ["turtle", "nt", "xml", "json-ld"])
@pytest.mark.parametrize(
    "saved", [bytes, gzip.compress, b"\xef\xbb\xbf".__add__], ids=["plain", "gzip", "bom"]
)
def test_a_scheme_reads_the_same_in_every_syntax(syntax, saved):
    content = Graph().parse(data=SCHEME).serialize(format=syntax, encoding="utf-8")
    scheme = read_scheme(saved(content), "test")
    assert (scheme, scheme.title, scheme.unlabelled) == (read_scheme(SCHEME.encode(), "test"), "Small", 1)


@pytest.mark.parametrize(
    ("syntax", "encoding"), [("xml", "iso-8859-1"), ("xml", "utf-16"), ("turtle", "utf-16")]
)
def test_a_scheme_reads_the_same_in_another_encoding(syntax, encoding):
    accented = SCHEME.replace("Volcanes", "Volcán")
    text = Graph().parse(data=accented).serialize(format=syntax).replace('"utf-8"', f'"{encoding}"')
    assert read_scheme(text.encode(encoding), "test") == read_scheme(accented.encode(), "test")


def test_an_entity_may_name_a_namespace_but_not_a_file(tmp_path):
    (tmp_path / "label").write_text("Private")
    content = """<!DOCTYPE r:RDF [<!ENTITY s 'http://www.w3.org/2004/02/skos/core#'><!ENTITY label %s>]>
        <r:RDF xmlns:r="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns:s="&s;">
        <s:Concept r:about="urn:a"><s:prefLabel>&label;</s:prefLabel></s:Concept></r:RDF>"""
    assert read_scheme((content % "'Land'").encode(), "test").topics[0].preferred == {"": "Land"}
    with pytest.raises(Refusal, match="cannot be read as RDF/XML"):
        read_scheme((content % f"SYSTEM '{tmp_path}/label'").encode(), "test")


def test_headings_link_by_any_label_in_either_number_and_collections_top_the_hierarchy():
    thesaurus = thesaurus_of(SCHEME.encode())
    assert [links(thesaurus, each) for each in ("VOLCÁN", "vulcano", "Maps -- Volcano")] == [
        {"Volcanoes (geology)"}
    ] * 3
    assert links(thesaurus, "Land of volcanoes") == set()
    path = thesaurus.path_to("https://example.org/volcano")
    assert [thesaurus.label(uri, "es") for uri in path] == ["Earth", "Land", "Volcanes"]


def test_a_circle_in_the_hierarchy_ends():
    thesaurus = thesaurus_of((SCHEME + ":volcano skos:narrower :land .").encode())
    assert (
        len(thesaurus.lineage("https://example.org/land"))
        == len(thesaurus.path_to("https://example.org/land"))
        == 2
    )


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "no SKOS concept"),
        (b"title,author\n", "cannot be read as Turtle"),
        (b"<!DOCTYPE html><html><p>Moved", "cannot be read as RDF/XML"),
        (gzip.compress(SCHEME.encode())[:40], "damaged gzip"),
    ],
)
def test_what_is_no_scheme_is_refused_with_its_cause(content, cause):
    with pytest.raises(Refusal, match=cause):
        read_scheme(content, "test")


def test_control_characters_and_markup_do_not_reach_a_label():
    scheme = read_scheme(SCHEME.replace('"Land"', '"<b>Land</b> &amp;\\u001b sea\\u0000"').encode(), "test")
    assert {"en": "Land & sea"} in [topic.preferred for topic in scheme.topics]


ENTITIES = "".join(f'<!ENTITY a{n + 1} "{f"&a{n};" * 10}">' for n in range(10))
EXHAUSTING = {
    "entities": f'<!DOCTYPE r [<!ENTITY a0 "x">{ENTITIES}]><r>&a10;</r>',
    "objects": '{"urn:a":' * 3000 + "1" + "}" * 3000,
    "triples": SCHEME + ":a :b " + "<<( :a :b " * 50_000 + "1" + ")>>" * 50_000 + ".",
}


@pytest.mark.parametrize("content", EXHAUSTING.values(), ids=EXHAUSTING)
def test_a_small_file_that_exhausts_the_parser_is_refused(content):
    with pytest.raises(Refusal, match=r"nested too deeply|entity amplification"):
        read_scheme_apart(content.encode(), "test")


async def test_a_json_ld_context_is_never_fetched(serve_handler):
    asked = []

    async def context(request):
        asked.append(request)
        return web.json_response({"@context": {}})

    content = json.dumps({"@context": await serve_handler(context), "@id": "urn:x"}).encode()
    with pytest.raises(Refusal, match="cannot be read as JSON-LD"):
        await asyncio.to_thread(read_scheme, content, "test")
    assert asked == []


def test_the_unesco_thesaurus_has_its_seven_domains_above_its_concepts(shared_data):
    scheme = read_scheme_apart((shared_data / "skos/unesco-thesaurus.ttl.gz").read_bytes(), "test")
    thesaurus = Thesaurus((encoded(scheme.topics),))
    # 4,420 concepts and 95 collections, by the publisher's own counts.
    assert len(thesaurus.topics) == 4420 + 95
    top = {thesaurus.label(uri, "es") for uri in thesaurus.topics if thesaurus.is_offered(uri, ())}
    assert len(top) == 7
    assert {"Educación", "Ciencia", "Cultura"} < top
    assert links(thesaurus, "Matemática", "Mathematics", "mathématiques") == {"Mathematics"}


async def test_a_scheme_from_an_address_widens_searches_is_in_a_backup_and_can_be_removed(
    lodegate, serve_handler, tmp_path
):
    async def scheme(request):
        return web.Response(text=SCHEME)

    async def run(*arguments):
        return await asyncio.to_thread(lodegate, *arguments)

    (tmp_path / "one.xml").write_text(dc("Volcanoes"))
    await run("import", "one.xml")
    added = await run("vocabulary", "add", await serve_handler(scheme) + "/small.ttl")
    assert added.stdout == "Added small: Small, 3 concepts in en, es\n", added.stderr
    await run("backup", "copy")
    explained = (await run("search", "volcán", "--language", "text", "--explain", "--data", "copy")).stdout
    assert "1. Volcanoes" in explained
    assert 'The thesaurus widened "volcán" to volcanoes, volcano' in explained
    removals = [(await run("vocabulary", "remove", "small")).stderr for _ in "12"]
    assert removals == ["", "Error: There is no vocabulary 'small'.\n"]
