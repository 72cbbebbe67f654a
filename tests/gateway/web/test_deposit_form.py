import io

import aiohttp
from pypdf import PdfWriter

from gateway.services.deposits.uploads import Uploads
from gateway.web.describing import form_of, record_of


def pdf(title):
    writer, file = PdfWriter(), io.BytesIO()
    writer.add_blank_page(100, 100)
    writer.add_metadata({"/Title": title, "/Author": "Sample Team"})
    writer.write(file)
    return file.getvalue()


async def uploaded(reader, content, name="tesis año 1.pdf"):
    token = (await reader.get("/deposit")).tree.xpath("//input[@name='csrf']/@value")[0]
    form = aiohttp.FormData({"csrf": token}, quote_fields=False)
    form.add_field("file", content, filename=name)
    return await reader.request("POST", "/deposit", data=form)


async def test_a_thesis_is_refused_without_its_director_and_then_deposited_from_the_same_upload(
    make_world, database_url
):
    world = await make_world({}, store__url=database_url)
    dee, content = await world.reader("dee"), pdf("Glacier retreat")
    form = await uploaded(dee, content)
    assert form.tree.xpath("//input[@name='title']/@value") == ["Glacier retreat"]
    refused = await dee.submit(form, "Deposit now", genre="tesis doctoral", defended="19/03/2024")
    assert refused.status == 422
    assert "director" in refused.tree.get_element_by_id("checks").text_content()
    assert "Accepted" in (await dee.submit(refused, "Deposit now", director="Invented, Director")).text
    work = await dee.follow(await dee.get("/?q=glacier"), "Glacier retreat")
    assert (await dee.follow(work, "Open the resource")).body == content
    assert not list((world.node.settings.data / "files/waiting").iterdir())
    assert "4 out of 5" in (await dee.submit(work, "4 stars")).text
    assert b'"deposits"' in (await (await world.reader("olga")).get("/usage.csv")).body


async def test_a_date_that_cannot_be_read_stops_the_deposit_and_is_named(make_world):
    dee = await (await make_world({})).reader("dee")
    page = await dee.submit(
        await dee.get("/deposit/describe"), "Deposit now", title="Tides", published="soon"
    )
    assert page.status == 422
    assert "“Published” cannot be read" in page.text


async def test_a_waiting_file_belongs_to_its_uploader(make_world):
    world = await make_world({})
    form = await uploaded(await world.reader("dee"), b"notes", "notes.txt")
    assert (await (await world.reader("olga")).get(str(form.url))).status == 410


async def test_erasing_an_accounts_waiting_files_leaves_those_of_others(make_world):
    world = await make_world({})
    for name, content in (("dee", b"one"), ("dee", b"two"), ("olga", b"kept")):
        await uploaded(await world.reader(name), content, "notes.txt")
    assert await world.node.part(Uploads).erase("dee") == 2
    assert [file.read_bytes() for file in (world.node.settings.data / "files/waiting").iterdir()] == [b"kept"]


async def test_a_file_is_taken_up_to_the_limit_and_leaves_nothing_beyond_it(make_world):
    world = await make_world({}, deposit__max_file_bytes=1000)
    dee = await world.reader("dee")
    assert (await uploaded(dee, b"x" * 1001, "a.txt")).status == 413
    assert not list((world.node.settings.data / "files/waiting").iterdir())
    assert (await uploaded(dee, b"x" * 1000, "a.txt")).status == 200


async def test_a_proposed_record_loses_nothing_on_its_way_through_the_form(node):
    stated = {
        "Title": ["Tides", "Mareas"],
        "Creator": ["A Team", "B Team"],
        "Difficulty": ["easy"],
        "Context": ["school"],
    }
    record, unreadable = record_of(form_of(node.rulebook.record(stated)), node.rulebook)
    assert ({concept: record.texts(concept) for concept in stated}, unreadable) == (stated, [])
