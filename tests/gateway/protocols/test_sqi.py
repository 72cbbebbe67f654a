"""PHP's SoapServer, on each deployed WSDL, as a target."""

import asyncio
from types import SimpleNamespace
from xml.sax.saxutils import escape

import pytest
from aiohttp import web

from gateway.doors.sqi import install
from gateway.doors.sqi.callbacks import mount_callbacks
from gateway.federation.catalogue import Catalogue
from gateway.model.members import RegisteredTarget
from gateway.protocols.connector import Fetch, TargetError
from gateway.protocols.sqi.connector import SqiConnector
from registry.credentials import Credentials
from registry.descriptions import SqiDescription
from sqi.dialects import DIALECTS
from sqi.faults import Fault
from sqi.listener import call_listener
from sqi.soap.envelope import SOAP_11
from sqi.soap.transport import AiohttpTransport
from tests.support.php_soap import php_server
from tests.support.sqi_peers import Shelf, client_of, fault_of, lom, numbers, until

SYSTEMS = ["ariadne", "scam", "lre", "agrega"]
ASYNCHRONOUS = {"modes": ("asynchronous",)}


@pytest.fixture(scope="module")
def php(tmp_path_factory):
    state = tmp_path_factory.mktemp("php")
    (state / "records").mkdir()
    for number in range(1, 131):
        (state / f"records/{number:03}.xml").write_text(
            lom(number, "algebra few" if number <= 17 else "algebra")
        )
    with php_server("sqi_target.php", state) as url:
        yield SimpleNamespace(url=url, state=state)


@pytest.fixture
def calls(php):
    (php.state / "calls").write_text("")
    return lambda operation: (php.state / "calls").read_text().split().count(operation)


def target_at(address, credentials=None, **described):
    description = SqiDescription(query_languages=("VSQL",), result_formats=("LOM",), **described)
    return RegisteredTarget("t", "t", (address,), description, credentials or Credentials())


def php_target(php, system, credentials=None, **described):
    return target_at(
        f"{php.url}/{system}/services/{DIALECTS[system].query_service}", credentials, **described
    )


async def fetch(node, target, term="algebra", start=0, count=20):
    statement = SimpleNamespace(text=f"<simpleQuery><term>{term}</term></simpleQuery>")
    return await node.part(SqiConnector).fetch(
        Fetch(target, target.locations[0], statement, start, count, 30, {})
    )


def held(hits):
    return numbers(SimpleNamespace(records=[hit.element for hit in hits.hits]))


@pytest.mark.parametrize("system", SYSTEMS)
async def test_no_result_is_skipped_or_repeated_and_the_targets_own_cap_is_lifted(node, php, system):
    target, found = php_target(php, system), []
    for count in (7, 20, 60, 100):
        hits = await fetch(node, target, start=len(found), count=count)
        found += held(hits)
        assert hits.total == 130
    assert found == list(range(1, 131))
    assert held(await fetch(node, target, start=130)) == held(await fetch(node, target, "nothing")) == []


@pytest.mark.parametrize("system", SYSTEMS)
async def test_one_session_serves_many_searches_and_is_renewed_when_it_expires(node, php, calls, system):
    target = php_target(php, system)
    await asyncio.gather(*(fetch(node, target) for _ in range(4)))
    assert calls("createAnonymousSession") == 1
    for session in php.state.glob("session-*"):
        session.unlink()
    for hits in await asyncio.gather(*(fetch(node, target) for _ in range(4))):
        assert held(hits) == list(range(1, 21))
    await node.part(SqiConnector).aclose()
    assert (calls("createAnonymousSession"), calls("destroySession")) == (2, 1)


@pytest.mark.parametrize(
    ("system", "described"), [*((system, {}) for system in SYSTEMS), ("lre", ASYNCHRONOUS)]
)
async def test_a_search_through_the_gateway_finds_only_records_with_every_term(
    node, serve, http, php, system, described
):
    target = php_target(php, system, dialect=system, **described)
    await node.part(Catalogue).add_target("php", target.locations, target.description)
    session = await client_of(http, await serve(node, install)).create_anonymous_session()
    results = await session.search("algebra and few")
    assert (sorted(numbers(results)), results.total, results.account.partial) == (
        list(range(1, 18)),
        17,
        False,
    )


async def test_credentials_open_the_session_and_never_show_in_an_error(node, php):
    assert held(await fetch(node, php_target(php, "scam", Credentials("ann", "sesame"))))
    with pytest.raises(TargetError, match=r"WRONG_CREDENTIALS: Wrong password \[hidden\]"):
        await fetch(node, php_target(php, "scam", Credentials("ann", "hunter2")))


