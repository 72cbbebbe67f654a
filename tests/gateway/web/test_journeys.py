"""The teacher's, partner's, operator's and depositor's journeys in Chromium. Each page is audited with axe."""

import re
import shutil
from contextlib import asynccontextmanager

import pytest
import pytest_asyncio
from axe_playwright_python.async_playwright import Axe
from playwright.async_api import async_playwright, expect

from gateway.federation.catalogue import Catalogue
from gateway.harvest.harvester import Harvester
from gateway.repository import RepositoryKind
from tests.gateway.web.learning_platform import running_platform
from tests.gateway.web.world import HOLDINGS, lesson, running_world

pytestmark = pytest.mark.asyncio(loop_scope="module")

PHONE = {"width": 360, "height": 720}
_WCAG_AA = {
    "runOnly": ["wcag2a", "wcag2aa", "wcag21a", "wcag21aa", "wcag22aa"],
    "resultTypes": ["violations"],
}
_FLAGS = [
    "--disable-background-networking",
    "--disable-gpu",
    "--disable-software-rasterizer",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1",
    "--test-third-party-cookie-phaseout",
]

expect.set_options(timeout=30_000)


@asynccontextmanager
async def launched(path):
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(executable_path=path, args=_FLAGS)
        yield browser
        await browser.close()


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def chromium(program):
    # The full browser starts a window's own interface for each visitor, which takes most of a test's time.
    async with launched(shutil.which("chromium-headless-shell") or program("chromium")) as browser:
        yield browser


@pytest_asyncio.fixture(loop_scope="module")
async def open_page(chromium):
    """A script error or a breach of the content security policy, on any page, fails the test."""
    contexts, errors = [], []

    async def opened(browser=chromium, **options):
        contexts.append(
            await browser.new_context(**{"locale": "en-GB", "reduced_motion": "reduce"} | options)
        )
        page = await contexts[-1].new_page()
        page.on("pageerror", errors.append)
        page.on("console", lambda said: "Content Security Policy" in said.text and errors.append(said.text))
        return page

    yield opened
    for context in contexts:
        await context.close()
    assert errors == []


async def audit(page):
    await page.wait_for_load_state()
    found = await Axe().run(page, options=_WCAG_AA)
    assert found.violations_count == 0, found.generate_report()
    assert await page.evaluate("document.documentElement.scrollWidth <= innerWidth"), (
        "the page scrolls sideways"
    )


async def press(page, name):
    await page.get_by_role("button", name=name, exact=True).click()


async def follow(page, name):
    await page.get_by_role("link", name=name).first.click()


async def search(page, words):
    await page.get_by_role("search").get_by_role("combobox").fill(words)
    await page.get_by_role("search").get_by_role("combobox").press("Enter")


async def signed_in(open_page, world, account, **options):
    page = await open_page(**options)
    await page.goto(f"{world.url}/sign-in")
    await page.get_by_label("Account name").fill(account)
    await page.get_by_label("Secret").fill(world.secrets[account])
    await press(page, "Sign in")
    await expect(page.get_by_role("button", name="Sign out")).to_be_visible()
    return page


async def test_a_teacher_searches_narrows_reads_and_rates(world, open_page):
    page = await signed_in(open_page, world, "ann")
    await audit(page)
    await search(page, "fractions")
    await page.get_by_text("3 of 3 repositories answered").last.click()
    await expect(page.get_by_text("Asked:").first).to_be_visible()
    await audit(page)
    await follow(page, re.compile("^School"))
    await expect(page.locator(".result")).to_have_count(1)
    await follow(page, "Adding fractions")
    await press(page, "4 stars")
    await expect(page.get_by_role("button", name="4 stars")).to_have_attribute("aria-pressed", "true")
    await audit(page)
    await follow(page, "View the record")
    await audit(page)


async def test_the_public_pages_fit_a_phone_in_spanish_and_in_the_dark(world, open_page):
    page = await open_page(viewport=PHONE, locale="es-AR", color_scheme="dark")
    for path in ("/advanced", "/browse", "/sign-in", "/?q=pizzas+volcano", "/?q=fractions"):
        await page.goto(world.url + path)
        await audit(page)
    await follow(page, "Adding fractions")
    await expect(page.get_by_role("link", name="Abrir el recurso")).to_be_visible()
    await audit(page)


async def test_search_works_with_scripts_switched_off(world, open_page):
    page = await open_page(java_script_enabled=False)
    await page.goto(world.url)
    await search(page, "geometry")
    await expect(page.get_by_role("heading", name=re.compile(r"\d+ results"))).to_be_visible()
    await expect(page.get_by_role("heading", name="Searching…")).to_have_count(0)
    await follow(page, "Next")
    await expect(page.get_by_text("Page 2")).to_be_visible()


