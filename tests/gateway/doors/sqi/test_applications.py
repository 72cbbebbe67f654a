"""What deployed applications read from our results. Each need is taken from that application's own parser."""

import asyncio
import re
from collections import Counter

import aiohttp
import pytest
from lxml import etree

from gateway.app import serving
from gateway.harvest.importing import import_files, local_target
from gateway.index.indexer import Indexer
from gateway.model.search import Copy, Work
from gateway.node import open_node
from sqi.faults import Fault
from tests.support.data import schema
from tests.support.nodes import settings_for
from tests.support.sqi_peers import Inbox, Shelf, client_of, fault_of

LOM = "{http://ltsc.ieee.org/xsd/LOM}"
# Each caller's path, and the format that it asks for.
CALLERS = {
    "moodle": ("/services/TargetServiceBinding", "strict_lre"),
    "merlot": ("/services/MerlotTargetService", "lom"),
    "agrega": ("/services/SrvSQIService", "LOM-es"),
    "standard": ("/sqi", "ilox"),
}
PAGE = 500


async def session_of(http, url, path, results_format, language="cql"):
    session = await client_of(http, url, path).create_anonymous_session()
    await session.set_query_language(language)
    await session.set_results_format(results_format)
    return session


async def text_of(session, statement, start=1):
    return await session.client.queries.call("synchronousQuery", session.identifier, statement, start)


async def gateway_of(node, folder):
    async for _ in import_files(node, [folder], await local_target(node, "held")):
        pass
    await node.part(Indexer).catch_up()


async def every_page(data, records):
    async with open_node(settings_for(data)) as node, aiohttp.ClientSession() as http:
        await gateway_of(node, records)
        async with serving(node) as url:
            pages = {}
            for caller, (path, results_format) in CALLERS.items():
                session = await session_of(http, url, path, results_format)
                await session.set_results_set_size(PAGE)
                pages[caller] = []
                while not pages[caller] or len(records_in(pages[caller][-1:])) == PAGE:
                    start = 1 + PAGE * len(pages[caller])
                    pages[caller].append(await text_of(session, "cql.allRecords = 1", start))
            return pages


@pytest.fixture(scope="module")
def real_pages(real_records, tmp_path_factory):
    """For each caller, the text of every page of a search that finds all the real records."""
    return asyncio.run(every_page(tmp_path_factory.mktemp("gateway"), real_records))


def records_in(pages):
    children = (child for page in pages for child in etree.fromstring(page.encode()))
    return [child for child in children if isinstance(child.tag, str) and not child.tag.endswith("account")]


def is_link(text):
    return bool(re.fullmatch(r'(?i)https?://[^\s"<>]+', text or ""))


def cut_as_agrega_does(page):
    """It stops at a record that is not preceded by something, and cuts each at its end tag."""
    records = []
    while (start := page.find("<lom")) > 0:
        record, end, page = page[start:].partition("</lom>")
        records.append(etree.fromstring(record + end))
    return records


def test_every_caller_gets_every_real_work(real_pages):
    (count,) = {len(records_in(pages)) for pages in real_pages.values()}
    assert count > 2000


def test_merlot_finds_lom_in_no_namespace_with_the_link_as_first_identifier(real_pages):
    for record in records_in(real_pages["merlot"]):
        assert record.tag == "lom"
        assert is_link(record.findtext("general/identifier/entry"))
        assert record.findtext("general/identifier/entry") == record.findtext("technical/location")
        assert record.findtext("general/title/string")


def test_agrega_cuts_out_every_record_and_keeps_its_title(real_pages):
    records = [record for page in real_pages["agrega"] for record in cut_as_agrega_does(page)]
    assert len(records) == len(records_in(real_pages["standard"]))
    for record in records:
        assert is_link(record.findtext(f"{LOM}technical/{LOM}location"))
        assert record.findtext(f"{LOM}general/{LOM}title/{LOM}string")
        # Without one, it shows the location in place of the title.
        assert record.find(f"{LOM}general/{LOM}description/{LOM}string") is not None


def test_moodle_reads_a_title_a_link_and_a_unique_remote_id_with_no_type_error(real_pages):
    remote_ids = Counter()
    for record in records_in(real_pages["moodle"]):
        general = record.find(f"{LOM}general")
        firsts = general.xpath("(*[local-name()='title'] | *[local-name()='description'])/*[1]")
        assert [first.get("language") for first in firsts] in ([None], [None, None])
        assert general.findtext(f"{LOM}title/{LOM}string")
        assert is_link(record.findtext(f"{LOM}technical/{LOM}location"))
        (remote_id,) = general.findall(f"{LOM}identifier[{LOM}catalog='oai']/{LOM}entry")
        remote_ids[remote_id.text] += 1
    assert set(remote_ids.values()) == {1}


@pytest.mark.parametrize("caller", ["moodle", "agrega"])
def test_amended_records_are_still_strictly_valid_lom(real_pages, caller):
    strict = schema("lom/lomStrict.xsd")
    for record in records_in(real_pages[caller]):
        strict.assertValid(record)


def test_in_ilox_the_first_identifier_is_unique_and_every_work_has_a_link(real_pages):
    works = records_in(real_pages["standard"])
    assert len({work.findtext("{*}identifier/{*}entry") for work in works} - {None}) == len(works)
    for work in works:
        assert any(uri.text.lower().startswith("http") for uri in work.iter("{*}uri"))


