"""Callers who stall, leave, crowd or ask too much. Each costs the others nothing that it need not."""

import asyncio
import itertools
import logging
import re
import threading
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import aclosing
from datetime import UTC, datetime

import pytest
from yarl import URL

from gateway.federation.health import Health
from gateway.index import searching
from gateway.network import slices
from gateway.search import engine, extract
from gateway.search.engine import SearchEngine
from gateway.search.target_queue import TargetQueue
from gateway.search.usage import Usage
from gateway.search.waiting import Waiters
from registry.descriptions import SruDescription
from tests.gateway.search.test_with_index import store
from tests.support.shelves import Shelf, add_shelf, asking, numbered
from tests.support.waiting import eventually

# A deadline that no test reaches, so that whatever stops a search here is not its deadline.
PATIENT = {"search__deadline": 600}
WHOLE = b"GET /healthz HTTP/1.1\r\nHost: a\r\n\r\n"


@pytest.fixture(autouse=True)
def nothing_is_logged_as_the_gateways_fault(caplog):
    yield
    assert not [record for record in caplog.get_records("call") if record.levelno >= logging.ERROR]


async def sending(url, data):
    reader, writer = await asyncio.open_connection(URL(url).host, URL(url).port)
    writer.write(data)
    return reader, writer


async def asks_for(url, path):
    return await sending(url, f"GET {path} HTTP/1.1\r\nHost: a\r\n\r\n".encode())


def calls_to(monkeypatch, owner, name):
    """A list that grows by one with each call of a method, which still does its work."""
    calls, method = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *arguments: calls.append(arguments) or method(*arguments))
    return calls


@pytest.mark.parametrize(
    ("beginning", "answer"),
    [
        (b"GET /healthz HTTP/1.1\r\nX-Long: ", b""),
        (WHOLE + b"GET /healthz HTTP/1.1\r\nX-Long: ", b"200 OK"),
        (
            b"POST /sru HTTP/1.1\r\nHost: a\r\nContent-Length: 100000\r\n\r\n",
            b"did not arrive within 0.3 seconds",
        ),
    ],
    ids=["headers", "second-request", "body"],
)
async def test_a_request_that_never_ends_is_ended(make_node, serve, beginning, answer):
    reader, writer = await sending(await serve(await make_node(limits__request_seconds=0.3)), beginning)

    def drip():
        writer.write(b"a")
        return writer.is_closing()

    if answer:
        await asyncio.wait_for(reader.readuntil(answer), 60)
    if not beginning.startswith(b"POST"):  # aiohttp reads on for ten seconds after it refuses a body
        await eventually(drip, 20)
    writer.close()


@pytest.mark.parametrize("path", ["/api/search?q=a", "/api/search/stream?q=a", "/sru?query=a", "/?q=algebra"])
async def test_a_search_stops_when_its_caller_leaves(make_node, serve, serve_handler, http, path):
    node = await make_node(**PATIENT)
    shelf, url = (
        await add_shelf(node, serve_handler, "one", Shelf(numbered("one", 2)).closed()),
        await serve(node),
    )
    _, writer = await asks_for(url, path)
    await eventually(lambda: shelf.open_now)

    writer.close()

    await eventually(lambda: not shelf.open_now)
    shelf.gate.set()
    assert " one 1" in await (await http.get(url + path)).text()


async def test_a_shared_search_goes_on_for_the_caller_who_stays(
    make_node, serve, serve_handler, http, database_url, monkeypatch
):
    node, waits = (
        await make_node(store__url=database_url, **PATIENT),
        calls_to(monkeypatch, Waiters, "snapshot_of"),
    )
    shelf, url = (
        await add_shelf(node, serve_handler, "one", Shelf(numbered("one", 2)).closed()),
        await serve(node),
    )

    async def departures():
        metrics = await (await http.get(f"{url}/metrics")).text()
        return re.findall(r'requests_total{route="/api/search",status="499"} (.*)', metrics)

    async def has_left():
        return await departures() != before

    before, (_, leaving) = await departures(), await asks_for(url, "/api/search?q=a")
    await eventually(lambda: shelf.open_now)
    staying = asyncio.ensure_future(http.get(f"{url}/api/search?q=a"))
    await eventually(lambda: len(waits) == 2)
    leaving.close()
    await eventually(has_left)
    shelf.gate.set()

    assert (await (await staying).json())["total"] == 2
    assert len(shelf.requests) == 1


