"""Filters, counts and order, over mixed targets that each hold more than one fetch brings."""

import asyncio
import random
from contextlib import AsyncExitStack
from dataclasses import replace
from itertools import pairwise

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from lxml import etree

from gateway.accounts import ANONYMOUS, SHELL
from gateway.app import serving
from gateway.index.indexer import Indexer
from gateway.model.facets import facet_values
from gateway.model.outcomes import is_partial
from gateway.model.search import SearchRequest
from gateway.node import open_node
from gateway.records.model import Incoming
from gateway.records.store import RecordStore
from gateway.repository import RepositoryKind, mount_repository
from gateway.search.engine import SearchEngine
from gateway.services.registry.registrar import Registrar
from mappings.query import bind, matches
from plql import Language, parse
from tests.support.nodes import settings_for
from tests.support.random_queries import random_values

KINDS = [
    RepositoryKind("sqi", "vsql-lom", "lom", Language.VSQL, modes=("synchronous",)),
    RepositoryKind("sqi", "plql2-lom", "lom", Language.PLQL2, modes=("synchronous",)),
    RepositoryKind("sru", "cql-dc", "dc", operators=("and",), indexes=("dc.title", "dc.type", "dc.date")),
    RepositoryKind("sru", "cql-lom", "lom", sru_versions=("2.0",)),
]
OBJECTS, HELD, PAGE = 60, 20, 5
FILTERS = [
    *(("language", code) for code in ("spa", "eng", "fra")),
    *(("type", kind) for kind in ("exercise", "doctoralThesis", "simulation")),
    *(("age", band) for band in ("6-8", "9-12", "18-")),
    *(("year", year) for year in ("2008", "2015")),
    ("level", "school"),
    ("licence", "cc-by-sa"),
    ("classification", "Álgebra"),
    ("repository", "cql-lom"),
    ("repository", "imports"),
]
searches = st.builds(
    SearchRequest,
    query=st.sampled_from([None, *(parse(text, "cql") for text in ("dog", "linear", "álgebra or ecuación"))]),
    caller=st.just(ANONYMOUS),
    filters=st.frozensets(st.sampled_from(FILTERS), max_size=2),
    count_up_to=st.sampled_from([0, 1000]),
)


class Federation:
    """The targets' holdings overlap, so most works have several copies, in different standards."""

    async def open(self, stack, folder):
        limits = {"limits__requests_per_second": 0, "search__deadline": 60}
        small = {"search__first_fetch": 4, "search__sort_depth": 8}
        self.node = await stack.enter_async_context(
            open_node(settings_for(folder / "gateway", **limits, **small))
        )
        host = await stack.enter_async_context(open_node(settings_for(folder / "repositories", **limits)))
        rulebook, draw, self.held = self.node.rulebook, random.Random(15), {}

        def some_records():
            return [rulebook.record(random_values(number)) for number in draw.sample(range(OBJECTS), HELD)]

        def install(app, node):
            for kind in KINDS:
                shelf = mount_repository(app, node, some_records(), kind, f"/{kind.name}")
                self.held[kind.name] = [work.record for work in shelf.works]

        url = await stack.enter_async_context(serving(host, None, install))
        for kind in KINDS:
            await self.node.part(Registrar).register_address(
                SHELL, f"{url}/{kind.name}/{kind.protocol}", kind.name
            )
        written = [rulebook.write(record, "lom").element for record in some_records()]
        self.held["imports"] = list(map(rulebook.read, written))
        incoming = [Incoming(str(n), etree.tostring(element), "lom") for n, element in enumerate(written)]
        applied = await self.node.part(RecordStore).put("imports", incoming)
        await self.node.part(Indexer).reach(applied.sequence)

    async def every_page(self, request, size=PAGE):
        pages = []
        while not pages or pages[-1].more:
            pages.append(await self.node.part(SearchEngine).page(request, len(pages) * size, size))
            request = replace(request, snapshot=pages[-1].snapshot)
        return pages


@pytest.fixture(scope="module")
def federation(tmp_path_factory):
    federation, stack = Federation(), AsyncExitStack()
    with asyncio.Runner() as runner:
        try:
            runner.run(federation.open(stack, tmp_path_factory.mktemp("true")))
            federation.pages = lambda request, size=PAGE: runner.run(federation.every_page(request, size))
            yield federation
        finally:
            runner.run(stack.aclose())


def works_of(pages):
    return [work for page in pages for work in page.works]


def assert_true(count, accuracy, listed):
    assert {"exact": count == listed, "at_least": count <= listed, "estimate": count > 0}[accuracy]


@settings(max_examples=30)
@given(search=searches)
def test_a_filtered_search_finds_what_the_evaluator_does_and_no_total_is_false(federation, search):
    pages = federation.pages(search)
    condition = search.query and bind(search.query, federation.node.rulebook).condition
    missed = {outcome.name for outcome in pages[-1].outcomes if is_partial(outcome)}
    assert missed <= (
        {"vsql-lom", "cql-dc"} if search.query is None else set()
    )  # they cannot list all they hold

    def passes(name, record):
        values = {*facet_values(record), ("repository", name)}
        chosen = {facet for facet, _ in search.filters}
        return chosen == {facet for facet, _ in search.filters & values}

    expected = {
        (name, record.first("Identifier").normal)
        for name, records in federation.held.items()
        for record in records
        if name not in missed and passes(name, record) and (not condition or matches(condition, record))
    }
    works = works_of(pages)
    found = [(copy.target, copy.record.first("Identifier").normal) for work in works for copy in work.copies]
    # A copy that is fetched for a later page joins a work that an earlier page has already shown.
    assert set(found) <= expected
    assert sorted(work.record.first("Identifier").normal for work in works) == sorted(
        {doi for _, doi in expected}
    )
    for page in pages:
        assert_true(page.total, page.accuracy, len(works))
    assert pages[-1].accuracy == "exact"
    assert pages[0].accuracy == "exact" or not search.count_up_to


@settings(max_examples=20)
@given(search=searches, draw=st.randoms(use_true_random=False))
@example(
    search=SearchRequest(query=parse("dog", "cql"), caller=ANONYMOUS, count_up_to=99), draw=random.Random(1)
)
def test_each_facet_count_is_the_length_of_the_list_behind_it_or_says_that_it_is_not(
    federation, search, draw
):
    page = federation.pages(replace(search, max_results=PAGE))[0]
    counted = [(facet, each) for facet, counts in page.facets.items() for each in counts]
    for facet, each in draw.sample(counted, min(len(counted), 6)):
        filters = {chosen for chosen in search.filters if chosen[0] != facet} | {(facet, each.value)}
        behind = federation.pages(replace(search, filters=frozenset(filters), count_up_to=1000), 100)
        assert_true(each.count, each.accuracy, len(works_of(behind)))
    if search.count_up_to and search.query and not search.filters:
        assert {each.accuracy for _, each in counted} == {"exact"}


@settings(max_examples=20)
@given(search=searches, order=st.sampled_from(["newest", "oldest"]))
def test_a_sorted_list_is_in_order_or_every_page_from_the_break_on_says_that_it_is_not(
    federation, search, order
):
    years, sign = [], -1 if order == "newest" else 1
    for page in federation.pages(replace(search, order=order)):
        shown = (next(filter(None, (copy.summary.year for copy in work.copies)), None) for work in page.works)
        years += [sign * year if year else 9999 for year in shown]
        if any(one > other for one, other in pairwise(years)):
            assert not page.in_order
        assert page.in_order or any("order" in notice for notice in page.notices)
