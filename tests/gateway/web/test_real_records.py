import json
import random

from lxml import etree

from gateway.model.members import IMPORTS
from gateway.records.model import Incoming
from gateway.records.store import RecordStore
from mappings.files import Found, read_records


async def test_a_real_record_of_every_source_has_a_result_and_a_page(make_world, real_records):
    world, draw = await make_world({}, web__page_size=200), random.Random(1)
    sources = sorted({file.parent for file in real_records.rglob("*.xml")})
    files = [draw.choice(sorted(folder.glob("*.xml"))) for folder in sources]
    found = [next(iter(read_records(file, world.node.rulebook))) for file in files]
    records = [
        Incoming(str(number), etree.tostring(each.record.source, encoding="utf-8"), each.record.standard)
        for number, each in enumerate(found)
        if isinstance(each, Found)
    ]
    store = world.node.part(RecordStore)
    await store.wait_searchable((await store.put(IMPORTS, records)).sequence)
    reader = await world.reader()
    links = (await reader.get("/?q=&lang=es")).tree.xpath("//h3/a/@href")
    # Some files are copies of one object.
    assert len(links) > 0.8 * len(records) > 40
    for link in links:
        page = await reader.get(link)
        assert page.status == 200
        assert (
            json.loads(page.tree.findtext(".//script[@type='application/ld+json']"))["url"]
            .lower()
            .startswith("http")
        )
