"""Signing in and managing accounts in Chromium, with a double click, a reload and Back at each step that changes."""

import re

import pytest
import pytest_asyncio
from playwright.async_api import expect
from sqlalchemy import update

from gateway.accounts import SHELL
from gateway.services.registry.registrar import Registrar
from gateway.store.tables.web import visits
from registry.model import Audience
from tests.gateway.web.test_journeys import PHONE, audit, follow, press, signed_in
from tests.gateway.web.test_journeys import chromium as chromium
from tests.gateway.web.test_journeys import open_page as open_page
from tests.support.identity_provider import running_provider

pytestmark = pytest.mark.asyncio(loop_scope="module")


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def provider(world):
    async with running_provider() as running:
        await running.connect(world, "uni", label="Example University")
        await running.connect(world, "school", label="Invented Schools of the Northern Valleys")
        await world.node.part(Registrar).restrict(SHELL, "closed", Audience(groups=("uni:staff",)))
        yield running


async def double_click(page, name, role="button"):
    """Two clicks, far enough apart for the first request to have left. The second goes nowhere if the page has."""
    control = page.get_by_role(role, name=name, exact=True)
    await control.scroll_into_view_if_needed()
    async with page.expect_event("load"):
        await control.evaluate("control => { control.click(); setTimeout(() => control.click(), 5); }")


async def authorise(page, subject):
    await page.get_by_placeholder("sub").fill(subject)
    await double_click(page, "Authorize")


async def reload_and_go_back(page, shown):
    """Neither asks to send a form again, or changes what the step's page shows."""
    await expect(shown).to_be_visible()
    assert (await page.reload()).request.method == "GET"
    await expect(shown).to_be_visible()
    await page.go_back()
    await page.go_forward()
    await expect(shown).to_be_visible()


async def end_sign_ins(world):
    await world.node.database.write(lambda db: db.execute(update(visits).values(expires_at=1)))


async def test_a_teacher_signs_in_at_the_university_and_is_back_at_the_search_in_spanish(
    world, provider, open_page
):
    await provider.know("t1", preferred_username="teresa", groups=["staff"])
    page = await open_page(viewport=PHONE)
    await page.goto(f"{world.url}/?q=exam+answers")
    await follow(page, re.compile("^Sign in$"))
    await audit(page)
    await page.locator("summary", has_text="English").click()
    await follow(page, "Español")
    await page.get_by_role("link", name="Example University").click()
    await press(page, "Deny")
    await expect(page.get_by_role("alert")).to_be_visible()
    await expect(page.locator("html")).to_have_attribute("lang", "es")
    await audit(page)
    await double_click(page, re.compile("Example University"), "link")
    await authorise(page, "t1")
    exam = page.get_by_role("link", name="Exam answers on fractions")
    await reload_and_go_back(page, exam)
    await expect(page.locator("html")).to_have_attribute("lang", "es")
    # Back at the provider, its form answers a sign-in that is over.
    await page.go_back()
    await authorise(page, "t1")
    await expect(exam).to_be_visible()
    assert [each.name for each in await world.node.accounts.all() if each.provider] == ["teresa@uni"]


async def test_an_expired_sign_in_returns_to_the_page_that_held_the_form(world, provider, open_page):
    page = await signed_in(open_page, world, "olga")
    await page.goto(f"{world.url}/platforms?lang=en")
    await end_sign_ins(world)
    await press(page, "Make a registration address")
    await expect(page.get_by_role("alert")).to_contain_text("nothing was changed")
    await audit(page)
    await page.get_by_label("Account name").fill("olga")
    await page.get_by_label("Secret").fill(world.secrets["olga"])
    await double_click(page, "Sign in")
    await reload_and_go_back(page, page.get_by_role("heading", name="Learning platforms"))
    assert page.url == f"{world.url}/platforms?lang=en"
    await double_click(page, "Sign out")
    await expect(page.get_by_role("search")).to_be_visible()
    await expect(page.get_by_role("link", name="Sign in", exact=True)).to_be_visible()


async def test_a_sign_in_or_sign_out_sent_again_with_the_new_cookie_ends_where_the_first_did(world):
    reader = await world.reader()
    form = await reader.get("/sign-in?next=/alerts")
    pages = [await reader.submit(form, "Sign in", name="ann", secret=world.secrets["ann"]) for _ in "12"]
    assert (await reader.submit(form, "Sign in", name="pat", secret=world.secrets["pat"])).status == 403
    pages += [await reader.submit(pages[1], "Sign out") for _ in "12"]
    assert [(each.status, each.url.path) for each in pages] == [(200, "/alerts")] * 2 + [(200, "/")] * 2


async def test_a_sign_in_returns_to_the_page_above_an_address_that_only_takes_forms(world):
    reader = await world.reader()
    page = await reader.get("/sign-in?next=/platforms/invitation&lang=en")
    arrived = await reader.submit(page, "Sign in", name="olga", secret=world.secrets["olga"])
    assert (arrived.status, arrived.url.path_qs) == (200, "/platforms?lang=en")
