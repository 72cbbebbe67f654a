import asyncio
from contextlib import AsyncExitStack

import pytest
from aiohttp import web
from sqlalchemy import func, select

from gateway.app import serving
from gateway.delivery.outbox import Outbox, queue_notice
from gateway.model.outcomes import Failed
from gateway.node import open_node
from gateway.store.tables.deliveries import deliveries, delivery_batches
from sqi.faults import Fault, SqiFault
from sqi.listener import Listener
from tests.support.nodes import settings_for
from tests.support.sqi_peers import Inbox, Shelf, client_of, fault_of, numbers, until

QUICK = {"sqi__first_retry": 0.01, "sqi__longest_retry": 0.05}


@pytest.fixture
def ask(http, serve_handler):
    """Opens a session at the gateway, with `handle` as its listener, and sends one query."""

    async def send(url, handle, duration=0):
        session = await client_of(http, url).create_anonymous_session()
        await session.set_results_set_size(4)
        await session.set_max_duration(duration)
        await session.set_source_location(await serve_handler(handle))
        await session.asynchronous_query("a", "q1")
        return session

    return send


async def emptied(node):
    async with asyncio.timeout(60):
        for table in (deliveries, delivery_batches):
            count = select(func.count()).select_from(table)
            while await node.database.read(lambda db, count=count: db.scalar(count)):
                await asyncio.sleep(0.02)


async def html(_):
    return web.Response(text="<html>Sign in</html>", content_type="text/html")


async def reset(request):
    request.transport.abort()
    return web.Response()


async def hang(_):
    await asyncio.Event().wait()


async def test_the_call_returns_before_the_search_ends_and_batches_come_numbered_with_a_last(
    make_node, database_url, serve, ask
):
    node, inbox = await make_node(store__url=database_url), Inbox()
    shelf = Shelf(node, range(1, 11), stall_at=4)
    await ask(await serve(node, shelf.door()), inbox.handle)
    await until(lambda: inbox.taken)
    shelf.resume.set()
    batches = await inbox.finished()
    assert [(b.account.batch, b.account.last) for b in batches] == [(1, False), (2, False), (3, True)]
    assert (numbers(*batches), {query for query, _ in inbox.taken}) == (list(range(1, 11)), {"q1"})
    await emptied(node)


async def test_a_last_batch_is_sent_even_when_empty_and_a_total_failure_says_so(node, serve, ask):
    inbox, failed = Inbox(), Failed(name="down", kind="unreachable", reason="refused")
    await ask(await serve(node, Shelf(node, [], outcomes=(failed,)).door()), inbox.handle)
    (batch,) = await inbox.finished()
    assert (batch.records, batch.account.partial) == ([], True)
    assert "no repository answered" in batch.account.notes[0]


async def test_a_search_that_breaks_still_ends_in_a_last_batch(node, serve, ask):
    inbox, shelf = Inbox(), Shelf(node, [1])
    shelf.works = None
    await ask(await serve(node, shelf.door()), inbox.handle)
    assert (await inbox.finished())[0].account.partial


async def test_a_batch_is_repeated_identically_until_it_is_taken_and_none_overtakes_it(make_node, serve, ask):
    node = await make_node(**QUICK, sqi__listener_timeout=1)
    inbox = Inbox(html, reset, hang, SqiFault(Fault.METHOD_FAILURE, "busy"), None, html)
    await ask(await serve(node, Shelf(node, range(1, 11)).door()), inbox.handle)
    assert numbers(*await inbox.finished()) == list(range(1, 11))
    assert len(set(inbox.calls[:5])) == 1
    assert len(set(inbox.calls)) == 3


async def test_a_long_wait_for_a_retry_is_spent_in_the_store(make_node, database_url, serve, ask):
    node, inbox = await make_node(store__url=database_url, sqi__first_retry=2), Inbox(None, html)
    await ask(await serve(node, Shelf(node, range(1, 7)).door()), inbox.handle)
    assert numbers(*await inbox.finished()) == list(range(1, 7))
    assert inbox.calls[1] == inbox.calls[2]


async def test_a_listener_that_hangs_delays_nobody_else(node, serve, ask):
    url, inbox = await serve(node, Shelf(node, [1, 2]).door()), Inbox()
    stuck = Inbox(*[hang] * 100)
    session = await ask(url, stuck.handle)
    for number in range(40):
        await session.asynchronous_query("a", str(number))
    await ask(url, inbox.handle)
    assert numbers(*await inbox.finished()) == [1, 2]
    assert stuck.taken == []


async def test_delivery_ends_with_its_session(make_node, database_url, serve, ask):
    node, inbox = await make_node(store__url=database_url), Inbox()
    shelf = Shelf(node, range(1, 11), stall_at=4)
    session = await ask(await serve(node, shelf.door()), inbox.handle)
    await until(lambda: inbox.taken)
    await session.destroy()
    shelf.resume.set()
    await until(lambda: not node.part(Outbox)._running)
    await emptied(node)
    assert len(inbox.calls) == 1