DUBLIN_CORE = """<dc xmlns="http://www.openarchives.org/OAI/2.0/oai_dc/" xmlns:dc="http://purl.org/dc/elements/1.1/">
<dc:title>{}</dc:title><dc:subject>tides</dc:subject>{}</dc>"""


@pytest.fixture
async def two_works(node, serve, tmp_path):
    """A gateway with one work that has an address, and one that has neither an address nor an identifier."""
    (folder := tmp_path / "records").mkdir()
    (folder / "a.xml").write_text(
        DUBLIN_CORE.format("Almanac", "<dc:identifier>doi:10.1000/a</dc:identifier>")
    )
    (folder / "b.xml").write_text(DUBLIN_CORE.format("Blackboard notes", ""))
    await gateway_of(node, folder)
    return await serve(node)


def links_by_title(records):
    return {each.findtext(".//{*}title/{*}string"): each.findtext(".//{*}location") for each in records}


@pytest.mark.parametrize("path", ["/sqi", *(CALLERS[name][0] for name in ("merlot", "agrega"))])
async def test_a_work_with_no_address_links_to_a_page_that_opens(two_works, http, path):
    records = records_in([await text_of(await session_of(http, two_works, path, "lom"), "tides")])
    links = links_by_title(records)
    assert links["Almanac"] == "https://doi.org/10.1000/a"
    assert links["Blackboard notes"].startswith(f"{two_works}/works/")
    page = await http.get(links["Blackboard notes"])
    assert (page.status, "Blackboard notes" in await page.text()) == (200, True)
    assert all(record.findtext("{*}general/{*}identifier/{*}entry") for record in records)


async def test_a_batch_links_to_a_page_that_opens(two_works, http, serve_handler):
    session, inbox = await session_of(http, two_works, "/sqi", "ilox"), Inbox()
    await session.set_source_location(await serve_handler(inbox.handle))
    await session.asynchronous_query("blackboard", "q")
    (work,) = [record for batch in await inbox.finished() for record in batch.records]
    assert work.findtext(".//{*}manifestation/{*}name/{*}value") == "landing page"
    assert (await http.get(work.findtext(".//{*}uri"))).status == 200


async def test_merlots_empty_page_has_no_child(two_works, http):
    session = await session_of(http, two_works, *CALLERS["merlot"])
    for statement, start in (("nothing", 1), ("tides", 26)):
        assert len(etree.fromstring((await text_of(session, statement, start)).encode())) == 0


@pytest.mark.parametrize("typed", ["tides < ", "<tides>", "tides & <", "tides &lt;"])
async def test_agregas_unescaped_term_is_searched_and_the_standards_path_refuses_it(two_works, http, typed):
    statement = f"<simpleQuery><term>{typed}</term></simpleQuery>"
    agrega = await session_of(http, two_works, *CALLERS["agrega"], language="VSQL")
    assert len(cut_as_agrega_does(await text_of(agrega, statement, 0))) == 2
    if "<" in typed:
        standard = await session_of(http, two_works, "/sqi", "lom", language="VSQL")
        assert await fault_of(standard.synchronous_query(statement, 1)) is Fault.INVALID_QUERY_STATEMENT


async def test_several_escaped_terms_keep_their_meaning_at_agregas_path(two_works, http):
    agrega = await session_of(http, two_works, *CALLERS["agrega"], language="VSQL")
    found = await text_of(agrega, "<simpleQuery><term>tides</term><term>almanac</term></simpleQuery>")
    assert list(links_by_title(cut_as_agrega_does(found))) == ["Almanac"]


AWKWARD = """<lom xmlns="http://ltsc.ieee.org/xsd/LOM"><general>
<identifier><catalog>oai</catalog><entry>shared-1</entry></identifier><language>es</language>
<description><string language="es">Uno &lt;img src=x&gt; dos</string></description>
<description><string language="en">A note</string></description>
<keyword><string language="es">mareas</string></keyword><keyword><string>luna</string></keyword></general>
<technical><location>index.html</location><location>https://a.example/a "b"</location></technical></lom>"""


@pytest.fixture
async def awkward(node, serve, http):
    shelf = Shelf(node, [])
    shelf.works = [Work("w1", (Copy("shelf", AWKWARD.encode(), node.rulebook),))]
    url = await serve(node, shelf.door())

    async def record_at(path, results_format):
        return records_in([await text_of(await session_of(http, url, path, results_format), "any")])[0]

    return record_at


async def test_moodle_shows_the_main_description_and_every_keyword_as_text(awkward):
    record = await awkward(*CALLERS["moodle"])
    (description,), (keyword,) = record.iter(f"{LOM}description"), record.iter(f"{LOM}keyword")
    assert description[0].text == record.findtext(f".//{LOM}title/{LOM}string") == "Uno < img src=x> dos"
    assert [(each.text, each.get("language")) for each in keyword] == [("mareas", "es"), ("luna", "es")]
    assert record.findtext(f".//{LOM}location") == "https://a.example/a%20%22b%22"


@pytest.mark.parametrize(("path", "results_format"), [("/sqi", "strict_lre"), (CALLERS["moodle"][0], "lom")])
async def test_no_applications_need_reaches_other_clients(awkward, path, results_format):
    record = await awkward(path, results_format)
    assert record.find(f".//{LOM}title") is None
    assert [each[0].get("language") for each in record.iter(f"{LOM}description")] == ["es", "en"]
    assert [each.text for each in record.iter(f"{LOM}entry")] == ["shared-1"]