async def test_a_search_goes_on_for_a_reader_who_may_turn_the_page(make_node, serve_handler):
    node = await make_node(**PATIENT)
    await add_shelf(node, serve_handler, "quick", numbered("quick", 9))
    slow = await add_shelf(node, serve_handler, "slow", Shelf(numbered("slow", 2)).closed())
    reports = node.part(SearchEngine).stream(asking(), 4, patience=0)
    while not (await anext(reports)).works:
        pass

    await reports.aclose()
    slow.gate.set()

    assert (await node.part(SearchEngine).page(asking(), 4, 4)).total == 11
    assert len(slow.requests) == 1


async def test_the_loop_gets_a_turn_whenever_checking_has_used_up_a_slice(node, serve_handler, monkeypatch):
    """On a clock by which each record's check takes 4 ms, a slice of 10 ms holds three, over all targets."""
    for name in "abcde":
        await add_shelf(
            node, serve_handler, name, numbered(name, 20), SruDescription(standard="dc", booleans=("and",))
        )
    checked, turns, matches = [], itertools.count(), extract.matches
    turn = next(turns)
    monkeypatch.setattr(slices, "monotonic", lambda: len(checked) * 0.004)
    monkeypatch.setattr(extract, "matches", lambda *arguments: checked.append(turn) or matches(*arguments))

    search = asyncio.create_task(node.part(SearchEngine).page(asking("algebra not zebra"), 0, 100))
    while not search.done():
        turn = next(turns)
        await asyncio.sleep(0)

    assert search.result().total == len(checked) == 100
    assert max(Counter(checked).values()) == 3


async def test_the_index_checks_no_more_records_once_its_search_has_stopped(node, monkeypatch):
    await store(node, "imports", numbered("held", 20))
    checked, stopped, threads = [], threading.Event(), ThreadPoolExecutor()
    asyncio.get_running_loop().set_default_executor(threads)
    monkeypatch.setattr(
        searching, "matches", lambda _condition, record: checked.append(record) or stopped.wait()
    )
    search = asyncio.create_task(node.part(SearchEngine).page(asking('"alg* hel*"', deadline=60), 0, 5))
    await eventually(lambda: checked)

    search.cancel()
    await eventually(
        lambda: not [each for each in asyncio.all_tasks() if each.get_coro().__name__ == "_read"]
    )
    stopped.set()
    asyncio.get_running_loop().set_default_executor(ThreadPoolExecutor())
    await asyncio.to_thread(threads.shutdown)

    assert len(checked) == 1


async def test_a_class_behind_one_address_spends_its_allowance_on_pages_only(make_node, serve, http):
    url = await serve(await make_node(limits__requests_per_second=0.001, limits__request_burst=5))

    async def get(path):
        return await http.get(URL(url).join(URL(path)), headers={"X-Forwarded-For": "192.0.2.1"})

    for _ in range(5):
        page = await get("/")
        files = re.findall(r'"([^"]*/static/[^"]+)"', await page.text())
        assert page.ok and files
        assert [(await get(file)).status for file in files] == [200] * len(files)
        assert (await get("/site/logo.png")).status == (await get("/works/none/picture")).status == 404
        assert (await get("/api/search/complete?q=al")).ok
    for path in ("/", "/works/none/picture", "/api/search/complete?q=al"):
        assert (await get(path)).status == 429


