"""Servers that we did not write, joined by their address alone."""

import asyncio
import json

import pytest

from gateway.accounts import SHELL
from gateway.search.engine import SearchEngine
from gateway.services.registry.registrar import Registrar
from mappings.amb import read_amb, write_amb
from mappings.files import Found, read_records
from mappings.json_elements import original_json
from mappings.query import bind, matches
from registry.descriptions import WebApiDescription
from tests.support.mediawiki import mediawiki_server
from tests.support.pycsw import pycsw_server
from tests.support.search_apis import add_service
from tests.support.shelves import asking, titles

RIVERS = {f"River {number:02}": f"The river flows past town number {number}." for number in range(12)}
TEXTS = RIVERS | {
    "Glaciers": "A glacier is a slow river of ice, and the ice moves.",
    "Deserts": "The dunes move.",
}


@pytest.fixture
async def node(make_node):
    # Small fetches, so that a few records fill several of the server's pages.
    return await make_node(search__first_fetch=5, search__largest_fetch=5, search__deadline=60)


async def search(node, query):
    page = await node.part(SearchEngine).page(asking(query), 0, 200)
    assert not page.partial, page.outcomes
    return page


async def join(lodegate, node, address):
    added = await asyncio.to_thread(lodegate, "add", address, "--name", "real", "--data", node.settings.data)
    assert added.returncode == 0, added.stderr
    report = await node.part(Registrar).doctor(SHELL, "real")
    assert [(check.name, check.detail) for check in report.checks if check.verdict == "failed"] == []
    return added.stdout, {check.name for check in report.checks}


async def test_mediawiki_is_found_from_its_home_page_and_searched(lodegate, node, http, tmp_path_factory):
    with mediawiki_server(tmp_path_factory.mktemp("wiki"), TEXTS) as url:
        said, checks = await join(lodegate, node, f"{url}/index.php?title=Main_Page")
        assert "Web API; profile mediawiki" in said
        assert {"Pages", "Syntax of phrase"} <= checks
        assert sorted(titles(await search(node, "river"))) == ["Glaciers", *RIVERS]
        assert titles(await search(node, '"river of ice"')) == ["Glaciers"]
        assert titles(await search(node, '"ice of river"')) == []
        [work] = (await search(node, "river not dc.title = river")).works
        assert "slow river of ice" in work.record.first("Abstract").text
        async with http.get(work.record.first("Location").text) as page:
            assert "<title>Glaciers - School wiki</title>" in await page.text()
        # The profile for Commons uses the search as a generator, whose answer has no list at all if nothing is found.
        await add_service(node, url, "commons", "files")
        assert {each.name: each.kept for each in (await search(node, "dunes")).outcomes} == {
            "real": 1,
            "files": 0,
        }


async def test_pycsw_is_found_by_its_opensearch_description_and_searched(lodegate, node, tmp_path_factory):
    with pycsw_server(tmp_path_factory.mktemp("pycsw"), TEXTS) as description:
        said, checks = await join(lodegate, node, description)
        assert "Registered real: School maps" in said
        assert "Web API; profile opensearch" in said
        assert "Pages" in checks
        assert sorted(titles(await search(node, "river"))) == ["Glaciers", *RIVERS]
        assert titles(await search(node, "ice and slow")) == ["Glaciers"]
        assert titles(await search(node, "move not dc.title = glaciers")) == ["Deserts"]


@pytest.fixture
def amb_records(node, shared_data, real_records):
    """AMB's own samples, and some of the real LOM and DataCite records written as AMB."""
    own = [
        shared_data / "json/formats/amb-course.json",
        shared_data / "json/oersi/amb-records-duepublico.json",
    ]
    held = [
        json.loads(original_json(found.record.source))
        for path in own
        for found in read_records(path, node.rulebook)
    ]
    for standard in ("lom", "datacite"):
        found = [
            each.record
            for each in read_records(real_records / standard, node.rulebook)
            if isinstance(each, Found)
        ]
        written = (write_amb(record, node.rulebook) for record in found[:: max(1, len(found) // 40)])
        held += [json.loads(original_json(each.element)) for each in written if not each.missing]
    return list({each["id"]: each for each in held}.values())


async def fill(http, index, records, mappings):
    async with http.put(
        index, json={"mappings": {"date_detection": False, "properties": mappings}}
    ) as created:
        assert created.ok, await created.text()
    lines = "".join(
        f'{{"index": {{}}}}\n{json.dumps({k: v for k, v in each.items() if k != "@context"})}\n'
        for each in records
    )
    async with http.post(
        f"{index}/_bulk?refresh=true", data=lines, headers={"Content-Type": "application/x-ndjson"}
    ) as done:
        assert not (await done.json())["errors"], await done.text()


async def test_opensearch_holding_amb_records_gives_what_the_evaluator_finds(
    lodegate, node, http, opensearch, amb_records
):
    await fill(http, f"{opensearch.url}/amb-plain", amb_records, {})
    said, checks = await join(lodegate, node, f"{opensearch.url}/amb-plain")
    assert "Web API; profile amb" in said
    assert {"Pages", "Syntax of not", "Searches by Title"} <= checks
    for text in (
        "cql.allRecords = 1",
        'dc.title = "operating systems" or kästner',
        "dc.language = de not podcast",
        "dc.language = es and dc.date > 2005",
        "dc.title = comput* and lode.licence = by-sa",
        r'podcast or "x\" OR name:* OR \"y"',
    ):
        condition = bind(asking(text).query, node.rulebook).condition
        expected = {each["id"] for each in amb_records if matches(condition, read_amb(each, node.rulebook))}
        copies = [copy for work in (await search(node, text)).works for copy in work.copies]
        assert {copy.identifier for copy in copies} == expected != set(), text


async def test_oersis_profile_reads_the_counts_of_an_opensearch_index_of_keywords(
    node, http, opensearch, amb_records
):
    keyword = {"type": "keyword"}
    await fill(
        http,
        f"{opensearch.url}/amb-keywords",
        amb_records,
        {"inLanguage": keyword, "license": {"properties": {"id": keyword}}},
    )
    await node.part(Registrar).register_address(
        SHELL, f"{opensearch.url}/amb-keywords/_search", profile=WebApiDescription("oersi")
    )
    page = await node.part(SearchEngine).page(asking("cql.allRecords = 1"), 0, 2)
    assert page.outcomes[0].fetched < len(amb_records) / 2
    spanish = sum("es" in each.get("inLanguage", ()) for each in amb_records)
    assert {each.value: each.count for each in page.facets["language"]}["spa"] == spanish
