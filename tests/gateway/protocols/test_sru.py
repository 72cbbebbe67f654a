from base64 import b64decode

import pytest
from aiohttp import web
from lxml import etree

from benchmarks.rig.targets import sru_response
from gateway.federation.catalogue import Catalogue
from gateway.model.cuttings import as_document, serialised
from gateway.protocols.connector import TargetError
from gateway.protocols.sru.response import read_response
from gateway.search.engine import SearchEngine
from mappings.rulebook import load_rulebook
from mappings.safexml import parse_xml
from registry.credentials import Credentials
from registry.descriptions import SruDescription
from tests.support.shelves import Shelf, add_shelf, asking, dc, numbered, titles


def recorded(shared_data, name, start=0):
    return read_response(parse_xml((shared_data / "responses/sru" / f"{name}.xml").read_bytes()), start)


@pytest.mark.parametrize(
    ("name", "total", "standard", "title"),
    [
        ("dc-labelled-marcxml-1.1", 10, "dc", "Zürich"),
        ("diagnostics-hand-edited", 23, "marcxml", ""),
        ("edurep-lom", 1803, "lom", "Elektrische fiets"),
        ("mods-1.2", 1251693, "mods", ""),
        ("oai_dc-1.1", 790, "dc", "2021,Nr.1"),
    ],
)
def test_every_record_of_a_real_response_is_read_in_its_true_standard(
    shared_data, name, total, standard, title
):
    hits = recorded(shared_data, name)
    records = [load_rulebook().read(hit.element) for hit in hits.hits]
    sent = len(etree.parse(shared_data / "responses/sru" / f"{name}.xml").findall("{*}records/{*}record"))
    assert (hits.total, len(records), list(hits.unreadable)) == (total, sent, [])
    assert {record.standard for record in records} == {standard}
    assert all(record.summary.titles for record in records)
    assert records[0].summary.titles[0].startswith(title)


@pytest.mark.parametrize(("name", "total"), [("gvk-bad-query", 0), ("edurep-drilldown", 42118)])
def test_a_count_with_no_records_is_read_as_that(shared_data, name, total):
    hits = recorded(shared_data, name)
    assert (hits.total, list(hits.hits)) == (total, [])


@pytest.mark.parametrize(
    ("name", "kind", "cause"),
    [
        ("alma-diagnostic", "refused", r"200812 \(Invalid query\)"),
        ("explain-small", "garbled", "explainResponse"),
        ("explain-zr2-namespace", "garbled", "explainResponse"),
    ],
)
def test_a_diagnostic_or_an_explain_record_is_never_zero_hits(shared_data, name, kind, cause):
    with pytest.raises(TargetError, match=cause) as raised:
        recorded(shared_data, name)
    assert raised.value.kind == kind


def test_diagnostics_beside_records_are_warnings(shared_data):
    warnings = recorded(shared_data, "diagnostics-hand-edited").warnings
    assert warnings == ["diagnostic info:srw/diagnostic/1/38 (Whatever: 10)", "diagnostic foo:bar"]


def test_a_record_identifier_is_trimmed(shared_data):
    assert recorded(shared_data, "edurep-lom").hits[0].identifier.startswith("wikipedia_nl:oai:collecties")


async def test_records_in_a_standard_with_no_rules_fail_the_target_by_name(shared_data, node, serve_handler):
    async def archive(_request):
        return web.Response(body=(shared_data / "responses/sru/isad-1.2.xml").read_bytes())

    await add_shelf(node, serve_handler, "archive", archive)
    page = await node.part(SearchEngine).page(asking(collections=frozenset({"archive"})), 0, 20)
    assert "<archivaldescription> is not a record in a known standard" in page.failure


def canonical(element):
    return etree.tostring(element, method="c14n", exclusive=True)


def test_a_record_cut_from_a_real_response_equals_the_one_parsed_from_it(shared_data):
    cut = 0
    for name in ("dc-labelled-marcxml-1.1", "diagnostics-hand-edited", "edurep-lom", "isad-1.2", "mods-1.2"):
        body = (shared_data / "responses/sru" / f"{name}.xml").read_bytes()
        for hit in read_response(parse_xml(body), 0, body).hits:
            cut += hit.xml is not None
            assert canonical(parse_xml(as_document(hit.xml or serialised(hit.element)))) == canonical(
                parse_xml(serialised(hit.element))
            )
    assert cut > 30


