"""A store that can be read but not written. Readiness says so, and says so no longer once the fault has passed."""

import asyncio
import shutil

import psutil
import pytest
from sqlalchemy import select

from gateway.doors import status
from gateway.store import readiness
from gateway.store.tables.revisions import revisions
from tests.faults.stores import write_lock_held
from tests.support.programs import LODEGATE, free_port, running
from tests.support.waiting import eventually


async def is_ready(http, url):
    reply = await http.get(f"{url}/readyz")
    assert reply.ok or (reply.status == 503 and "cannot be written" in await reply.text())
    return reply.ok


async def test_a_held_write_lock_fails_readiness_without_waiting_for_it(
    make_node, serve, http, database_url, monkeypatch
):
    monkeypatch.setattr(readiness, "_PATIENCE", 0.2)
    node = await make_node(store__url=database_url)
    url = await serve(node, status.install)
    await eventually(lambda: is_ready(http, url))

    async with write_lock_held(node):
        # More checks than there are connections, which must stay free for reading.
        assert await asyncio.gather(*(is_ready(http, url) for _ in range(20))) == [False] * 20
        topics = await node.database.read(lambda db: db.scalars(select(revisions.c.topic)).all())
        assert (await http.get(f"{url}/healthz")).ok

    await eventually(lambda: is_ready(http, url))
    assert not [topic for topic in topics if topic.startswith("probe")]


async def test_a_read_only_postgresql_fails_readiness(make_node, serve, http, postgresql, caplog):
    node = await make_node(store__url=postgresql.new_database())
    url, engine = await serve(node, status.install), node.database.engine
    await eventually(lambda: is_ready(http, url))

    read_only = f"ALTER DATABASE {engine.url.database} SET default_transaction_read_only = on"
    await node.database.write(lambda connection: connection.exec_driver_sql(read_only))
    engine.dispose()

    assert not await is_ready(http, url)
    assert "read-only" in caplog.text


@pytest.mark.timeout(120)
async def test_files_that_cannot_grow_fail_readiness(tmp_path, http):
    port = free_port()
    url = f"http://127.0.0.1:{port}"
    with running([*LODEGATE, "serve", "--port", port, "--data", tmp_path], port) as process:
        await eventually(lambda: is_ready(http, url))
        server = psutil.Process(process.pid)
        before = server.rlimit(psutil.RLIMIT_FSIZE)

        server.rlimit(psutil.RLIMIT_FSIZE, (0, before[1]))
        assert not await is_ready(http, url)

        server.rlimit(psutil.RLIMIT_FSIZE, before)
        await eventually(lambda: is_ready(http, url))


async def test_a_nearly_full_disk_fails_readiness(node, serve, http, monkeypatch, caplog):
    url = await serve(node, status.install)
    monkeypatch.setattr(readiness, "_LEAST_FREE_BYTES", shutil.disk_usage(node.settings.data).total + 1)
    assert not await is_ready(http, url)
    assert "bytes free" in caplog.text
