"""Every kind of peer against every kind of fault. Each costs only its own results, and leaves nothing open."""

import asyncio
import logging

import psutil
import pytest

import plql
from gateway.accounts import ANONYMOUS
from gateway.federation.catalogue import Catalogue
from gateway.harvest.harvester import Harvester
from gateway.model.search import SearchRequest
from gateway.records.store import RecordStore
from gateway.repository import RepositoryKind, running_repository
from gateway.search.engine import SearchEngine
from registry.descriptions import (
    OaiDescription,
    SqiDescription,
    SruDescription,
    WebApiDescription,
    Z3950Description,
)
from sqi.client import SqiClient
from sqi.listener import Listener
from sqi.soap.transport import AiohttpTransport
from tests.faults.peers import FAULTS, bomb, misbehaving
from tests.support.waiting import eventually

TARGETS = {
    "sru": ("http://127.0.0.1:{}/sru", SruDescription()),
    "sqi": ("http://127.0.0.1:{}/sqi", SqiDescription(query_languages=("plql1",))),
    "sqi-async": (
        "http://127.0.0.1:{}/sqi",
        SqiDescription(query_languages=("plql1",), modes=("asynchronous",)),
    ),
    "sqi-rest": ("http://127.0.0.1:{}/api/sqitarget", SqiDescription(query_languages=("plql1",))),
    "json": ("http://127.0.0.1:{}/lessons", WebApiDescription("amb")),
    "feed": (
        "http://127.0.0.1:{}/feed",
        WebApiDescription("feed", 'extends = "opensearch"\nrequest.parameters.q = "{query}"'),
    ),
    "z3950": ("z3950://127.0.0.1:{}/Default", Z3950Description()),
}
TITLES = {"Algebra for beginners", "Algebra and geometry together"}


@pytest.fixture
async def peers(stack):
    bomb()
    return {fault: await stack.enter_async_context(misbehaving(fault)) for fault in FAULTS}


@pytest.fixture
async def gateway(make_node, serve, stack, caplog):
    """A gateway with one sound repository. A fault of a peer is never logged as the gateway's own."""
    node = await make_node(
        search__deadline=3,
        network__max_response_bytes=2**20,
        sqi__listener_timeout=1,
        sqi__delivery_window=4,
        harvest__retries=0,
        harvest__timeout=2,
    )
    records = [node.rulebook.record({"Title": [title]}) for title in TITLES]
    sound = await stack.enter_async_context(running_repository(records, RepositoryKind("sru", standard="dc")))
    await node.part(Catalogue).add_target("sound", sound, SruDescription())
    await serve(node)
    yield node
    assert not [record for record in caplog.get_records("call") if record.levelno >= logging.ERROR]


def sockets_to(peers):
    ports = {peer.port for peer in peers.values()}
    return [each for each in psutil.Process().net_connections() if each.raddr and each.raddr.port in ports]


def tasks():
    return len(asyncio.all_tasks())


async def nothing_is_left(peers, tasks_before):
    await eventually(
        lambda: not sockets_to(peers) and not any(peer.connections for peer in peers.values()), 20
    )
    await eventually(lambda: tasks() <= tasks_before, 20)
    assert all(peer.calls for fault, peer in peers.items() if fault != "refuses")


async def search(node, text):
    return await node.part(SearchEngine).page(SearchRequest(query=plql.parse(text), caller=ANONYMOUS), 0, 10)


async def settled_tasks(node):
    """Counted after a first search, which starts the tasks that last as long as the node."""
    await search(node, "geometry")
    await asyncio.sleep(0.2)
    return tasks()


@pytest.mark.parametrize("kind", TARGETS)
async def test_a_faulty_target_costs_only_its_own_results(gateway, peers, kind):
    before = await settled_tasks(gateway)
    address, description = TARGETS[kind]
    for fault, peer in peers.items():
        await gateway.part(Catalogue).add_target(fault, address.format(peer.port), description)

    page = await search(gateway, "algebra")

    assert {work.record.values("Title")[0].text for work in page.works} == TITLES
    assert page.partial
    outcomes = {outcome.name: outcome for outcome in page.outcomes}
    for fault in FAULTS:
        assert outcomes[fault].status in ("failed", "timed_out"), outcomes[fault]
        assert getattr(outcomes[fault], "kind", None) != "internal", outcomes[fault]
    assert outcomes["hangs"].status == "timed_out"
    assert (outcomes["refuses"].status, outcomes["refuses"].kind) == ("failed", "unreachable")
    await nothing_is_left(peers, before)


async def test_a_faulty_repository_fails_its_harvest_and_stores_nothing(gateway, peers):
    before = await settled_tasks(gateway)
    targets = [
        await gateway.part(Catalogue).add_target(fault, f"http://127.0.0.1:{peer.port}/oai", OaiDescription())
        for fault, peer in peers.items()
    ]

    runs = await asyncio.gather(*map(gateway.part(Harvester).harvest, targets))

    assert [run.target for run in runs if run.outcome == "complete" or not run.error] == []
    assert await gateway.part(RecordStore).sizes() == {}
    await nothing_is_left(peers, before)


async def test_a_faulty_listener_delays_no_other(gateway, peers, serve_handler, http):
    client, sound = SqiClient(f"{gateway.public_url}/sqi", AiohttpTransport(http)), Listener()
    sound_address = await serve_handler(sound.handle)

    async def ask(address, query_id):
        session = await client.create_anonymous_session()
        await session.set_source_location(address)
        await session.asynchronous_query("algebra", query_id)

    async def received():
        with sound.expect() as query:
            await ask(sound_address, query.identifier)
            return sum([len(batch.records) async for batch in query])

    assert await received() == len(TITLES)
    before = await settled_tasks(gateway)
    for fault, peer in peers.items():
        await ask(f"http://127.0.0.1:{peer.port}/listener", fault)
    await eventually(lambda: peers["hangs"].connections)

    assert await received() == len(TITLES)
    await nothing_is_left(peers, before)
