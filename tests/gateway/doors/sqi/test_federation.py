"""Real records in SQI and SRU repositories, searched through the gateway by PHP and zeep on the deployed WSDLs."""

import asyncio
import json
import threading
from contextlib import AsyncExitStack
from pathlib import Path

import pytest
import zeep
from lxml import etree

from gateway.app import serving
from gateway.doors import sqi
from gateway.federation.catalogue import Catalogue
from gateway.model.outcomes import TimedOut
from gateway.node import open_node
from gateway.repository import RepositoryKind, mount_repository
from mappings.files import Found, read_records
from registry.descriptions import SqiDescription, SruDescription
from sqi.account import LateCopy
from sqi.dialects import DIALECTS
from sqi.faults import Fault
from sqi.results import read_results
from tests.support.data import schema
from tests.support.nodes import settings_for
from tests.support.php_soap import php_calls, php_server
from tests.support.sqi_peers import Inbox, Shelf, client_of, fault_of, numbers, until

ILOX = "{http://www.imsglobal.org/xsd/imsloilox_v1p0}"
WSDLS = {
    "lre": ("cen-lre/sqiSessionManagement.wsdl", "cen-lre/sqiTarget.wsdl"),
    "ariadne": ("cen-ariadne/SqiSessionManagement.wsdl", "cen-ariadne/SqiTarget.wsdl"),
    "scam": ("cen-scam/sqiSessionManagement.wsdl", "cen-scam/sqiTarget.wsdl"),
    "agrega": ("agrega/SrvSesionesService.wsdl", "agrega/SrvSQIService.wsdl"),
}
SOAP_ENCODING = "http://schemas.xmlsoap.org/soap/encoding/"
QUERY = "del"
# Name, standard, protocol and, for SQI, mode.
REPOSITORIES = [
    ("lom-sync", "lom", "sqi", "synchronous"),
    ("lom-sru", "lom", "sru", ""),
    ("dc-async", "dc", "sqi", "asynchronous"),
    ("dc-sru", "dc", "sru", ""),
]


async def start_federation(stack, records, folder):
    holder = await stack.enter_async_context(open_node(settings_for(folder / "repositories")))
    held = {
        standard: [
            f.record for f in read_records(records / standard, holder.rulebook) if isinstance(f, Found)
        ]
        for standard in ("lom", "dc")
    }

    def install(app, node):
        for number, (name, standard, protocol, mode) in enumerate(REPOSITORIES):
            kind = RepositoryKind(protocol, name, standard, modes=(mode,))
            mount_repository(app, node, held[standard][number % 2 :: 2], kind, f"/{name}")

    repositories = await stack.enter_async_context(serving(holder, None, install))
    settings = settings_for(folder / "gateway", search__deadline=60)
    workers = [await stack.enter_async_context(open_node(settings)) for _ in range(2)]
    for name, standard, protocol, mode in REPOSITORIES:
        description = SruDescription(record_schema=standard, standard=standard)
        if protocol == "sqi":
            description = SqiDescription(
                modes=(mode,), query_languages=("plql2",), result_formats=(standard,)
            )
        await workers[0].part(Catalogue).add_target(name, f"{repositories}/{name}/{protocol}", description)
    return [await stack.enter_async_context(serving(worker, None, sqi.install)) for worker in workers]


@pytest.fixture(scope="module")
def workers(real_records, tmp_path_factory):
    """The addresses of two workers of one gateway. They have a thread of their own, since zeep blocks."""
    loop, stack = asyncio.new_event_loop(), AsyncExitStack()
    thread = threading.Thread(target=loop.run_forever, daemon=True)
    thread.start()
    try:
        start = start_federation(stack, real_records, tmp_path_factory.mktemp("federation"))
        yield asyncio.run_coroutine_threadsafe(start, loop).result()
    finally:
        asyncio.run_coroutine_threadsafe(stack.aclose(), loop).result()
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()


