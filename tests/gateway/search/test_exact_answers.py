"""The whole way of a search, against the one evaluator: discovery, planning, the wire, checking and paging."""

import asyncio
import html
import random
import re
from collections import Counter
from contextlib import AsyncExitStack

import pytest
from aiohttp import web
from hypothesis import example, given, settings

from gateway.accounts import ANONYMOUS, SHELL
from gateway.app import serving
from gateway.federation.catalogue import Catalogue
from gateway.model.outcomes import Answered, Skipped, is_partial
from gateway.model.search import SearchRequest
from gateway.node import open_node
from gateway.repository import RepositoryKind, mount_repository
from gateway.search.engine import SearchEngine
from gateway.services.registry.registrar import Registrar
from mappings.query import bind, matches
from plql import Language, parse
from registry.descriptions import SqiDescription, SruDescription, WebApiDescription
from tests.support import known_objects
from tests.support.nodes import serving_handler, settings_for
from tests.support.random_queries import queries, random_values
from tests.support.search_apis import SIMPLE_PROFILE, AmbIndex

KINDS = [
    RepositoryKind("sqi", "vsql-lom", "lom", Language.VSQL, modes=("synchronous",)),
    RepositoryKind("sqi", "plql0-dc", "dc", Language.PLQL0),
    RepositoryKind("sqi", "plql1-lom", "lom", Language.PLQL1),
    RepositoryKind("sqi", "plql1-mods", "mods", Language.PLQL1),
    RepositoryKind("sqi", "plql2-lom", "lom", Language.PLQL2, modes=("asynchronous",)),
    RepositoryKind("sqi", "plql2-datacite", "datacite", Language.PLQL2),
    RepositoryKind("sqi", "lucene-dc", "dc", Language.LUCENE),
    RepositoryKind("sqi", "cql-ilox", "ilox", Language.CQL),
    RepositoryKind(
        "sru",
        "cql-dc",
        "dc",
        operators=("and",),
        indexes=("dc.title", "dc.subject", "dc.creator", "dc.type", "dc.date"),
    ),
    RepositoryKind("sru", "cql-lom", "lom", sru_versions=("2.0",)),
    RepositoryKind("sru", "cql-mods", "mods", sru_versions=("1.1",)),
]
# A service with Lucene's syntax and fields, and one with words and filters only.
SERVICES = {
    "json-lucene": WebApiDescription("amb"),
    "json-filters": WebApiDescription("simple", SIMPLE_PROFILE),
}
PAGE = 7


class Federation:
    def __init__(self):
        self.held = {}

    async def open(self, stack, folder):
        # Small fetches, so that a few records fill several of each target's pages.
        limits = {"limits__requests_per_second": 0, "search__first_fetch": 4, "search__deadline": 60}
        self.gateway = await stack.enter_async_context(open_node(settings_for(folder / "gateway", **limits)))
        await stack.enter_async_context(serving(self.gateway))
        host = await stack.enter_async_context(open_node(settings_for(folder / "repositories", **limits)))
        numbers = random.Random(1).sample(range(8 * len(KINDS)), 8 * len(KINDS))

        def install(app, node):
            for at, kind in enumerate(KINDS):
                records = [
                    node.rulebook.record(random_values(number)) for number in numbers[at :: len(KINDS)]
                ]
                shelf = mount_repository(app, node, records, kind, f"/{kind.name}")
                self.held[kind.name] = [work.record for work in shelf.works]

        url = await stack.enter_async_context(serving(host, None, install))
        for kind in KINDS:
            address = f"{url}/{kind.name}/{kind.protocol}"
            await self.gateway.part(Registrar).register_address(SHELL, address, kind.name)
        for at, (name, profile) in enumerate(SERVICES.items(), 1):
            index = AmbIndex(map(random_values, range(1000 * at, 1000 * at + 12)))
            self.held[name] = index.records
            address = await stack.enter_async_context(serving_handler(index.answer))
            await self.gateway.part(Registrar).register_address(SHELL, address, name, profile=profile)

    async def every_page(self, query):
        request, pages = SearchRequest(query=query, caller=ANONYMOUS, session="one"), []
        while not pages or pages[-1].more:
            pages.append(await self.gateway.part(SearchEngine).page(request, len(pages) * PAGE, PAGE))
        return pages


@pytest.fixture(scope="module")
def search(tmp_path_factory):
    federation, stack = Federation(), AsyncExitStack()
    with asyncio.Runner() as runner:
        try:
            runner.run(federation.open(stack, tmp_path_factory.mktemp("exact")))
            yield lambda query: (federation, runner.run(federation.every_page(query)))
        finally:
            runner.run(stack.aclose())


def identifier_of(record):
    return record.first("Identifier").normal