@pytest.mark.parametrize(
    "disguise",
    [
        lambda body: body.replace(b"<s:recordData>", b'<s:recordData xmlns:x="urn:x">'),
        lambda body: body.replace(b"<s:recordData>", b"<!-- <s:recordData> --><s:recordData >", 1),
        lambda body: body.replace(b"<s:recordData>", b"<s:recordData><![CDATA[ </ ]]> stray"),
        lambda body: body.replace(b"</s:recordData>", b"<second/></s:recordData\n>"),
        lambda body: body.replace(b"UTF-8", b"ISO-8859-1").decode().encode("latin-1"),
        lambda body: body.replace(b"UTF-8", b"UTF-16").decode().encode("utf-16"),
        lambda body: body.replace(b' xmlns:dc="', b' xmlns:unused="').replace(
            b"<s:record>", b'<s:record xmlns:dc="http://purl.org/dc/elements/1.1/">'
        ),
    ],
)
async def test_a_record_is_kept_whole_however_the_response_is_written(node, serve_handler, disguise):
    async def handler(_request):
        return web.Response(body=disguise(sru_response([dc("Álgebra"), dc("Anillos")], 2, "dc")))

    await add_shelf(node, serve_handler, "odd", handler)
    assert titles(await node.part(SearchEngine).page(asking(), 0, 10)) == ["Álgebra", "Anillos"]


@pytest.mark.parametrize(
    "disguise",
    [
        lambda body: body,
        lambda body: body.replace(b"UTF-8", b"ISO-8859-1"),
        lambda body: body.replace(b"<s:version>", b"<!-- recordData --><s:version>"),
        lambda body: body.replace(b"<oai_dc:dc ", b"<kept><oai_dc:dc ").replace(b":dc>", b":dc></kept>"),
    ],
    ids=["cut", "latin-1", "uncuttable", "enveloped"],
)
async def test_the_space_between_a_records_elements_is_kept(node, serve_handler, disguise):
    marked_up = "\n  <dc:description><b>Linear</b> <i>algebra</i></dc:description>\n</oai_dc:dc>"

    async def handler(_request):
        return web.Response(
            body=disguise(sru_response([dc("A").replace("</oai_dc:dc>", marked_up)], 1, "dc"))
        )

    await add_shelf(node, serve_handler, "indented", handler)
    for query in ("algebra", "linear"):
        (copy,) = (await node.part(SearchEngine).page(asking(query), 0, 10)).works[0].copies
        assert copy.xml.decode().endswith(marked_up)
        assert copy.summary == copy.record.summary
        assert copy.summary.abstracts == ["Linear algebra"]


@pytest.mark.parametrize(
    ("damage", "said"),
    [
        (lambda body: body.replace(b"Anillos", b"Anillos\x0b"), "characters that XML forbids"),
        (lambda body: body.decode().encode("latin-1"), "windows-1252"),
    ],
)
async def test_a_bad_character_costs_no_record_and_is_reported(node, serve_handler, damage, said):
    async def handler(_request):
        return web.Response(body=damage(sru_response([dc("Álgebra"), dc("Anillos")], 2, "dc")))

    await add_shelf(node, serve_handler, "odd", handler)
    page = await node.part(SearchEngine).page(asking(), 0, 10)
    assert titles(page) == ["Álgebra", "Anillos"]
    assert said in page.outcomes[0].problems[0]


async def test_a_record_with_broken_markup_costs_only_itself_and_the_next_page_follows_on(
    node, serve_handler
):
    records = numbered("a", 30)
    records[1] = records[1].replace("Algebra", "Algebra<br>")
    await add_shelf(node, serve_handler, "odd", Shelf(records, most=20))
    page = await node.part(SearchEngine).page(asking(), 0, 50)
    assert sorted(titles(page)) == sorted(f"Algebra a {n}" for n in range(30) if n != 1)
    assert "tag mismatch" in page.outcomes[0].problems[0]


