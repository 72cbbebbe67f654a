import json
import random

from lxml import etree

from gateway.model.members import IMPORTS
from gateway.model.search import Copy, Work
from gateway.records.model import Incoming
from gateway.records.store import RecordStore
from gateway.services.search.report import result_of
from gateway.services.works.presenting import Presented
from mappings.files import Found, read_records
from mappings.rulebook import load_rulebook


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


async def test_febs_lesson_in_pdf_and_zip_is_one_work_with_two_formats(make_world, real_records):
    world = await make_world({})
    files = [
        file for file in (real_records / "lom").rglob("*.xml") if "Advérbios".encode() in file.read_bytes()
    ]
    found = [each.record for file in files for each in read_records(file, world.node.rulebook)]
    lessons = [
        etree.tostring(each.source, encoding="utf-8") for each in found if "Advérbios" in each.texts("Title")
    ]
    store, reader = world.node.part(RecordStore), await world.reader()
    applied = await store.put(IMPORTS, [Incoming(str(n), xml, "lom") for n, xml in enumerate(lessons)])
    await store.wait_searchable(applied.sequence)
    results = await reader.get("/?q=")
    assert (len(lessons), results.titles) == (2, ["Advérbios"])
    page = await reader.follow(results, "Advérbios")
    assert "application/pdf" in page.text
    assert "application/zip" in page.text


def test_json_and_the_page_give_every_real_record_the_same_link(real_records):
    rulebook = load_rulebook()
    found = [each for file in sorted(real_records.rglob("*.xml")) for each in read_records(file, rulebook)]
    records = [each.record for each in found if isinstance(each, Found)]
    assert len(records) > 3500
    for record in records:
        xml = etree.tostring(record.source, encoding="utf-8")
        # As a search has it: skimmed, and not mapped.
        copy = Copy("t", xml, rulebook, skimmed=rulebook.read(record.source).summary)
        url = result_of(Work("w", (copy,))).url
        assert not copy.record.is_read or rulebook.standards[record.standard].embeds
        page = Presented(Work("w", (Copy("t", xml, rulebook),)), None, rulebook)
        assert [url] == (page.addresses[:1] or [None])
        # It is one of the addresses that the full mapping lists on the page.
        listed = [i.uri for e in page.arranged.expressions for m in e.manifestations for i in m.items]
        assert url is None or url in listed