async def test_an_asynchronous_targets_calls_reach_the_search_that_waits_on_another_worker(
    make_node, database_url, serve, php, tmp_path
):
    shared = {"store__url": database_url, "store__data": str(tmp_path)}
    url = await serve(await make_node(**shared), mount_callbacks)
    waiting = await make_node(**shared, server__public_url=url, sqi__callback_quiet=20)
    target = php_target(php, "lre", **ASYNCHRONOUS)
    first, second = await fetch(waiting, target), await fetch(waiting, target, start=20)
    assert (held(first) + held(second), first.total) == (list(range(1, 41)), None)


async def test_silence_ends_an_asynchronous_answer_and_a_shell_command_listens_by_itself(node, php):
    hits = await fetch(node, php_target(php, "lre", **ASYNCHRONOUS), "few")
    assert (held(hits), hits.total, hits.warnings) == (list(range(1, 18)), 17, ())


async def test_a_call_for_a_query_that_nobody_waits_for_is_refused(node, serve, http):
    address = await serve(node, mount_callbacks) + "/sqi/listener"
    assert (
        await fault_of(call_listener(address, AiohttpTransport(http), "q", "<results/>"))
        is Fault.NO_SUCH_QUERY
    )


@pytest.mark.parametrize(
    ("path", "described", "fixed"),
    [
        ("/sqi", {}, ""),
        ("/sqi", {}, "1234"),
        ("/sqi", ASYNCHRONOUS, ""),
        ("/services/SrvSQIService", {}, ""),
        ("/api/sqitarget", {}, ""),
    ],
)
async def test_our_own_door_is_a_target_in_every_form(node, make_node, serve, path, described, fixed):
    upstream = await make_node()
    await upstream.accounts.add("gateway", "client", fixed_session="1234")
    url = await serve(upstream, Shelf(upstream, range(1, 41)).door())
    target, found = target_at(url + path, Credentials(session=fixed), **described), []
    for _ in range(3):
        found += held(await fetch(node, target, start=len(found), count=15))
    assert found == list(range(1, 41))


def returned(value):
    body = f"<Body><r><v>{escape(value)}</v></r></Body>"
    return web.Response(text=f'<Envelope xmlns="{SOAP_11}">{body}</Envelope>', content_type="text/xml")


@pytest.fixture
def returning(serve_handler):
    """A target that takes any setting, cannot count, and answers each query with the same text."""

    async def start(text):
        async def handle(request):
            return returned(text if request.headers["SOAPAction"] == '"synchronousQuery"' else "s")

        return target_at(await serve_handler(handle))

    return start


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("<error>Error en la consulta</error>", "refused"),
        ("Error en la consulta", "refused"),
        ("", "refused"),
        ("<results><lom>", "garbled"),
        ("<Results><ResultInfo><Cardinality>2</Cardinality></ResultInfo></Results>", "garbled"),
    ],
)
async def test_an_error_in_place_of_results_is_that_targets_error_and_never_zero_hits(
    node, returning, text, kind
):
    with pytest.raises(TargetError) as raised:
        await fetch(node, await returning(text))
    assert raised.value.kind == kind


async def test_a_target_that_ignores_start_result_is_read_once_and_reported(node, returning):
    hits = await fetch(node, await returning(f"<results>{lom(1)}{lom(2)}</results>"))
    assert (held(hits), hits.total) == ([1, 2], 2)
    assert "ignores startResult" in hits.warnings[0]


async def test_a_broken_record_is_reported_and_the_rest_are_kept(node, returning):
    hits = await fetch(
        node, await returning(f'<results cardinality="3">{lom(1)}{lom(2, "R&D")}{lom(3)}</results>')
    )
    assert (held(hits), len(hits.unreadable)) == ([1, 3], 1)


async def test_an_opening_that_a_deadline_cut_short_is_finished_by_the_next_search(node, serve_handler):
    actions = []

    async def handle(request):
        actions.append(request.headers["SOAPAction"].strip('"'))
        if len(actions) == 3:
            await asyncio.Event().wait()
        return returned(f'<results cardinality="1">{lom(1)}</results>')

    target = target_at(await serve_handler(handle))
    first = asyncio.create_task(fetch(node, target))
    await until(lambda: len(actions) == 3)
    first.cancel()
    assert held(await fetch(node, target)) == [1]
    assert actions[:4] == [
        "createAnonymousSession",
        "setQueryLanguage",
        "setResultsFormat",
        "setResultsFormat",
    ]
