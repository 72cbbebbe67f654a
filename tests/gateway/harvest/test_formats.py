"""Choosing among a repository's formats, reading DSpace's own, and keeping provenance notes private."""

import asyncio
import json

import pytest

from gateway.index.indexer import Indexer
from gateway.records.model import Incoming, record_key
from gateway.records.store import RecordStore
from mappings.files import read_records, records_in
from mappings.rulebook import load_rulebook
from tests.gateway.harvest.forms import DSPACE, NOTE, OJS
from tests.gateway.harvest.provider import Provider, error
from tests.support.data import data_folder

FINDING = (
    "dc.creator = quiroga and dc.description = glaciares and dc.subject = geomorfología and dc.language = es"
)


def offering(forms, *prefixes):
    provider = Provider(1, formats=prefixes or tuple(forms))
    provider.forms = forms
    return provider


def read(xml):
    (found,) = records_in(xml.encode(), "item", load_rulebook())
    return found.record


@pytest.mark.parametrize(("forms", "prefix"), [(DSPACE, "xoai"), (OJS, "oai_dc")])
async def test_an_added_item_is_found_by_creator_description_subject_and_language(
    shell, serve_handler, forms, prefix
):
    url = await serve_handler(offering(forms).__call__)
    await asyncio.to_thread(shell, "add", f"{url}/oai", "--name", "repo", "--protocol", "oai")

    assert f"(full, {prefix})" in await asyncio.to_thread(shell, "harvest")
    found = json.loads(await asyncio.to_thread(shell, "search", FINDING, "--language", "cql", "--json"))
    assert [result["title"] for result in found["results"]] == ["Title 0"]


async def test_dublin_core_is_preferred_to_mods_that_lacks_the_creator(harvesting):
    assert (await (await harvesting(offering(DSPACE, "oai_dc", "mods"))).harvest()).prefix == "oai_dc"


async def test_a_harvest_keeps_its_format_until_the_command_that_doctor_offers_is_run(shell, serve_handler):
    provider = offering(DSPACE, "oai_dc", "mods")
    provider.tamper = lambda asked, body: (
        asked.get("metadataPrefix") == "oai_dc" and provider.envelope(error("x"))
    )
    url = await serve_handler(provider.__call__)

    def operate():
        shell("add", f"{url}/oai", "--name", "repo", "--protocol", "oai")
        assert "(full, mods)" in shell("harvest")
        provider.formats, provider.tamper = tuple(DSPACE), None
        assert "(full, mods)" in shell("harvest", "--full")

        report = shell("doctor", "repo")
        assert "mods is harvested, but the sample records give more in xoai: author, description" in report
        shell(*report.split("run: lodegate ")[1].splitlines()[0].split())
        assert "1 updated, 0 unchanged, 0 deleted, 0 set aside (full, xoai)" in shell("harvest")
        assert "run: lodegate" not in shell("doctor", "repo")

    await asyncio.to_thread(operate)


async def test_a_format_that_is_no_longer_offered_is_replaced_with_a_note(harvesting):
    provider = offering(DSPACE)
    repo = await harvesting(provider)
    await repo.harvest()
    provider.formats = ("oai_dc", "mods")
    run = await repo.harvest(full=True)

    assert (run.updated, run.notes) == (1, "xoai can no longer be harvested, so oai_dc took its place")


@pytest.mark.parametrize("prefix", ["dim", "xoai"])
def test_an_item_gives_its_main_title_its_date_of_issue_and_no_address_of_a_person(prefix):
    record = read(DSPACE[prefix].format("Hielo y roca"))

    assert [(title.text, title.language) for title in record.values("Title")] == [
        ("Hielo y roca", "spa"),
        ("Ice and rock", "eng"),
    ]
    assert [(each.text, each.role) for each in record.values("Contributor")] == [("Ferrer, Pau", "director")]
    assert (record.normals("Date"), record.normals("Licence")) == (["1987"], ["cc-by-nc"])
    assert (record.normals("Driver"), record.normals("Location")[0]) == (["book"], "hdl:10915/77")
    assert "@example.org" not in repr(record.by_concept)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        (
            "dim-whoas-records",
            {"Creator": "LaFountain, James R.", "Date": "2002-11", "DcmiType": "MovingImage"},
        ),
        ("xoai-dspace7", {"Date": "2022-11-30", "Language": "eng", "Format": "application/pdf"}),
        (
            "xoai-huelva",
            {"Creator": "Banda Gallego, Trinidad", "Driver": "doctoralThesis", "Licence": "cc-by-nc-nd"},
        ),
        ("openaire4-article", {"Source": "Chemistry", "Version": "submittedVersion", "Licence": "cc-by-nc"}),
    ],
)
def test_real_records_give_their_values(name, expected):
    record = next(read_records(data_folder() / f"json/formats/{name}.xml", load_rulebook())).record

    assert {concept: record.normals(concept)[0] for concept in expected} == expected


@pytest.mark.parametrize(
    ("standard", "form"),
    [
        ("dim", DSPACE["dim"]),
        ("xoai", DSPACE["xoai"]),
        ("mods", DSPACE["mods"].replace("<genre>", f'<note type="provenance">{NOTE}</note><genre>')),
        (
            "dc",
            DSPACE["oai_dc"].replace(
                "<dc:type>", f'<provenance xmlns="http://purl.org/dc/terms/">{NOTE}</provenance><dc:type>'
            ),
        ),
    ],
    ids=lambda each: each[:4],
)
async def test_no_door_shows_a_provenance_note_even_of_a_record_stored_with_it(
    make_node, serve, http, standard, form
):
    node = await make_node(index__rdf=True)
    for title in ("Hielo viejo", "Hielo nuevo"):
        await node.part(RecordStore).put(
            "imports", [Incoming("oai:t:0", form.format(title).encode(), standard)]
        )
    await node.part(Indexer).catch_up()
    url, key = await serve(node), record_key("imports", "oai:t:0")

    async def get(path):
        return await (await http.get(url + path, headers={"Accept-Language": "es"})).text()

    (work,) = json.loads(await get("/api/search?q=hielo"))["results"]
    for path in (
        *(f"/records/{key}{version}" for version in ("", "/versions/1", "?format=mods")),
        *(f"/oai?verb=ListRecords&metadataPrefix={prefix}" for prefix in ("oai_dc", "mods")),
        *(f"/works/{work['id']}{part}" for part in ("", "/records/0")),
        *(f"/api/works/{work['id']}{part}" for part in ("", "/record")),
        "/sru?version=1.2&operation=searchRetrieve&query=hielo",
        "/sparql?query=SELECT * { ?s ?p ?o }",
    ):
        shown = await get(path)
        assert ("Hielo" in shown, "evavera" in shown) == (True, False), path
    assert json.loads(await get("/api/search?q=evavera"))["results"] == []
