"""Partners and authors finish their jobs in Chromium, with a double click, a reload and Back at each change."""

import re

import pytest
from playwright.async_api import expect

from gateway.accounts import SHELL
from gateway.federation.catalogue import Catalogue
from gateway.repository import RepositoryKind
from gateway.services.registry.registrar import Registrar
from registry.credentials import Credentials
from registry.descriptions import SwordCollection, SwordDescription
from tests.gateway.deposit.test_stock_servers import lose_one_answer
from tests.gateway.web.test_journeys import PHONE, audit, chromium, follow, open_page, press, signed_in
from tests.gateway.web.world import lesson
from tests.support.nodes import serving_handler
from tests.support.sword_servers import Eprints

__all__ = ["chromium", "open_page"]
pytestmark = pytest.mark.asyncio(loop_scope="module")


async def impatiently(page, button, *, shows):
    """Press a button twice, then reload, go back and go forward. The page must say `shows` throughout."""
    pressed = page.get_by_role("button", name=button, exact=True).first
    # A browser may drop the first of two clicks before it is sent. Sending it by script makes sure that both arrive.
    async with page.expect_navigation():
        await pressed.evaluate(
            """button => {
                const form = button.form, data = new FormData(form, button);
                const body = form.enctype.startsWith("multipart") ? data : new URLSearchParams(data);
                fetch(form.action, { method: "POST", body, keepalive: true, redirect: "manual" });
                button.click();
            }"""
        )
    said = page.get_by_text(shows).first
    await expect(said).to_be_visible()
    assert (await page.reload()).request.method == "GET"
    await expect(said).to_be_visible()
    await audit(page)
    here = page.url
    await page.go_back()
    await expect(page.get_by_role("button", name="Sign out")).to_be_visible()
    await page.go_forward()
    await page.wait_for_url(here)
    await expect(said).to_be_visible()


async def test_a_partner_renames_restricts_moves_and_withdraws_its_repository(world, open_page):
    kind, registrar = RepositoryKind("sru", "shells", "dc"), world.node.part(Registrar)
    old, new = [await world.repository(kind, [lesson(f"Molluscs {age}", 1)]) for age in ("old", "new")]
    await registrar.register_address(await world.node.accounts.by_name("pat"), old, "shells")
    await registrar.approve(SHELL, "shells")
    page = await signed_in(open_page, world, "pat", viewport=PHONE)
    await follow(page, "shells")
    await follow(page, "Change the entry")
    await page.get_by_label("Title").fill("Seashore <b>library</b>")
    await page.get_by_label("Description").fill("Shells and tides, for primary schools.")
    await impatiently(page, "Save", shows="Saved.")
    await expect(page.get_by_role("heading", level=1)).to_have_text("Seashore <b>library</b>")
    await expect(page.get_by_text("Shells and tides")).to_be_visible()

    await page.get_by_label("Only these accounts").fill("ann, nan")
    await press(page, "Save")
    await expect(page.get_by_role("alert")).to_contain_text("There is no account named nan.")
    await page.goto(f"{world.url}/repositories/shells")
    await page.get_by_label("Only these accounts").fill("ann")
    await impatiently(page, "Save", shows="Restricted")

    await follow(page, "Change the entry")
    await page.get_by_label("Address").fill(f"{world.url}/robots.txt")
    await press(page, "Test and save")
    await expect(page.get_by_role("alert")).to_contain_text("Nothing was saved")
    await audit(page)
    await page.goto(f"{world.url}/repositories/shells/edit")
    await page.get_by_label("Address").fill(new)
    await page.get_by_label("User name").fill("gateway")
    await page.get_by_label("Password").fill("sesame")
    await impatiently(page, "Test and save", shows="Awaiting approval")

    operator = await signed_in(open_page, world, "olga")
    await follow(operator, "Seashore")
    await impatiently(operator, "Approve", shows="Search it")
    assert (await (await world.reader("ann")).get("/?q=molluscs")).titles == ["Molluscs new"]

    await page.reload()
    await page.get_by_text("Withdraw it from the federation").click()
    await impatiently(page, "Withdraw", shows="Withdrawn")
    actions = [change.action for change in await registrar.history(SHELL, "shells")]
    assert actions == ["created", "approved", "updated", "updated", "updated", "approved", "withdrawn"]


def text_file(name, content):
    return {"name": name, "mimeType": "text/plain", "buffer": content}


async def test_an_author_deposits_corrects_replaces_the_file_and_withdraws(world, open_page):
    server = Eprints()
    url = await world.stack.enter_async_context(serving_handler(server.handle))
    description = SwordDescription(collections=(SwordCollection(f"{url}/id/contents"),))
    await world.node.part(Catalogue).add_target(
        "university", url, description, credentials=Credentials("ana", "secret")
    )
    page = await signed_in(open_page, world, "dee", viewport=PHONE)
    far, near = (page.get_by_role("region", name=name) for name in ("university", "Deposits"))

    async def found():
        return (await (await world.reader()).get("/?q=estuaries")).titles

    await page.get_by_label("File").set_input_files(text_file("estuaries.txt", b"First draft"))
    await impatiently(page, "Continue", shows="Describe the resource")
    await page.get_by_label("Title").fill("Estuaries of the nrth")
    await page.get_by_label("university").check()
    lose_one_answer(server, "POST", "true")
    await impatiently(page, "Deposit now", shows="Outcome unknown")
    await expect(near).to_contain_text("Accepted")
    server.items.clear()
    await impatiently(page, "Send as a new deposit", shows="It awaits review")
    (item,) = server.items.values()

    await follow(page, "Correct the description")
    await page.get_by_label("Title").fill("Estuaries of the north")
    await audit(page)
    await impatiently(page, "Send the changes", shows="Corrected")
    assert [item.metadata["title"]] == await found() == ["Estuaries of the north"]

    await page.get_by_label("File").set_input_files(text_file("estuaries 2.txt", b"Second draft"))
    await impatiently(page, "Continue", shows="Correct the deposit")
    await impatiently(page, "Send the changes", shows="estuaries 2.txt")
    await expect(far).to_contain_text("Corrected")
    assert item.files == {"estuaries 2.txt": b"Second draft"}
    await follow(page, "See its page")
    address = await page.get_by_role("link", name="Open the resource").first.get_attribute("href")
    assert await (await page.request.get(address)).body() == b"Second draft"
    await page.go_back()

    server.editor = False
    await far.get_by_text("Withdraw it from here").click()
    await impatiently(page, "Withdraw", shows="Not withdrawn")
    server.editor = True
    await impatiently(page, "Try again", shows=re.compile(r"^Withdrawn$"))
    assert (server.items, await found()) == ({}, ["Estuaries of the north"])
    await near.get_by_text("Withdraw it from here").click()
    await impatiently(page, "Withdraw", shows=re.compile(r"^Withdrawn$"))
    await expect(near).to_contain_text("Withdrawn")
    assert await found() == []
    await follow(page, "← Deposit")
    await expect(page.get_by_role("link", name="Estuaries of the north")).to_have_count(1)
    await audit(page)
