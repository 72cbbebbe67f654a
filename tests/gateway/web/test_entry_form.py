"""A partner changes its entry, by the form and by the API."""

import asyncio
import json
from contextlib import AsyncExitStack

import aiohttp
import pytest
from aiohttp import web

from gateway.accounts import SHELL
from gateway.federation.catalogue import Catalogue
from gateway.harvest.harvester import Harvester
from gateway.repository import RepositoryKind, running_repository
from gateway.services.registry.amending import Amendment, EntryEditor
from gateway.services.registry.registrar import Registrar
from registry.credentials import Credentials
from registry.descriptions import SwordDescription
from registry.integrity import description_of
from registry.model import Identifier, MetadataCollection, Text
from registry.presentation import abstract_of, presented
from tests.gateway.web.test_managing import registered
from tests.gateway.web.world import lesson
from tests.support.nodes import serving_handler
from tests.support.sword_servers import Dspace

pytestmark = pytest.mark.asyncio(loop_scope="module")


async def locked(world, password, seen=None):
    """The address of an SRU repository that asks the user `gateway` for this password."""
    behind = await world.repository(RepositoryKind("sru", "locked", "dc"), [lesson("Locks", 1)])
    session = await world.stack.enter_async_context(aiohttp.ClientSession())

    async def guard(request):
        given = request.headers.get("Authorization")
        (seen if seen is not None else []).append(given)
        if given != f"Basic {Credentials('gateway', password).basic}":
            return web.Response(status=401)
        async with session.get(behind, params=request.query) as answer:
            return web.Response(body=await answer.read(), content_type="text/xml")

    return await world.stack.enter_async_context(serving_handler(guard)) + "/sru"


async def entry(world, name):
    return await world.node.part(Registrar).entry(SHELL, name)


async def patch(world, account, name, **change):
    answer = await (await world.reader()).request(
        "PATCH", f"/api/repositories/{name}", json=change, headers=world.bearer(account)
    )
    return answer.status, json.loads(answer.body)


async def test_a_password_is_tested_and_never_follows_a_move_or_is_dropped_by_one(world):
    pat, seen = await world.reader("pat"), []
    old, new = await locked(world, "first"), await locked(world, "second", seen)
    given = {"address": old, "name": "locks", "user": "gateway", "password": "first"}
    await pat.submit(await pat.get("/register"), "Register", **given)
    form = await pat.get("/repositories/locks/edit")
    wrong = await pat.submit(form, "Test and save", **{"password-1": "mistyped"})
    assert (wrong.status, "401" in wrong.text, b"mistyped" in wrong.body) == (422, True, False)
    unsaid = await pat.submit(form, "Test and save", **{"addresses-1": new})
    assert (unsaid.status, "Give it again" in unsaid.text, seen) == (422, True, [])
    assert (await entry(world, "locks")).version == 1
    assert "Saved." in (await pat.submit(unsaid, "Test and save", **{"password-1": "second"})).text
    moved = await entry(world, "locks")
    assert moved.targets["locks"].locations == (new,)
    assert moved.credentials["locks"] == Credentials("gateway", "second")
    refused = await pat.submit(
        await pat.get("/repositories/locks/edit"), "Test and save", **{"remove-1": "on"}
    )
    assert "Saved." in (await pat.submit(refused, "Test and save", **{"despite-1": "on"})).text
    assert (await entry(world, "locks")).credentials == {}


@pytest.mark.parametrize("protocol", ["sqi", "sru", "oai"])
async def test_a_moved_target_keeps_no_trace_of_its_old_address_and_waits_for_approval(world, protocol):
    kind, name = RepositoryKind(protocol, "moving", "lom"), f"moving-{protocol}"
    old, new = [await world.repository(kind, [lesson("Moves", 1)]) for _ in range(2)]
    registrar = world.node.part(Registrar)
    await registrar.register_address(await world.node.accounts.by_name("pat"), old, name, protocol)
    await registrar.approve(SHELL, name)
    assert (await patch(world, "pat", name, title="Other", addresses=[f"{world.url}/robots.txt"]))[0] == 422
    assert (await entry(world, name)).version == 2
    answers = await asyncio.gather(*(patch(world, "pat", name, addresses=[new], version=2) for _ in range(2)))
    assert [(status, each["entry"]["state"]) for status, each in answers] == [(200, "pending")] * 2
    moved = await entry(world, name)
    assert (moved.version, old in repr(moved.entity), new in repr(moved.entity)) == (3, False, True)


