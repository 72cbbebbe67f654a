import csv
import io
import re

import aiohttp
import pytest

from gateway.app import create_app
from gateway.doors import web as web_door
from gateway.repository import RepositoryKind
from tests.gateway.web.world import lesson

pytestmark = pytest.mark.asyncio(loop_scope="module")


async def registered(world, partner, name, **more):
    address = await world.repository(RepositoryKind("sru", name, "dc"), [lesson(f"{name} basics", 1)])
    return await partner.submit(
        await partner.get("/register"), "Register", address=address, name=name, **more
    )


async def test_signing_in_leads_back_to_the_wanted_page_and_never_to_another_site(world):
    reader, secret = await world.reader(), world.secrets["pat"]
    form = await reader.get("/usage")
    assert (await reader.submit(form, "Sign in", name="pat", secret="wrong")).status == 403
    assert (await reader.submit(form, "Sign in", name=" PAT", secret=secret + " ")).url.path == "/usage"
    page = await reader.submit(
        await reader.get("/sign-in?next=//localhost:1/"), "Sign in", name="pat", secret=secret
    )
    assert str(page.url) == world.url + "/"


async def test_the_cookie_is_hidden_from_scripts_and_dies_at_sign_out(world):
    reader = await world.reader("pat")
    (cookie,) = reader.session.cookie_jar
    assert (cookie["httponly"], cookie["samesite"]) == (True, "Lax")
    await reader.submit(await reader.get("/"), "Sign out")
    assert (await reader.get("/usage", cookies={cookie.key: cookie.value})).url.path == "/sign-in"


@pytest.mark.parametrize("change", ["revoke", "reset"])
async def test_a_sign_in_ends_when_its_secret_does(world, change):
    world.secrets[change] = await world.node.accounts.add(change, "partner")
    reader = await world.reader(change)
    assert (await reader.get("/usage")).url.path == "/usage"
    await getattr(world.node.accounts, change)(change)
    assert (await reader.get("/usage")).url.path == "/sign-in"


async def test_every_form_is_refused_without_its_token_or_from_another_site(world):
    olga = await world.reader("olga")
    token = (await olga.get("/")).tree.xpath("//input[@name='csrf']/@value")[0]
    others = (await (await world.reader("pat")).get("/")).tree.xpath("//input[@name='csrf']/@value")[0]
    routes = create_app(world.node, web_door.install).router.routes()
    paths = {route.resource.canonical for route in routes if route.method == "POST"} - {
        "/lti/login",
        "/lti/launch",
    }
    assert len(paths) > 10
    for path in paths:
        address = re.sub(
            r"\{\w+\}", "aula", path.replace("{decision}", "withdraw").replace("{change}", "save")
        )
        for sent, headers in (("", {}), (others, {}), (token, {"Sec-Fetch-Site": "same-site"})):
            form = aiohttp.FormData({"csrf": sent})
            form.add_field("file", b"text", filename="notes.txt")
            page = await olga.request("POST", address, data=form, headers=headers)
            assert (path, page.status) == (path, 403)
            assert "came from another site" in page.text


@pytest.mark.parametrize(
    ("path", "allowed"),
    [
        ("/repositories", {"pat", "olga"}),
        ("/register", {"pat", "olga"}),
        ("/usage", {"pat", "olga"}),
        ("/usage.csv", {"pat", "olga"}),
        ("/repositories/aula", {"olga"}),
        ("/repositories/aula/edit", {"olga"}),
        ("/platforms", {"olga"}),
        ("/deposit", {"dee", "olga"}),
        ("/deposit/describe", {"dee", "olga"}),
    ],
)
async def test_each_page_opens_only_to_its_roles(world, path, allowed):
    assert (await (await world.reader()).get(path)).url.path == "/sign-in"
    for account in ("ann", "pat", "dee", "olga"):
        assert (await (await world.reader(account)).get(path)).status == (200 if account in allowed else 403)


async def test_an_entry_is_searched_only_between_approval_and_withdrawal(world):
    pat, olga = await world.reader("pat"), await world.reader("olga")
    entry = await registered(world, pat, "botany")
    assert "Awaiting approval" in entry.text
    assert "it works with the gateway" in (await pat.submit(entry, "Check conformance")).text
    assert (await olga.get("/?q=botany")).titles == []
    await olga.submit(await olga.get("/repositories/botany"), "Approve")
    assert (await olga.get("/?q=botany")).titles == ["botany basics"]
    assert "Withdrawn" in (await pat.submit(await pat.get("/repositories/botany"), "Withdraw")).text
    assert (await olga.get("/?q=botany")).titles == []


async def test_an_entry_changed_since_the_page_was_shown_is_not_approved(world):
    pat, olga = await world.reader("pat"), await world.reader("olga")
    entry = await registered(world, pat, "zoology", user="gateway", password="hunter2")
    assert b"hunter2" not in entry.body + (await pat.submit(entry, "Check conformance")).body
    seen = await olga.get("/repositories/zoology")
    await pat.submit(entry, "Save", accounts="ann")
    assert (await olga.submit(seen, "Approve")).status == 412
    await olga.submit(await olga.get("/repositories/zoology"), "Reject", reason="No licences stated")
    assert "No licences stated" in (await pat.get("/repositories/zoology")).text


async def test_an_address_that_is_no_repository_is_explained_and_the_form_kept(world):
    pat = await world.reader("pat")
    page = await pat.submit(await pat.get("/register"), "Register", address="ftp://localhost/", name="mine")
    assert page.status in (400, 422)
    assert page.tree.xpath("//input[@name='name']/@value") == ["mine"]


async def test_a_partner_exports_the_usage_of_its_own_repositories_only(world):
    pia, olga = await world.reader("pia"), await world.reader("olga")
    await registered(world, pia, "geology")
    await olga.submit(await olga.get("/repositories/geology"), "Approve")
    await olga.follow(await olga.get("/?q=geology"), "geology basics")
    export = await pia.follow(await pia.get("/usage"), "Export CSV")
    (row,) = csv.DictReader(io.StringIO(export.body.decode("utf-8-sig")))
    assert (row["target"], row["searches"], row["records"], row["views"]) == ("geology", "1", "1", "1")
    assert b'"aula"' in (await olga.get("/usage.csv")).body
    assert (await pia.get("/usage?since=2020-01-01&until=2024-01-01")).status == 400


async def test_the_operator_adds_and_removes_a_platform_by_hand(world):
    olga = await world.reader("olga")
    given = {
        "name": "Campus",
        "issuer": "https://campus.example",
        "client_id": "7",
        "keys_url": "https://campus.example/k",
    }
    form = await olga.get("/platforms")
    assert (await olga.submit(form, "Connect", **given, authorization_url="javascript:x")).status == 400
    page = await olga.submit(form, "Connect", **given, authorization_url="https://campus.example/a")
    assert "https://campus.example" in page.text
    assert "https://campus.example" not in (await olga.submit(page, "Remove")).text
