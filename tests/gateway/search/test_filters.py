"""Filters at the targets, and what a search says when it could not see everything."""

import subprocess
import sys

import pytest

from gateway.accounts import SHELL
from gateway.index.indexer import Indexer
from gateway.model.facets import FacetCount, facet_values
from gateway.records.model import Incoming
from gateway.records.store import RecordStore
from gateway.repository import RepositoryKind, running_repository
from gateway.search.engine import SearchEngine
from gateway.services.registry.registrar import Registrar
from tests.gateway.search.test_fanout import sending
from tests.support.programs import environment
from tests.support.shelves import asking, dc, numbered, titles

SPANISH = frozenset({("language", "spa")})


async def test_a_filter_is_sent_so_that_matches_far_down_a_target_s_list_are_found(make_node, stack):
    node = await make_node(search__max_rejected=30)
    held = [
        node.rulebook.record({"Title": f"Algebra {n}", "Language": "en" if n < 60 else "es"})
        for n in range(65)
    ]
    url = await stack.enter_async_context(running_repository(held, RepositoryKind("sru", "deep", "dc")))
    await node.part(Registrar).register_address(SHELL, url, "deep", "sru")
    page = await node.part(SearchEngine).page(asking(filters=SPANISH), 0, 10)
    assert (page.total, page.accuracy, page.partial) == (5, "exact", False)
    assert "dc.language" in page.outcomes[0].asked.sent[0]
    assert page.facets["language"] == (FacetCount("eng", 20, "at_least"), FacetCount("spa", 5))


async def test_a_filter_s_value_that_no_record_can_have_finds_nothing(add, searcher):
    await add("shelf", numbered("a", 3, date="2001"))
    page = await searcher.page(asking(filters=frozenset({("year", "soon")})), 0, 10)
    assert (page.total, page.exact, page.failure) == (0, True, None)


async def test_counts_of_a_list_that_was_read_in_part_are_lower_bounds(add, searcher):
    await add("long", numbered("long", 90, language="en"))
    await add("short", numbered("short", 2, language="es"))
    page = await searcher.page(asking(), 0, 5)
    assert (page.total, page.accuracy) == (92, "estimate")
    assert page.facets["language"] == (FacetCount("eng", 20, "at_least"), FacetCount("spa", 2, "at_least"))
    assert page.facets["repository"] == (FacetCount("long", 20, "at_least"), FacetCount("short", 2))


@pytest.mark.parametrize(("most", "accuracy"), [(69, "estimate"), (70, "exact")])
async def test_a_short_list_is_read_to_its_end_on_request(add, searcher, most, accuracy):
    await add("long", numbered("long", 90, language="en"))
    assert (await searcher.page(asking(count_up_to=most), 0, 5)).accuracy == accuracy


async def test_a_total_with_a_target_missing_is_a_lower_bound(add, searcher):
    await add("good", numbered("good", 3))
    await add("bad", sending("", 500))
    page = await searcher.page(asking(), 0, 5)
    assert (page.total, page.accuracy) == (3, "at_least")


async def test_copies_that_only_a_third_ties_together_count_apart_under_a_value_that_it_lacks(add, searcher):
    one, other = "doi:10.5555/one", "doi:10.5555/other"
    await add("a", [dc("Algebra", identifier=one, language="es")])
    await add("b", [dc("Algebra I", identifier=[one, other], language="en")])
    await add("c", [dc("Algebra for all", identifier=other, language="es")])
    page = await searcher.page(asking(), 0, 5)
    behind = await searcher.page(asking(filters=SPANISH), 0, 5)
    assert (page.total, page.facets["language"][0]) == (1, FacetCount("spa", behind.total))


@pytest.mark.parametrize(
    ("ages", "bands"),
    [("0-2", ["0-2"]), ("2-4", ["0-2", "3-5"]), ("5.5", ["3-5"]), ("17-", ["16-17", "18-"])],
)
def test_an_age_range_counts_under_the_stages_that_it_touches(node, ages, bands):
    record = node.rulebook.record({"AgeRange": ages})
    assert [value for facet, value in facet_values(record) if facet == "age"] == bands


async def test_the_keyword_fallback_does_not_take_a_failure_for_an_empty_selection(add, searcher):
    await add("empty", [])
    await add("holder", sending("", 500))
    page = await searcher.page(asking('lom.general.title = "algebra"', "plql", fallback=True), 0, 5)
    assert not page.fell_back
    assert page.partial


async def test_a_work_is_sorted_by_the_date_that_it_shows(add, searcher):
    doi = "doi:10.5555/twice"
    full = dc(
        "Algebra twice", identifier=doi, date="2009", creator="Ruiz, Ana", description="With a summary."
    )
    await add("a", [full, dc("Algebra once", date="2018")])
    await add("b", [dc("Algebra twice", identifier=doi, date="2024")])
    page = await searcher.page(asking(order="newest"), 0, 5)
    assert (titles(page), page.works[1].record.summary.year) == (["Algebra once", "Algebra twice"], 2009)


async def test_a_restarted_server_whose_index_is_behind_does_not_claim_that_nothing_matches(
    make_node, tmp_path, monkeypatch
):
    monkeypatch.setattr("gateway.protocols.local.connector._CATCH_UP_PATIENCE", 0)
    before = await make_node(store__data=str(tmp_path / "data"))
    await before.part(RecordStore).put("imports", [Incoming("1", dc("Algebra").encode(), "dc")])
    after = await make_node(store__data=str(tmp_path / "data"))
    after.part(Indexer).serving = True  # and has not applied the change yet
    page = await after.part(SearchEngine).page(asking(), 0, 5)
    assert (page.total, page.exact, page.partial) == (0, False, True)


WITH_A_NEW_FACET = """
import asyncio, sys
from gateway.model.facets import FACET_TABLE, FacetRow

FACET_TABLE["role"] = FacetRow("Intended for", "Role", lambda record: record.normals("Role"))

from pathlib import Path
from lxml import etree
from gateway.index.indexer import Indexer
from gateway.records.model import Incoming
from gateway.records.store import RecordStore
from tests.gateway.web.world import RepositoryKind, lesson, running_world

async def main():
    live = [lesson("Algebra guide", 1, Role="teacher"), lesson("Algebra game", 2, Role="learner")]
    async with running_world(Path(sys.argv[1]), {"aula": (RepositoryKind("sru", "aula", "lom"), live)}) as world:
        rulebook, reader = world.node.rulebook, await world.reader()
        held = rulebook.write(rulebook.record(lesson("Algebra notes", 3, Role="teacher")), "lom").element
        applied = await world.node.part(RecordStore).put("imports", [Incoming("3", etree.tostring(held), "lom")])
        await world.node.part(Indexer).reach(applied.sequence)
        page = await reader.follow(await reader.get("/?q=algebra"), "Teacher 2")
        print(sorted(page.titles), "Intended for: Teacher" in page.text, "= teacher" in page.text)
        print((await reader.get("/api/search?filter=role:learner")).status)

asyncio.run(main())
"""


def test_one_more_row_makes_a_facet_that_is_counted_shown_sent_and_indexed(tmp_path):
    ran = subprocess.run(
        [sys.executable, "-c", WITH_A_NEW_FACET, tmp_path], env=environment(), capture_output=True, text=True
    )
    assert ran.stdout == "['Algebra guide', 'Algebra notes'] True True\n200\n", ran.stderr
