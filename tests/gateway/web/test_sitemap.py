from urllib.robotparser import RobotFileParser

from lxml import etree

from gateway.model.members import IMPORTS
from gateway.records.model import Incoming, record_key
from gateway.records.store import RecordStore
from gateway.web.pages import sitemap
from tests.gateway.web.world import lesson

_LOCATIONS = "{http://www.sitemaps.org/schemas/sitemap/0.9}loc"


async def test_a_crawler_reaches_the_page_of_each_public_record_and_no_other(make_world, monkeypatch):
    monkeypatch.setattr(sitemap, "PART_SIZE", 2)
    world = await make_world({})
    rulebook, store = world.node.rulebook, world.node.part(RecordStore)
    titles = ["Tides", "Glaciers", "Deleted", "Hidden", "Rivers"]
    written = [rulebook.write(rulebook.record(lesson(title, 1)), "dc").element for title in titles]
    await store.put(
        IMPORTS, [Incoming(t, etree.tostring(xml), "dc") for t, xml in zip(titles, written, strict=True)]
    )
    await store.delete(IMPORTS, ["Deleted"])
    await store.take_down(record_key(IMPORTS, "Hidden"), "a complaint")

    reader, robots = await world.reader(), RobotFileParser()

    async def listed(address):
        return [each.text for each in etree.fromstring((await reader.get(address)).body).iter(_LOCATIONS)]

    robots.parse((await reader.get("/robots.txt")).body.decode().splitlines())
    parts = await listed(*robots.site_maps())
    home, *works = [address for part in parts for address in await listed(part)]
    assert (home, len(parts) > 1) == (f"{world.url}/", True)
    pages = [await reader.get(address) for address in works]
    assert sorted(page.tree.findtext(".//h1") for page in pages) == ["Glaciers", "Rivers", "Tides"]
    assert (await reader.get("/sitemap-999.xml")).status == 404
