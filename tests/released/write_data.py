"""Has release 0.1.0 write a data directory and a backup, and packs them for test_stored_data.py.

    PYTHONPATH=CHECKOUT_OF_0.1.0 python tests/released/write_data.py tests/released/0.1.0/data.tar.xz

The archive also holds `issued.json`: the secrets, identifiers and links that the release gave to its users.
Every record, host and secret is invented.
"""

# The imports are the paths of 0.1.0, some of which have moved since.
# ruff: noqa: I001

import asyncio
import json
import os
import re
import sys
import tarfile
import tempfile
import time
from contextlib import AsyncExitStack, chdir
from pathlib import Path

import aiohttp
from peers import LIBRARY_LOGIN, LODE, PIZZAS, REGISTRY_LOGIN, collection, dublin_core, running_peers
from yarl import URL

from gateway.app import serving
from gateway.cli import main
from gateway.deposit.offers import Offers
from gateway.node import open_node
from gateway.records.model import record_key
from gateway.settings.loading import load_settings
from gateway.targets.sqi_callbacks import Callbacks
from gateway.targets.sqi_transport import transport_of
from sqi.client import SqiClient
from sqi.spi.client import CenSession

SETTINGS = """\
[server]
public_url = "http://gateway.example"
shutdown_grace = 1
[network]
allow_private = true
no_proxy = ["127.0.0.1"]
[index]
rdf = true
processes = 0
[alerts]
settle = 0.2
[web]
name = "Invented Schools"
"""
RULES = """\
@prefix vc: <https://w3id.org/lodegate/ontovc#> .
@prefix : <https://schools.example/rules#> .
:lesson a vc:Standard ; vc:name "lesson" ; vc:root "lesson" ; vc:namespace "https://schools.example/lesson" .
:id a vc:Rule ; vc:concept vc:Identifier ; vc:path "@id" .
:title a vc:Rule ; vc:concept vc:Title ; vc:path "heading" .
"""
NETWORK = f"""<metadataCollection xmlns="{LODE}">
<identifier><catalog>schools.example</catalog><entry>network</entry></identifier>
<description><language>en</language><string>A collection of collections</string></description>
<contains><metadataCollectionIdentifier><catalog>schools.example</catalog><entry>archive</entry>
</metadataCollectionIdentifier></contains></metadataCollection>"""
SWORD = """<sword xmlns="urn:lodegate:registry"><collection><href>http://university.example/theses</href>
<accept>*/*</accept></collection></sword>"""
INPUTS = {
    "data/lodegate.toml": SETTINGS,
    "data/rules/lesson.ttl": RULES,
    "library.xml": collection("library", "sru", "http://library.example/sru"),
    "archive.xml": collection("archive", "oai-pmh-v2", "http://archive.example/oai"),
    "university.xml": collection("university", "sword-v2", "http://university.example/service", SWORD),
    "network.xml": NETWORK,
    "lesson.xml": '<lesson xmlns="https://schools.example/lesson" id="10.5555/knots">'
    "<heading>Tying knots</heading></lesson>",
    "volcanes.xml": '<lom xmlns="http://ltsc.ieee.org/xsd/LOM"><general>'
    '<title><string language="es">Volcanes de Tenerife</string></title><language>es</language></general></lom>',
    "answers.xml": dublin_core("Exam answers", "https://schools.example/answers"),
    "tides.xml": dublin_core("Tides and harbours", "https://doi.org/10.5555/tides"),
    "tides.txt": "High water at noon.\n",
}
ROLES = {"ann": "client", "bob": "client", "pat": "partner", "dee": "depositor", "olga": "operator"}
LISTENER = "http://listener.example/results"


