import asyncio

import pytest
from lxml import etree

from gateway.accounts import ANONYMOUS, SHELL
from gateway.app import listen
from gateway.federation.catalogue import Catalogue
from gateway.records.model import Incoming, record_key
from gateway.records.store import RecordStore
from gateway.refusal import Refusal
from gateway.repository import RepositoryKind, running_repository
from gateway.services.alerts.saved import Alerts
from gateway.services.alerts.watching import check
from gateway.services.registry.registrar import Registrar
from registry.descriptions import SruDescription
from registry.model import Audience
from sqi.listener import Listener
from tests.support.programs import free_port


async def client_of(node, name="teacher"):
    await node.accounts.add(name, "client")
    return await node.accounts.by_name(name)


def record(node, title):
    return node.rulebook.record(
        {"Title": [title], "Identifier": [f"https://objects.example/{title.split()[-1]}"]}
    )


async def imported(node, *titles):
    written = [(title, node.rulebook.write(record(node, title), "dc").element) for title in titles]
    applied = await node.part(RecordStore).put(
        "imports", [Incoming(t, etree.tostring(e), "dc") for t, e in written]
    )
    await node.part(RecordStore).wait_searchable(applied.sequence)


async def feed_titles(http, node, alert):
    reply = await http.get(node.public_url + alert.feed_path)
    assert reply.content_type == "application/atom+xml"
    feed = etree.fromstring(await reply.read())
    return sorted(feed.xpath("a:entry/a:title/text()", namespaces={"a": "http://www.w3.org/2005/Atom"}))


async def test_a_new_record_reaches_the_listener_and_the_feed_by_itself(
    make_node, database_url, serve, serve_handler, http
):
    node, listener = await make_node(store__url=database_url, alerts__settle=0.05), Listener()
    await serve(node)
    await imported(node, "Volcanoes old")
    alert = await node.part(Alerts).create(
        await client_of(node), "volcanoes", listener=await serve_handler(listener.handle)
    )

    with listener.expect(alert.id) as notices:
        await imported(node, "Volcanoes & <ash> new", "Glaciers new")
        notice = await asyncio.wait_for(anext(aiter(notices)), 60)

    assert [work.findtext(".//{*}title/{*}string") for work in notice.records] == ["Volcanoes & <ash> new"]
    assert await feed_titles(http, node, alert) == ["Volcanoes & <ash> new"]


async def test_a_live_target_s_new_match_is_told_once_and_its_return_from_an_outage_is_no_news(
    make_node, serve, http
):
    node, port = await make_node(search__cache_seconds=0), free_port()
    await serve(node)
    await node.part(Catalogue).add_target("live", f"http://127.0.0.1:{port}/sru", SruDescription())
    alert = await node.part(Alerts).create(await client_of(node), "volcanoes")
    assert "live failed" in alert.problem

    async def check_while_holding(*titles):
        records = [record(node, title) for title in titles]
        async with running_repository(
            records, RepositoryKind("sru", standard="dc"), listen("127.0.0.1", port)
        ):
            await check(node, alert)
        return await feed_titles(http, node, alert)

    assert await check_while_holding("Volcanoes old") == []
    assert await check_while_holding("Volcanoes old", "Volcanoes new") == ["Volcanoes new"]
    assert await check_while_holding("Volcanoes new", "Volcanoes old") == ["Volcanoes new"]


async def test_the_feed_loses_what_its_owner_may_no_longer_see(node, serve, http):
    await serve(node)
    alert = await node.part(Alerts).create(await client_of(node), "volcanoes")
    await imported(node, "Volcanoes one", "Volcanoes two")
    await check(node, alert)
    assert await feed_titles(http, node, alert) == ["Volcanoes one", "Volcanoes two"]

    await node.part(RecordStore).take_down(record_key("imports", "Volcanoes two"), "a complaint")
    assert await feed_titles(http, node, alert) == ["Volcanoes one"]
    await node.part(Registrar).restrict(SHELL, "imports", Audience(accounts=("someone-else",)))
    assert await feed_titles(http, node, alert) == []
    await node.accounts.revoke("teacher")
    assert (await http.get(node.public_url + alert.feed_path)).status == 404


async def test_an_alert_is_its_owner_s_alone(node):
    alerts, owner, other = node.part(Alerts), await client_of(node), await client_of(node, "other")
    alert = await alerts.create(owner, "volcanoes")
    assert (await alerts.of(owner), await alerts.of(other)) == ([alert], [])
    with pytest.raises(Refusal, match="no alert"):
        await alerts.delete(other, alert.id)
    await alerts.delete(owner, alert.id)
    assert await alerts.of(owner) == []


async def test_an_alert_that_cannot_work_is_refused_with_the_cause(make_node):
    node = await make_node(network__allow_private=False, alerts__per_account=1)
    alerts, owner = node.part(Alerts), await client_of(node)
    await alerts.create(owner, "volcanoes")
    for caller, query, listener, cause in (
        (ANONYMOUS, "volcanoes", None, "needs an account"),
        (owner, "volcanoes and", None, "column 14"),
        (owner, "volcanoes", f"http://127.0.0.1:{free_port()}/", "private or loopback"),
        (owner, "glaciers", None, "at most 1 alerts"),
    ):
        with pytest.raises(Refusal, match=cause):
            await alerts.create(caller, query, listener=listener)
