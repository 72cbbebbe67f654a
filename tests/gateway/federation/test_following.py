import asyncio

import pytest
from aiohttp import web

from gateway.accounts import SHELL
from gateway.doors import registry
from gateway.federation.catalogue import Catalogue
from gateway.federation.entries import State
from gateway.refusal import Refusal
from gateway.services.registry.following import RegistryFollower
from gateway.services.registry.registrar import Registrar
from registry.model import Audience, MetadataCollection
from tests.gateway.federation.entities import collection, policy, ref, repository


@pytest.fixture
async def upstream(make_node):
    return await make_node(oai__page_size=2)


@pytest.fixture
async def url(upstream, serve):
    return await serve(upstream, registry.install)


async def names(node):
    return set((await node.part(Catalogue).current()).collections) - {"imports", "deposits"}


async def read_again(node):
    (followed,) = await node.part(RegistryFollower).all()
    return (await node.part(RegistryFollower).read(followed)).problems


async def test_a_follower_takes_additions_changes_withdrawals_and_restrictions(
    make_node, database_url, upstream, url
):
    node, theirs = await make_node(store__url=database_url), upstream.part(Catalogue)
    await theirs.put(
        collection("a", contains=(ref(MetadataCollection, "b"),)),
        repository("b", is_contained=(ref(MetadataCollection, "a"),)),
        *map(repository, "cde"),
        repository("closed", policy("p", "lms")),
    )
    assert (await node.part(RegistryFollower).follow(url)).problems == ()
    before = await node.part(Catalogue).current()
    assert (await names(node), before.targets["b"].trusted) == (set("abcde"), False)
    assert await read_again(node) == () and await node.part(Catalogue).current() is before

    await theirs.put(repository("c", average_annual_increase=7))
    await theirs.withdraw("d")
    await upstream.part(Registrar).restrict(SHELL, "e", Audience(("lms",)))
    await read_again(node)
    assert await names(node) == set("abc")
    assert (await node.part(Catalogue).current()).entries["c"].entity.average_annual_increase == 7
    await node.part(RegistryFollower).unfollow(f"{url}/registry")
    assert (await names(node), await node.part(RegistryFollower).all()) == (set(), [])


async def test_an_entry_that_clashes_is_set_aside_with_those_that_need_it(
    make_node, database_url, upstream, url
):
    node = await make_node(store__url=database_url)
    await node.part(Catalogue).put(repository("ours"))
    await upstream.part(Catalogue).put(
        repository("ours"),
        collection("above", contains=(ref(MetadataCollection, "ours"),)),
        repository("fine"),
    )
    problems = (await node.part(RegistryFollower).follow(url)).problems
    assert [problem.partition(":")[0] for problem in problems] == ["ours", "above"]
    assert await names(node) == {"ours", "fine"}


async def test_a_failed_reading_removes_nothing(make_node, upstream, url, serve_handler, http):
    node, broken = await make_node(harvest__retries=0), False

    async def relay(request):
        if broken and "resumptionToken" in request.query:
            raise web.HTTPBadGateway
        return web.Response(body=await (await http.get(f"{url}/registry/oai", params=request.query)).read())

    await upstream.part(Catalogue).put(*map(repository, "abc"))
    await node.part(RegistryFollower).follow(await serve_handler(relay))
    broken = True
    assert await read_again(node) == ("it could not be read: the repository answered HTTP 502",)
    assert await names(node) == set("abc")
    with pytest.raises(Refusal, match="cannot be followed"):
        await node.part(RegistryFollower).follow("http://127.0.0.1:1/")


async def test_two_serving_registries_that_follow_each_other_let_a_withdrawal_stand(make_node, serve):
    one, two = [await make_node(registry__follow_seconds=0.05) for _ in "12"]
    for node, other in ((one, two), (two, one)):
        await other.part(RegistryFollower).follow(await serve(node, registry.install))

    async def until_both_have(expected):
        async with asyncio.timeout(60):
            while not await names(one) == await names(two) == expected:
                await asyncio.sleep(0.02)

    await one.part(Catalogue).put(repository("a"))
    await two.part(Catalogue).put(repository("b"))
    await until_both_have({"a", "b"})
    await one.part(Catalogue).withdraw("a")
    assert await read_again(one) == ()
    await until_both_have({"b"})


async def test_an_entry_that_turns_unreadable_stays_as_it_was_and_holds_up_no_other(
    node, upstream, url, serve_handler, http
):
    async def relay(request):
        listed = await (await http.get(f"{url}/registry/oai", params=request.query)).text()
        return web.Response(text=listed.replace("Increase>7<", "Increase>seven<"))

    await upstream.part(Catalogue).put(*map(repository, "ab"))
    await node.part(RegistryFollower).follow(await serve_handler(relay))
    await upstream.part(Catalogue).put(repository("a", average_annual_increase=7), repository("c"))
    await upstream.part(Catalogue).withdraw("b")
    (problem,) = await read_again(node)
    assert "metadataCollection/averageAnnualIncrease: expected a whole number" in problem
    assert await names(node) == {"a", "c"}


async def test_an_entry_kept_for_a_reference_is_searched_again_when_it_reappears_unless_the_operator_rejected_it(
    make_node, database_url, upstream, url
):
    node, theirs = await make_node(store__url=database_url), upstream.part(Catalogue)
    ours = node.part(Catalogue)
    await theirs.put(repository("back"), repository("unwanted"))
    await node.part(RegistryFollower).follow(url)
    await ours.put(
        collection("all", contains=tuple(ref(MetadataCollection, n) for n in ("back", "unwanted")))
    )
    unwanted = (await ours.current()).entries["unwanted"]
    await ours.write(SHELL.name, lambda ledger: ledger.decide(unwanted, State.REJECTED, "Not for schools"))
    await theirs.withdraw("back")
    await theirs.withdraw("unwanted")
    await read_again(node)
    assert await names(node) == {"all"}

    await theirs.put(repository("back"), repository("unwanted"))
    await read_again(node)

    assert await names(node) == {"all", "back"}
    settled = await ours.current()
    assert await read_again(node) == () and await ours.current() is settled
