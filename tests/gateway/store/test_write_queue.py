import asyncio

import pytest
from sqlalchemy import exc, insert, select

from gateway.store import write_queue
from gateway.store.database import StoreUnavailable
from gateway.store.tables.revisions import revisions
from tests.faults.stores import write_lock_held
from tests.support.waiting import eventually


def adding(topic):
    return lambda db: db.execute(insert(revisions).values(topic=f"test {topic}", revision=0)).rowcount


async def added(node):
    topics = await node.database.read(lambda db: db.scalars(select(revisions.c.topic)).all())
    return sorted(topic.removeprefix("test ") for topic in topics if topic.startswith("test "))


async def test_one_writes_error_does_not_undo_the_others_of_its_transaction(make_node, database_url):
    node = await make_node(store__url=database_url)
    writes = [node.write_queue.put(adding(topic)) for topic in "abac"]
    results = await asyncio.gather(*writes, return_exceptions=True)
    assert [isinstance(each, exc.IntegrityError) for each in results] == [False, False, True, False]
    assert await added(node) == ["a", "b", "c"]


async def test_a_stalled_store_costs_bounded_memory_and_loses_the_oldest_writes(node, monkeypatch):
    monkeypatch.setattr(write_queue, "_MOST_BYTES", 20_000)
    queue = node.write_queue
    async with write_lock_held(node):
        assert not await queue.finished(queue.put(adding("under way")))
        writes = [queue.put(adding(topic), 10_000) for topic in "abcd"]
        assert [write.cancelled() for write in writes] == [True, True, False, False]
    await eventually(queue.finished)
    assert await added(node) == ["c", "d", "under way"]


async def test_a_write_that_was_refused_for_a_stall_is_withdrawn(node):
    queue = node.write_queue
    async with write_lock_held(node):
        await queue.finished(queue.put(adding("under way")))
        with pytest.raises(StoreUnavailable):
            await queue.result(queue.put(adding("refused")), 0.1)
    await queue.flush(30)
    assert await added(node) == ["under way"]


async def test_closing_stores_what_is_queued(make_node, tmp_path):
    node, later = [await make_node(store__data=str(tmp_path / "shared")) for _ in range(2)]
    node.write_queue.put(adding("last"))
    await node.aclose()
    assert await added(later) == ["last"]