async def test_a_crowd_from_one_address_does_not_keep_another_from_a_target(
    make_node, serve, serve_handler, http, monkeypatch
):
    node, queued = (
        await make_node(search__requests_per_target=2, **PATIENT),
        calls_to(monkeypatch, TargetQueue, "place"),
    )
    shelf, url = (
        await add_shelf(node, serve_handler, "one", Shelf(numbered("one", 2)).closed()),
        await serve(node),
    )

    def search(word, address):
        headers = {"X-Forwarded-For": address}
        return asyncio.ensure_future(http.get(f"{url}/sru?query={word}", headers=headers))

    searches = [search(f"crowd{number}", "192.0.2.1") for number in range(12)]
    await eventually(lambda: len(queued) == 12)
    searches.append(search("lone", "192.0.2.2"))
    await eventually(lambda: len(queued) == 13)
    shelf.gate.set()
    await asyncio.gather(*searches)

    sent = [turn.caller for turn in sorted((call[1] for call in queued), key=lambda turn: turn.sent_at)]
    assert sent.index("192.0.2.2") == 2


async def test_a_search_that_only_queued_here_is_not_held_against_the_target(
    make_node, serve, serve_handler, http, database_url
):
    node = await make_node(store__url=database_url, search__requests_per_target=1, **PATIENT)
    shelf, url = (
        await add_shelf(node, serve_handler, "one", Shelf(numbered("one", 2)).closed()),
        await serve(node),
    )
    first = asyncio.create_task(node.part(SearchEngine).page(asking(), 0, 5))
    await eventually(lambda: shelf.open_now)

    reply = await http.get(f"{url}/api/search", params={"q": "other", "deadline": "1"})
    shelf.gate.set()
    await first

    assert reply.status == 503 and "Retry-After" in reply.headers
    [outcome] = (await reply.json(content_type=None))["targets"]
    assert (outcome["status"], outcome["kind"]) == ("failed", "busy")
    assert outcome["reason"].startswith("busy here")
    today = datetime.now(UTC).date()
    [usage] = await node.part(Usage).daily(today, today)
    assert (usage.answered, usage.failed, usage.timed_out) == (1, 0, 0)
    assert not (await node.part(Health).standings())["one"].failures


async def test_a_page_says_that_it_is_busy_here(make_node, serve, serve_handler, http, monkeypatch):
    # So that the wait is known to be hopeless as soon as a place is free.
    monkeypatch.setattr(TargetQueue, "usual_seconds", 1e6)
    node = await make_node(search__requests_per_target=1, **PATIENT)
    shelf = await add_shelf(node, serve_handler, "one", Shelf(numbered("one", 2)).closed())
    url, queued = await serve(node), calls_to(monkeypatch, TargetQueue, "place")
    first = asyncio.create_task(node.part(SearchEngine).page(asking(), 0, 5))
    await eventually(lambda: shelf.open_now)
    page = asyncio.ensure_future(http.get(f"{url}/?q=other&wait=1"))
    await eventually(lambda: len(queued) == 2)
    shelf.gate.set()
    await first

    text = await (await page).text()
    assert page.result().status == 503
    assert "It is busy here, so there was no time to search one." in text and "Busy here" in text
    assert "did not answer" not in text and "Failed" not in text


async def test_a_copy_may_arrive_between_placing_a_work_and_showing_it(node, serve_handler, monkeypatch):
    await add_shelf(node, serve_handler, "prompt", numbered("same", 1))
    late = await add_shelf(node, serve_handler, "late", Shelf(numbered("same", 1)).closed())
    await add_shelf(node, serve_handler, "silent", Shelf([]).closed())
    runs, place = [], engine.place_works

    async def place_and_wait_for_the_copy(run, end):
        await place(run, end)
        if run.served and not runs:
            runs.append(run)
            late.gate.set()
            await eventually(lambda: len(run.records.digests) == 2)

    monkeypatch.setattr(engine, "place_works", place_and_wait_for_the_copy)
    async with aclosing(node.part(SearchEngine).stream(asking(linked=True), 10, patience=0)) as answers:
        shown = await anext(answer async for answer in answers if answer.works)
    assert [copy.target for copy in shown.works[0].copies] == ["prompt", "late"]
