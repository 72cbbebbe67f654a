"""Three nodes under load, while one is killed again and again and PostgreSQL and OpenSearch go away.

LODEGATE_TEST_DRILL_SECONDS lengthens the run, and `pytest -s` shows the counts.
"""

import asyncio
import collections
import itertools
import os
import random
import signal
from contextlib import ExitStack, suppress

import aiohttp
import pytest
from yarl import URL

from gateway.federation.catalogue import Catalogue
from gateway.repository import RepositoryKind, running_repository
from registry.descriptions import SruDescription
from sqi.client import SqiClient
from sqi.faults import SqiFault
from sqi.listener import answer_listener_call
from sqi.results import read_results
from sqi.soap.client import BadReply
from sqi.soap.transport import AiohttpTransport
from tests.support.postgresql import postgresql_server
from tests.support.programs import LODEGATE, free_port, running
from tests.support.waiting import eventually

SECONDS = float(os.environ.get("LODEGATE_TEST_DRILL_SECONDS", "20"))
LESSONS = {f"Algebra lesson number {number}" for number in range(30)}
NOT_SERVED = (aiohttp.ClientError, OSError, SqiFault, BadReply)

ENTRY = """<contentCollection xmlns="http://www.imsglobal.org/services/lode/imsloreg_v1p0">
<identifier><catalog>drill</catalog><entry>{}</entry></identifier>
<description><language>en</language><string>Registered under load</string></description></contentCollection>"""
DEPOSIT = """<entry xmlns="http://www.w3.org/2005/Atom" xmlns:dcterms="http://purl.org/dc/terms/">
<dcterms:title>Deposited under load as {}</dcterms:title></entry>"""


class Member:
    """One node: a `lodegate serve` process with a data directory of its own."""

    def __init__(self, folder, environment, workers):
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self._command = [
            *LODEGATE,
            "serve",
            "--port",
            self.port,
            "--data",
            folder,
            "--allow-private",
            "--workers",
            workers,
        ]
        self._environment = environment
        self._running = ExitStack()

    def start(self):
        self.process = self._running.enter_context(running(self._command, self.port, env=self._environment))

    def kill(self):
        self._running.close()


class Drill:
    def __init__(self, members, http, secret):
        self.members, self.http = members, http
        self.operator = {"Authorization": f"Bearer {secret}"}
        self.draw, self.numbers = random.Random(1), itertools.count()
        self.counts = collections.Counter()
        self.accepted, self.entries, self.deposits = set(), [], {}
        self.batches = collections.defaultdict(list)
        self.listener = None

    def anywhere(self):
        return self.draw.choice(self.members).url

    def sqi(self, url):
        return SqiClient(f"{url}/sqi", AiohttpTransport(self.http))

    async def listen(self, request):
        async def receive(query_id, text):
            self.batches[query_id].append(text)

        return await answer_listener_call(await request.read(), request.content_type, receive)

    def is_delivered(self, query_id):
        return any(read_results(text).account.last for text in self.batches[query_id][-1:])

    async def ask_asynchronously(self):
        session = await self.sqi(self.anywhere()).create_anonymous_session()
        await session.set_source_location(self.listener)
        query_id = f"query{next(self.numbers)}"
        await self.sqi(self.anywhere()).session(session.identifier).asynchronous_query("algebra", query_id)
        self.accepted.add(query_id)

    async def page_across_nodes(self):
        session = await self.sqi(self.anywhere()).create_anonymous_session()
        await session.set_results_set_size(10)
        seen = []
        members = itertools.cycle(self.draw.sample(self.members, 3))

        async def page_from_the_next_node():
            with suppress(*NOT_SERVED):
                elsewhere = self.sqi(next(members).url).session(session.identifier)
                return titles(await elsewhere.search("algebra", len(seen) + 1))

        for _ in range(3):
            seen += await eventually(page_from_the_next_node)
        assert sorted(seen) == sorted(LESSONS)

    async def register(self):
        name = f"entry{next(self.numbers)}"
        headers = self.operator | {"Content-Type": "application/xml"}
        async with self.http.post(
            f"{self.anywhere()}/registry", data=ENTRY.format(name), headers=headers, raise_for_status=True
        ) as reply:
            self.entries.append(URL(reply.headers["Location"]).path)

    async def deposit(self):
        name = f"deposit{next(self.numbers)}"
        headers = self.operator | {"Content-Type": "application/atom+xml;type=entry"}
        async with self.http.post(
            f"{self.anywhere()}/sword/deposits",
            data=DEPOSIT.format(name),
            headers=headers,
            raise_for_status=True,
        ) as reply:
            self.deposits[name] = URL(reply.headers["Location"]).path

    async def keep_doing(self, action, pause, until):
        while not until.is_set():
            try:
                await action()
                self.counts[f"{action.__name__}: acknowledged"] += 1
            except NOT_SERVED:
                self.counts[f"{action.__name__}: refused or cut off"] += 1
            await asyncio.sleep(pause)

    async def is_ready(self, member):
        with suppress(aiohttp.ClientError):
            async with self.http.get(f"{member.url}/readyz") as reply:
                return reply.ok

    async def found(self, query):
        async with self.http.get(f"{self.anywhere()}/api/search", params={"q": query, "limit": 1}) as reply:
            return await reply.json()


