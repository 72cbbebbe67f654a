"""A work's picture reaches the reader through the gateway."""

import pytest
from aiohttp import web

from gateway.model.cuttings import serialised
from gateway.model.members import IMPORTS
from gateway.records.model import Incoming
from gateway.records.store import RecordStore
from gateway.services.works.pictures import Pictures
from mappings.amb import write_amb

PNG = b"\x89PNG\r\n\x1a\n" + bytes(20)


@pytest.fixture
async def gallery(serve_handler):
    async def answer(request):
        answer.asked.append(request.headers)
        body = bytes(3 * 2**20) if request.path == "/huge" else PNG
        kind = {"/drawing": "image/svg+xml", "/page": "text/html"}.get(request.path, "image/png")
        return web.Response(body=body, content_type=kind, status=404 if request.path == "/gone" else 200)

    answer.asked, answer.url = [], await serve_handler(answer)
    return answer


async def test_a_pictures_host_learns_nothing_of_the_reader(make_world, gallery):
    world = await make_world({})
    record = world.node.rulebook.record(
        {
            "Title": "Tides",
            "Identifier": f"{gallery.url}/page",
            "Format": "image/png",
            "Thumbnail": f"{gallery.url}/tides.png",
        }
    )
    store, xml = world.node.part(RecordStore), serialised(write_amb(record, world.node.rulebook).element)
    await store.wait_searchable((await store.put(IMPORTS, [Incoming("1", xml, "amb")])).sequence)
    reader = await world.reader("ann")
    results = await reader.get("/?q=tides")
    page = await reader.follow(results, "Tides")
    assert "img-src 'self';" in page.headers["Content-Security-Policy"]
    [source] = page.tree.xpath("//main//img/@src")
    assert results.tree.xpath("//main//img/@src") == [source]
    for _ in range(2):
        picture = await reader.get(source, headers={"Referer": str(page.url), "User-Agent": "Ann's browser"})
        assert (picture.url.origin(), picture.body, picture.headers["Content-Type"]) == (
            page.url.origin(),
            PNG,
            "image/png",
        )
    [asked] = gallery.asked
    assert set(asked) == {"Host", "Accept", "Accept-Encoding", "User-Agent"}
    assert asked["User-Agent"].startswith("Lodegate/")


async def test_only_a_small_raster_image_is_passed_on(node, gallery):
    for path in ("/drawing", "/page", "/huge", "/gone"):
        assert await node.part(Pictures).at(gallery.url + path) is None


async def test_a_record_cannot_make_the_gateway_call_a_private_address(make_node, gallery):
    node = await make_node(network__allow_private=False)
    assert (await node.part(Pictures).at(f"{gallery.url}/tides.png"), gallery.asked) == (None, [])