async def test_no_listener_is_called_after_the_clients_duration(node, serve, ask):
    inbox, shelf = Inbox(), Shelf(node, [1], stall_at=0)
    await ask(await serve(node, shelf.door()), inbox.handle, duration=200)
    await until(lambda: not node.part(Outbox)._running)
    shelf.resume.set()
    await asyncio.sleep(0.7)
    assert inbox.calls == []


async def test_a_listener_that_does_not_know_the_query_is_left_alone(make_node, serve, ask):
    node, inbox = await make_node(**QUICK), Inbox(*[SqiFault(Fault.NO_SUCH_QUERY, "?")] * 50)
    await ask(await serve(node, Shelf(node, range(1, 11)).door()), inbox.handle)
    await emptied(node)
    assert len(inbox.calls) == 4


async def test_a_batch_that_the_listener_rejects_does_not_hold_up_the_rest(make_node, serve, ask):
    node, inbox = await make_node(**QUICK), Inbox(*[SqiFault(Fault.INVALID_QUERY_RESULTS, "?")] * 4)
    await ask(await serve(node, Shelf(node, range(1, 7)).door()), inbox.handle)
    assert numbers(*await inbox.finished()) == [5, 6]


@pytest.mark.parametrize("ending", ["stopped", "killed"])
async def test_another_node_finishes_the_query_with_each_work_once(
    make_node, database_url, serve, ask, http, tmp_path, ending
):
    # A node that stops hands its work over, so the other need not wait out the hold.
    shared = {
        "store__url": database_url,
        "store__data": str(tmp_path),
        "sqi__takeover": 600 if ending == "stopped" else 1,
    }
    inbox = Inbox()
    async with AsyncExitStack() as life:
        first = await life.enter_async_context(open_node(settings_for(tmp_path, **shared)))
        url = await life.enter_async_context(
            serving(first, None, Shelf(first, range(1, 11), stall_at=4).door())
        )
        session = await ask(url, inbox.handle)
        await until(lambda: inbox.taken)
        if ending == "killed":
            first.part(Outbox)._hand_over = lambda: asyncio.sleep(0)
    second = await make_node(**shared)
    # The search, run again, ranks differently.
    url = await serve(second, Shelf(second, range(10, 0, -1)).door())
    batches = await inbox.finished()
    assert numbers(*batches) == [1, 2, 3, 4, 10, 9, 8, 7, 6, 5]
    assert [batch.account.batch for batch in batches] == list(range(1, len(batches) + 1))
    assert numbers(await client_of(http, url).session(session.identifier).search("a")) == [10, 9, 8, 7]


@pytest.mark.parametrize("limit", ["max_session_queries", "max_open_queries", "max_running_queries"])
async def test_open_queries_past_a_limit_are_refused_until_some_end(make_node, serve, ask, limit):
    node, inbox = await make_node(**{f"sqi__{limit}": 3}), Inbox()
    shelf = Shelf(node, [1], stall_at=0)
    session = await ask(await serve(node, shelf.door()), inbox.handle)
    sent = await asyncio.gather(
        *(session.asynchronous_query("a", str(n)) for n in range(30)), return_exceptions=True
    )
    assert sent.count(None) == 2
    assert await fault_of(session.asynchronous_query("a", "more")) is Fault.METHOD_FAILURE
    shelf.resume.set()
    await emptied(node)
    await session.asynchronous_query("a", "later")


async def test_refused_queries_start_one_search_at_most_and_call_no_listener(make_node, serve, ask):
    node, inbox = await make_node(sqi__max_session_queries=1), Inbox()
    shelf = Shelf(node, [1], stall_at=0)
    session = await ask(await serve(node, shelf.door()), inbox.handle)
    shelf.stall_at = None
    for _ in range(3):
        refused = (fault_of(session.asynchronous_query("a", "refused")) for _ in range(10))
        assert set(await asyncio.gather(*refused)) == {Fault.METHOD_FAILURE}
    shelf.resume.set()
    await emptied(node)
    assert len(shelf.requests) <= 2
    assert [query for query, _ in inbox.taken] == ["q1"]


async def test_notices_arrive_in_the_order_in_which_they_were_queued(
    make_node, database_url, serve, serve_handler
):
    node, inbox = await make_node(store__url=database_url, **QUICK), Inbox(html, html)
    listener = await serve_handler(inbox.handle)
    await serve(node, lambda app, node: node.part(Outbox))
    await node.database.write(
        lambda db: [queue_notice(db, listener, "alert", text, window=600) for text in "abc"]
    )
    await emptied(node)
    assert inbox.taken == [("alert", "a"), ("alert", "b"), ("alert", "c")]


async def test_the_librarys_listener_drops_a_repeated_batch(make_node, serve, ask):
    node, listener, calls = await make_node(**QUICK), Listener(), []

    async def losing_the_first_reply(request):
        calls.append(response := await listener.handle(request))
        return response if len(calls) > 1 else await reset(request)

    with listener.expect("q1") as query:
        await ask(await serve(node, Shelf(node, range(1, 7)).door()), losing_the_first_reply)
        assert numbers(*[batch async for batch in query]) == list(range(1, 7))
    assert len(calls) == 3
