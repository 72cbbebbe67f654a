import io
import json

import aiohttp
import pytest
from pypdf import PdfWriter

from gateway.federation.catalogue import Catalogue
from gateway.services.deposits.uploads import Uploads
from gateway.web.describing import form_of, record_of
from registry.descriptions import SwordCollection, SwordDescription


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


@pytest.mark.parametrize("authors", ["", "Ruiz, Ana\nGil, Eva"])
async def test_the_institution_is_deposited_with_or_without_authors_and_comes_back_to_its_field(
    make_world, authors
):
    world = await make_world({})
    dee = await world.reader("dee")
    typed = {"title": "Tides", "creator": authors, "affiliation": "Univ. of the Delta"}
    receipts = await dee.submit(await dee.get("/deposit/describe"), "Deposit now", **typed)
    form = await dee.follow(receipts, "Correct the description")
    assert form.tree.xpath("//input[@name='affiliation']/@value") == ["Univ. of the Delta"]
    (receipt,) = json.loads((await dee.get("/api/deposits", headers=world.bearer("dee"))).body)
    assert b"Univ. of the Delta" in (await dee.get(receipt["address"])).body


async def test_the_checks_name_a_file_type_that_a_repository_does_not_take_before_anything_is_sent(
    make_world,
):
    world = await make_world({})
    description = SwordDescription(collections=(SwordCollection(world.url, accepts=("application/pdf",)),))
    await world.node.part(Catalogue).add_target("papers", world.url, description)
    dee = await world.reader("dee")
    checked = await dee.submit(await uploaded(dee, b"notes", "notes.txt"), "Check", to="papers")
    assert "It takes application/pdf, and the file is text/plain." in checked.text


async def test_the_same_file_again_opens_its_earlier_description_and_corrects_the_one_deposit(make_world):
    dee, content = await (await make_world({})).reader("dee"), pdf("scan0001")
    first = await dee.submit(await uploaded(dee, content), "Deposit now", title="Glacer retreat")
    form = await uploaded(dee, content)
    assert form.tree.xpath("//input[@name='title']/@value") == ["Glacer retreat"]
    assert "You have deposited this before" in form.text
    second = await dee.submit(form, "Deposit now", title="Glacier retreat")
    assert (second.url, "Corrected" in second.text) == (first.url, True)
    assert (await dee.get("/?q=retreat")).titles == ["Glacier retreat"]


async def test_a_deposit_is_read_corrected_and_withdrawn_by_the_api_only_by_its_author_or_an_operator(
    make_world,
):
    world = await make_world({})
    world.secrets["dan"] = await world.node.accounts.add("dan", "depositor")
    dee = await world.reader("dee")
    page = await dee.submit(await uploaded(dee, pdf("Tides")), "Deposit now")

    async def call(method, account, **options):
        answer = await dee.request(method, f"/api{page.url.path}", headers=world.bearer(account), **options)
        return answer.status, json.loads(answer.body)

    for method in ("GET", "POST", "DELETE"):
        assert [(await call(method, account))[0] for account in ("dan", "pat")] == [404, 403]
    for path in (page.url.path, page.link("Correct the description")):
        assert (await (await world.reader("dan")).get(path)).status == 404
    form = aiohttp.FormData()
    form.add_field("file", b"High water", filename="tides.txt")
    (receipt,) = (await call("POST", "olga", data=form))[1]["receipts"]
    assert (receipt["status"], receipt["action"]) == ("accepted", "correction")
    published = (await dee.get(receipt["address"])).body
    assert b"text/plain" in published and b"application/pdf" not in published
    assert (await call("GET", "dee"))[1]["deposit"]["file"]["name"] == "tides.txt"
    assert [each["status"] for each in (await call("DELETE", "dee"))[1]["receipts"]] == ["withdrawn"]
