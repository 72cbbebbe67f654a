import jwt
import pytest
import pytest_asyncio
from sqlalchemy import select, update

from gateway.app import serving
from gateway.node import open_node
from gateway.services.lti.platforms import Platforms
from gateway.services.lti.selections import Selected, Selections
from gateway.store.tables.web import lti_logins, visits
from tests.gateway.web.learning_platform import CORE, LEARNER, TOOL, key_pair, running_platform

pytestmark = pytest.mark.asyncio(loop_scope="module")

DEEP_LINKING = "https://purl.imsglobal.org/spec/lti-dl/claim/"


@pytest_asyncio.fixture(loop_scope="module")
async def unregistered():
    async with running_platform() as platform:
        yield platform


@pytest_asyncio.fixture(loop_scope="module")
async def browser(world):
    return await world.reader(cookies=False)


async def invitation(world, account=None):
    return (await world.node.part(Platforms).invite(account)).address(world.url)


@pytest_asyncio.fixture(loop_scope="module")
async def platform(world, browser, unregistered):
    page = await browser.get(unregistered.registration_address(await invitation(world)))
    assert "Your platform is connected" in page.text
    return unregistered


async def launched(browser, platform):
    return await browser.submit(await browser.get(platform.login_address()), "Launch")


async def pizzas(browser, home):
    return await browser.follow(await browser.submit(home, "Search", q="pizzas"), "Adding")


async def test_registration_describes_the_tool_and_asks_for_no_personal_data(world, platform):
    assert platform.tool["token_endpoint_auth_method"] == "private_key_jwt"
    assert platform.tool[TOOL]["domain"] == world.url.removeprefix("http://")
    assert platform.tool[TOOL]["claims"] == ["iss", "sub"]
    assert platform.tool[TOOL]["messages"][0]["placements"] == [
        "https://canvas.instructure.com/lti/link_selection"
    ]


async def test_an_invitation_survives_a_failed_attempt_and_then_works_once(world, browser, unregistered):
    address = unregistered.registration_address(await invitation(world))
    assert "HTTP 401" in (await browser.get(address.replace("token-1", "wrong"))).text
    assert (await browser.get(address)).status == 200
    assert "used or has expired" in (await browser.get(address)).text


async def test_a_platform_cannot_register_as_another_sites_issuer(world, browser, unregistered):
    unregistered.issuer = "https://moodle.example"
    page = await browser.get(unregistered.registration_address(await invitation(world)))
    assert (page.status, unregistered.tool) == (400, None)
    assert "another site" in page.text


async def test_a_registration_cannot_replace_an_existing_one(world, browser, platform):
    assert (await browser.get(platform.registration_address(await invitation(world)))).status == 409


async def test_a_teacher_adds_a_resource_with_no_cookies_and_a_learner_opens_it(browser, platform):
    home = await launched(browser, platform)
    assert "Adding resources to Maths <5B>" in home.text
    assert "frame-ancestors" not in home.headers["Content-Security-Policy"]
    await browser.submit(await browser.submit(await pizzas(browser, home), "Add to the course"), "Continue")
    (item,) = platform.items
    assert (item["type"], item["title"]) == ("ltiResourceLink", "Adding fractions with pizzas")
    assert (platform.reply["iss"], platform.reply["aud"]) == ("client-1", platform.url)
    assert platform.reply[CORE + "deployment_id"] == "deployment-1"
    assert platform.reply[DEEP_LINKING + "data"] == "opaque-data"

    platform.custom, platform.role = item["custom"], LEARNER
    opened = await launched(browser, platform)
    assert opened.link("Open the resource") == "https://aula.example/pizzas"
    assert not (await browser.follow(opened, "Details")).tree.xpath(
        "//button[@name='stars' or @name='address']"
    )


async def test_a_platform_that_takes_plain_links_gets_the_resources_own_address(browser, platform):
    platform.accepts = {"link", "ltiResourceLink"}
    work = await pizzas(browser, await launched(browser, platform))
    assert (
        await browser.submit(work, "Add to the course", address="https://elsewhere.example/")
    ).status == 400
    await browser.submit(await browser.submit(work, "Add to the course"), "Continue")
    assert [(item["type"], item["url"]) for item in platform.items] == [
        ("link", "https://aula.example/pizzas")
    ]


async def test_cancelling_returns_no_items(browser, platform):
    await browser.submit(await browser.submit(await launched(browser, platform), "Cancel"), "Continue")
    assert platform.items == []


async def test_a_course_link_outlives_the_search_that_found_it(browser, platform):
    platform.custom = {"work": "forgotten", "title": "Old lesson", "url": "https://aula.example/old"}
    assert (await launched(browser, platform)).link("Open the resource") == "https://aula.example/old"


async def test_a_launched_teacher_can_rate_and_no_name_is_stored(world, browser, platform):
    page = await browser.submit(await pizzas(browser, await launched(browser, platform)), "4 stars")
    assert "4 out of 5 (1 rating)" in page.text
    assert "Invented Teacher" not in str(
        await world.node.database.read(lambda db: db.execute(select(visits)).all())
    )