class Writer:
    """Uses the gateway as its users would, and notes in `issued` what it hands out."""

    def __init__(self, node, url, http, peers):
        self.node, self.url, self.http, self.peers = node, url, http, peers
        self.issued = {"secrets": {}}

    async def call(self, method, path, account=None, headers=(), **options):
        headers = dict(headers) | (
            {"Authorization": f"Bearer {self.issued['secrets'][account]}"} if account else {}
        )
        address = self.url + path.removeprefix("http://gateway.example")
        async with self.http.request(
            method, address, headers=headers, allow_redirects=False, **options
        ) as reply:
            assert reply.status < 400, (path, await reply.text())
            return reply, await (reply.json() if reply.content_type == "application/json" else reply.text())

    async def accounts(self):
        accounts, secrets = self.node.accounts, self.issued["secrets"]
        for name, role in (ROLES | {"gone": "client"}).items():
            secrets[name] = await accounts.add(name, role)
        await accounts.revoke("gone")
        await accounts.add("fixed", "client", fixed_session="fixed-session-1")
        reply, page = await self.call("GET", "/sign-in")
        form = {"name": "ann", "secret": secrets["ann"], "csrf": _hidden(page, "csrf")}
        cookies = {"lodegate": reply.cookies["lodegate"].value}
        reply, _ = await self.call("POST", "/sign-in", data=form, cookies=cookies)
        self.issued["cookie"] = reply.cookies["lodegate"].value

    async def registry(self):
        await shell("registry load library.xml archive.xml university.xml network.xml")
        await shell("registry credentials library --user {} --password {}".format(*LIBRARY_LOGIN))
        await shell("registry set library maximum_records=50")
        await shell(f"registry follow http://{':'.join(REGISTRY_LOGIN)}@registry.example/oai")
        for name in ("pending", "rejected", "withdrawn"):
            document = collection(name, "sru", f"http://{name}.example/sru")
            await self.call("POST", "/registry", "pat", {"Content-Type": "application/xml"}, data=document)
        decision = {"approved": False, "reason": "Not for schools"}
        await self.call("PUT", "/api/repositories/rejected/decision", "olga", json=decision)
        await self.call("DELETE", "/api/repositories/withdrawn", "pat")

    async def records(self):
        await shell("import lesson.xml volcanes.xml")
        await shell("import answers.xml --collection staff")
        await shell("registry restrict staff --account ann")
        await shell("harvest")
        alert = {"query": "glaciers", "title": "Ice", "listener": LISTENER}
        _, self.issued["alert"] = await self.call("POST", "/api/alerts", "ann", json=alert)
        self.peers.archive |= {
            "rivers": dublin_core("Rivers, second edition", "https://archive.example/rivers"),
            "deleted": None,
            "glaciers-new": dublin_core("Retreating glaciers", "https://archive.example/retreating"),
        }
        await shell("harvest")
        await shell("record take-down oai:archive.example:copied --reason Copyright")
        while not self.peers.calls_to("listener.example"):
            await asyncio.sleep(0.1)
        _, self.issued["oai"] = await self.call(
            "GET", "/oai?verb=ListIdentifiers&metadataPrefix=oai_dc&set=archive"
        )
        self.issued["records"] = {
            name: "/records/" + record_key("archive", f"oai:archive.example:{name}")
            for name in self.peers.archive
        }

    async def searches(self):
        _, found = await self.call("GET", "/api/search?q=fractions")
        self.issued["works"] = works = {work["title"]: work["id"] for work in found["results"]}
        for work in works.values():
            for account, stars in (("ann", 5), ("bob", 2)):
                await self.call("PUT", f"/api/works/{work}/rating", account, json={"stars": stars})
        await self.call("GET", f"/works/{works['A history of fractions']}")
        _, page = await self.call("GET", "/api/search?q=fractions&limit=1&sort=title")
        self.issued["snapshot"] = page["snapshot"]
        _, usage = await self.call("GET", "/api/usage", "olga")
        self.issued["day"] = usage[0]["day"]

    async def sessions(self):
        client = SqiClient(f"{self.url}/sqi", transport_of(self.node))
        session = await client.create_session("ann", self.issued["secrets"]["ann"])
        await session.set_query_language("cql")
        await session.set_results_format("lom")
        await session.set_results_set_size(2)
        self.issued |= {
            "session": session.identifier,
            "first_page": await session.synchronous_query("fractions"),
        }
        await client.session("fixed-session-1").set_results_set_size(1)
        waiting = await client.create_anonymous_session()
        await waiting.set_source_location(LISTENER)
        await waiting.asynchronous_query("volcanes", "undelivered")
        while not self.peers.delivered("undelivered"):
            await asyncio.sleep(0.1)
        await waiting.asynchronous_query("fractions or slow", "unfinished")

    async def platforms(self):
        platform = {
            "name": "Invented LMS",
            "issuer": "http://lms.example",
            "client_id": "client-1",
            "account": "ann",
        }
        platform |= {
            "authorization_url": "http://lms.example/authorize",
            "keys_url": "http://lms.example/keys",
        }
        await self.call("POST", "/api/platforms", "olga", json=platform)
        _, invitation = await self.call("POST", "/api/platform-invitations", "olga", json={})
        _, keys = await self.call("GET", "/lti/jwks")
        logins = [await self.call("GET", "/lti/login?iss=http://lms.example&login_hint=1") for _ in range(2)]
        used, begun = (dict(URL(reply.headers["Location"]).query) for reply, _ in logins)
        form = {"state": used["state"], "id_token": self.peers.id_token(used["nonce"])}
        reply, _ = await self.call("POST", "/lti/launch", data=form)
        launch = URL(reply.headers["Location"]).query["lti"]
        self.issued |= {
            "invitation": URL(invitation["url"]).path,
            "keys": keys,
            "login": begun,
            "launch": launch,
        }

    async def deposits(self):
        self.issued["files"] = {}
        for name, more, headers in (
            ("open", "", {}),
            ("embargoed", "<t:date>info:eu-repo/date/embargoEnd/2999-01-01</t:date>", {}),
            ("unfinished", "", {"In-Progress": "true"}),
        ):
            namespaces = 'xmlns="http://www.w3.org/2005/Atom" xmlns:t="http://purl.org/dc/terms/"'
            entry = f"<entry {namespaces}><title>Wetlands, {name}</title>{more}</entry>"
            described = {"Content-Type": "application/atom+xml;type=entry", **headers}
            reply, _ = await self.call("POST", "/sword/deposits", "dee", described, data=entry)
            edit = URL(reply.headers["Location"]).path
            attached = {"Content-Disposition": f"attachment; filename={name}.txt", **headers}
            await self.call("POST", f"{edit}/media", "dee", attached, data=f"Notes, {name}.".encode())
            _, statement = await self.call("GET", f"{edit}/statement.atom", "dee")
            self.issued["files"][name] = {"edit": edit, "file": re.search(r"/files/[^\"<]+", statement)[0]}
        form = aiohttp.FormData([("record", INPUTS["tides.xml"]), ("to", "deposits"), ("to", "university")])
        form.add_field("file", INPUTS["tides.txt"].encode(), filename="tides.txt")
        _, outcome = await self.call("POST", "/api/deposits", "dee", data=form)
        assert [receipt["status"] for receipt in outcome["receipts"]] == ["accepted", "failed"], outcome

        transport = transport_of(self.node)
        session = await SqiClient(f"{self.url}/spi", transport).create_session(
            "dee", self.issued["secrets"]["dee"]
        )
        spi = CenSession(f"{self.url}/spi", transport, session.identifier)
        await spi.set_source_location("http://listener.example/notices")
        await spi.submit_record(dublin_core("Coral reefs", "https://files.example/reefs"), "reefs")
        await spi.submit_reference("http://files.example/reefs.txt", "reefs-file")
        await spi.lock("reefs")
        self.issued["spi_session"] = session.identifier


