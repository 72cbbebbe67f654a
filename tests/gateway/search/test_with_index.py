"""The gateway's own index is one more target."""

from functools import partial

import pytest

from gateway.accounts import ANONYMOUS
from gateway.federation.catalogue import Catalogue
from gateway.records.model import Incoming, record_key
from gateway.records.store import RecordStore
from registry.descriptions import OaiDescription
from tests.gateway.search.test_fanout import sending
from tests.support.shelves import asking, dc, numbered, statuses, titles


async def store(node, collection, records, first=0):
    incoming = [Incoming(f"r{n}", xml.encode(), "dc") for n, xml in enumerate(records, first)]
    records = node.part(RecordStore)
    await records.put(collection, incoming)
    await records.wait_searchable(await records.last_sequence())


@pytest.fixture
def hold(node):
    return partial(store, node)


async def test_indexed_and_live_copies_merge_and_facets_cover_what_was_not_fetched(node, add, hold, searcher):
    await node.part(Catalogue).add_target("harvested", "http://127.0.0.1:1/oai", OaiDescription())
    await hold("harvested", numbered("h", 60, language="es"))
    await add("live", numbered("h", 1, language="es") + numbered("live", 2, language="en"))
    first = await searcher.page(asking(session="s"), 0, 10)
    whole = await searcher.page(asking(session="s"), 0, 100)
    assert statuses(first) == {"harvested": "answered", "live": "answered"}
    assert {each.value: each.count for each in first.facets["repository"]} == {"harvested": 60, "live": 3}
    assert {each.value: each.count for each in whole.facets["language"]} == {"spa": 60, "eng": 2}
    assert (whole.total, whole.exact, len(set(titles(whole)))) == (62, True, 62)


async def test_the_built_in_collections_do_not_hide_a_total_failure(add, hold, searcher):
    await hold("imports", [dc("Geometry")])
    await add("bad", sending("", 500))
    assert "bad failed" in (await searcher.page(asking(), 0, 10)).failure


async def test_a_repository_not_yet_harvested_is_not_said_to_have_answered(node, searcher):
    await node.part(Catalogue).add_target("new", "http://127.0.0.1:1/oai", OaiDescription())
    assert statuses(await searcher.page(asking(), 0, 10)) == {"new": "skipped"}


async def test_a_new_record_is_not_hidden_by_the_cache(hold, searcher):
    await hold("imports", [dc("Algebra one")])
    assert (await searcher.page(asking(), 0, 10)).total == 1
    await hold("imports", [dc("Algebra two")], first=1)
    assert (await searcher.page(asking(), 0, 10)).total == 2


async def test_the_index_sorts_all_its_matches_and_not_only_the_first(hold, searcher):
    await hold("imports", [dc(f"Algebra {year}", date=year) for year in range(1950, 2000)])
    page = await searcher.page(asking(order="newest"), 0, 2)
    assert (titles(page), page.notices) == (["Algebra 1999", "Algebra 1998"], ())


async def test_a_record_that_is_taken_down_leaves_its_link_and_its_sessions_pages(node, hold, searcher):
    await hold("imports", numbered("i", 2))
    work = (await searcher.page(asking(linked=True, session="s"), 0, 10)).works[0]
    await node.part(RecordStore).take_down(record_key("imports", work.copies[0].identifier), "asked to")
    assert await searcher.work(work.id, ANONYMOUS) is None
    page = await searcher.page(asking(session="s"), 0, 10)
    assert (len(page.works), page.total) == (1, 1)
    assert work.id != page.works[0].id
