import asyncio
import hashlib
import json

import pytest
from aiohttp import web

from gateway.accounts import SHELL, Caller, Role
from gateway.deposit.outgoing.depositor import Depositor
from gateway.federation.catalogue import Catalogue
from gateway.refusal import Refusal
from gateway.services.registry import discovery
from mappings.safexml import parse_xml
from registry.credentials import Credentials
from registry.descriptions import SpiDescription, SruDescription, SwordCollection, SwordDescription
from registry.model import Audience
from registry.protocols import KnownProtocol
from sqi.soap.interface import SoapFault
from sqi.soap.service import fault_reply
from sqi.soap.web import response_of
from sqi.spi.interfaces import CEN
from tests.support.data import schema
from tests.support.deposits import (
    ARTICLE,
    ATOM,
    COURSE_UNIT,
    THESIS_WITH_NO_DIRECTOR,
    deposit_doors,
    eventually,
    pdf_of,
    sword2_client,
    xml_in,
)
from tests.support.php_soap import php_server


class Line:
    """Stands between a depositor and a repository. It keeps each request, and can spoil one exchange."""

    def __init__(self, repository, http):
        self.repository, self.http, self.requests = repository, http, []
        self.spoil, self.how, self.takes_identifiers = None, None, True

    async def handle(self, request):
        body = await request.read()
        self.requests.append((request.method, request.headers, body))
        step = (
            request.headers.get("SOAPAction", "").strip('"')
            or f"{request.method} {request.headers.get('In-Progress')}"
        )
        how = self.how if step == self.spoil else None
        if how:
            self.spoil = None
        if step.endswith("WithId") and not self.takes_identifiers:
            return response_of(fault_reply(CEN.faults, SoapFault("we name our own", "METHOD_NOT_SUPPORTED")))
        if how == "refused":
            return web.Response(status=403, text=f"not now, {self.repository.secrets['ana']}")
        if how != "request lost":
            address = self.repository.url + request.raw_path
            reply = await self.http.request(request.method, address, headers=request.headers, data=body)
            kept = {
                name: reply.headers[name]
                for name in ("Content-Type", "Location", "WWW-Authenticate")
                if name in reply.headers
            }
            answer = web.Response(status=reply.status, body=await reply.read(), headers=kept)
        return web.Response(status=504) if how else answer


@pytest.fixture
def reach(node, make_repository, serve_handler, http):
    """Register a new repository with `node` by SWORD or in an SPI dialect, and return the line to it."""

    async def register(name, protocol, **options):
        line = Line(await make_repository(), http)
        line.url = await serve_handler(line.handle)
        if protocol == "sword":
            collections = (
                SwordCollection(f"{line.url}/sword/deposits", accepts=options.pop("accepts", ("*/*",))),
            )
            address, description = f"{line.url}/sword", SwordDescription(collections=collections, **options)
        else:
            address, description = f"{line.url}/spi", SpiDescription(dialect=protocol, **options)
        credentials = Credentials("ana", line.repository.secrets["ana"])
        await node.part(Catalogue).add_target(name, address, description, credentials=credentials)
        return line

    return register


@pytest.fixture
def deposit(node, tmp_path):
    async def send(*names, values=ARTICLE, content=b"first", again=(), through=node):
        path = tmp_path / hashlib.md5(content).hexdigest()
        if not path.exists():  # a concurrent deposit may be reading it
            path.write_bytes(content)
        depositor = through.part(Depositor)
        attachment = await depositor.attach(SHELL, path, "las mareas.txt")
        record = node.rulebook.record(values)
        return await depositor.deposit(
            SHELL, record, names, attachment, base_url=through.public_url, again=again
        )

    return send


def statuses(outcome):
    return [receipt.status for receipt in outcome.receipts]


async def holds_it_once(repository, objects=1):
    records = await repository.published()
    with_file = [any("/files/" in address for address in record.texts("Identifier")) for record in records]
    return with_file == [True] * objects and len(repository.files()) == objects