@pytest.fixture
def services(workers, shared_data):
    def of(system):
        names = (DIALECTS[system].session_service, DIALECTS[system].query_service)
        return [
            (str(shared_data / "sqi" / wsdl), f"{workers[0]}/x/services/{name}")
            for wsdl, name in zip(WSDLS[system], names, strict=True)
        ]

    return of


class LocalFiles(zeep.Transport):
    """zeep would fetch the SOAP encoding's schema for Agrega's WSDLs, which use only these types of it."""

    def load(self, url):
        if url != SOAP_ENCODING:
            return Path(url).read_bytes()
        types = "".join(
            f'<simpleType name="{name}"><restriction base="{name}"/></simpleType>'
            for name in ("string", "int", "boolean")
        )
        return f'<schema xmlns="http://www.w3.org/2001/XMLSchema" targetNamespace="{url}">{types}</schema>'.encode()


def zeep_service(wsdl, address):
    client = zeep.Client(wsdl, transport=LocalFiles())
    client.transport.session.trust_env = False
    return client.create_service(next(iter(client.wsdl.bindings)), address)


def check_lom(records):
    assert records
    for record in records:
        schema("lom/lomStrict.xsd").assertValid(etree.fromstring(etree.tostring(record)))


def check_ilox(works):
    """The multiplicities and order of IMS LODE's information model."""
    order = [ILOX + name for name in ("identifier", "description", "expression")]
    assert works
    for work in works:
        assert work.tag == ILOX + "work"
        assert [child.tag for child in work] == sorted((child.tag for child in work), key=order.index)
        assert work.findall(f"{ILOX}expression")
        check_lom(work.findall(f"{ILOX}description/{ILOX}metadata/{{*}}lom"))
        for expression in work.iterfind(f"{ILOX}expression"):
            manifestations = expression.findall(f"{ILOX}manifestation")
            assert expression.findall(f"{ILOX}dimension")
            kinds = {
                (m.findtext(f"{ILOX}name/{ILOX}value"), m.findtext(f"{ILOX}parameter/{ILOX}value"))
                for m in manifestations
            }
            assert len(kinds) == len(manifestations) > 0
            for manifestation in manifestations:
                assert manifestation.findtext(f"{ILOX}name/{ILOX}value")
                assert manifestation.findtext(f"{ILOX}item/{ILOX}location/{ILOX}uri")


def check_batches(texts, cap):
    batches = [read_results(text) for text in dict.fromkeys(texts)]
    assert [batch.account.batch for batch in batches] == list(range(1, len(batches) + 1))
    assert {t.name: t.status for t in batches[-1].account.targets} == {
        each[0]: "answered" for each in REPOSITORIES
    }
    works = [work for batch in batches for work in batch.records]
    assert len({etree.tostring(work) for work in works}) == cap
    return works


@pytest.mark.parametrize(("system", "version"), [*((system, 1) for system in WSDLS), ("ariadne", 2)])
async def test_php_pages_valid_lom_and_gets_a_typed_fault(services, system, version):
    calls = [
        ("setResultsSetSize", {"resultsSetSize": 10}),
        ("synchronousQuery", {"queryStatement": QUERY, "startResult": 11}),
        ("getTotalResultsCount", {"queryStatement": QUERY}),
        ("setQueryLanguage", {"queryLanguageID": "xquery"}),
    ]
    _, page, count, fault = await php_calls(services(system), calls, version)
    assert len(read_results(page).records) == 10 < count
    check_lom(read_results(page).records)
    assert "SQI_00011" in json.dumps(fault["detail"])


async def test_php_gets_ilox_at_its_own_listener(services, tmp_path):
    def texts():
        lines = (tmp_path / "batches").read_text().split("\n")[:-1] if (tmp_path / "batches").exists() else []
        return [json.loads(line)["queryResults"] for line in lines]

    with php_server("sqi_listener.php", tmp_path) as listener:
        calls = [
            ("setResultsFormat", {"resultsFormat": "ilox"}),
            ("setMaxQueryResults", {"maxQueryResults": 60}),
            ("setSourceLocation", {"sourceLocation": listener}),
            ("asynchronousQuery", {"queryStatement": QUERY, "queryID": "q"}),
        ]
        assert await php_calls(services("lre"), calls) == [None] * 4
        await until(lambda: any('last="true"' in text for text in texts()))
    check_ilox(check_batches(texts(), 60))


