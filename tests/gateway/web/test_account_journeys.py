"""The operator manages accounts in Chromium, with a double click, a reload and Back at each step that changes."""

import pytest
from playwright.async_api import expect

from gateway.accounts import Role
from tests.gateway.web.test_journeys import PHONE, audit, follow, press, signed_in
from tests.gateway.web.test_journeys import chromium as chromium
from tests.gateway.web.test_journeys import open_page as open_page
from tests.gateway.web.test_sign_in_journeys import authorise, double_click, reload_and_go_back
from tests.gateway.web.test_sign_in_journeys import provider as provider

pytestmark = pytest.mark.asyncio(loop_scope="module")


async def test_an_account_is_added_changed_reset_revoked_and_erased(world, open_page):
    page, accounts = await signed_in(open_page, world, "olga", viewport=PHONE), world.node.accounts
    secret, status = page.locator("#secret"), page.get_by_role("status")
    await follow(page, "Accounts")
    await page.get_by_label("Account name").fill("ANN")
    await page.get_by_label("Role").select_option("Partner")
    await press(page, "Add")
    await expect(page.get_by_role("alert")).to_contain_text("Another account has that name")
    await audit(page)

    await page.get_by_label("Account name").fill("señora+lms@example.org")
    await double_click(page, "Add")
    await reload_and_go_back(page, secret)
    await audit(page)
    first = await secret.inner_text()
    caller = await accounts.authenticate(None, first, "")
    assert (caller.name, caller.role) == ("señora+lms@example.org", Role.PARTNER)

    await page.get_by_label("Role").select_option("Depositor")
    await page.get_by_label("need no approval").check()
    await double_click(page, "Save")
    await reload_and_go_back(page, status.filter(has_text="Saved"))
    caller = await accounts.authenticate(None, first, "")
    assert (caller.role, caller.trusted, caller.reads_text) == (Role.DEPOSITOR, True, False)

    await double_click(page, "Issue a new secret")
    await reload_and_go_back(page, secret)
    second = await secret.inner_text()
    assert [await accounts.has_secret(caller.name, each) for each in (first, second)] == [False, True]

    await double_click(page, "Revoke")
    await reload_and_go_back(page, status.filter(has_text="revoked"))
    assert await accounts.by_name(caller.name) is None

    await page.get_by_label("cannot be undone").check()
    await double_click(page, "Erase")
    await reload_and_go_back(page, status.filter(has_text="erased"))
    assert await accounts.find(caller.name) is None


async def test_a_person_from_a_provider_is_granted_a_role_revoked_and_restored(world, provider, open_page):
    await provider.know(
        "d1", preferred_username="dora", groups=["cn=A very long group name,ou=Groups,dc=uni"]
    )
    person = await open_page()
    await person.goto(f"{world.url}/sign-in/uni")
    await authorise(person, "d1")
    page = await signed_in(open_page, world, "olga", viewport=PHONE)
    await follow(page, "Accounts")
    await page.get_by_label("Find an account").fill("@UNI")
    await press(page, "Find")
    await expect(page.locator("tbody tr")).to_have_count(1)
    await follow(page, "dora@uni")
    await expect(page.get_by_text("uni:cn=A very long")).to_be_visible()
    await audit(page)
    await page.get_by_label("Role").select_option("Depositor")
    await double_click(page, "Save")
    assert (await person.goto(f"{world.url}/deposit")).status == 200
    await page.get_by_label("Role").select_option("As its provider says")
    await double_click(page, "Save")
    assert (await person.reload()).status == 403
    await double_click(page, "Revoke")
    await double_click(page, "Restore with no secret")
    await reload_and_go_back(page, page.get_by_role("status").filter(has_text="restored"))
    await person.goto(f"{world.url}/alerts")
    await follow(person, "Example University")
    await authorise(person, "d1")
    await expect(person).to_have_url(f"{world.url}/alerts")


async def test_an_issued_secret_is_shown_to_no_other_sign_in(world):
    reader = await world.reader("olga")
    page = await reader.submit(await reader.get("/accounts"), "Add", name="lms")
    assert "lg_" in page.text
    assert "lg_" not in (await (await world.reader("olga")).get(page.url)).text
    assert "lg_" not in (await reader.get("/accounts/lms")).text


async def test_operators_cannot_shut_themselves_out_and_bad_forms_change_nothing(world):
    reader, before = await world.reader("olga"), await world.node.accounts.all()
    page = await reader.get("/accounts/ann")
    form = {"csrf": page.tree.xpath("//input[@name='csrf']/@value")[0], "role": "client", "issue": "1"}
    sent = [
        *((f"olga/{change}", {"sure": "on"}, 409) for change in ("save", "reset", "revoke", "erase")),
        ("ann/erase", {}, 400),
        ("ann/reset", {"issue": ""}, 400),
        ("ann/save", {"role": "provider"}, 400),
        ("ann/save", {"role": "king"}, 400),
        ("nobody/save", {}, 404),
    ]
    for path, fields, status in sent:
        assert (await reader.request("POST", f"/accounts/{path}", data=form | fields)).status == status, path
    assert "up to 64 letters" in (await reader.submit(await reader.get("/accounts"), "Add", name="a b")).text
    assert await world.node.accounts.all() == before
