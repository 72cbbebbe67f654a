import asyncio
import json

from gateway.federation.catalogue import Catalogue
from registry.descriptions import SruDescription
from tests.support.programs import free_port
from tests.support.shelves import add_shelf, dc


async def search(lodegate, node, *arguments):
    return await asyncio.to_thread(lodegate, "search", *arguments, "--data", node.settings.data)


async def test_results_explanation_and_json_name_every_source_and_target(node, serve_handler, lodegate):
    record = dc("Algebra \x9b31m", identifier="https://a.example/1", creator="Ruiz, Ana", date=2020)
    for name in ("one", "two"):
        await add_shelf(node, serve_handler, name, [record])
    await node.part(Catalogue).add_target("dead", f"http://127.0.0.1:{free_port()}/", SruDescription())
    explained = await search(lodegate, node, "algebra and dc.date >= 2019", "--explain")
    report = json.loads((await search(lodegate, node, "algebra", "--json")).stdout)

    assert explained.returncode == 0
    assert "Ruiz, Ana · 2020 · in one, two" in explained.stdout
    assert all(line in explained.stdout for line in ("dead: failed", "  sent:    ", "  checked: "))
    assert "\x9b" not in explained.stdout
    (result,) = report["results"]
    assert (report["total"], report["partial"], result["identifiers"]) == (1, True, ["https://a.example/1"])
    assert [source["target"] for source in result["sources"]] == ["one", "two"]
    assert {"name": "dead", "status": "failed"}.items() <= next(
        t for t in report["targets"] if t["name"] == "dead"
    ).items()


async def test_a_search_that_nobody_answers_fails(node, lodegate):
    await node.part(Catalogue).add_target("dead", f"http://127.0.0.1:{free_port()}/", SruDescription())
    done = await search(lodegate, node, "algebra")
    assert (done.returncode, "no repository answered" in done.stderr) == (1, True)


def test_a_syntax_error_shows_its_place(lodegate):
    done = lodegate("search", "lom.general.title = and algebra")
    assert (done.returncode, "column 21" in done.stderr, "^" in done.stderr) == (1, True, True)
