import pytest

from gateway.model.members import IMPORTS
from gateway.records.model import Incoming
from gateway.records.store import RecordStore
from tests.gateway.search.test_with_index import store as hold
from tests.support.shelves import dc

THUMBNAIL = "https://aula.example/tides.png"


def manifestation(name, parameter, uri):
    item = f"<item><location><uri>{uri}</uri></location></item>"
    return f"<manifestation><name>{name}</name><parameter>{parameter}</parameter>{item}</manifestation>"


def ilox(title):
    return f"""<work xmlns="http://www.imsglobal.org/xsd/imsloilox_v1p0">
      <description><metadata><lom xmlns="http://ltsc.ieee.org/xsd/LOM">
        <general><title><string language="en">{title}</string></title></general></lom></metadata></description>
      <expression><dimension><name>language</name><parameter>en</parameter></dimension>
        {manifestation("thumbnail", "image/png", THUMBNAIL)}
        {manifestation("experience", "text/html", "https://aula.example/tides")}</expression>
      <expression><dimension><name>language</name><parameter>es</parameter></dimension>
        {manifestation("package in", "scorm_v1p2", "https://aula.example/mareas.zip")}</expression>
    </work>""".encode()


@pytest.mark.parametrize("remote_images", [True, False])
async def test_a_works_page_shows_its_formats_preview_and_earlier_record(make_world, remote_images):
    world = await make_world({}, web__remote_images=remote_images)
    store, reader = world.node.part(RecordStore), await world.reader()
    for title in ("Tides, a draft", "Tides"):
        await store.wait_searchable((await store.put(IMPORTS, [Incoming("1", ilox(title), "ilox")])).sequence)
    page = await reader.follow(await reader.get("/?q=tides"), "Tides")
    assert "Spanish https://aula.example/mareas.zip Package · scorm_v1p2" in page.text
    assert page.link("Open the resource") == "https://aula.example/tides"
    assert page.tree.xpath("//main//img/@src") == ([page.url.path + "/picture"] if remote_images else [])
    assert b"a draft" in (await reader.follow(page, "1 (")).body


async def test_a_placeholder_handle_is_shown_and_is_no_link(make_world):
    world, handle = await make_world({}), "http://hdl.handle.net/123456789/17"
    await hold(world.node, IMPORTS, [dc(title, identifier=handle) for title in ("Tides", "Volcanoes")])
    reader = await world.reader()
    results = await reader.get("/?q=")
    assert sorted(results.titles) == ["Tides", "Volcanoes"]
    page = await reader.follow(results, "Tides")
    assert handle in page.text
    assert handle not in page.tree.xpath("//a/@href")
