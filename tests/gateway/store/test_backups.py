import asyncio
import time

import pytest
from lxml import etree
from sqlalchemy import select

from gateway.accounts import Caller, Role
from gateway.federation.catalogue import Catalogue
from gateway.records.model import Incoming
from gateway.records.store import RecordStore
from gateway.services.alerts.saved import Alerts
from gateway.store.backups import back_up, move_to_postgresql, restore
from gateway.store.database import StoreError
from gateway.store.tables import whole_schema
from gateway.store.upkeep import erase_account, sweep
from registry.descriptions import SruDescription
from sqi.client import SqiClient
from sqi.soap.transport import AiohttpTransport
from tests.support.nodes import settings_for
from tests.support.programs import LODEGATE, free_port, running
from tests.support.waiting import eventually


async def put(node, title):
    xml = etree.tostring(node.rulebook.write(node.rulebook.record({"Title": [title]}), "dc").element)
    return await node.part(RecordStore).put("imports", [Incoming(title, xml, "dc")])


@pytest.fixture
def used(make_node, serve, http):
    """An installation in which the account `señora` has searched, deposited and saved an alert."""

    async def make(**settings):
        node = await make_node(**settings)
        url, secret = await serve(node), await node.accounts.add("señora", "depositor")
        await node.part(RecordStore).wait_searchable((await put(node, "Álgebra")).sequence)
        await node.part(Catalogue).add_target("dead", f"http://127.0.0.1:{free_port()}/sru", SruDescription())
        session = await SqiClient(f"{url}/sqi", AiohttpTransport(http)).create_session("señora", secret)
        await session.set_source_location(f"http://127.0.0.1:{free_port()}/listener")
        await session.synchronous_query("algebra or privateword")
        await session.asynchronous_query("algebra or privateword", "q1")
        await node.part(Alerts).create(Caller("señora", Role.DEPOSITOR), "privateword")
        headers = {
            "Authorization": f"Bearer {secret}",
            "Content-Disposition": "attachment; filename=notes.txt",
        }
        await http.post(
            f"{url}/sword/deposits", data=b"deposited bytes", headers=headers, raise_for_status=True
        )
        node.stopping.set()
        await node.aclose()
        return node

    return make


def content(node, *, but=("revisions", "change_log_edition", "store_key")):
    with node.database.transaction() as connection:
        return {
            table.name: sorted(map(repr, connection.execute(select(table))))
            for table in whole_schema().sorted_tables
            if table.name not in but
        }


async def test_a_backup_restores_every_row_and_file_on_the_other_database(
    used, make_node, database_url, postgresql, tmp_path
):
    original = await used(store__url=database_url)
    back_up(original.settings, tmp_path / "backup")
    restored = await make_node(store__url="" if database_url else postgresql.new_database())

    restore(restored.settings, tmp_path / "backup", replace=False)

    assert content(restored) == content(original)
    assert all(
        content(restored)[table] for table in ("accounts", "records", "sessions", "deliveries", "alerts")
    )
    files = [file for file in (restored.settings.data / "files").rglob("*") if file.is_file()]
    assert [file.read_bytes() for file in files] == [b"deposited bytes"]


async def test_an_installation_moves_to_postgresql_and_goes_on_from_there(used, make_node, postgresql):
    original, url = await used(), postgresql.new_database()

    move_to_postgresql(original.settings, url, replace=False)

    moved = await make_node(store__url=url)
    assert content(moved) == content(original)
    last = await moved.part(RecordStore).last_sequence()
    assert (await put(moved, "Geometry")).sequence > last
    await moved.part(Catalogue).add_target("another", "http://127.0.0.1:9/sru", SruDescription())
    with pytest.raises(StoreError, match="in use"):
        move_to_postgresql(original.settings, url, replace=False)


async def test_a_serving_gateway_answers_from_what_is_restored_under_it(
    make_node, database_url, http, tmp_path
):
    shell, port = await make_node(store__url=database_url), free_port()
    command = [*LODEGATE, "serve", "--port", port, "--data", shell.settings.data]

    async def found():
        async with http.get(
            f"http://127.0.0.1:{port}/api/search?q=lesson", headers={"Connection": "close"}
        ) as reply:
            return sorted(work["title"] for work in (await reply.json()).get("results", ()))

    async def finds(*titles):
        return await found() == sorted(titles)

    with running(command, port, env={"LODEGATE_STORE_URL": database_url}):
        await put(shell, "Lesson kept")
        await eventually(lambda: finds("Lesson kept"))
        await asyncio.to_thread(back_up, shell.settings, tmp_path / "backup")
        await put(shell, "Lesson added later")
        await eventually(lambda: finds("Lesson kept", "Lesson added later"))

        await asyncio.to_thread(restore, shell.settings, tmp_path / "backup", replace=True)

        await eventually(lambda: finds("Lesson kept"))


async def test_a_damaged_or_missing_backup_is_refused_and_changes_nothing(node, tmp_path):
    await node.accounts.add("kept", "client")
    with pytest.raises(StoreError, match="is not a backup"):
        restore(node.settings, tmp_path, replace=True)
    back_up(node.settings, tmp_path / "backup")
    with pytest.raises(StoreError, match="name a new or empty folder"):
        back_up(node.settings, tmp_path / "backup")
    with pytest.raises(StoreError, match="holds no installation"):
        back_up(settings_for(tmp_path / "misspelt"), tmp_path / "other")
    file = tmp_path / "backup/lodegate.sqlite"
    file.write_bytes(file.read_bytes()[:30_000])
    with pytest.raises(StoreError, match="is damaged"):
        restore(node.settings, tmp_path / "backup", replace=True)
    assert await node.accounts.by_name("kept")


def tables_that_hold(node, *words):
    return {
        table for table, rows in content(node).items() if any(word in row for row in rows for word in words)
    }


async def test_erasing_an_account_leaves_neither_its_name_nor_its_queries(used, database_url):
    node = await used(store__url=database_url)
    assert {"accounts", "sessions", "deliveries", "alerts"} <= tables_that_hold(node, "señora", "privateword")

    await node.database.write(lambda connection: erase_account(connection, "señora"))

    assert tables_that_hold(node, "señora", "privateword") == set()
    assert (await node.part(RecordStore).sizes()).keys() == {"imports", "deposits"}


async def test_queries_are_gone_after_their_retention_time_unless_saved(used, database_url):
    node = await used(store__url=database_url)
    await sweep(node.database, time.time())
    assert content(node)["sessions"] and content(node)["snapshot_steps"]

    await sweep(node.database, time.time() + 3600)

    assert tables_that_hold(node, "privateword") == {"alerts"}
    assert not content(node)["sessions"] and not content(node)["snapshot_steps"]
