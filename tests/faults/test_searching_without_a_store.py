"""Page 1 is served whatever becomes of the store, and what it left unstored is stored once that is back.

Each fault lasts until the answers have come, so a search that waited for the store would never end.
"""

import asyncio
import time
from functools import partial

import psutil
import pytest

from gateway.accounts import ANONYMOUS
from gateway.federation.catalogue import Catalogue
from gateway.repository import RepositoryKind, running_repository
from gateway.search.engine import SearchEngine
from gateway.search.present import NO_STORE
from gateway.store.database import StoreUnavailable
from gateway.store.signals import bump
from plql import Language
from registry.descriptions import SqiDescription
from sqi.client import SqiClient
from sqi.faults import SqiFault
from sqi.soap.transport import AiohttpTransport
from tests.faults.stores import Cable, write_lock_held
from tests.support.programs import LODEGATE, free_port, running
from tests.support.shelves import add_shelf, asking, numbered, statuses, titles
from tests.support.waiting import eventually

# Less than the time after which SQLite itself gives up on a lock.
AT_MOST = 25
FAULTS = [
    "sqlite locked",
    "sqlite locked, two workers",
    "postgresql locked",
    "postgresql down",
    "postgresql silent",
]


@pytest.fixture(params=FAULTS)
async def gateway(request, make_node, serve, serve_handler, stack, tmp_path):
    """A gateway that has not searched yet, its address, its fault, and another worker that has none."""
    settings = {
        "store__data": str(tmp_path / "shared"),
        "server__workers": 2 if "two" in request.param else 1,
    }
    own, cable = {}, None
    if "postgresql" in request.param:
        server = request.getfixturevalue("postgresql")
        cable = await stack.enter_async_context(Cable(server.port))
        settings["store__url"] = server.new_database()
        if "locked" not in request.param:
            own = {"store__url": settings["store__url"].replace(f":{server.port}/", f":{cable.port}/")}
    other = await make_node(**settings)
    for name in "ab":
        await add_shelf(other, serve_handler, name, numbered(name, 30, description="Long enough. " * 100))
    node = await make_node(**settings | own, search__deadline=5)
    url = await serve(node)
    await node.part(SearchEngine).warm_up()
    kind = request.param.split()[1].strip(",")
    fault = partial(write_lock_held, other) if kind == "locked" else getattr(cable, kind)
    return node, url, fault, other


async def test_every_door_serves_the_first_page_and_says_what_is_unavailable(gateway, http):
    _, url, fault, _ = gateway
    async with fault(), asyncio.timeout(AT_MOST):
        answer = await (await http.get(f"{url}/api/search?q=algebra&limit=10")).json()
        page = await (await http.get(f"{url}/?q=algebra&lang=es")).text()
        sru = await (await http.get(f"{url}/sru?query=algebra&maximumRecords=3")).text()
        session = await SqiClient(f"{url}/sqi", AiohttpTransport(http)).create_anonymous_session()
        await session.set_results_set_size(7)
        await session.set_results_format("lom")
        await session.set_max_duration(4000)  # so that no earlier answer is reused
        total = await session.get_total_results_count("algebra")
        sqi = await session.synchronous_query("algebra", 1)
        await session.destroy()

    assert (len(answer["results"]), answer["notices"]) == (10, [NO_STORE])
    assert "Algebra</mark> a 0" in page
    assert "La base de datos de la pasarela no está disponible" in page
    assert (sru.count("Algebra "), "database is unavailable" in sru) == (3, True)
    assert (total, sqi.count("Algebra ")) == (60, 7)


async def test_the_list_is_paged_by_another_worker_once_the_store_is_back(gateway):
    node, _, fault, other = gateway
    async with fault(), asyncio.timeout(AT_MOST):
        first = await node.part(SearchEngine).page(asking(session="s"), 0, 10)
    await eventually(node.write_queue.finished)

    rest = await other.part(SearchEngine).page(asking(session="s"), 10, 100)
    assert rest.snapshot == first.snapshot
    assert len({*titles(first), *titles(rest)}) == len(first.works + rest.works) == 60

    async def is_whole_again():
        return not (await node.part(SearchEngine).page(asking("a", linked=True), 0, 10)).notices

    await eventually(is_whole_again)