def test_records_packed_as_strings_are_read_and_a_surrogate_diagnostic_keeps_its_place():
    packed = dc("Rings").replace("<", "&lt;")
    surrogate = "<diagnostic><uri>info:srw/diagnostic/1/67</uri></diagnostic>"
    hits = read_response(parse_xml(sru_response([packed, surrogate, "&lt;broken"], 3, "dc")), 0)
    assert (len(hits.hits), len(hits.unreadable)) == (1, 2)
    assert hits.unreadable[0] == "diagnostic info:srw/diagnostic/1/67"


async def test_a_target_that_counts_from_zero_skips_and_repeats_nothing(node, serve_handler):
    records = numbered("z", 25)

    async def from_zero(request):
        start = int(request.query.get("startRecord", 0))
        following = f"</s:records><s:nextRecordPosition>{start + 10}</s:nextRecordPosition>".encode()
        return web.Response(
            body=sru_response(records[start : start + 10], 25, "dc").replace(b"</s:records>", following)
        )

    await add_shelf(node, serve_handler, "zero", from_zero)
    page = await node.part(SearchEngine).page(asking(), 0, 50)
    assert (set(titles(page)), page.partial) == ({f"Algebra z {n}" for n in range(25)}, False)


async def test_a_request_keeps_the_addresses_own_parameters_and_carries_the_credentials(node, serve_handler):
    shelf, secret = Shelf([]), Credentials("ann", "pä:ss", parameters=(("wskey", "a&b"),))
    url = await serve_handler(shelf.answer)
    description = SruDescription(version="2.0", record_schema="mods", maximum_records=7)
    await node.part(Catalogue).add_target(
        "one", f"{url}?db=x+y&operation=explain", description, credentials=secret
    )
    await node.part(SearchEngine).page(asking('"ñu & 100%"'), 0, 10)
    (asked,) = shelf.requests
    assert b64decode(asked.pop("headers")["Authorization"].split()[1]).decode() == "ann:pä:ss"
    assert "ñu" in asked.pop("query")
    assert asked == {
        "method": "GET",
        "db": "x y",
        "wskey": "a&b",
        "operation": "searchRetrieve",
        "version": "2.0",
        "recordXMLEscaping": "xml",
        "recordSchema": "mods",
        "maximumRecords": "7",
    }


async def test_a_query_too_long_for_an_address_is_posted(node, serve_handler):
    shelf = await add_shelf(node, serve_handler, "one", [])
    await node.part(SearchEngine).page(asking("ñ" * 900), 0, 10)
    assert (shelf.requests[0]["method"], shelf.requests[0]["query"].strip('"')) == ("POST", "ñ" * 900)


@pytest.mark.parametrize("version", ["1.1", "1.2", "2.0"])
async def test_zebra_is_paged_to_its_own_count(node, zebra_port, http, version):
    url = f"http://127.0.0.1:{zebra_port}/"
    await node.part(Catalogue).add_target("zebra", url, SruDescription(version=version, record_schema="dc"))
    direct = await http.get(
        url, params={"version": "1.2", "operation": "searchRetrieve", "query": "dc.title=a"}
    )
    expected = int(parse_xml(await direct.read()).findtext("{*}numberOfRecords"))
    pages = [
        await node.part(SearchEngine).page(asking("dc.title = a", session="s"), at, 10)
        for at in range(0, 60, 10)
    ]
    assert 20 < expected < 60
    assert len({copy.xml for page in pages for work in page.works for copy in work.copies}) == expected
    assert (pages[-1].exact, pages[-1].partial) == (True, False)


async def test_zebras_diagnostic_is_its_failure(node, zebra_port):
    url = f"http://127.0.0.1:{zebra_port}/nowhere"
    await node.part(Catalogue).add_target("zebra", url, SruDescription(record_schema="dc"))
    page = await node.part(SearchEngine).page(asking(collections=frozenset({"zebra"})), 0, 10)
    assert "zebra failed" in page.failure