def titles(results):
    return [record.findtext(".//{*}title/{*}string") for record in results.records]


@pytest.fixture
def database():
    with postgresql_server() as server:
        yield server


@pytest.fixture
async def drill(database, opensearch, make_node, stack, http, serve_handler, tmp_path):
    url = database.new_database()
    shell = await make_node(store__url=url)
    for name, part, delay in (("fast", sorted(LESSONS)[:15], 0), ("slow", sorted(LESSONS)[15:], 0.7)):
        records = [shell.rulebook.record({"Title": [title]}) for title in part]
        address = await stack.enter_async_context(
            running_repository(records, RepositoryKind("sru", standard="dc", delay=delay))
        )
        await shell.part(Catalogue).add_target(name, address, SruDescription())
    environment = {
        "LODEGATE_STORE_URL": url,
        "LODEGATE_INDEX_OPENSEARCH_URL": opensearch.url,
        "LODEGATE_DEPOSIT_FOLDER": str(tmp_path / "files"),
        "LODEGATE_SEARCH_CACHE_SECONDS": "0",
        "LODEGATE_SEARCH_DEADLINE": "30",
    }
    members = [Member(tmp_path / f"member{n}", environment, workers) for n, workers in enumerate((1, 1, 2))]
    for member in members:
        stack.callback(member.kill)
    await asyncio.gather(*(asyncio.to_thread(member.start) for member in members))
    drill = Drill(members, http, await shell.accounts.add("operator", "operator"))
    drill.listener = await serve_handler(drill.listen)
    for member in members:
        await eventually(lambda member=member: drill.is_ready(member))
    return drill


async def cause_trouble(drill, database):
    victim, loop = drill.members[0], asyncio.get_running_loop()
    began = loop.time()
    while loop.time() - began < SECONDS or drill.counts["kills"] < 3:
        await asyncio.sleep(drill.draw.uniform(1, 2))
        victim.kill()
        drill.counts["kills"] += 1
        if drill.counts["kills"] % 4 == 2:
            await asyncio.to_thread(database.stop, "immediate")
            await asyncio.sleep(1)
            await asyncio.to_thread(database.start)
            drill.counts["PostgreSQL restarts"] += 1
        await asyncio.to_thread(victim.start)
        await eventually(lambda: drill.is_ready(victim))
    await asyncio.sleep(2)


@pytest.mark.timeout(SECONDS + 400)
async def test_nothing_acknowledged_is_lost(drill, database, opensearch):
    done = asyncio.Event()
    async with asyncio.TaskGroup() as load:
        for action, pause in (
            (drill.ask_asynchronously, 0.15),
            (drill.page_across_nodes, 0.3),
            (drill.register, 0.3),
            (drill.deposit, 0.3),
        ):
            load.create_task(drill.keep_doing(action, pause, done))
        await cause_trouble(drill, database)
        done.set()

    assert (
        drill.accepted
        and drill.entries
        and drill.deposits
        and drill.counts["page_across_nodes: acknowledged"]
    )
    await eventually(lambda: all(map(drill.is_delivered, drill.accepted)), 90)
    for query_id in drill.accepted:
        # A batch may come twice, and is then the same to the letter.
        distinct = [read_results(text) for text, _ in itertools.groupby(drill.batches[query_id])]
        assert [batch.account.batch for batch in distinct] == list(range(1, len(distinct) + 1))
        assert sorted(title for batch in distinct for title in titles(batch)) == sorted(LESSONS), query_id
        drill.counts["batches"] += len(distinct)
        drill.counts["batches repeated"] += len(drill.batches[query_id]) - len(distinct)
    for path in (*drill.entries, *drill.deposits.values()):
        async with drill.http.get(drill.anywhere() + path, headers=drill.operator) as reply:
            assert reply.status == 200, path

    await asyncio.to_thread(opensearch.stop)
    try:
        for _ in range(5):
            await drill.deposit()
        answer = await drill.found("algebra")
        statuses = {target["name"]: target["status"] for target in answer["targets"]}
        assert (answer["total"], statuses["fast"], statuses["deposits"]) == (
            len(LESSONS),
            "answered",
            "failed",
        )
    finally:
        await asyncio.to_thread(opensearch.start)
    for name in drill.deposits:

        async def is_searchable(name=name):
            return (await drill.found(f"{name} and lode.collection = deposits")).get("total") == 1

        await eventually(is_searchable, 90)

    for member in drill.members:
        member.process.send_signal(signal.SIGTERM)
    assert [await asyncio.to_thread(member.process.wait, 60) for member in drill.members] == [0, 0, 0]
    print(*(f"\n{name}: {count}" for name, count in sorted(drill.counts.items())))
