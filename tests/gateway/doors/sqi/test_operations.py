import pytest
from lxml import etree

from gateway.model.loops import via_header
from gateway.model.outcomes import Answered, Asked, Failed, TimedOut
from gateway.protocols.sqi.transport import transport_of
from plql import Language
from sqi.client import SqiClient
from sqi.faults import Fault, SqiFault
from sqi.results import read_results
from tests.support.sqi_peers import Shelf, client_of, fault_of, numbers

ILOX_WORK = "{http://www.imsglobal.org/xsd/imsloilox_v1p0}work"


@pytest.fixture
def shelf(node):
    return Shelf(node, range(1, 31))


@pytest.fixture
async def url(node, serve, shelf):
    return await serve(node, shelf.door())


@pytest.fixture
async def session(http, url):
    return await client_of(http, url).create_anonymous_session()


async def test_a_new_session_answers_plql_and_vsql_in_ilox_pages_of_25(session):
    for statement in (
        "algebra and lom.general.language = en",
        "<simpleQuery><term>algebra</term></simpleQuery>",
    ):
        text = await session.synchronous_query(statement)
        assert text.splitlines()[1].startswith('<results cardinality="30">')
        assert [record.tag for record in read_results(text).records] == [ILOX_WORK] * 25


async def test_start_result_counts_from_one_and_zero_asks_for_the_next_page_of_that_query(session):
    await session.set_results_format("lom")
    await session.set_results_set_size(12)
    assert numbers(await session.search("a", 0)) == list(range(1, 13))
    assert numbers(await session.search("b", 25)) == list(range(25, 31))
    assert numbers(await session.search("a", 0), await session.search("a", 0)) == list(range(13, 31))
    assert await fault_of(session.search("a", 0)) is Fault.NO_MORE_RESULTS
    assert numbers(await session.search("a", 2), await session.search("a", 0)) == list(range(2, 26))


async def test_a_page_size_of_zero_is_all_and_the_cap_holds_for_pages_and_counts(session):
    await session.set_results_set_size(0)
    assert len((await session.search("a")).records) == await session.get_total_results_count("a") == 30
    await session.set_max_query_results(7)
    assert len((await session.search("a")).records) == await session.get_total_results_count("a") == 7


async def test_the_search_ends_within_the_clients_duration(session, shelf):
    await session.search("a")
    await session.set_max_duration(2000)
    await session.search("a")
    assert shelf.requests[0].deadline is None
    assert 1.5 < shelf.requests[1].deadline < 2


async def test_each_operation_has_its_own_faults(session):
    client = session.client
    for call, fault in (
        (lambda: client.create_session("nobody", "nothing"), Fault.WRONG_CREDENTIALS),
        (lambda: client.session("ariadnekey").search("a"), Fault.NO_SUCH_SESSION),
        (lambda: client.session("").destroy(), Fault.NO_SUCH_SESSION),
        (lambda: session.set_query_language("xquery"), Fault.QUERY_LANGUAGE_NOT_SUPPORTED),
        (lambda: session.set_results_format("solr"), Fault.RESULTS_FORMAT_NOT_SUPPORTED),
        (lambda: session.set_max_query_results(-1), Fault.INVALID_MAX_QUERY_RESULTS),
        (lambda: session.set_max_duration(-1), Fault.INVALID_MAX_DURATION),
        (lambda: session.set_results_set_size(-1), Fault.INVALID_RESULTS_SET_SIZE),
        (lambda: session.set_results_set_size(10**9), Fault.INVALID_RESULTS_SET_SIZE),
        (lambda: session.search("a", -1), Fault.INVALID_START_RESULT),
        (lambda: session.search("a", 31), Fault.INVALID_START_RESULT),
        (lambda: session.search(""), Fault.INVALID_QUERY_STATEMENT),
        (lambda: session.search("(" * 100_000), Fault.INVALID_QUERY_STATEMENT),
        (lambda: session.get_total_results_count("a and"), Fault.INVALID_QUERY_STATEMENT),
        (lambda: session.asynchronous_query("a", "q"), Fault.NO_SOURCE_LOCATION),
        (lambda: session.set_source_location("not an address"), Fault.INVALID_SOURCE_LOCATION),
    ):
        assert await fault_of(call()) is fault
    await session.destroy()
    assert await fault_of(session.search("a")) is Fault.NO_SUCH_SESSION


async def test_a_syntax_error_gives_its_position(session):
    with pytest.raises(SqiFault, match="column 21"):
        await session.search("lom.general.title = and algebra")


async def test_a_session_searches_as_its_account(node, session, shelf):
    secret = await node.accounts.add("lms", "client")
    await (await session.client.create_session("lms", secret)).search("a")
    assert shelf.requests[0].caller.name == "lms"


async def test_callers_of_a_fixed_identifier_share_its_settings_and_no_cursor(node, session):
    await node.accounts.add("merlot", "client", fixed_session="ariadnekey")
    fixed = session.client.session("ariadnekey")
    await fixed.set_results_set_size(2)
    await fixed.destroy()
    assert numbers(await fixed.search("a", 0), await fixed.search("a", 0)) == [1, 2, 1, 2]


async def test_each_deployed_path_ends_the_list_as_its_clients_expect(http, url):
    ariadne, scam, agrega = [
        await client_of(http, url, f"/any/prefix/services/{name}").create_anonymous_session()
        for name in ("SqiTarget", "SqiTargetService", "SrvSQIService")
    ]
    past_the_end = await ariadne.search("a", 31)
    assert (past_the_end.records, past_the_end.total) == ([], 30)
    assert await fault_of(scam.search("a", 31)) is Fault.NO_MORE_RESULTS
    assert numbers(await agrega.search("a", 0)) == numbers(await agrega.search("a", 0)) == list(range(1, 26))


