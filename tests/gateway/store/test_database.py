import asyncio

import pytest
from sqlalchemy import func, insert, select

from gateway.store.database import StoreUnavailable
from gateway.store.signals import bump, revision_of
from gateway.store.tables.revisions import revisions
from tests.support.postgresql import postgresql_server


@pytest.fixture
async def workers(make_node, database_url, tmp_path):
    return [await make_node(store__url=database_url, store__data=str(tmp_path)) for _ in range(2)]


async def test_a_write_that_raises_leaves_nothing(workers):
    def half(connection):
        connection.execute(insert(revisions).values(topic="half", revision=1))
        raise KeyError

    with pytest.raises(KeyError):
        await workers[0].database.write(half)
    assert (
        await workers[1].database.read(lambda db: db.scalar(select(func.count()).select_from(revisions))) == 0
    )


async def test_concurrent_writers_each_get_a_revision_of_their_own(workers):
    bumps = [
        node.database.write(lambda db: bump(db, "t"), durable=False) for node in workers for _ in range(20)
    ]
    assert sorted(await asyncio.gather(*bumps)) == list(range(1, 41))


async def test_a_signal_wakes_another_worker(workers):
    waiting = asyncio.create_task(workers[1].signals.changed("t", 0))
    assert await workers[1].signals.changed("t", 0, timeout=0.05) == 0
    await workers[0].database.write(lambda db: bump(db, "t"))
    assert await waiting == 1


async def test_a_lease_has_one_holder_and_passes_on_when_it_ends(workers):
    async with workers[0].leases.attempt("job") as first:
        async with workers[1].leases.attempt("job") as second, workers[1].leases.attempt("other") as other:
            assert (first, second, other) == (True, False, True)
    async with workers[1].leases.attempt("job") as later:
        assert later


async def test_a_postgresql_outage_is_a_refusal_and_everything_resumes_after_it(make_node):
    with postgresql_server() as server:
        node = await make_node(store__url=server.new_database())
        waiting = asyncio.create_task(node.signals.changed("t", 0))
        with pytest.raises(StoreUnavailable):
            async with node.leases.attempt("job"):
                await asyncio.to_thread(server.stop)
                await asyncio.sleep(60)
        with pytest.raises(StoreUnavailable) as refusal:
            await node.database.read(lambda db: revision_of(db, "t"))
        assert refusal.value.status == 503
        await asyncio.to_thread(server.start)
        await node.database.write(lambda db: bump(db, "t"))
        assert await waiting == 1
