"""A librarian's merges, splits and take-downs, as every door then shows them."""

import asyncio

import pytest

from gateway.accounts import SHELL
from gateway.repository import RepositoryKind
from gateway.services.alerts.saved import Alerts
from gateway.services.alerts.watching import check
from gateway.services.registry.registrar import Registrar
from tests.gateway.web.world import lesson, running_world

BY, BY_NC = (f"https://creativecommons.org/licenses/{code}/4.0/" for code in ("by", "by-nc"))
DOI = "doi:10.1000/tides"
HOLDINGS = {
    "aula": (
        RepositoryKind("sqi", "aula", "lom", modes=("synchronous",)),
        [
            lesson("Sea tides", 1, DatePublished="2019", UriLicense=BY, Language="en"),
            {"Title": "Sea currents", "Identifier": DOI, "Language": "en"},
        ],
    ),
    "library": (
        RepositoryKind("sru", "library", "dc"),
        [
            lesson("Sea and moon", 2, DatePublished="2023", UriLicense=BY_NC, Language="en"),
            {"Title": "Sea salt", "Identifier": DOI, "Language": "en"},
        ],
    ),
}


@pytest.fixture
async def world(tmp_path):
    async with running_world(tmp_path / "data", HOLDINGS) as running:
        running.http = await running.reader()
        yield running


@pytest.fixture
def shell(world, lodegate):
    async def run(*arguments, fails=False):
        done = await asyncio.to_thread(lodegate, *arguments, "--data", world.node.settings.data)
        assert bool(done.returncode) == fails, done.stderr
        return done.stdout + done.stderr

    return run


async def call(world, method, path, account=None, **options):
    headers = world.bearer(account) if account else {}
    async with world.http.session.request(method, world.url + path, headers=headers, **options) as answer:
        return answer.status, await answer.json() if "json" in answer.content_type else None


async def listed(world, **parameters):
    """Each work by the titles of its copies. The total and the facet's count must agree with the list."""
    _, found = await call(world, "GET", "/api/search", params={"q": "sea", **parameters})
    assert found["total"] == found["facets"]["language"][0]["count"] == len(found["results"])
    pages = [(await call(world, "GET", f"/api/works/{work['id']}"))[1] for work in found["results"]]
    assert [page["id"] for page in pages] == [work["id"] for work in found["results"]]
    return {" + ".join(sorted(copy["title"] for copy in page["copies"])): page for page in pages}


AT_FIRST = {"Sea tides", "Sea and moon", "Sea currents + Sea salt"}


async def test_a_merge_from_the_page_governs_lists_links_and_ratings_until_it_is_undone(world):
    works, olga = await listed(world), await world.reader("olga")
    one, other = works["Sea tides"]["id"], works["Sea and moon"]["id"]
    for name, account, stars in ((one, "ann", 5), (other, "pat", 2)):
        await call(world, "PUT", f"/api/works/{name}/rating", account, json={"stars": stars})
    assert "Merge or split" not in (await world.http.get(f"/works/{one}")).text
    page = await olga.submit(
        await olga.get(f"/works/{one}"), "Merge", work=f" {world.url}/works/{other}?lang=es "
    )
    rows = page.tree.xpath("//section[h2='Versions, formats and copies']//li")
    assert [[each.text for each in row.iter("span")][-2:] for row in rows] == [
        ["2019", "CC BY"],
        ["2023", "CC BY-NC"],
    ]
    merged = (await listed(world))["Sea and moon + Sea tides"]
    assert merged["rating"] == {"mean": 3.5, "count": 2}
    for name in (one, other):
        assert (await world.http.get(f"/works/{name}")).url.name == merged["id"]
    assert (await listed(world, collection="library"))["Sea and moon + Sea tides"]["id"] == merged["id"]
    await olga.submit(page, "Undo")
    assert {title: work["id"] for title, work in (await listed(world)).items()} == {
        title: work["id"] for title, work in works.items()
    }


