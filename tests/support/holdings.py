"""A gateway that holds something of everyone's, each thing marked with a word that no request contains."""

from dataclasses import dataclass, field

import msgspec
from lxml import etree
from sqlalchemy import select, update

from gateway.accounts import SHELL, hashed
from gateway.deposit.outgoing.depositor import Depositor
from gateway.records.model import Incoming, record_key
from gateway.records.store import RecordStore
from gateway.repository.kind import RepositoryKind
from gateway.repository.serving import mount_repository
from gateway.services.accounts.providers import Provider, Providers
from gateway.services.alerts.saved import Alerts
from gateway.services.lti.platforms import Platform, Platforms
from gateway.services.quality.repairing import Repairing
from gateway.services.registry.registrar import Registrar
from gateway.store.tables import whole_schema
from gateway.store.tables.accounts import accounts
from gateway.web.pages.view import COOKIE
from gateway.web.visits import Visitor, Visits
from gateway.works.curation import Curator
from mappings.repairs import Repair
from mappings.safexml import parse_xml
from registry.credentials import Credentials
from registry.descriptions import OaiDescription, SruDescription
from registry.model import Text
from tests.gateway.federation.entities import collection, policy, target
from tests.support.deposits import entry, file_headers, link_in
from tests.support.sqi_peers import lom

ROLES = {
    "client": "client",
    "depositor": "depositor",
    "partner": "partner",
    "revoked": "partner",
    "member": "client",
    "author": "depositor",
    "owner": "partner",
    "operator": "operator",
}
PLATFORM = {"name": "changed", "client_id": "1"} | dict.fromkeys(
    ("issuer", "authorization_url", "keys_url"), "http://127.0.0.1:1"
)
_ADMITTED = {"member", "owner", "operator"}
# Each mark, and who may read it.
MARKS = {
    "livemark": _ADMITTED,
    "heldmark": _ADMITTED,
    "closedmark": _ADMITTED,
    "targetmark": _ADMITTED,
    "pendingmark": {"owner", "operator"},
    "reasonmark": {"owner", "operator"},
    "audiencemark": {"owner", "operator"},
    "repairmark": {"owner", "operator"},
    "filemark": {"author", "operator"},
    "receiptmark": {"author", "operator"},
    "alertmark": {"member"},
    "platformmark": {"operator"},
    "accountmark": {"operator"},
    "groupmark": {"operator"},
    "passwordmark": set(),
}
# What a stranger must leave as it is, by table: every column, or only these where the gateway's own work moves others.
_KEPT = {
    "accounts": None,
    "identity_providers": None,
    "registry_entries": None,
    "collection_repairs": None,
    "records": None,
    "deposited_records": None,
    "deposited_files": None,
    "outgoing_deposits": None,
    "deposit_dispatches": None,
    "lti_platforms": None,
    "work_decisions": None,
    "alerts": ("id", "account"),
}


@dataclass
class Holdings:
    node: object
    url: str
    secrets: dict = field(default_factory=dict)
    cookies: dict = field(default_factory=dict)
    # What can fill a path's variables: the names of the things held.
    names: dict = field(default_factory=dict)

    def headers(self, who):
        """An account presents itself in both ways, since pages read the cookie and the other doors the header."""
        cookie = {"Cookie": f"{COOKIE}={self.cookies.get(who, 'none')}"}
        return cookie | ({"Authorization": f"Bearer {self.secrets[who]}"} if who in self.secrets else {})

    def form_token(self, who):
        return Visitor(self.cookies.get(who, "none")).form_token

    async def rows(self):
        def read(connection):
            tables = whole_schema().tables
            chosen = {
                name: select(*(tables[name].c[kept] if kept else tables[name].c))
                for name, kept in _KEPT.items()
            }
            return {
                (name, hashed(repr(row)))
                for name, statement in chosen.items()
                for row in connection.execute(statement)
            }

        return await self.node.database.read(read)