async def test_a_record_with_markup_runs_nothing(world, open_page):
    page = await open_page()
    await page.goto(f"{world.url}/?q=hostile")
    await follow(page, "Hostile <script>")
    await expect(page.get_by_role("heading", level=1)).to_contain_text("<img src=x onerror=")
    assert await page.evaluate("window.hacked") is None


@pytest.mark.parametrize("viewport", [{"width": 1280, "height": 720}, PHONE], ids=["desk", "phone"])
async def test_a_shown_result_does_not_move_when_a_slow_repository_answers(tmp_path, open_page, viewport):
    async with running_world(
        tmp_path, {"library": HOLDINGS["library"]}, web__patience=0.01, search__deadline=60
    ) as world:
        gate = await world.held_back("slow", [lesson("Fractions", 1)])
        page = await open_page(viewport=viewport)
        await page.goto(f"{world.url}/?q=fractions", wait_until="commit")
        first = page.locator(".result").first
        await expect(first).to_be_visible()
        await expect(page.get_by_text("1 of 2 repositories answered")).to_be_visible()
        before = await first.inner_text(), await first.bounding_box()
        gate.set()
        await expect(page.get_by_role("status")).to_have_text("3 results")
        assert (await first.inner_text(), await first.bounding_box()) == before


async def test_a_partner_registers_and_the_operator_approves_and_watches(world, open_page):
    address = await world.repository(RepositoryKind("oai", "herbarium", "dc"), [lesson("Botany basics", 1)])
    partner = await signed_in(open_page, world, "pat")
    await follow(partner, "Register a repository")
    await partner.get_by_label("Address", exact=True).fill(address)
    await audit(partner)
    await press(partner, "Register")
    await expect(partner.get_by_text("Awaiting approval")).to_be_visible()
    await press(partner, "Check conformance")
    await expect(partner.get_by_text("it works with the gateway")).to_be_visible()
    await audit(partner)

    operator = await signed_in(open_page, world, "olga", viewport=PHONE)
    await audit(operator)
    await follow(operator, "herbarium")
    await press(operator, "Approve")
    await expect(operator.get_by_role("link", name="Search it")).to_be_visible()
    (target,) = (await world.node.part(Catalogue).current()).harvested
    await world.node.part(Harvester).harvest(target)
    await operator.reload()
    await expect(operator.get_by_role("img", name="Records changed by each harvest")).to_be_visible()
    await audit(operator)
    await operator.goto(f"{world.url}/?q=pizzas")
    await operator.goto(f"{world.url}/usage")
    await audit(operator)
    async with operator.expect_download() as export:
        await follow(operator, "Export CSV")
    assert '"library"' in (await (await export.value).path()).read_text("utf-8-sig")


async def test_a_depositor_sees_the_checks_change_while_typing(world, open_page):
    page = await signed_in(open_page, world, "dee")
    await page.get_by_label("File").set_input_files(
        {"name": "tides.txt", "mimeType": "text/plain", "buffer": b"Tides"}
    )
    await audit(page)
    await press(page, "Continue")
    checks = page.locator("#checks")
    await page.get_by_label("Kind of document").select_option(index=1)
    await page.get_by_label("Access").select_option("embargoedAccess")
    await expect(checks).to_contain_text("Not ready")
    await audit(page)
    await page.get_by_label("Embargo ends on").fill("2001-01-01")
    await expect(checks.get_by_text("Ready", exact=True)).to_be_visible()
    await press(page, "Deposit now")
    await expect(page.get_by_text("Accepted")).to_be_visible()


async def test_a_teacher_adds_results_to_a_course_from_a_frame_that_gets_no_cookies(
    world, open_page, program
):
    operator = await signed_in(open_page, world, "olga")
    await follow(operator, "Learning platforms")
    await press(operator, "Make a registration address")
    invitation = await operator.locator("#invitation").inner_text()
    await audit(operator)
    # Only the full browser can block third-party cookies.
    async with running_platform() as platform, launched(program("chromium")) as browser:
        page = await open_page(browser)
        await page.goto(platform.registration_address(invitation))
        await page.goto(f"{platform.url}/course")
        tool = page.frame_locator("iframe")
        await search(tool, "fractions")
        await tool.get_by_label("Select Adding fractions").check()
        await tool.get_by_label("Select History of fractions").check()
        await audit(page.frames[1])
        assert (
            await page.frames[1].evaluate("document.cookie = 'a=1; SameSite=None; Secure', document.cookie")
            == ""
        )
        await press(tool, "Add the selection to the course")
        await expect(tool.get_by_text("The course has 2 new items")).to_be_visible()
        assert {item["title"] for item in platform.items} == {
            "Adding fractions with pizzas",
            "History of fractions",
        }
        assert await page.context.cookies() == []
