"""Access that ends while results wait for a listener. Nothing closed is sent, and nothing is dropped silently."""

import asyncio

import pytest
from aiohttp import web
from lxml import etree
from sqlalchemy import func, null, select, update

from gateway.accounts import SHELL
from gateway.delivery import ledger
from gateway.federation.catalogue import Catalogue
from gateway.records.model import Incoming
from gateway.records.store import RecordStore
from gateway.services.alerts.saved import Alerts
from gateway.services.alerts.watching import check
from gateway.services.registry.registrar import Registrar
from gateway.store.tables.deliveries import deliveries, delivery_batches
from registry.descriptions import LocalDescription
from registry.model import Audience
from tests.support.shelves import Shelf, add_shelf, dc
from tests.support.sqi_peers import Inbox, client_of
from tests.support.waiting import eventually

OPEN = ["Volcanoes of Chile", "Volcanoes of Italy", "Volcanoes of Japan"]
STAFF = ["Volcanoes exam answers", "Volcanoes marking scheme", "Volcanoes quiz key"]
GOSSIP, TAKEN_DOWN = "https://shelf.example/gossip", "one of its records is taken down"
OTHERS = Audience(accounts=("someone-else",))

CHANGES = {
    "revoked": lambda node: node.accounts.revoke("lms"),
    "closed": lambda node: node.part(Registrar).restrict(SHELL, "staff", OTHERS),
    "withdrawn": lambda node: node.part(Catalogue).withdraw("staff"),
}
# What the listener may still be sent after each change, and the reason on record.
AFTER = {
    "revoked": ([], "the account is revoked"),
    "closed": (OPEN, "the caller may no longer see staff"),
    "withdrawn": (OPEN, "the caller may no longer see staff"),
}

on_one_database = pytest.mark.parametrize("database_url", [""], ids=["sqlite"])


class Outage(Inbox):
    """A listener that holds its first call, and fails it when `end` is set. Later calls are taken."""

    def __init__(self):
        super().__init__(self._fail)
        self.end = asyncio.Event()

    async def _fail(self, _request):
        await self.end.wait()
        return web.Response(status=503)

    @property
    def text(self):
        return "".join(text for _, text in self.taken)

    @property
    def titles(self):
        return sorted(
            work.findtext(".//{*}title/{*}string") for each in self.batches for work in each.records
        )


class School:
    """A gateway with an open collection, and one that only the account `lms` may see."""

    def __init__(self, node, http, listener, address, secret):
        self.node, self.http, self.listener, self.address, self.secret = node, http, listener, address, secret

    async def stock(self):
        store, rulebook = self.node.part(RecordStore), self.node.rulebook
        for collection, titles in (("imports", OPEN), ("staff", STAFF)):
            written = {title: rulebook.write(rulebook.record({"Title": [title]}), "dc") for title in titles}
            incoming = [
                Incoming(title, etree.tostring(each.element), "dc") for title, each in written.items()
            ]
            await store.wait_searchable((await store.put(collection, incoming)).sequence)

    async def ask(self, statement, path="/sqi", size=2):
        """Returns when every batch is stored, and the first is on its way."""
        session = await client_of(self.http, self.node.public_url, path).create_session("lms", self.secret)
        await session.set_results_set_size(size)
        await session.set_source_location(self.address)
        await session.asynchronous_query(statement, "q1")
        await eventually(lambda: self.listener.calls)
        await self._until_none(deliveries.c.producer.is_not(None))

    async def deliver(self):
        """End the listener's outage, and return the reasons for what was withheld."""
        self.listener.end.set()
        await self._until_none()
        return {row.reason for row in await self.node.database.read(ledger.withheld)}

    async def _until_none(self, *conditions):
        async def none():
            count = select(func.count()).select_from(deliveries).where(*conditions)
            return not await self.node.database.read(lambda db: db.scalar(count))

        await eventually(none)


@pytest.fixture
async def school(make_node, database_url, serve, serve_handler, http):
    node = await make_node(
        store__url=database_url, sqi__first_retry=0.01, sqi__listener_timeout=600, alerts__settle=600
    )
    secret, listener = await node.accounts.add("lms", "client"), Outage()
    await node.part(Catalogue).add_target(
        "staff", (), LocalDescription(), audience=Audience(accounts=("lms",))
    )
    await serve(node)
    return School(node, http, listener, await serve_handler(listener.handle), secret)


@pytest.mark.parametrize("change", CHANGES)
async def test_stored_batches_reach_a_listener_with_only_what_it_may_still_see(school, change, caplog):
    await school.stock()
    await school.ask("volcanoes")

    await CHANGES[change](school.node)

    titles, reason = AFTER[change]
    assert await school.deliver() == {reason}
    await eventually(lambda: reason in caplog.text)
    assert school.listener.titles == titles
    assert "staff" not in school.listener.text
    if titles:
        first, *_, last = batches = school.listener.batches
        assert (first.records, "withheld" in first.account.notes[0], last.account.last) == ([], True, True)
        assert [each.account.batch for each in batches] == list(range(1, len(batches) + 1))


