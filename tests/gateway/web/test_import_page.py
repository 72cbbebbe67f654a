"""A partner imports a spreadsheet on the page, into their own collection and no other."""

import re
from pathlib import Path

import aiohttp

import gateway.web
from gateway.accounts import SHELL
from gateway.harvest.importing import local_target
from gateway.records.store import RecordStore
from gateway.services.registry.registrar import Registrar
from mappings.spreadsheets import problems
from registry.model import Audience
from tests.support.spreadsheets import SCHOOL, as_csv, as_xlsx


async def uploaded(reader, content):
    token = (await reader.get("/import")).tree.xpath("//input[@name='csrf']/@value")[0]
    form = aiohttp.FormData({"csrf": token})
    form.add_field("file", content, filename="recursos")
    return await reader.request("POST", "/import", data=form)


def counts(page):
    return [int(count) for count in page.tree.xpath("//dl[@class='figures']//dd/text()")]


async def test_a_partner_maps_a_column_reviews_imports_and_updates(make_world, database_url):
    world = await make_world({}, store__url=database_url)
    pat, visitor, registrar = await world.reader("pat"), await world.reader(), world.node.part(Registrar)
    rows = [["Actividad", *SCHOOL[0][1:]], *SCHOOL[1:], ["<b>Luz</b>", "<i>aquí</i>"]]
    page = await uploaded(pat, as_xlsx(rows))
    assert "Choose the column that holds the titles" in page.text

    page = await pat.submit(page, "Check again", **{"column:Actividad": "title"})
    assert (counts(page), await world.node.part(RecordStore).sizes()) == ([3, 0, 0, 0], {})
    assert "Recursos, 4" in page.text
    assert "“<i>aquí</i>” is not a web address" in page.tree.text_content()
    assert "exists already" in (await pat.submit(page, "Import", title="Imports")).text
    assert "once the operator has approved" in (await pat.submit(page, "Import", title="Escuela Sur")).text

    for path in ("/?q=pizzas", "/oai?verb=ListRecords&metadataPrefix=oai_dc"):
        assert "Fracciones" not in (await visitor.get(path)).body.decode()
    await registrar.approve(SHELL, "escuela-sur")
    assert "Fracciones" in (await visitor.get("/?q=pizzas")).text

    page = await uploaded(pat, as_csv([SCHOOL[0], ["Fracciones con tartas", *SCHOOL[1][1:]], SCHOOL[2]]))
    assert counts(await pat.submit(page, "Import")) == [0, 1, 1, 0]
    assert "Fracciones" in (await visitor.get("/?q=tartas")).text
    await registrar.restrict(
        await world.node.accounts.by_name("pat"), "escuela-sur", Audience(accounts=("pat",))
    )
    assert "Fracciones" not in (await visitor.get("/?q=tartas")).text


async def test_a_partner_cannot_import_into_a_collection_of_someone_else(make_world):
    world = await make_world({})
    await world.node.accounts.add("rival", "partner")
    await world.node.part(Registrar).create_local(await world.node.accounts.by_name("rival"), "theirs")
    await local_target(world.node, "operators")
    pat = await world.reader("pat")
    page = await uploaded(pat, as_csv(SCHOOL))
    form = {"csrf": page.tree.xpath("//input[@name='csrf']/@value")[0], "import": "1"}

    for name in ("theirs", "operators", "imports", "deposits"):
        assert (await pat.request("POST", str(page.url), data=form | {"collection": name})).status == 403
    assert (await pat.request("POST", str(page.url), data=form | {"title": "Theirs"})).status == 409
    assert (await (await world.reader("dee")).get("/import")).status == 403
    assert await world.node.part(RecordStore).sizes() == {}


async def test_a_file_that_cannot_be_imported_is_refused_with_the_cause(make_world):
    pat = await (await make_world({})).reader("pat")
    template = await pat.get("/import/template?headings=pt")

    assert "no row below them" in (await uploaded(pat, template.body)).text
    assert (await uploaded(pat, b"Title\n" + b"A\n" * 10_001)).status == 413


def test_the_page_has_a_message_for_every_kind_of_problem():
    template = (Path(gateway.web.__file__).parent / "templates/import_review.html").read_text("utf-8")

    assert set(re.findall(r'^  "([a-z ]+)": _', template, re.MULTILINE)) == {
        *problems._ERRORS,
        *problems._WARNINGS,
    }
