"""A serving process collects cycles rarely, so a search's records must be freed without the collector."""

import asyncio
import gc
import weakref

import pytest
from lxml import etree

from gateway.model.presence import Presence, presence
from gateway.model.search import Copy
from gateway.search.fetched import FetchedRecords
from gateway.workers import collect_by_the_clock
from sqi.client import SqiClient
from sqi.soap.transport import AiohttpTransport
from tests.support.shelves import Shelf, add_shelf, numbered


@pytest.fixture
def cyclic_garbage():
    def found():
        gc.set_debug(gc.DEBUG_SAVEALL)
        gc.collect()
        return [each for each in gc.garbage if isinstance(each, FetchedRecords | Copy | etree._Element)]

    gc.collect()
    gc.disable()
    yield found
    gc.set_debug(0)
    gc.garbage.clear()
    gc.enable()


async def by_sqi(http, url, query):
    session = await SqiClient(f"{url}/sqi", AiohttpTransport(http)).create_anonymous_session()
    return len((await session.search(query)).records)


def by_get(path, mark):
    async def search(http, url, query):
        async with http.get(url + path + query) as response:
            return (await response.text()).count(mark)

    return search


@pytest.mark.parametrize(
    "search",
    [
        by_sqi,
        by_get("/api/search?q=", "Algebra one"),
        by_get("/sru?version=1.2&operation=searchRetrieve&query=", "Algebra one"),
    ],
    ids=["sqi", "json", "sru"],
)
async def test_a_search_leaves_no_record_in_a_cycle(make_node, serve, serve_handler, http, search, request):
    node = await make_node(search__cache_seconds=0)
    await add_shelf(node, serve_handler, "one", Shelf(numbered("one", 30)))
    url = await serve(node)
    await search(http, url, "first")  # compiles what is compiled once
    garbage = request.getfixturevalue("cyclic_garbage")
    assert await search(http, url, "algebra")
    assert garbage() == []


async def test_an_idle_worker_frees_its_cycles_young_and_old():
    class Knot:
        def __init__(self):
            self.itself = self

    old, freed, by_count = Knot(), asyncio.Semaphore(0), gc.get_threshold()
    gc.collect()
    collecting = asyncio.create_task(collect_by_the_clock(0.001))
    await asyncio.sleep(0)
    weakref.finalize(old, freed.release)
    weakref.finalize(Knot(), freed.release)
    del old
    async with asyncio.timeout(60):
        await freed.acquire()
        await freed.acquire()
    collecting.cancel()
    await asyncio.wait([collecting])
    assert gc.get_threshold() == by_count


async def test_a_handlers_response_is_freed_without_the_collector(cyclic_garbage):
    class Response:
        pass

    async def handle():
        presence.set(Presence("caller", has_left=lambda: False))
        return Response()

    response = weakref.ref(await asyncio.create_task(handle()))
    await asyncio.sleep(0)
    assert response() is None