async def test_the_worked_examples_reach_a_dc_and_a_lom_repository_and_are_found_as_one_work_each(
    node, make_repository, serve, http, lodegate, tmp_path
):
    by_dc, by_lom = await make_repository(every_door=True), await make_repository(every_door=True)
    catalogue = node.part(Catalogue)
    for name, repository, path in (("dc", by_dc, "/sword"), ("lom", by_lom, "/spi")):
        credentials = Credentials("ana", repository.secrets["ana"])
        (found,), _ = await discovery.discover(
            node, repository.url + path, KnownProtocol(path[1:]), credentials, True
        )
        await catalogue.add_target(name, found.location, found.description, credentials=credentials)
        await catalogue.add_target(
            f"{name}-search", f"{repository.url}/sru", SruDescription(record_schema=name, standard=name)
        )
    for name, values, standard in (("article", ARTICLE, "dc"), ("unit", COURSE_UNIT, "lom")):
        (tmp_path / f"{name}.pdf").write_bytes(pdf_of(Title=name))
        (tmp_path / f"{name}.xml").write_bytes(xml_in(node, values, standard))
        arguments = (
            f"deposit {name}.pdf --metadata {name}.xml --to dc --to lom --data {node.settings.data}".split()
        )
        done = await asyncio.to_thread(lodegate, *arguments)
        assert done.returncode == 0, done.stderr
        assert [line.split(": ")[:2] for line in done.stdout.splitlines()] == [
            ["dc", "accepted"],
            ["lom", "accepted"],
        ]
    assert "dc: lost" in done.stderr and "Difficulty" in done.stderr

    def texts(record, path):
        return [element.text for element in record.source.iterfind(path)]

    article, unit = await by_dc.published()
    assert len(texts(article, "{*}subject")) == len(texts(article, "{*}creator")) == 3
    assert sum(text.startswith("Fil: ") for text in texts(article, "{*}description")) == 3
    assert {"Text", "info:eu-repo/semantics/article", "info:eu-repo/semantics/publishedVersion"} <= set(
        texts(article, "{*}type")
    )
    assert {"Text", "InteractiveResource"} <= set(texts(unit, "{*}type"))
    assert texts(unit, "{*}audience") and texts(unit, "{*}educationLevel")
    article, unit = await by_lom.published()
    assert texts(article, "{*}lifeCycle/{*}contribute/{*}role/{*}value").count("author") == 3
    assert texts(article, "{*}lifeCycle/{*}status/{*}value") == ["final"]
    assert "narrative text" in texts(article, "{*}educational/{*}learningResourceType/{*}value")
    assert texts(unit, "{*}educational/{*}difficulty/{*}value") == ["medium"]

    for repository in (by_dc, by_lom):

        async def is_indexed(url=repository.url):
            return (await (await http.get(f"{url}/api/search?q=diferenciales")).json())["total"]

        await eventually(is_indexed)
    url = await serve(node)
    for word in ("humedales", "diferenciales"):
        answer = await (await http.get(f"{url}/api/search", params={"q": word})).json()
        assert [sorted(s["target"] for s in work["sources"]) for work in answer["results"]] == [
            ["dc-search", "lom-search"]
        ]


async def test_a_thesis_with_no_director_is_refused_by_name_before_anything_is_sent(
    node, reach, lodegate, tmp_path
):
    lines = [await reach("a", "sword"), await reach("b", "cen")]
    (tmp_path / "thesis.pdf").write_bytes(pdf_of())
    (tmp_path / "thesis.xml").write_bytes(xml_in(node, THESIS_WITH_NO_DIRECTOR, "mods"))
    arguments = f"deposit thesis.pdf --metadata thesis.xml --to a --to b --data {node.settings.data}".split()
    done = await asyncio.to_thread(lodegate, *arguments)
    assert done.returncode == 1
    assert "nothing was sent" in done.stderr and "director" in done.stderr.splitlines()[-1].lower()
    assert [line.requests for line in lines] == [[], []]


async def test_a_dry_run_shows_what_each_would_receive_from_a_proposed_record(
    node, reach, lodegate, tmp_path
):
    lines = [await reach("a", "sword"), await reach("b", "cen")]
    (tmp_path / "paper.pdf").write_bytes(pdf_of(Title="Mareas", Author="Team A"))
    arguments = f"deposit paper.pdf --to A --to b --dry-run --json --data {node.settings.data}".split()
    done = await asyncio.to_thread(lodegate, *arguments)
    by_sword, by_spi = (parse_xml(each["document"]) for each in json.loads(done.stdout)["preparations"])
    assert by_sword.findtext("t:creator", namespaces=ATOM) == "Team A"
    assert by_spi.findtext("{*}general/{*}title/{*}string") == "Mareas"
    assert (done.returncode, [line.requests for line in lines]) == (0, [[], []])


@pytest.mark.parametrize(
    ("options", "rule"),
    [
        ({"profile": "snrd"}, "snrd"),
        ({"profile": "unheard-of"}, "registry-entry"),
        ({"standard": "datacite"}, "required-by-schema"),
        ({"accepts": ("application/zip",)}, "file-type"),
        ({"max_upload_kilobytes": 1}, "file-size"),
    ],
)
async def test_what_one_repository_cannot_take_goes_to_none(reach, deposit, options, rule):
    lenient, strict = await reach("lenient", "cen"), await reach("strict", "sword", **options)
    outcome = await deposit("lenient", "strict", values=COURSE_UNIT, content=b"x" * 1025)
    assert [preparation.ready for preparation in outcome.preparations] == [True, False]
    assert rule in " ".join(problem.rule for problem in outcome.preparations[1].problems).lower()
    assert (outcome.receipts, lenient.requests, strict.requests) == ((), [], [])


