"""A partner reads a collection's report and repairs it, in Chromium and with no script."""

import asyncio

import pytest
import pytest_asyncio
from playwright.async_api import expect

from gateway.accounts import Caller, Role
from gateway.services.quality import reports
from gateway.web.pages import quality
from tests.gateway.quality.school import add_school
from tests.gateway.web.test_journeys import PHONE, audit, chromium, follow, open_page, press, signed_in  # noqa: F401
from tests.gateway.web.world import running_world

pytestmark = pytest.mark.asyncio(loop_scope="module")


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def world(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(quality, "_PATIENCE", 60)
        async with running_world(tmp_path_factory.mktemp("quality"), {}) as running:
            for name, protocol in {"live": "sru", "held": "oai", "other": "oai"}.items():
                await add_school(running.node, running.stack, name, protocol, Caller("pat", Role.PARTNER))
            yield running


@pytest.mark.parametrize(("name", "options"), [("live", {}), ("held", {"viewport": PHONE})])
async def test_a_partner_repairs_a_type_and_a_language_and_the_filters_find_them(
    world,
    open_page,  # noqa: F811
    name,
    options,
):
    page = await signed_in(open_page, world, "pat", **options)

    async def finds(chosen, count):
        await page.goto(f"{world.url}/?collection={name}&filter={chosen}")
        await expect(page.get_by_role("heading", name="Searching…")).to_have_count(0)
        await expect(page.locator(".result")).to_have_count(count)

    async def save(field, records):
        await page.locator("form", has=field).get_by_role("button", name="See the effect").click()
        await expect(page.get_by_role("heading", name=f"It would change {records} records")).to_be_visible()
        await audit(page)
        await press(page, "Save")
        await expect(page.get_by_text("The change is saved")).to_be_visible()

    await finds("type:game", 0)
    await page.goto(f"{world.url}/repositories/{name}")
    await follow(page, "Quality report")
    await audit(page)
    await page.get_by_label("Read “Lúdico” as").select_option(label="Game")
    await save(page.get_by_label("Read “Lúdico” as"), 4)
    await page.get_by_label("Default for Language").fill("Portuguese")
    await save(page.get_by_label("Default for Language"), 4)
    await expect(page.get_by_text("Language: Portuguese by default")).to_be_visible()
    await audit(page)

    await finds("type:game", 4)
    # Two of the seven records in Portuguese are one work.
    await finds("language:por", 6)
    await finds("type:game&filter=language:por", 4)
    await follow(page, "Dominó de frações")
    await expect(page.get_by_text("Supplied or corrected at this gateway:")).to_contain_text("Type (Game)")


async def test_a_repair_can_be_removed_and_brought_back(world):
    pat = await world.reader("pat")
    chosen = await pat.follow(await pat.get("/collections/other/quality"), "Simulasão")
    report = await pat.submit(await pat.submit(chosen, "See the effect"), "Save")
    assert "Type: read “Simulasão” as Simulation Remove" in report.text
    report = await pat.submit(await pat.follow(report, "Remove"), "Save")
    assert report.link("Simulasão") and "as Simulation Remove" not in report.text
    report = await pat.submit(await pat.follow(report, "Go back to this"), "Save")
    assert "Type: read “Simulasão” as Simulation Remove" in report.text


async def test_a_wrong_term_is_named_beside_its_form_and_cannot_be_saved(world):
    page = await (await world.reader("pat")).get(
        "/collections/other/repair?action=default&concept=Language&term=<b>x"
    )
    assert (page.status, page.tree.xpath("//form[@method='post'][contains(@action, 'repair')]")) == (422, [])
    assert '"<b>x" is not a known Language' in page.text


@pytest.mark.parametrize("path", ["quality", "quality.csv", "repair?concept=Type&action=default&term=game"])
async def test_only_the_owner_and_the_operator_see_a_report(world, path):
    statuses = [
        (await (await world.reader(who)).get(f"/collections/other/{path}")).status
        for who in ("ann", "pia", "pat", "olga")
    ]
    assert statuses == [403, 403, 200, 200]


async def test_another_partner_cannot_save_a_repair(world):
    pia = await world.reader("pia")
    (token, *_) = (await pia.get("/repositories")).tree.xpath("//input[@name='csrf']/@value")
    form = {"csrf": token, "action": "default", "concept": "Language", "term": "es"}
    assert "is not yours" in (await pia.request("POST", "/collections/other/repair", data=form)).text


async def test_a_slow_report_goes_on_while_its_page_reloads(world, monkeypatch):
    gate, surveys, survey = asyncio.Event(), [], reports.survey

    async def held_back(*arguments):
        surveys.append(arguments)
        await gate.wait()
        return await survey(*arguments)

    monkeypatch.setattr(reports, "survey", held_back)
    monkeypatch.setattr(quality, "_PATIENCE", 0.01)
    pat = await world.reader("pat")
    for _ in range(2):
        page = await pat.get("/collections/other/quality?profile=snrd")
        assert ("Refresh" in page.headers, "The records are being read" in page.text) == (True, True)
    assert len(surveys) == 1
    gate.set()
    monkeypatch.setattr(quality, "_PATIENCE", 60)
    assert "snrd-requires-Publisher" in (await pat.get("/collections/other/quality?profile=snrd")).text
