"""In Chromium, a teacher keeps their ticks, their list and their language, on a network's own site."""

import re

import pytest
import pytest_asyncio
from playwright.async_api import expect

from gateway.services.lti.platforms import Platforms
from tests.gateway.web.learning_platform import running_platform
from tests.gateway.web.test_branding import LOGO, site
from tests.gateway.web.test_journeys import PHONE, audit, chromium, follow, open_page, press, search  # noqa: F401
from tests.gateway.web.world import HOLDINGS, lesson, running_world

pytestmark = pytest.mark.asyncio(loop_scope="module")

LONG = "Donaudampfschifffahrtselektrizitätenhauptbetriebswerkbauunterbeamtengesellschaft"


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def world(tmp_path_factory):
    folder = tmp_path_factory.mktemp("world")
    files = {
        "logo.svg": LOGO,
        "home.md": "# Our shelf\n\nSee [privacy](privacy).",
        "privacy.md": "We keep little.",
    }
    kind, records = HOLDINGS["aula"]
    long = lesson(LONG, 1, Creator=LONG, Keyword=LONG, Publisher=LONG, Abstract=LONG, RightsStatement=LONG)
    holdings = {"aula": (kind, [*records, long])}
    async with running_world(
        folder, holdings, site__folder=site(folder, files), site__colour="#ffd400"
    ) as world:
        yield world


async def launch(world, platform, page):
    await page.goto(
        platform.registration_address((await world.node.part(Platforms).invite(None)).address(world.url))
    )
    await page.goto(platform.login_address())


async def test_ticks_last_through_pages_searches_a_works_page_back_and_reload(world, open_page):  # noqa: F811
    page = await open_page(viewport=PHONE)
    async with running_platform() as platform:
        await launch(world, platform, page)
        await search(page, "geometry")
        ticked = []
        for _ in range(2):
            ticked.append(await page.locator(".result h3").first.inner_text())
            await page.get_by_role("checkbox").first.check()
            async with page.expect_navigation():
                await follow(page, "Next")
        await search(page, "fractions")
        for title in ("Adding fractions", "Fracciones"):
            await page.get_by_label(f"Select {title}").check()
        await page.locator(".result").get_by_role("link", name="Adding fractions").click()
        await expect(page.get_by_role("heading", name="Cite")).to_be_visible()
        await expect(page.get_by_text("4 resources selected")).to_be_visible()
        await page.go_back()
        await page.reload()
        await expect(page.get_by_label("Select Fracciones")).to_be_checked()

        await page.get_by_text("4 resources selected").click()
        await audit(page)
        await page.get_by_label("Remove Fracciones").click()
        await expect(page.get_by_label("Select Fracciones")).not_to_be_checked()
        await page.get_by_role("button", name="Add the selection to the course").dblclick()
        await expect(page.get_by_text("The course has 3 new items")).to_be_visible()
        assert [item["title"] for item in platform.items] == [*ticked, "Adding fractions with pizzas"]


async def test_ticks_are_kept_with_scripts_switched_off(world, open_page):  # noqa: F811
    page = await open_page(java_script_enabled=False)
    async with running_platform() as platform:
        await launch(world, platform, page)
        await press(page, "Launch")
        await search(page, "pizzas")
        await page.get_by_role("checkbox").check()
        await press(page, "Keep my ticks")
        await expect(page.get_by_text("1 resource selected")).to_be_visible()
        await search(page, "fracciones")
        await page.get_by_label("Select Fracciones").check()
        await press(page, "Add the selection to the course")
        await press(page, "Continue")
        await expect(page.get_by_text("The course has 2 new items")).to_be_visible()


async def test_signing_in_and_rating_keep_the_list_and_the_language(world, open_page):  # noqa: F811
    page = await open_page()
    await page.goto(f"{world.url}/?q=fractions&lang=pt")
    await page.get_by_role("link", name=re.compile("^Exercício")).focus()
    await page.keyboard.press("Space")
    await expect(page.locator(".result")).to_have_count(1)
    await follow(page, "Entre para salvar esta busca")
    await page.get_by_label("Nome da conta").fill("ann")
    await page.get_by_label("Segredo").fill(world.secrets["ann"])
    await press(page, "Entrar")
    await expect(page.get_by_role("button", name="Avisar-me de novos resultados")).to_be_visible()
    await follow(page, "Adding fractions")
    await press(page, "4 estrelas")
    await expect(page.get_by_role("button", name="Remover a minha avaliação")).to_be_visible()
    await page.reload()
    await follow(page, "← Resultados")
    await expect(page.get_by_role("heading", name="1 resultado")).to_be_visible()


@pytest.mark.parametrize("scheme", ["light", "dark"])
async def test_a_yellow_site_with_very_long_words_fits_a_phone_and_can_be_read(world, open_page, scheme):  # noqa: F811
    page = await open_page(viewport=PHONE, color_scheme=scheme, locale="fr-CA")
    await page.goto(world.url)
    await page.get_by_text("Français").click()
    await audit(page)
    await page.goto(f"{world.url}/?q={LONG}&keyword={LONG}")
    await audit(page)
    await page.locator(".result h3 a").click()
    await expect(page.get_by_role("heading", name="Citer")).to_be_visible()
    await audit(page)