async def test_our_sword_requests_agree_with_the_sword2_clients(reach, deposit, tmp_path):
    line = await reach("a", "sword")
    assert await sword2_client("continued_deposit", f"{line.url}/sword", line.repository, tmp_path) == [
        201,
        204,
        200,
    ]
    theirs = [request for request in line.requests if request[0] != "GET" and "Authorization" in request[1]]
    line.requests.clear()
    await deposit("a", values={"Title": "Tides", "Creator": "Sample Team", "Abstract": "The moon pulls."})

    def essence(method, headers, body):
        # The file's name and packaging are sent otherwise, for the sake of EPrints and DSpace.
        names = ("Authorization", "In-Progress", "Content-MD5")
        kind = headers["Content-Type"].replace(" ", "") if body else None
        if kind == "application/atom+xml;type=entry":
            body = [
                parse_xml(body).findtext(path, namespaces=ATOM)
                for path in ("a:title", "t:creator", "t:description")
            ]
        return (
            method,
            kind,
            body,
            "Slug" in headers,
            "Content-Length" in headers,
            [headers.get(name) for name in names],
        )

    assert len(theirs) == 3
    assert [essence(*request) for request in line.requests] == [essence(*request) for request in theirs]


async def test_a_retry_goes_only_to_the_repository_that_failed(reach, deposit, node):
    good, bad = await reach("good", "cen"), await reach("bad", "sword")
    bad.spoil, bad.how = "POST true", "refused"
    first = await deposit("good", "bad")
    assert statuses(first) == ["accepted", "failed"]
    assert first.receipts[1].message == "HTTP 403: not now, [hidden]"
    good.requests.clear()
    second = await deposit(
        "good",
        "bad",
    )
    assert [(r.status, r.earlier) for r in second.receipts] == [("accepted", True), ("accepted", False)]
    assert good.requests == []
    assert await holds_it_once(good.repository) and await holds_it_once(bad.repository)
    assert sorted(receipt.target for receipt in await node.part(Depositor).receipts(SHELL)) == ["bad", "good"]


@pytest.mark.parametrize(
    ("protocol", "step", "status"),
    [
        ("sword", "PUT true", "failed"),
        ("sword", "POST false", "unknown"),
        ("cen", "createSession", "failed"),
        ("cen", "submitResourceByValueWithId", "unknown"),
        ("cen", "submitMetadataRecordWithId", "unknown"),
        ("cen", "associate", "unknown"),
        ("ariadne", "submitResource", "unknown"),
        ("ariadne-dev", "submitMetadataRecord", "unknown"),
    ],
)
async def test_a_retry_after_a_lost_message_finishes_the_one_deposit(reach, deposit, protocol, step, status):
    line = await reach("a", protocol)
    for count, how in enumerate(("request lost", "answer lost"), 1):
        line.spoil, line.how = step, how
        assert statuses(await deposit("a", content=how.encode())) == [status]
        assert statuses(await deposit("a", content=how.encode())) == ["accepted"]
        assert await holds_it_once(line.repository, count)


async def test_an_unanswered_sword_creation_stays_unknown_until_the_depositor_decides(reach, deposit):
    line = await reach("a", "sword")
    line.spoil, line.how = "POST true", "answer lost"
    assert statuses(await deposit("a")) == statuses(retry := await deposit("a")) == ["unknown"]
    assert retry.receipts[0].needs_again and len(line.requests) == 1
    assert statuses(await deposit("a", again=["a"])) == ["accepted"]
    assert await holds_it_once(line.repository)


async def test_two_processes_given_one_deposit_at_once_send_it_once(node, make_node, reach, deposit):
    line, other = await reach("a", "sword"), await make_node(store__data=str(node.settings.data))
    outcomes = await asyncio.gather(deposit("a"), deposit("a", through=other))
    assert sorted(outcome.receipts[0].earlier for outcome in outcomes) == [False, True]
    assert await holds_it_once(line.repository)


async def test_a_large_file_goes_to_an_spi_target_by_reference(node, make_node, serve, reach, deposit):
    line = await reach("a", "cen")
    gateway = await make_node(store__data=str(node.settings.data), deposit__by_value_bytes=4)
    (unserved,) = (await deposit("a", through=gateway)).receipts
    assert unserved.status == "failed" and "server.public_url" in unserved.message
    await serve(gateway, deposit_doors)
    assert statuses(await deposit("a", through=gateway)) == ["accepted"]
    assert await holds_it_once(line.repository)
    assert (await line.repository.published())[0].texts("Location")[-1].endswith("/las%20mareas.txt")
    assert not [path for path in (node.settings.data / "files").rglob("*") if path.is_file()]