async def test_a_query_with_no_results_is_an_empty_list(session, shelf):
    shelf.works = []
    assert (await session.search("a", 1)).total == (await session.search("b", 0)).total == 0
    assert await fault_of(session.search("b", 0)) is Fault.NO_MORE_RESULTS


@pytest.mark.parametrize("name", ["ilox", "lom", "lom-es", "strict_lre", "dc", "PLRF0", "PLRF3"])
async def test_a_partial_answer_says_so_in_every_format(session, shelf, name):
    shelf.outcomes = (
        Answered(name="up", hits=30, asked=Asked(sent=("a",))),
        TimedOut(name="down", seconds=2),
    )
    await session.set_results_format(name)
    account = (await session.search("a")).account
    assert account.partial
    assert [(t.name, t.status, t.sent) for t in account.targets] == [
        ("up", "answered", ("a",)),
        ("down", "timed_out", ()),
    ]


async def test_a_total_failure_is_a_fault_and_never_an_empty_list(session, shelf):
    shelf.works, shelf.outcomes = [], (Failed(name="down", kind="unreachable", reason="refused"),)
    assert await fault_of(session.search("a")) is Fault.METHOD_FAILURE
    assert await fault_of(session.get_total_results_count("a")) is Fault.METHOD_FAILURE


async def test_plrf_lists_uris_best_first_with_their_ranking_values(session):
    await session.set_results_format("http://www.prolearn-project.org/PLRF/3/dc")
    results = await session.search("a")
    assert results.identifiers[:2] == ["https://samples.example/1", "https://samples.example/2"]
    assert (results.scores[:2], etree.QName(results.records[0]).localname) == ([100, 50], "dc")


async def test_a_door_refuses_what_it_does_not_offer(node, serve, http, shelf):
    url = await serve(node, shelf.door(languages=(Language.PLQL1,), formats=("dc",), modes=("synchronous",)))
    session = await client_of(http, url).create_anonymous_session()
    await session.set_query_language("plql0")
    assert await fault_of(session.set_query_language("plql2")) is Fault.QUERY_LANGUAGE_NOT_SUPPORTED
    assert await fault_of(session.set_results_format("lom")) is Fault.RESULTS_FORMAT_NOT_SUPPORTED
    assert await fault_of(session.asynchronous_query("a", "q")) is Fault.QUERY_MODE_NOT_SUPPORTED
    assert etree.QName((await session.search("a")).records[0]).localname == "dc"


async def test_a_listener_on_loopback_is_refused_unless_the_operator_allows_it(make_node, serve, http):
    node = await make_node(network__allow_private=False)
    url = await serve(node, Shelf(node, [1]).door())
    session = await client_of(http, url).create_anonymous_session()
    for address in (url, url.replace("127.0.0.1", "localhost")):
        assert await fault_of(session.set_source_location(address)) is Fault.INVALID_SOURCE_LOCATION


async def test_limits_are_refused_as_sqi_faults(make_node, serve, http):
    node = await make_node(sqi__max_sessions=1, limits__request_bytes=5000)
    client = client_of(http, await serve(node, Shelf(node, [1]).door()))
    session = await client.create_anonymous_session()
    assert await session.get_total_results_count("a" * 4000) == 1
    with pytest.raises(SqiFault, match=r"METHOD_FAILURE.*5,000 bytes"):
        await session.get_total_results_count("a" * 50_000)
    with pytest.raises(SqiFault, match=r"METHOD_FAILURE.*1 open sessions"):
        await client.create_anonymous_session()


async def test_the_operator_can_require_an_account(make_node, serve, http):
    node = await make_node(sqi__anonymous=False)
    url = await serve(node, Shelf(node, [1]).door())
    assert await fault_of(client_of(http, url).create_anonymous_session()) is Fault.METHOD_FAILURE
    assert (await http.get(f"{url}/api/sqitarget?query=a")).status == 401


async def test_ariadnes_rest_binding_pages_lom_by_twelve_and_gives_errors_as_text(http, url):
    async def get(query):
        reply = await http.get(f"{url}/repository/api/sqitarget?{query}")
        return reply.content_type, await reply.text()

    assert numbers(read_results((await get("query=a"))[1])) == list(range(1, 13))
    assert numbers(read_results((await get("query=a&start=29&size=5&lang=plql1&format=lom"))[1])) == [29, 30]
    for query, cause in (
        ("", "query"),
        ("query=a&size=x", "size"),
        ("query=a&lang=x", "LANGUAGE"),
        ("query=(", "column"),
    ):
        kind, text = await get(query)
        assert kind == "text/plain"
        assert cause in text


@pytest.mark.parametrize("path", ["/sqi", "/dri-1/services/SrvSesionesService", "/services/SqiTarget"])
async def test_a_wsdl_names_the_address_that_the_client_reached(http, url, path):
    behind = {"X-Forwarded-Host": "gate.example", "X-Forwarded-Proto": "https", "X-Forwarded-Prefix": "/lg"}
    for headers, base in (({}, url), (behind, "https://gate.example/lg")):
        wsdl = etree.fromstring(await (await http.get(f"{url}{path}?wsdl", headers=headers)).read())
        assert wsdl.xpath("//@location") == [base + path]


async def test_only_a_session_of_one_client_has_a_snapshot_of_its_own(node, url, session, shelf):
    await session.search("a")
    gateway = SqiClient(f"{url}/sqi", transport_of(node, headers=via_header(("downstream",))))
    await gateway.session(session.identifier).search("a")
    assert [(request.session is None, request.via) for request in shelf.requests] == [
        (False, ()),
        (True, ("downstream",)),
    ]
