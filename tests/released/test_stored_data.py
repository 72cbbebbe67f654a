"""What release 0.1.0 stored opens whole in today's code: as a data directory, and as a backup on either database.

`0.1.0/data.tar.xz` was written by that release itself (commit 5275f0b), driven by `write_data.py`, which shows
what is in it. It is never written again by later code. A failure here is mended by a migration.

Two things are arranged around it. The hosts that it names are played by `peers.py`. And since sessions, links and
deliveries expire, each unpacked copy has its stored times moved forward, as if the release had stopped a moment ago.
"""

import asyncio
import io
import json
import sqlite3
import subprocess
import tarfile
import time
from contextlib import AsyncExitStack, closing
from dataclasses import dataclass
from pathlib import Path

import aiohttp
import pytest
import pytest_asyncio
from aiohttp import encode_basic_auth
from lxml import etree

from sqi.client import SqiClient
from sqi.faults import SqiFault
from sqi.listener import call_listener
from sqi.spi.client import CenSession
from sqi.spi.faults import SpiFault
from tests.released.peers import LIBRARY_LOGIN, REFERENCED_FILE, REGISTRY_LOGIN, Peers, running_peers
from tests.released.surface import resolve
from tests.support import programs
from tests.support.waiting import eventually

ARCHIVE = Path(__file__).with_name("0.1.0") / "data.tar.xz"
FRACTIONS = ["A history of fractions", "Adding fractions with pizzas", "Fractions on a number line"]
on_the_gateway = pytest.mark.asyncio(loop_scope="module")


def unpack(folder):
    """Returns what the release issued to its users."""
    with tarfile.open(ARCHIVE) as archive:
        # Debian 12 has a Python from before the `filter` argument.
        archive.extraction_filter = getattr(tarfile, "data_filter", None)
        archive.extractall(folder)
    issued = json.loads((folder / "issued.json").read_bytes())
    for store in folder.glob("*/lodegate.sqlite"):
        move_times_forward(store, time.time() - issued["written_at"])
    return issued