@settings(max_examples=30)
@given(statement=queries)
@example(statement=("(dog or linear) not dc.title = dogs", "cql"))
@example(statement=('dc.type = "tesis doctoral"', "cql"))
def test_the_federation_finds_exactly_what_one_evaluator_finds_or_says_that_it_could_not(search, statement):
    query = parse(*statement)
    federation, pages = search(query)
    condition = bind(query, federation.gateway.rulebook).condition
    copies = [copy for page in pages for work in page.works for copy in work.copies]
    outcomes = {outcome.name: outcome for outcome in pages[-1].outcomes}
    assert set(outcomes) == set(federation.held)
    for name, records in federation.held.items():
        outcome = outcomes[name]
        assert isinstance(outcome, Answered | Skipped), outcome
        found = Counter(identifier_of(copy.record) for copy in copies if copy.target == name)
        expected = Counter(identifier_of(record) for record in records if matches(condition, record))
        assert found <= expected if is_partial(outcome) else found == expected, outcome
    assert pages[-1].exact
    assert pages[-1].total == sum(len(page.works) for page in pages)


def test_with_a_keyword_to_send_no_target_has_to_be_left_out(search):
    _federation, pages = search(parse("dog and (dc.date > 2000 or lre.lrt = exercise) not dc.language = es"))
    assert not pages[-1].partial
    assert (
        len({copy.target for page in pages for work in page.works for copy in work.copies}) > len(KINDS) / 2
    )


async def test_a_keyword_and_a_creator_reach_each_target_in_its_own_standard(
    make_node, serve, serve_handler, http
):
    gateway, host, wire = await make_node(), await make_node(), {}

    def install(app, node):
        mount_repository(app, node, known_objects.records("dc"), RepositoryKind("sru"))
        mount_repository(app, node, known_objects.records("lom"), RepositoryKind("sqi"))

    async def overhear(request):
        body = await request.read()
        if "diferenciales" in (said := request.query.get("query") or html.unescape(body.decode())):
            wire[request.path] = said
        async with http.request(
            request.method, behind + request.path_qs, data=body, headers=request.headers
        ) as answer:
            return web.Response(
                body=await answer.read(), status=answer.status, content_type=answer.content_type
            )

    behind, front = await serve(host, install), await serve_handler(overhear)
    await gateway.part(Catalogue).add_target("dc", front + "/sru", SruDescription(standard="dc"))
    described = SqiDescription(query_languages=("plql2",), result_formats=("lom",))
    await gateway.part(Catalogue).add_target("lom", front + "/sqi", described)
    query = parse('lode.keyword = "ecuaciones diferenciales" and dc.creator = "Del Valle"', "cql")
    [work] = (
        await gateway.part(SearchEngine).page(SearchRequest(query=query, caller=ANONYMOUS), 0, PAGE)
    ).works
    assert {copy.target for copy in work.copies} == {"dc", "lom"}
    assert wire["/sru"] == 'dc.subject = "ecuaciones diferenciales" and dc.creator = "Del Valle"'
    assert 'lom.general.keyword = "ecuaciones diferenciales" and ' in wire["/sqi"]
    assert re.search(r'contribute\.\(\(role = "author"[^)]*\) and entity = "Del Valle"\)', wire["/sqi"])


async def test_a_search_that_a_fetch_limit_ends_early_says_so(make_node, serve):
    limits = {"search__first_fetch": 4, "search__largest_fetch": 4, "search__max_fetched": 8}
    gateway, host = await make_node(**limits), await make_node()
    records = [
        host.rulebook.record({"Title": f"dog {number}", "DatePublished": "2008"}) for number in range(20)
    ]
    kind = RepositoryKind("sru", standard="dc", indexes=("dc.date",))
    url = await serve(host, lambda app, node: mount_repository(app, node, records, kind))
    await gateway.part(Registrar).register_address(SHELL, url + "/sru", "deep")
    request = SearchRequest(query=parse("dog and lode.dateEmbargoed = 2008"), caller=ANONYMOUS)
    page = await gateway.part(SearchEngine).page(request, 0, PAGE)
    assert (page.works, page.partial) == ((), True)


@pytest.mark.parametrize(
    "text",
    [
        "dc.date = 1986",
        "dc.title = parallel and dc.date >= 1985 not dc.creator = seitz",
        "dc.title = concurr*",
    ],
)
async def test_zebra_gives_what_the_evaluator_finds_in_all_of_its_records(node, zebra_port, text):
    await node.part(Registrar).register_address(SHELL, f"http://127.0.0.1:{zebra_port}/")

    async def copies(query):
        page = await node.part(SearchEngine).page(SearchRequest(query=query, caller=ANONYMOUS), 0, 500)
        assert not page.partial, page.outcomes
        return [copy.record for work in page.works for copy in work.copies]

    query = parse(text, "cql")
    condition = bind(query, node.rulebook).condition
    expected = {
        identifier_of(each) for each in await copies(parse("dc.date > 1900")) if matches(condition, each)
    }
    assert {identifier_of(each) for each in await copies(query)} == expected != set()