async def test_links_open_while_the_store_is_locked_and_at_any_worker_once_it_is_back(gateway, request):
    node, _, fault, other = gateway
    async with fault(), asyncio.timeout(AT_MOST):
        linked = (await node.part(SearchEngine).page(asking(linked=True), 0, 10)).works[3].id
        if "locked" in request.node.callspec.id:
            assert (await node.part(SearchEngine).work(linked, ANONYMOUS)).id == linked
    assert (await eventually(lambda: other.part(SearchEngine).work(linked, ANONYMOUS))).id == linked


async def test_writers_that_wait_for_a_lock_leave_connections_to_readers(make_node, postgresql):
    node = await make_node(store__url=postgresql.new_database())
    async with write_lock_held(node), asyncio.timeout(AT_MOST):
        writes = asyncio.gather(*(node.database.write(lambda db: bump(db, "test")) for _ in range(20)))
        await asyncio.sleep(0)
        assert await node.signals.revision("test") == 0
    assert sorted(await writes) == list(range(1, 21))


async def test_a_pause_of_the_gateway_is_not_taken_for_a_silent_server(make_node, postgresql):
    node = await make_node(store__url=postgresql.new_database())

    async def read_after_a_pause():
        time.sleep(1.2)
        await asyncio.sleep(0.01)
        return await node.signals.revision("test")

    assert await node.database.promptly(read_after_a_pause()) == 0


async def test_a_later_page_is_served_only_where_no_other_worker_could_repeat_it(gateway):
    node, _, fault, _ = gateway
    searcher = node.part(SearchEngine)
    async with fault(), asyncio.timeout(AT_MOST):
        first = await searcher.page(asking(session="s"), 0, 10)
        if node.is_alone:
            pages = [first] + [await searcher.page(asking(session="s"), at, 10) for at in range(10, 60, 10)]
            assert len({title for page in pages for title in titles(page)}) == 60
        else:
            with pytest.raises(StoreUnavailable):
                await searcher.page(asking(session="s"), 10, 10)


@pytest.mark.parametrize("gateway", FAULTS[1:3], indirect=True)
async def test_a_setting_that_other_workers_would_miss_is_refused(gateway, http):
    _, url, fault, _ = gateway
    session = await SqiClient(f"{url}/sqi", AiohttpTransport(http)).create_anonymous_session()
    await session.set_results_format("lom")
    async with fault(), asyncio.timeout(AT_MOST):
        await session.set_results_format("lom")
        with pytest.raises(SqiFault, match="database is unavailable"):
            await session.set_results_format("ilox")
        assert "Algebra " in await session.synchronous_query("algebra", 1)


@pytest.mark.parametrize("gateway", FAULTS[:3], indirect=True)
async def test_a_target_that_calls_back_is_asked_only_where_its_call_cannot_go_astray(gateway, stack):
    node, _, fault, _ = gateway
    kind = RepositoryKind("sqi", "calling", "lom", Language.PLQL1, modes=("asynchronous",))
    address = await stack.enter_async_context(
        running_repository([node.rulebook.record({"Title": "Algebra"})], kind)
    )
    description = SqiDescription(query_languages=("plql1",), modes=("asynchronous",))
    await node.part(Catalogue).add_target("calling", address, description)
    async with fault(), asyncio.timeout(AT_MOST):
        page = await node.part(SearchEngine).page(asking(), 0, 10)
    assert statuses(page) == {
        "a": "answered",
        "b": "answered",
        "calling": "answered" if node.is_alone else "failed",
    }


async def test_a_full_disk_costs_no_search(make_node, serve_handler, tmp_path, http):
    shell, port = await make_node(store__data=str(tmp_path / "data")), free_port()
    await add_shelf(shell, serve_handler, "a", numbered("a", 30))
    url, command = f"http://127.0.0.1:{port}", [*LODEGATE, "serve", "--port", port, "--allow-private"]

    async def search(words):
        return await (await http.get(f"{url}/api/search", params={"q": words})).json()

    async def is_noticed():
        answer = await search("algebra and a")
        assert len(answer["results"]) == 25
        return answer["notices"] == [NO_STORE]

    with running([*command, "--data", tmp_path / "data"], port) as process:
        await search("nothing")
        server = psutil.Process(process.pid)
        before = server.rlimit(psutil.RLIMIT_FSIZE)
        server.rlimit(psutil.RLIMIT_FSIZE, (0, before[1]))
        await eventually(is_noticed)
        last = (await search("algebra"))["results"][-1]["id"]

        server.rlimit(psutil.RLIMIT_FSIZE, before)
        await eventually(lambda: shell.part(SearchEngine).work(last, ANONYMOUS))