def move_times_forward(store, seconds):
    """In revision 0001 a time is a DOUBLE of seconds since 1970, but for the hour of a target's health."""
    times = """SELECT t.name, c.name FROM sqlite_master t, pragma_table_info(t.name) c
        WHERE t.type = 'table' AND c.type = 'DOUBLE'"""
    with closing(sqlite3.connect(store)) as database, database:
        for table, column in database.execute(times).fetchall():
            database.execute(f"UPDATE {table} SET {column} = {column} + ? WHERE {column} > 1e9", [seconds])
        database.execute("UPDATE target_hours SET hour = hour + ?", [int(seconds // 3600) * 3600])


def shell(*arguments, **environment):
    command = [*programs.LODEGATE, *map(str, arguments)]
    done = subprocess.run(command, env=programs.environment(**environment), capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@dataclass
class Gateway:
    """Today's gateway, serving what the release stored."""

    node: object
    url: str
    http: aiohttp.ClientSession
    peers: Peers
    issued: dict
    usage: list | None = None
    health: list | None = None
    works: dict | None = None

    async def call(self, path, account=None, method="GET", **options):
        """The status, and the body as JSON or text."""
        headers = {"Authorization": f"Bearer {self.issued['secrets'][account]}"} if account else {}
        async with self.http.request(method, self.url + path, headers=headers, **options) as reply:
            return reply.status, await (reply.json() if reply.content_type.endswith("json") else reply.text())

    async def read(self, path, account=None, method="GET", **options):
        status, body = await self.call(path, account, method, **options)
        assert status < 300, body
        return body

    async def titles(self, query, account=None, **parameters):
        found = await self.read("/api/search", account, params={"q": query, **parameters})
        return sorted(work["title"] for work in found["results"])

    def part(self, released_name):
        return self.node.part(resolve(released_name))

    @property
    def transport(self):
        return resolve("gateway.targets.sqi_transport:transport_of")(self.node)

    def session(self, identifier):
        return SqiClient(f"{self.url}/sqi", self.transport).session(identifier)


@pytest_asyncio.fixture(scope="module", loop_scope="module", params=["directory", "backup", "postgresql"])
async def gateway(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("released")
    url = request.getfixturevalue("postgresql").new_database() if request.param == "postgresql" else ""
    issued, data = unpack(folder), folder / "data"
    if request.param != "directory":
        data = folder / "restored"
        shell("restore", folder / "backup", "--data", data, LODEGATE_STORE_URL=url)
    async with AsyncExitStack() as stack:
        peers = await stack.enter_async_context(running_peers())
        overrides = {"store.data": str(data), "store.url": url, "network.proxy": peers.proxy}
        settings = resolve("gateway.settings.loading:load_settings")(
            folder / "data/lodegate.toml", overrides, {}
        )
        node = await stack.enter_async_context(resolve("gateway.node:open_node")(settings))
        await node.part(resolve("gateway.index.indexer:Indexer")).catch_up()
        peers.library_open.clear()
        address = await stack.enter_async_context(resolve("gateway.app:serving")(node))
        http = await stack.enter_async_context(aiohttp.ClientSession(cookie_jar=aiohttp.DummyCookieJar()))
        gateway = Gateway(node, address, http, peers, issued)
        # Read before any search adds to the counts, or finds the library's works again.
        day = {"since": issued["day"], "until": issued["day"]}
        gateway.usage = await gateway.read("/api/usage", "olga", params=day)
        gateway.health = await gateway.read("/api/targets/museum/health", "olga")
        gateway.works = {
            title: await gateway.call(f"/api/works/{id}") for title, id in issued["works"].items()
        }
        peers.library_open.set()
        yield gateway


def titles_in(results):
    return etree.fromstring(results.encode()).xpath("//*[local-name()='title']/*/text()")


@pytest.mark.parametrize("folder", ["data", "backup"])
def test_the_fixture_has_a_row_in_every_table_of_revision_0001(tmp_path, folder):
    unpack(tmp_path)
    with closing(sqlite3.connect(tmp_path / folder / "lodegate.sqlite")) as database:
        assert database.execute("SELECT * FROM alembic_version").fetchall() == [("0001",)]
        tables = [name for (name,) in database.execute("SELECT name FROM sqlite_master WHERE type = 'table'")]
        assert [name for name in tables if not database.execute(f"SELECT 1 FROM {name}").fetchone()] == []


async def test_the_shell_searches_the_directory_with_no_step_before_it(tmp_path):
    unpack(tmp_path)
    assert list(tmp_path.glob("data/index/*/meta.json")), "the release's index is part of the fixture"
    command = ("search", "rivers", "--json", "--data", tmp_path / "data")
    async with running_peers() as peers:
        found = json.loads(await asyncio.to_thread(shell, *command, LODEGATE_NETWORK_PROXY=peers.proxy))
    assert [work["title"] for work in found["results"]] == ["Rivers, second edition"]


@on_the_gateway
async def test_accounts_keep_their_secrets_and_roles_and_a_revoked_one_stays_out(gateway):
    statuses = {name: (await gateway.call("/api/platforms", name))[0] for name in ("olga", "ann", "gone")}
    assert statuses == {"olga": 200, "ann": 403, "gone": 401}


@on_the_gateway
async def test_a_signed_in_browser_stays_signed_in_under_the_operators_name_for_the_site(gateway):
    page = await gateway.read("/alerts", cookies={"lodegate": gateway.issued["cookie"]})
    assert "glaciers" in page
    assert "Invented Schools" in page


@on_the_gateway
async def test_registry_entries_keep_their_state_owner_and_history(gateway):
    entries = {
        each["name"]: (each["state"], each["owner"])
        for each in await gateway.read("/api/repositories", "olga")
    }
    for name in ("library", "archive", "university", "network", "staff", "museum"):
        assert entries[name] == ("approved", None)
    for state in ("pending", "rejected"):
        assert entries[state] == (state, "pat")
    (withdrawn,) = await gateway.read("/api/repositories?state=withdrawn", "olga")
    assert withdrawn["name"] == "withdrawn"
    history = await gateway.read("/api/repositories/rejected/history", "pat")
    assert ("olga", "Not for schools") in [(change["actor"], change["note"]) for change in history]
    assert "maximumRecords" in await gateway.read("/registry/entries/library", "olga")
    assert "maximumRecords" not in await gateway.read("/registry/entries/library/history/1", "olga")


@on_the_gateway
async def test_a_collection_still_covers_its_parts(gateway):
    assert await gateway.titles("rivers", collection="network") == ["Rivers, second edition"]


@on_the_gateway
async def test_an_access_policy_admits_only_its_audience(gateway):
    assert await gateway.titles("exam", "ann") == ["Exam answers"]
    assert await gateway.titles("exam", "bob") == []


@on_the_gateway
async def test_a_targets_stored_password_is_sent(gateway):
    assert await gateway.titles("dc.title = fractions", language="cql", collection="library") == FRACTIONS
    assert {call.authorization for call in gateway.peers.calls_to("library.example")} == {
        encode_basic_auth(*LIBRARY_LOGIN)
    }


@on_the_gateway
async def test_a_followed_registry_is_read_with_its_stored_password(gateway):
    follower = gateway.part("gateway.federation.following:Follower")
    (followed,) = await follower.all()
    assert (await follower.read(followed)).problems == ()
    assert {call.authorization for call in gateway.peers.calls_to("registry.example")} == {
        encode_basic_auth(*REGISTRY_LOGIN)
    }


@on_the_gateway
async def test_health_and_usage_are_still_reported(gateway):
    assert sum(hour["failures"] for hour in gateway.health) >= 2
    (library,) = [row for row in gateway.usage if row["target"] == "library"]
    assert library["views"] == 1
    assert library["answered"] >= 2


@on_the_gateway
async def test_harvested_imported_and_deposited_records_are_found_and_hidden_ones_are_not(gateway):
    assert await gateway.titles("glaciers") == ["Alpine glaciers", "Retreating glaciers"]
    assert await gateway.titles("volcanes", filter="language:spa") == ["Volcanes de Tenerife"]
    assert await gateway.titles("wetlands") == ["Wetlands, embargoed", "Wetlands, open"]
    assert await gateway.titles("deserts") == []


@on_the_gateway
async def test_a_record_in_the_operators_own_standard_is_still_understood(gateway):
    assert await gateway.titles("dc.title = knots", language="cql") == ["Tying knots"]


@on_the_gateway
async def test_record_links_give_each_version_and_say_what_is_gone(gateway):
    links = gateway.issued["records"]
    assert "Rivers, second edition" in await gateway.read(links["rivers"])
    assert "Rivers, first edition" in await gateway.read(links["rivers"] + "/versions/1")
    assert [(await gateway.call(links[name]))[0] for name in ("deleted", "copied")] == [410, 410]


@on_the_gateway
async def test_take_downs_and_set_asides_keep_their_reasons(gateway):
    records = gateway.part("gateway.records.store:RecordStore")
    assert "Copyright" in str(await records.taken_down())
    assert "oai:archive.example:unreadable" in str(await records.set_aside("archive"))


@on_the_gateway
async def test_harvesters_of_the_gateway_get_the_same_identifiers_and_deletions(gateway):
    listed = await gateway.read("/oai?verb=ListIdentifiers&metadataPrefix=oai_dc&set=archive")

    def headers(text):
        return {
            (h.findtext("{*}identifier"), h.get("status"))
            for h in etree.fromstring(text.encode()).iter("{*}header")
        }

    assert headers(listed) == headers(gateway.issued["oai"])
    assert [status for _, status in headers(listed)].count("deleted") == 2


@on_the_gateway
async def test_harvesting_keeps_its_history_and_goes_on_from_where_it_was(gateway):
    runs = await gateway.read("/api/targets/archive/harvests", "olga")
    assert (1, 1, 1, 1) in [(run["added"], run["updated"], run["deleted"], run["set_aside"]) for run in runs]
    federation = await gateway.part("gateway.federation.catalogue:Catalogue").current()
    await gateway.part("gateway.harvest.harvester:Harvester").harvest(federation.targets["archive"])
    asked = [call.url.query for call in gateway.peers.calls_to("archive.example")]
    assert ["from" in query for query in asked if query["verb"] == "ListRecords"] == [True]


@on_the_gateway
async def test_sparql_finds_the_records(gateway):
    query = "SELECT ?title { GRAPH <urn:lodegate:records:archive> { [] vc:hasTitle ?title } }"
    answer = await gateway.read("/sparql", params={"query": query})
    assert sorted(row["title"]["value"] for row in answer["results"]["bindings"]) == [
        "Adding fractions with pizzas",
        "Alpine glaciers",
        "Retreating glaciers",
        "Rivers, second edition",
    ]


@on_the_gateway
@pytest.mark.parametrize("title", FRACTIONS)
async def test_a_works_link_and_rating_hold_before_and_after_it_is_found_again(gateway, title):
    link = f"/api/works/{gateway.issued['works'][title]}"
    status, before = gateway.works[title]
    assert status == 200
    found = await gateway.read("/api/search", params={"q": "fractions", "min_rating": 3})
    (again,) = [work for work in found["results"] if work["title"] == title]
    for work in (before, again, await gateway.read(link)):
        assert (work["title"], work["rating"]["mean"], work["rating"]["count"]) == (title, 3.5, 2)
    assert title in await gateway.read(f"{link}/record")
    assert title in await gateway.read(link.removeprefix("/api"))
    # The same person's rating replaces their stored one, and is not counted beside it.
    rated = await gateway.read(f"/api/works/{again['id']}/rating", "ann", "PUT", json={"stars": 5})
    assert (rated["mean"], rated["count"]) == (3.5, 2)


@on_the_gateway
async def test_a_snapshot_is_paged_on(gateway):
    rest = await gateway.titles("fractions", sort="title", start=1, snapshot=gateway.issued["snapshot"])
    assert rest == FRACTIONS[1:]


@on_the_gateway
async def test_an_sqi_session_keeps_its_settings_and_its_place_in_the_results(gateway):
    first = titles_in(gateway.issued["first_page"])
    following = titles_in(await gateway.session(gateway.issued["session"]).synchronous_query("fractions", 0))
    assert (len(first), sorted(first + following)) == (2, FRACTIONS)


@on_the_gateway
async def test_a_fixed_session_still_opens_with_its_page_size(gateway):
    session = gateway.session("fixed-session-1")
    assert await session.get_total_results_count("exam or glaciers") == 2
    assert len((await session.search("exam or glaciers")).records) == 1


@on_the_gateway
async def test_an_alert_keeps_its_feed_and_reports_nothing_twice(gateway):
    (alert,) = await gateway.part("gateway.alerts.saved:Alerts").of(
        await gateway.node.accounts.by_name("ann")
    )
    await resolve("gateway.alerts.watching:check")(gateway.node, alert)
    feed = etree.fromstring((await gateway.read(gateway.issued["alert"]["feed_path"])).encode())
    assert [title.text for title in feed.iterfind("{*}entry/{*}title")] == ["Retreating glaciers"]


@on_the_gateway
async def test_what_listeners_were_owed_is_delivered(gateway):
    owed = {
        gateway.issued["alert"]["id"]: ["Retreating glaciers"],
        "undelivered": ["Volcanes de Tenerife"],
        "unfinished": FRACTIONS,
    }
    for query_id, titles in owed.items():
        await eventually(
            lambda q=query_id, t=titles: all(each in gateway.peers.delivered(q) for each in t), 30
        )


@on_the_gateway
async def test_a_targets_late_callback_is_still_expected(gateway):
    listener = f"{gateway.url}/sqi/listener"
    await call_listener(listener, gateway.transport, gateway.issued["awaited"], "<results/>")
    with pytest.raises(SqiFault):
        await call_listener(listener, gateway.transport, "never-asked", "<results/>")


@on_the_gateway
async def test_deposited_files_are_whole_and_as_open_as_they_were(gateway):
    for name, status in {"open": 200, "embargoed": 401, "unfinished": 404}.items():
        deposit = gateway.issued["files"][name]
        assert await gateway.read(deposit["file"], "dee") == f"Notes, {name}."
        assert (await gateway.call(deposit["file"]))[0] == status
        assert f"Wetlands, {name}" in await gateway.read(deposit["edit"], "dee")


@on_the_gateway
async def test_a_file_offered_to_a_repository_can_still_be_fetched(gateway):
    assert await gateway.read(f"/files/offered/{gateway.issued['offer']}") == "High water at noon.\n"


@on_the_gateway
async def test_a_file_given_by_reference_is_fetched_and_its_record_stays_locked(gateway):
    await eventually(lambda: "RETRIEVED" in gateway.peers.delivered("reefs-file"), 30)
    spi = f"{gateway.url}/spi"
    other = await SqiClient(spi, gateway.transport).create_session("dee", gateway.issued["secrets"]["dee"])
    with pytest.raises(SpiFault, match=r"(?i)lock"):
        await CenSession(spi, gateway.transport, other.identifier).delete_record("reefs")
    await CenSession(spi, gateway.transport, gateway.issued["spi_session"]).associate("reefs-file", "reefs")
    (record,) = await gateway.part("gateway.records.store:RecordStore").named("reefs")
    (address,) = [text for text in etree.fromstring(record.xml).itertext() if "/files/" in text]
    assert await gateway.read(address.removeprefix("http://gateway.example")) == REFERENCED_FILE.decode()


@on_the_gateway
async def test_a_retried_deposit_goes_on_from_its_last_step_and_deposits_nothing_twice(gateway):
    receipts = await gateway.read("/api/deposits", "dee")
    assert {each["target"]: each["status"] for each in receipts} == {
        "deposits": "accepted",
        "university": "failed",
    }
    form = aiohttp.FormData(
        [("record", gateway.issued["deposited"]), ("to", "deposits"), ("to", "university")]
    )
    form.add_field("file", io.BytesIO(b"High water at noon.\n"), filename="tides.txt")
    outcome = await gateway.read("/api/deposits", "dee", "POST", data=form)
    assert [(each["status"], each["earlier"]) for each in outcome["receipts"]] == [
        ("accepted", True),
        ("accepted", False),
    ]
    sent = [(call.method, call.url.path) for call in gateway.peers.calls_to("university.example")]
    assert ("PUT", "/media") in sent
    assert ("POST", "/theses") not in sent


@on_the_gateway
async def test_the_lti_signing_key_is_the_one_that_platforms_know(gateway):
    assert await gateway.read("/lti/jwks") == gateway.issued["keys"]


@on_the_gateway
async def test_an_open_lti_launch_goes_on_and_a_begun_login_completes(gateway):
    page = await gateway.read("/", params={"lti": gateway.issued["launch"], "q": "exam"})
    assert "Maths 5B" in page
    login = gateway.issued["login"]
    form = {"state": login["state"], "id_token": gateway.peers.id_token(login["nonce"])}
    assert (await gateway.call("/lti/launch", method="POST", data=form, allow_redirects=False))[0] == 303


@on_the_gateway
async def test_an_lti_invitation_registers_a_platform_beside_the_stored_one(gateway):
    await gateway.read(
        gateway.issued["invitation"], params={"openid_configuration": "http://lms.example/openid"}
    )
    platforms = await gateway.read("/api/platforms", "olga")
    assert {each["client_id"]: each["account"] for each in platforms} == {"client-1": "ann", "client-2": None}