async def test_a_replayed_launch_is_refused_with_its_own_state_and_with_a_fresh_one(browser, platform):
    captured = await browser.get(platform.login_address())
    assert (await browser.submit(captured, "Launch")).status == 200
    assert "already used" in (await browser.submit(captured, "Launch")).text
    token = captured.tree.xpath("//input[@name='id_token']/@value")[0]
    replayed = await browser.submit(await browser.get(platform.login_address()), "Launch", id_token=token)
    assert replayed.status == 400
    assert "nonce" in replayed.text


async def test_an_expired_launch_is_refused(browser, platform):
    platform.lifetime = -120
    page = await launched(browser, platform)
    assert page.status == 400
    assert "expired" in page.text


async def test_a_login_left_too_long_is_refused(world, browser, platform):
    form = await browser.get(platform.login_address())
    await world.node.database.write(lambda db: db.execute(update(lti_logins).values(expires_at=1)))
    assert "too long ago" in (await browser.submit(form, "Launch")).text


@pytest.mark.parametrize("algorithm", ["RS256", "HS256", "none"])
async def test_a_launch_signed_with_another_key_is_refused(browser, platform, algorithm):
    form = await browser.get(platform.login_address())
    real = form.tree.xpath("//input[@name='id_token']/@value")[0]
    key = {"RS256": key_pair("other")[0], "HS256": "s" * 32, "none": None}[algorithm]
    claims = jwt.decode(real, options={"verify_signature": False})
    signed = jwt.encode(claims, key, algorithm, {"kid": jwt.get_unverified_header(real)["kid"]})
    page = await browser.submit(form, "Launch", id_token=signed)
    assert page.status == 400
    assert "not signed with the platform's key" in page.text or "alg" in page.text


@pytest.mark.parametrize(
    ("claims", "cause"),
    [
        ({"aud": "another-tool"}, "Audience"),
        ({"iss": "https://another.example"}, "issuer"),
        ({"aud": ["client-1", "another-tool"], "azp": "another-tool"}, "azp"),
        ({CORE + "version": "1.1"}, "version"),
        ({CORE + "deployment_id": ""}, "deployment_id"),
    ],
)
async def test_a_launch_with_a_wrong_claim_is_refused_and_the_claim_named(browser, platform, claims, cause):
    platform.claims = claims
    page = await launched(browser, platform)
    assert page.status == 400
    assert cause in page.text


async def test_a_platform_may_rotate_its_key(browser, platform):
    assert (await launched(browser, platform)).status == 200
    platform.use_key("other")
    assert (await launched(browser, platform)).status == 200


async def test_a_launch_takes_the_platforms_language(browser, platform):
    platform.claims = {CORE + "launch_presentation": {"locale": "es_AR"}}
    assert "Añadiendo recursos" in (await launched(browser, platform)).text


async def test_a_platform_lends_its_accounts_collections_and_nothing_else(world, browser, unregistered):
    await browser.get(unregistered.registration_address(await invitation(world, "ann")))
    home = await launched(browser, unregistered)
    assert (await browser.submit(home, "Search", q="exam")).titles == ["Exam answers on fractions"]
    for path in ("/alerts", "/repositories", "/deposit", "/platforms", "/usage"):
        assert (await browser.get(path, params=home.url.query)).status == 403


async def test_removing_a_platform_ends_its_launches(world, browser, platform):
    home, platforms = await launched(browser, platform), world.node.part(Platforms)
    await platforms.remove((await platforms.by_issuer(platform.url, None)).id)
    assert "This launch has ended" in (await browser.get(str(home.url))).text
    assert "not registered here" in (await browser.get(platform.login_address())).text


async def test_another_node_completes_a_login_and_publishes_the_same_key(world, browser, platform):
    form = await browser.get(platform.login_address())
    async with open_node(world.node.settings) as other, serving(other) as url:
        page = await browser.request("POST", f"{url}/lti/launch", data=form.tree.forms[0].form_values())
        assert "Adding resources" in page.text
        assert (await browser.get(f"{url}/lti/jwks")).body == (await browser.get("/lti/jwks")).body


async def tick(browser, page, *works, **more):
    fields = [("csrf", page.tree.xpath("//input[@name='csrf']/@value")[0]), *more.items()]
    fields += [field for work in works for field in (("work", work), (f"title:{work}", f"<{work}>"))]
    return await browser.request("POST", page.tree.xpath("//meta/@data-keeps")[0], data=fields)


async def test_a_selection_is_one_launchs_own_and_holds_fifty_works(browser, platform):
    first, second = await launched(browser, platform), await launched(browser, platform)
    assert "50 resources selected" in (await tick(browser, first, *map(str, range(50)))).text
    refused = await tick(browser, first, "50")
    assert (refused.status, "fifty resources at a time" in refused.text) == (400, True)
    assert "1 resource selected <50>" in (await tick(browser, second, "50")).text


async def test_a_selected_work_that_is_gone_is_named_and_the_rest_are_kept(browser, platform):
    home = await launched(browser, platform)
    await tick(browser, home, "gone")
    work = await pizzas(browser, home)
    assert "“<gone>” is no longer available" in (await browser.submit(work, "Add to the course")).text
    assert "1 resource selected Adding fractions" in (await tick(browser, home, remove="gone")).text


async def test_where_the_course_takes_one_item_a_tick_replaces_the_last(world):
    selections = world.node.part(Selections)
    for work in "ab":
        await selections.change("token", [Selected(work, work)], (), several=False)
    assert await selections.of("token") == (("b", "b"),)