async def test_a_moved_sword_service_keeps_its_chosen_collection(world):
    old, new = [await world.stack.enter_async_context(serving_handler(Dspace().handle)) for _ in range(2)]
    registrar, path = world.node.part(Registrar), "/server/swordv2/"
    await registrar.register_address(
        SHELL, f"{old}{path}servicedocument", "theses", "sword", Credentials("a", "b")
    )
    await registrar.configure(
        SHELL, "theses", {"collection": f"{old}{path}collection/1/2", "profile": "snrd"}
    )
    change = Amendment(addresses=(f"{new}{path}servicedocument",), password="c")
    saved = await world.node.part(EntryEditor).amend(SHELL, "theses", change)
    described = description_of(saved.entry.targets["theses"])
    assert isinstance(described, SwordDescription)
    assert (described.collection, described.profile) == (f"{new}{path}collection/1/2", "snrd")


async def test_only_its_owner_or_an_operator_changes_an_entry_and_not_from_a_stale_form(world):
    pat = await world.reader("pat")
    await registered(world, pat, "owned")
    stale = await pat.get("/repositories/owned/edit")
    statuses = {who: (await patch(world, who, "owned", title=who))[0] for who in world.secrets}
    assert statuses == {"ann": 403, "dee": 403, "pia": 404, "pat": 200, "olga": 200}
    for account, status in (("ann", 403), ("dee", 403), ("pia", 404)):
        other = await world.reader(account)
        fields = {
            "csrf": (await other.get("/")).tree.xpath("//input[@name='csrf']/@value")[0],
            "version": "3",
        }
        for action in ("edit", "resubmit"):
            answer = await other.request(
                "POST", f"/repositories/owned/{action}", data=fields | {"title": "x"}
            )
            assert answer.status == status
    conflict = await pat.submit(stale, "Save", title="Mine")
    assert (conflict.status, (await entry(world, "owned")).title) == (412, "olga")
    await pat.submit(conflict, "Save")
    assert (await entry(world, "owned")).title == "Mine"
    for title in (" ", "x" * 301):
        assert (await patch(world, "pat", "owned", title=title))[0] == 422


async def test_a_new_title_leaves_the_other_languages_and_an_empty_description_is_removed():
    before = MetadataCollection(Identifier("c", "e"), (Text("es", "Mates"), Text("en", "Maths")))
    after = presented(before, "Sums", "For <schools>\r\n& homes")
    assert after.description == (Text("es", "Mates"), Text("en", "Sums"))
    assert abstract_of(after) == "For <schools> & homes"
    assert presented(after, "Maths", "") == before
    assert presented(before, translations={"es": ""}).description == (Text("en", "Maths"),)


async def test_saving_access_unchanged_leaves_a_rejected_entry_rejected_until_its_owner_asks(world):
    pat = await world.reader("pat")
    await pat.submit(await registered(world, pat, "refused"), "Save", accounts="ann, dee")
    await world.node.part(Registrar).reject(SHELL, "refused")
    page = await pat.submit(await pat.get("/repositories/refused"), "Save", accounts="Dee ann")
    await pat.submit(await pat.get("/repositories/refused/edit"), "Test and save")
    assert (await entry(world, "refused")).state == "rejected"
    for _ in range(2):
        assert "Awaiting approval" in (await pat.submit(page, "Ask for approval again")).text


@pytest.mark.parametrize("protocol", ["oai", "sru"])
async def test_a_repository_that_has_stopped_is_counted_as_failing(world, protocol):
    pia, name, registrar = await world.reader("pia"), f"stopped-{protocol}", world.node.part(Registrar)
    async with AsyncExitStack() as running:
        records = [world.node.rulebook.record(lesson("Stops", 1))]
        address = await running.enter_async_context(running_repository(records, RepositoryKind(protocol)))
        await registrar.register_address(await world.node.accounts.by_name("pia"), address, name, protocol)
        await registrar.approve(SHELL, name)
        await pia.get(f"/?q=stops&collection={name}")
    assert "Failing0" in (await pia.get("/repositories")).text
    if protocol == "oai":
        target = (await world.node.part(Catalogue).current()).targets[name]
        await world.node.part(Harvester).harvest(target)
    else:
        await pia.submit(await pia.get(f"/repositories/{name}"), "Check conformance")
    listed = (await pia.get("/repositories")).text
    assert "Failing1" in listed and "Answering" not in listed
    await registrar.withdraw(SHELL, name)


async def test_a_mistyped_account_for_a_platform_is_named_beside_the_form(world):
    olga = await world.reader("olga")
    page = await olga.submit(
        await olga.get("/platforms"), "Make a registration address", invited_account="nan"
    )
    assert (page.status, "no account 'nan'" in page.text) == (422, True)
    assert page.tree.xpath("//input[@name='invited_account']/@value") == ["nan"]