@pytest.mark.parametrize("change", CHANGES)
async def test_queued_notices_reach_a_listener_with_only_what_it_may_still_see(school, change, caplog):
    node = school.node
    owner = await node.accounts.by_name("lms")
    alert = await node.part(Alerts).create(owner, "volcanoes", listener=school.address)
    await school.stock()
    await check(node, alert)
    await eventually(lambda: school.listener.calls)

    await CHANGES[change](node)

    titles, reason = AFTER[change]
    assert await school.deliver() == {reason}
    await eventually(lambda: reason in caplog.text)
    assert school.listener.titles == titles


async def take_down(node, title):
    (record,) = await node.part(RecordStore).named(title)
    await node.part(RecordStore).take_down(record.key, "libel")


async def test_a_record_taken_down_while_its_batch_waits_is_not_sent_and_the_others_are(school):
    await school.stock()
    await school.ask("volcanoes")

    await take_down(school.node, STAFF[0])

    assert await school.deliver() == {TAKEN_DOWN}
    assert school.listener.titles == sorted(OPEN + STAFF[1:])


@on_one_database
async def test_a_live_record_taken_down_while_its_batch_waits_is_not_sent(school, serve_handler, lodegate):
    await add_shelf(
        school.node, serve_handler, "shelf", Shelf([dc("Algebra gossip", identifier=GOSSIP), dc("Algebra")])
    )
    await school.http.get(f"{school.node.public_url}/api/search?q=algebra")
    await school.ask("algebra")
    assert "gossip" in school.listener.calls[0]

    await asyncio.to_thread(lodegate, "record", "take-down", GOSSIP, "--data", school.node.settings.data)

    assert await school.deliver() == {TAKEN_DOWN}
    assert school.listener.titles == ["Algebra"]


@pytest.mark.parametrize(
    ("removed", "reasons"), [(STAFF[1:2], set()), (STAFF, {TAKEN_DOWN})], ids=["one", "all"]
)
async def test_a_queued_notice_loses_the_works_that_are_taken_down(school, removed, reasons):
    node = school.node
    alert = await node.part(Alerts).create(
        await node.accounts.by_name("lms"), "volcanoes", listener=school.address
    )
    await school.stock()
    await check(node, alert)
    await eventually(lambda: school.listener.calls)

    for title in removed:
        await take_down(node, title)

    assert await school.deliver() == reasons
    assert school.listener.titles == sorted({*OPEN, *STAFF} - {*removed})
    assert all(each.total == len(each.records) for each in school.listener.batches)


async def test_works_sent_before_a_collection_closed_are_not_sent_again(school):
    await school.stock()
    school.listener.script.insert(0, None)
    await school.ask("volcanoes", size=4)
    await eventually(lambda: len(school.listener.calls) == 2)
    before = school.listener.titles

    await CHANGES["closed"](school.node)

    await school.deliver()
    assert school.listener.titles == sorted({*before, *OPEN})


@on_one_database
async def test_a_change_that_takes_nothing_from_the_caller_leaves_its_batches_as_they_were(school):
    await school.stock()
    await school.ask("volcanoes")

    await school.node.part(Registrar).restrict(SHELL, "imports", Audience(roles=("client",)))

    assert await school.deliver() == set()
    assert school.listener.titles == sorted(OPEN + STAFF)
    assert school.listener.calls[0] == school.listener.calls[1]


@on_one_database
async def test_a_closed_entry_is_withheld_from_a_search_of_the_registry(school):
    await school.ask("staff", "/registry/sqi")
    assert "staff" in school.listener.calls[0]

    await CHANGES["closed"](school.node)

    assert await school.deliver() == {AFTER["closed"][1]}
    assert school.listener.batches[-1].account.last
    assert "staff" not in school.listener.text


@on_one_database
@pytest.mark.parametrize("change", CHANGES)
async def test_batches_that_name_no_collections_are_withheld_after_any_loss_of_access(school, change):
    await school.stock()
    await school.ask("volcanoes")
    # As release 0.1.0 stored them.
    await school.node.database.write(
        lambda db: db.execute(update(delivery_batches).values(collections=null()))
    )

    await CHANGES[change](school.node)

    assert await school.deliver()
    assert not set(school.listener.titles) & set(STAFF)


@on_one_database
async def test_the_operator_can_list_what_was_withheld(school, lodegate):
    await school.stock()
    await school.ask("volcanoes")
    await CHANGES["revoked"](school.node)
    await school.deliver()

    listed = await asyncio.to_thread(lodegate, "withheld", "--data", school.node.settings.data)

    assert listed.stdout.splitlines()[1].split(maxsplit=5)[1:] == [
        "lms",
        "127.0.0.1",
        "q1",
        "3",
        AFTER["revoked"][1],
    ]