def _hidden(page, name):
    return re.search(rf'name="{name}" value="([^"]*)"', page)[1]


async def shell(command):
    assert not await asyncio.to_thread(main, command.split(), standalone_mode=False), command


async def use_gateway(peers):
    peers.outage = True
    peers.archive = {
        "pizzas": PIZZAS,
        "rivers": dublin_core("Rivers, first edition", "https://archive.example/rivers"),
        "glaciers": dublin_core("Alpine glaciers", "https://archive.example/glaciers"),
        "deleted": dublin_core("Deserts, since deleted", "https://archive.example/deserts"),
        "copied": dublin_core("Deserts, copied without leave", "https://archive.example/copied"),
        "unreadable": '<recipe xmlns="https://kitchen.example/">Soup</recipe>',
    }
    async with (
        open_node(load_settings()) as node,
        serving(node) as url,
        aiohttp.ClientSession(cookie_jar=aiohttp.DummyCookieJar()) as http,
    ):
        w = Writer(node, url, http, peers)
        for step in (w.accounts, w.registry, w.records, w.searches, w.platforms, w.deposits, w.sessions):
            await step()
    return w.issued


async def write(archive):
    async with running_peers() as peers, AsyncExitStack() as stack:
        os.environ |= {"LODEGATE_STORE_DATA": "data", "LODEGATE_NETWORK_PROXY": peers.proxy}
        issued = await use_gateway(peers)
        await shell("reindex")
        # These rows last only while a call is open, so the archive is made with both calls open.
        node = await stack.enter_async_context(open_node(load_settings()))
        offer = node.part(Offers).offer("offered", Path("tides.txt"), "tides.txt", "text/plain")
        issued["offer"] = await stack.enter_async_context(offer)
        callbacks = node.part(Callbacks)
        issued["awaited"], _ = await stack.enter_async_context(callbacks.expect(3600))
        callbacks._collector.cancel()
        await callbacks._receive(issued["awaited"], "<results/>")
        await shell("backup backup")
        issued |= {"deposited": INPUTS["tides.xml"], "written_at": time.time()}
        Path("issued.json").write_text(json.dumps(issued, indent=1))
        with tarfile.open(archive, "w:xz") as packed:
            for name in ("issued.json", "data", "backup"):
                packed.add(name, filter=_without_traces)


def _without_traces(member):
    """Leaves out the file's owner, and RocksDB's text logs, which name the machine and are never read back."""
    is_log = Path(member.name).name.startswith("LOG")
    return None if is_log else member.replace(uid=0, gid=0, uname="", gname="", deep=False)


if __name__ == "__main__":
    destination = Path(sys.argv[1]).absolute()
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        for name, text in INPUTS.items():
            Path(name).parent.mkdir(parents=True, exist_ok=True)
            Path(name).write_text(text, encoding="utf-8")
        asyncio.run(write(destination))