async def test_a_split_from_the_shell_parts_copies_that_share_a_doi(world, shell):
    work = (await listed(world))["Sea currents + Sea salt"]
    keys = [copy["key"] for copy in work["copies"]]
    assert keys[0] in await shell("work", "show", work["id"])
    assert "but not all" in await shell("work", "split", work["id"], *keys, fails=True)
    number = (await shell("work", "split", work["id"], keys[0])).split()[-1]
    parted = await listed(world)
    assert set(parted) == {"Sea tides", "Sea and moon", "Sea currents", "Sea salt"}
    assert work["id"] in (parted["Sea currents"]["id"], parted["Sea salt"]["id"])
    await shell("work", "undo", number)
    assert set(await listed(world)) == AT_FIRST
    for title in ("Sea currents", "Sea salt"):
        assert (await call(world, "GET", f"/api/works/{parted[title]['id']}"))[1]["id"] == work["id"]


async def test_a_partner_decides_only_on_its_own_copies_and_never_over_the_operator(world):
    records = [lesson(title, n, Language="en") for n, title in enumerate(["Sea ice", "Sea frost"], 3)]
    address = await world.repository(RepositoryKind("sru", "polar", "dc"), records)
    registrar, pat = world.node.part(Registrar), await world.node.accounts.by_name("pat")
    await registrar.register_address(pat, address, "polar", "sru")
    await registrar.approve(SHELL, "polar")
    ids = {title: work["id"] for title, work in (await listed(world)).items()}

    async def merge(account, other):
        return await call(
            world, "POST", f"/api/works/{ids['Sea ice']}/merge", account, json={"work": ids[other]}
        )

    assert [(await merge(who, "Sea frost"))[0] for who in (None, "ann", "pia")] == [401, 403, 403]
    assert (await merge("pat", "Sea tides"))[0] == 403
    _, own = await merge("pat", "Sea frost")
    assert (await merge("pat", "Sea frost"))[0] == 409
    assert (await call(world, "GET", "/api/work-decisions", "pia"))[1] == []
    _, operators = await merge("olga", "Sea tides")
    split = {"copies": own["parts"][0][:1]}
    assert (await call(world, "POST", f"/api/works/{ids['Sea ice']}/split", "pat", json=split))[0] == 403
    undoing = (("pia", own), ("pat", operators), ("pat", own), ("olga", operators), ("pat", own))
    assert [
        (await call(world, "DELETE", f"/api/work-decisions/{decision['number']}", who))[0]
        for who, decision in undoing
    ] == [404, 404, 409, 204, 204]
    assert set(await listed(world)) == set(ids)


async def test_a_live_record_that_is_taken_down_leaves_every_door_until_it_is_restored(world, shell):
    ann = await world.node.accounts.by_name("ann")
    alert = await world.node.part(Alerts).create(ann, "sea")
    address = await world.repository(
        RepositoryKind("sru", "news", "dc"), [lesson("Sea gossip", 9, Language="en")]
    )
    await world.node.part(Registrar).register_address(SHELL, address, "news", "sru")
    await check(world.node, alert)
    work = (await listed(world))["Sea gossip"]
    snapshot = (await call(world, "GET", "/api/search?q=sea"))[1]["snapshot"]
    doors = (
        *("/?q=sea", f"/api/search?q=sea&snapshot={snapshot}", "/sqitarget?query=sea", alert.feed_path),
        *(
            "/sru?version=1.2&operation=searchRetrieve&query=sea",
            f"/works/{work['id']}",
            f"/ore/{work['id']}.rdf",
        ),
    )

    async def showing():
        return [door for door in doors if b"gossip" in (await world.http.get(door)).body]

    assert await showing() == list(doors)
    assert "Took down" in await shell("record", "take-down", work["url"], "--reason", "libel")
    assert await showing() == []
    assert set(await listed(world)) == AT_FIRST
    assert "libel" in await shell("record", "taken-down")
    await shell("record", "restore", f"{world.url}/works/{work['id']}")
    assert await showing() == list(doors)


async def test_taking_down_one_copy_leaves_the_work_its_id_and_its_other_copy(world, shell):
    work = (await listed(world))["Sea currents + Sea salt"]
    assert "--collection: aula, library" in await shell("record", "take-down", DOI, fails=True)
    await shell("record", "take-down", DOI, "--collection", "aula")
    assert (await listed(world))["Sea salt"]["id"] == work["id"]