async def _register(node, shelf_url):
    registrar, owner = node.part(Registrar), await node.accounts.by_name("owner")
    members = policy("members", "member", "revoked", "audiencemark")
    live = target("targetmark", SruDescription(standard="lom"), f"{shelf_url}/sru", access_policy=members)
    held = target("archive", OaiDescription(), access_policy=policy("readers", "member", "revoked"))
    for title, document in (
        ("closedmark", collection("closed", live)),
        ("closedmark", collection("archive", held)),
        (
            "Open to all",
            collection("open", target("open", SruDescription(standard="lom"), f"{shelf_url}/open/sru")),
        ),
        ("pendingmark", collection("pending", target("pending"))),
    ):
        described = msgspec.structs.replace(document, description=(Text("en", title),))
        await registrar.create(owner, described, Credentials(parameters=(("x-password", "passwordmark"),)))
    await registrar.reject(SHELL, "open", "reasonmark")
    for name in ("closed", "archive", "open"):
        await registrar.approve(SHELL, name)


async def holdings_of(make_node, serve, http):
    shelf = await make_node()
    node = await make_node(
        index__rdf=True,
        server__metrics_networks=[],
        limits__failed_logins_per_minute=10**6,
        harvest__retries=0,
    )

    def shelves(app, _):
        for folder, sample in (("", lom(1).replace("Sample", "livemark")), ("/open", lom(3))):
            mount_repository(
                app, shelf, [shelf.rulebook.read(parse_xml(sample))], RepositoryKind("sru"), folder
            )

    held = Holdings(node, await serve(node))
    for who, role in ROLES.items():
        held.secrets[who] = await node.accounts.add(who, role)
        held.cookies[who] = await node.part(Visits).sign_in(who, held.secrets[who], "127.0.0.1")
    await node.accounts.revoke("revoked")
    await node.accounts.add("accountmark", "client")
    vouched = update(accounts).filter_by(name="accountmark").values(provider="uni", groups=["uni:groupmark"])
    await node.database.write(lambda connection: connection.execute(vouched))
    await node.part(Providers).put(Provider("uni", "Uni", await serve(shelf), "gateway", "passwordmark"))
    await _register(node, await serve(shelf, shelves))

    records = node.part(RecordStore)
    for version in ("first", "second"):
        sample = lom(2, f"algebra {version}").replace("Sample", "heldmark")
        applied = await records.put("archive", [Incoming("oai:a:2", sample.encode(), "lom")])
    await records.wait_searchable(applied.sequence)

    author = held.headers("author")
    described = entry("Tides", accessRights="closedAccess")
    receipt = await http.post(
        f"{held.url}/sword/deposits",
        data=described,
        headers=author | {"Content-Type": "application/atom+xml;type=entry"},
    )
    media = link_in(etree.fromstring(await receipt.read()), "edit-media")
    stored = await http.post(
        media, data=b"filemark", headers=author | file_headers("notes.txt", b"filemark", "text/plain")
    )
    assert stored.status == 201
    # Once it is withdrawn, its title is in nothing but its own page and receipts.
    depositor, writer = node.part(Depositor), await node.accounts.by_name("author")
    sent = await depositor.deposit(
        writer, node.rulebook.record({"Title": "receiptmark"}), ["deposits"], None, base_url=""
    )
    await depositor.withdraw(writer, sent.deposit)

    member = await node.accounts.by_name("member")
    alerts = [await node.part(Alerts).create(member, "algebra", title="alertmark") for _ in "12"]
    platforms = [Platform(**PLATFORM | {"name": "platformmark", "client_id": client}) for client in "12"]
    for platform in platforms:
        await node.part(Platforms).add(platform)
    repairing = node.part(Repairing)
    await repairing.change(SHELL, "archive", repairing.adding(Repair("ignore", "Type", "repairmark")))
    found = await (await http.get(f"{held.url}/api/search?q=algebra", headers=held.headers("member"))).json()
    await node.part(Curator).decide(await node.accounts.by_name("owner"), "closedmark", [[]])
    held.names = {
        "entry": ["open", "closed", "archive", "pending"],
        "target": ["open", "targetmark", "archive", "pending"],
        "record": [record_key("archive", "oai:a:2")],
        "deposit": [media.split("/")[-2]],
        "sent": [sent.deposit],
        "file": [stored.headers["Location"].split("/")[-1]],
        "work": [work["id"] for work in found["results"]],
        "alert": [alert.id for alert in alerts],
        "platform": [platform.id for platform in platforms],
    }
    assert len(held.names["work"]) == 3, found["targets"]
    assert (missing := set(_KEPT) - {table for table, _ in await held.rows()}) == set(), missing
    return held