async def test_php_needs_only_our_own_wsdl(workers):
    service = (f"{workers[0]}/sqi?wsdl", f"{workers[0]}/sqi")
    (page,) = await php_calls(
        [service] * 2, [("synchronousQuery", {"queryStatement": QUERY, "startResult": 1})]
    )
    check_ilox(read_results(page).records)


@pytest.mark.parametrize("system", WSDLS)
async def test_zeep_searches_in_both_modes(services, serve_handler, system):
    inbox, (sessions, target) = Inbox(), (zeep_service(*service) for service in services(system))
    session = sessions.createAnonymousSession()
    target.setMaxQueryResults(session, 30)
    assert target.getTotalResultsCount(session, QUERY) == 30
    check_lom(read_results(target.synchronousQuery(session, QUERY, 1)).records)
    target.setSourceLocation(session, await serve_handler(inbox.handle))
    target.asynchronousQuery(session, QUERY, "q")
    await inbox.finished()
    check_lom(check_batches([text for _, text in inbox.taken], 30))
    sessions.destroySession(session)


async def test_a_session_pages_across_workers_with_nothing_repeated_or_missing(workers, http):
    session = await client_of(http, workers[0]).create_anonymous_session()
    await session.set_results_format("PLRF1")
    paged, total, turn = [], 1, 0
    while len(paged) < total:
        turn += 1
        page = await client_of(http, workers[turn % 2]).session(session.identifier).search(QUERY, 0)
        paged, total = paged + page.identifiers, page.total
    assert turn > 3
    assert len(set(paged)) == total
    assert (page.account.estimated, page.account.partial) == (False, False)
    other = await client_of(http, workers[0]).create_anonymous_session()
    await other.set_results_format("PLRF1")
    await other.set_results_set_size(0)
    assert sorted((await other.search(QUERY)).identifiers) == sorted(paged)


async def test_a_copy_that_arrives_late_is_listed_in_the_last_batch_and_not_sent_again(
    node, make_node, serve, serve_handler, http
):
    holder, inbox = await make_node(), Inbox()
    shelves = {"fast": Shelf(holder, [1, 2]), "slow": Shelf(holder, [2, 3], stall_at=0)}
    for name, shelf in shelves.items():
        description = SqiDescription(query_languages=("plql2",), result_formats=("lom",))
        await node.part(Catalogue).add_target(name, await serve(holder, shelf.door()) + "/sqi", description)
    session = await client_of(http, await serve(node, sqi.install)).create_anonymous_session()
    await session.set_source_location(await serve_handler(inbox.handle))
    await session.asynchronous_query("algebra", "q")
    await until(lambda: inbox.taken)
    shelves["slow"].resume.set()
    first, *rest = await inbox.finished()
    assert (sorted(numbers(first)), numbers(*rest)) == ([1, 2], [3])
    assert rest[-1].account.late_copies == (LateCopy("https://samples.example/2", "slow"),)


async def test_a_query_that_failed_altogether_can_be_asked_again_in_its_session(node, make_node, serve, http):
    holder = await make_node()
    shelf = Shelf(holder, [], outcomes=(TimedOut(name="disk"),))
    description = SqiDescription(query_languages=("plql2",), result_formats=("lom",))
    await node.part(Catalogue).add_target("flaky", await serve(holder, shelf.door()) + "/sqi", description)
    session = await client_of(http, await serve(node, sqi.install)).create_anonymous_session()
    assert await fault_of(session.search("algebra")) is Fault.METHOD_FAILURE
    shelf.works = Shelf(holder, [1]).works
    assert numbers(await session.search("algebra")) == [1]
