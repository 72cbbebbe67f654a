import json

import aiohttp
import pytest
from lxml import etree

from gateway.doors.api import OPERATIONS
from gateway.repository import RepositoryKind
from tests.gateway.web.world import lesson

pytestmark = pytest.mark.asyncio(loop_scope="module")

RECORD = """<dc xmlns="http://www.openarchives.org/OAI/2.0/oai_dc/" xmlns:d="http://purl.org/dc/elements/1.1/">
<d:title>Mareas del río</d:title><d:type>{}</d:type></dc>"""


async def call(world, path, method="GET", account=None, **options):
    headers = options.pop("headers", {}) | (world.bearer(account) if account else {})
    answer = await (await world.reader()).request(method, f"/api/{path}", headers=headers, **options)
    return answer.status, json.loads(answer.body) if "json" in answer.headers.get(
        "Content-Type", ""
    ) else answer.body


async def test_a_search_has_the_documented_shape(world):
    status, found = await call(world, "search?q=dc.title%3Dpizzas&language=cql&limit=5")
    assert (status, found["total"]) == (200, 1)
    (result,) = found["results"]
    assert (result["title"], result["identifiers"]) == (
        "Adding fractions with pizzas",
        ["https://aula.example/pizzas"],
    )
    assert {source["target"] for source in result["sources"]} == {"aula", "library"}
    assert {"value": "eng", "count": 1} in found["facets"]["language"]
    assert {(each["name"], each["status"]) for each in found["targets"]} >= {
        ("aula", "answered"),
        ("library", "answered"),
    }


async def test_pages_of_one_snapshot_do_not_overlap(world):
    _, first = await call(world, "search?q=geometry&limit=20")
    _, rest = await call(world, f"search?q=geometry&start=20&snapshot={first['snapshot']}")
    assert len({result["id"] for result in first["results"] + rest["results"]}) == 23


@pytest.mark.parametrize(
    ("request_line", "status", "cause"),
    [
        ("GET search?q=dc.title+%3D", 400, "column"),
        ("GET search/stream?q=(a", 400, "column"),
        ("GET search?q=a&language=sql", 400, "sql"),
        ("GET search?limit=many", 400, "limit"),
        ("GET search?q=a&start=5&snapshot=old", 410, "expired"),
        ("GET works/none", 404, "Search for it again"),
        ("GET nothing", 404, "openapi.json"),
        ("DELETE search", 405, "GET"),
    ],
)
async def test_an_error_is_a_problem_that_names_its_cause(world, request_line, status, cause):
    method, path = request_line.split()
    answer = await (await world.reader()).request(method, f"/api/{path}")
    problem = json.loads(answer.body)
    assert (answer.status, problem["status"], answer.headers["Content-Type"]) == (
        status,
        status,
        "application/problem+json",
    )
    assert cause in problem["detail"]


async def test_an_operation_that_is_not_public_needs_an_account_and_its_role(world):
    for operation in (each for each in OPERATIONS if not each.public):
        path = operation.path.removeprefix("/api/").format(id="aula", name="aula")
        assert (await call(world, path, operation.method))[0] == 401
        if not path.startswith(("works", "alerts")):
            body = dict.fromkeys(("url", "name", "issuer", "client_id", "authorization_url", "keys_url"), "x")
            body |= {"approved": True, "audience": None, "repairs": []}
            assert (path, (await call(world, path, operation.method, "ann", json=body))[0]) == (path, 403)


async def test_a_work_gives_its_copies_its_record_and_takes_a_rating(world):
    path = "works/" + (await call(world, "search?q=pizzas"))[1]["results"][0]["id"]
    _, work = await call(world, path)
    assert work["expressions"][0]["manifestations"][0]["items"] == ["https://aula.example/pizzas"]
    assert (
        etree.fromstring((await call(world, f"{path}/record?standard=mods"))[1]).tag
        == "{http://www.loc.gov/mods/v3}mods"
    )
    assert await call(world, f"{path}/rating", "PUT", "ann", json={"stars": 4}) == (
        200,
        {"mean": 4, "count": 1},
    )
    assert (await call(world, f"{path}/rating", "PUT", "ann", json={"stars": 6}))[0] == 400
    assert (await call(world, f"{path}/rating", "DELETE", "ann", headers={"Sec-Fetch-Site": "cross-site"}))[
        0
    ] == 403
    assert (await call(world, f"{path}/rating", "DELETE", "ann"))[0] == 204
    assert (await call(world, path))[1]["rating"] is None


async def test_a_partner_registers_and_only_an_operator_approves(world):
    url = await world.repository(RepositoryKind("sru", "stars", "dc"), [lesson("Astronomy", 1)])
    _, joined = await call(world, "repositories", "POST", "pat", json={"url": url, "name": "stars"})
    assert (joined["entry"]["state"], joined["entry"]["targets"][0]["protocol"]) == ("pending", "sru")
    assert (await call(world, "targets/stars/conformance", "POST", "pat"))[1]["checks"]
    for path in ("repositories/stars", "targets/stars/health", "targets/stars/harvests"):
        assert (await call(world, path, account="pia"))[0] == 404
    assert (await call(world, "repositories/stars/decision", "PUT", "pat", json={"approved": True}))[0] == 403
    await call(world, "repositories/stars/decision", "PUT", "olga", json={"approved": True})
    assert (await call(world, "search?q=astronomy"))[1]["total"] == 1


def deposit_form(record):
    form = aiohttp.FormData({"to": "deposits"})
    form.add_field("record", record, filename="record.xml")
    form.add_field("file", b"tide tables", filename="tides.txt")
    return form


async def test_a_deposit_is_checked_sent_once_and_found(world):
    thesis = RECORD.format("info:eu-repo/semantics/doctoralThesis").encode()
    status, problem = await call(world, "deposits", "POST", "dee", data=deposit_form(thesis))
    assert status == 422
    assert "director" in problem["detail"]
    record = RECORD.format("Text").encode("utf-16")
    assert (await call(world, "deposits?dry_run=true", "POST", "dee", data=deposit_form(record)))[1][
        "receipts"
    ] == []
    for earlier in (False, True):
        (receipt,) = (await call(world, "deposits", "POST", "dee", data=deposit_form(record)))[1]["receipts"]
        assert (receipt["status"], receipt["earlier"]) == ("accepted", earlier)
    assert (await call(world, "search?q=mareas"))[1]["results"][0]["title"] == "Mareas del río"


async def test_the_apis_bare_address_points_to_its_reference(world):
    answer = await (await world.reader()).get("/api")
    assert answer.status == 404 and b"/api/openapi.json" in answer.body
