"""In Chromium, every number that the demo shows beside a link is true of the list that the link opens."""

import re
from contextlib import AsyncExitStack

import pytest
import pytest_asyncio

from gateway.demo.federation import running_demo
from gateway.node import open_node
from tests.gateway.web.test_journeys import chromium, open_page  # noqa: F401
from tests.support.nodes import settings_for

pytestmark = pytest.mark.asyncio(loop_scope="module")

_COUNTED_LINKS = """links => links.filter(link => link.pathname == "/" && link.querySelector(".count"))
    .map(link => [link.href, link.querySelector(".count").textContent])"""


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def demo(tmp_path_factory):
    patient = {"web__patience": 60, "search__deadline": 60, "registry__probe_timeout": 90}
    settings = settings_for(tmp_path_factory.mktemp("demo"), limits__requests_per_second=0, **patient)
    async with AsyncExitStack() as stack:
        yield await stack.enter_async_context(
            running_demo(await stack.enter_async_context(open_node(settings)))
        )


async def listed_at(page, address):
    """The length of a list. A page past its end opens the last one, by when the heading is exact."""
    await page.goto(address)
    if (await page.locator(".summary h2").inner_text()).startswith("About"):
        await page.goto(f"{address}&page=99")
    total = int(re.fullmatch(r"(\d+) results?", await page.locator(".summary h2").inner_text())[1])
    assert await page.locator(".result").count() in (min(total, 10), total % 10)
    return total


@pytest.mark.parametrize(
    ("path", "links", "least"), [("/browse", ".tiles a", 10), ("/?q=water", "#facets li a", 15)]
)
async def test_each_count_is_true_of_the_list_behind_it(demo, open_page, path, links, least):  # noqa: F811
    page = await open_page()
    await page.goto(demo.url + path)
    counted = await page.eval_on_selector_all(links, _COUNTED_LINKS)
    assert len(counted) >= least
    for address, shown in counted:
        count, listed = int(re.search(r"\d+", shown)[0]), await listed_at(page, address)
        if "+" in shown:
            assert count <= listed, address
        elif "~" in shown:
            assert listed / 2 <= count <= listed * 2, address
        else:
            assert count == listed, address


async def test_a_repository_s_own_tile_opens_a_page_that_is_no_error(demo, open_page):  # noqa: F811
    page = await open_page()
    await page.goto(demo.url)
    addresses = await page.eval_on_selector_all(
        ".tiles a[href*=collection]", "links => links.map(link => link.href)"
    )
    assert len(addresses) == len(demo.repositories)
    for address in addresses:
        assert (await page.goto(address)).status == 200
        assert re.fullmatch(
            r"(About )?\d+ results|This search needs a word", await page.locator(".summary h2").inner_text()
        )