async def test_the_password_does_not_follow_a_receipt_to_another_server(node, serve_handler, deposit):
    seen = []

    async def elsewhere(request):
        seen.append(request.headers.get("Authorization"))
        return web.Response(status=401)

    other = await serve_handler(elsewhere)

    async def creates(request):
        return web.Response(status=201, headers={"Location": f"{other}/edit"})

    url = await serve_handler(creates)
    description = SwordDescription(collections=(SwordCollection(url),))
    await node.part(Catalogue).add_target("a", url, description, credentials=Credentials("ana", "secret"))
    assert (statuses(await deposit("a")), seen) == (["failed"], [None])


async def test_the_gateways_own_collection_is_a_destination(repository, deposit):
    for earlier in (False, True):
        (receipt,) = (await deposit("deposits", through=repository.node)).receipts
        assert (receipt.status, receipt.earlier) == ("accepted", earlier)
    assert await holds_it_once(repository)


async def test_only_depositors_deposit_and_only_where_the_access_policy_admits_them(node):
    audience = Audience(accounts=("ana",))
    await node.part(Catalogue).add_target(
        "members", "http://127.0.0.1/spi", SpiDescription(), audience=audience
    )
    depositor, record = node.part(Depositor), node.rulebook.record(ARTICLE)
    assert (await depositor.check(Caller("ana", Role.DEPOSITOR), record, ["members"])).preparations[0].ready
    for caller, status in (
        (Caller(), 401),
        (Caller("ana", Role.CLIENT), 403),
        (Caller("bo", Role.DEPOSITOR), 404),
    ):
        with pytest.raises(Refusal) as raised:
            await depositor.check(caller, record, ["members"])
        assert raised.value.status == status


async def test_phps_soap_server_on_ariadnes_wsdls_decodes_our_deposit(node, deposit, tmp_path):
    with php_server("spi_target.php", tmp_path) as url:
        for name in ("SPI", "SPIDev"):
            credentials = Credentials(session="fixed")
            await node.part(Catalogue).add_target(
                name, f"{url}/services/{name}", SpiDescription(), credentials=credentials
            )
            assert statuses(await deposit(name, content=b"\0\xff")) == ["accepted"]
    calls = [json.loads(line) for line in (tmp_path / "calls").read_text().splitlines()]
    assert [operation for operation, _ in calls] == ["submitResource", "submitMetadataRecord"] * 2
    (_, resource), (_, record), (_, named_resource), _ = calls
    assert (resource["binaryData"], resource["globalIdentifier"]) == ("00ff", record["globalIdentifier"])
    assert (named_resource["fileName"], named_resource["fileType"]) == ("las mareas.txt", "text/plain")
    schema("lom/lom.xsd").assertValid(parse_xml(record["metadata"]))


async def test_a_target_that_names_its_own_deposits_is_never_sent_an_unanswered_one_again(reach, deposit):
    line = await reach("a", "cen")
    line.takes_identifiers = False
    assert statuses(await deposit("a")) == ["accepted"] and await holds_it_once(line.repository)
    line.spoil, line.how = "submitResourceByValueWithoutId", "answer lost"
    for _ in range(2):
        assert statuses(await deposit("a", content=b"second")) == ["unknown"]
    assert len(line.repository.files()) == 2


async def test_a_restriction_is_never_lost_on_the_way(node):
    embargoed = ARTICLE | {"Rights": "embargoedAccess", "DateEmbargoed": "2999-01-01"}
    for standard in ("dc", "lom", "mods", "datacite", "marcxml"):
        await node.part(Catalogue).add_target(
            standard, "http://127.0.0.1/spi", SpiDescription(standard=standard)
        )
        (prepared,) = (
            await node.part(Depositor).check(SHELL, node.rulebook.record(embargoed), [standard])
        ).preparations
        received = node.rulebook.read(parse_xml(prepared.document))
        warned = "restriction-kept" in [problem.rule for problem in prepared.problems]
        assert received.normals("Rights") == ["embargoedAccess"]
        assert warned == (received.normals("DateEmbargoed") != ["2999-01-01"])
    date_only = node.rulebook.record(COURSE_UNIT | {"DateEmbargoed": "2999-01-01"})
    assert not (await node.part(Depositor).check(SHELL, date_only, ["marcxml"])).preparations[0].ready


def test_the_command_prints_its_lists_as_json_when_asked(lodegate, tmp_path):
    (tmp_path / "tides.txt").write_text("notes")
    assert lodegate("deposit", "tides.txt", "--to", "deposits").returncode == 0
    (receipt,) = json.loads(lodegate("deposit", "--receipts", "--json").stdout)
    assert (receipt["target"], receipt["status"]) == ("deposits", "accepted")
    assert [each["name"] for each in json.loads(lodegate("deposit", "--list", "--json").stdout)] == [
        "deposits"
    ]
