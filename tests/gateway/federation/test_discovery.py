import asyncio
import json

import pytest
from aiohttp import web

import plql
from gateway.accounts import ANONYMOUS, SHELL
from gateway.federation.catalogue import Catalogue
from gateway.model.search import SearchRequest
from gateway.refusal import Refusal
from gateway.repository.kind import RepositoryKind
from gateway.repository.serving import mount_repository
from gateway.search.engine import SearchEngine
from gateway.services.registry.registrar import Registrar
from mappings.safexml import parse_xml
from plql import Language, find_language
from registry.credentials import Credentials
from registry.descriptions import SqiDescription, SruDescription, SruIndex
from registry.model import Audience
from tests.support.php_soap import php_server
from tests.support.sqi_peers import lom

SAMPLES = [lom(1, "algebra de matrices"), lom(2, "historia de Roma"), lom(3, "algebra de Boole")]


@pytest.fixture
async def node(make_node):
    # Deployed WSDLs name public hosts. Should a probe ever follow one, it ends at this closed port.
    return await make_node(network__proxy="http://127.0.0.1:1", network__no_proxy=["127.0.0.1"])


@pytest.fixture
def repository(make_node, serve):
    async def start(protocol, samples=SAMPLES, **kind):
        host = await make_node()
        records = [host.rulebook.read(parse_xml(each)) for each in samples]
        return await serve(
            host, lambda app, _: mount_repository(app, host, records, RepositoryKind(protocol, **kind))
        )

    return start


@pytest.fixture(scope="module")
def php(tmp_path_factory):
    state = tmp_path_factory.mktemp("php")
    (state / "records").mkdir()
    for number, sample in enumerate(SAMPLES):
        (state / f"records/{number}.xml").write_text(sample)
    with php_server("sqi_target.php", state) as url:
        yield url


async def added(node, url, **options):
    saved = await node.part(Registrar).register_address(SHELL, url, **options)
    return (await node.part(Catalogue).current()).targets[next(iter(saved.entry.targets))]


async def search(node, query):
    return await node.part(SearchEngine).page(
        SearchRequest(query=plql.parse(query, "cql"), caller=ANONYMOUS), 0, 20
    )


async def titles(node, query):
    page = await search(node, query)
    assert not page.partial, page.outcomes
    return sorted(work.record.values("Title")[0].text for work in page.works)


async def verdicts(node, name):
    report = await node.part(Registrar).doctor(SHELL, name)
    return {check.name: check for check in report.checks if check.verdict != "passed"}


@pytest.mark.parametrize(
    ("protocol", "path", "kind"),
    [
        ("sru", "/sru", {}),
        (
            "sru",
            "/sru?operation=searchRetrieve&version=1.1&query=x",
            {"standard": "dc", "sru_versions": ("1.1",)},
        ),
        (
            "sru",
            "/",
            {"standard": "mods", "sru_versions": ("2.0",), "operators": ("and",), "indexes": ("dc.title",)},
        ),
        ("sqi", "/sqi", {}),
        ("sqi", "/sqi?wsdl", {"standard": "dc", "language": Language.PLQL1}),
        ("sqi", "", {"language": Language.VSQL}),
        ("sqi", "/sqi", {"language": Language.PLQL0, "modes": ("asynchronous",)}),
        ("sqi", "/sqi", {"language": Language.CQL, "standard": "mods", "modes": ("synchronous",)}),
        ("sqi", "/sqi", {"language": Language.LUCENE}),
        ("sqi", "/services/SqiSessionManagement?wsdl", {"dialect": "ariadne"}),
        ("sqi", "/services/SqiTargetService", {"dialect": "scam"}),
        ("sqi", "/services/SrvSQIService?wsdl", {"dialect": "agrega"}),
        ("sqi", "/api/sqitarget", {"dialect": "ariadne"}),
    ],
)
async def test_the_address_alone_gives_a_working_target_for_each_of_our_repositories(
    node, repository, protocol, path, kind
):
    target = await added(node, await repository(protocol, **kind) + path)
    found, expected = target.description, RepositoryKind(protocol, **kind)
    assert (target.protocol, found.standard) == (protocol, kind.get("standard", "lom"))
    if protocol == "sqi":
        assert find_language(found.query_languages[0]) is expected.query_language
        assert found.modes == (("synchronous",) if "sqitarget" in path else expected.modes)
    else:
        assert found.version == kind.get("sru_versions", ("1.2",))[0]
        assert found.booleans == kind.get("operators", ("and", "or", "not"))
    assert await titles(node, "algebra and matrices") == ["Sample 1"]
    assert await verdicts(node, target.name) == {}


async def test_an_address_given_twice_is_one_entry_unless_it_is_given_another_name(node, repository):
    url, registrar = await repository("sru") + "/sru", node.part(Registrar)
    first = await registrar.register_address(SHELL, url, "maths")
    again = await registrar.register_address(SHELL, f"{url}/")
    assert (again.created, again.entry.targets["maths"].locations) == (False, (url,))
    other = await registrar.register_address(SHELL, url, "other")
    assert other.warnings == (
        *first.warnings,
        f"the entry maths has the address {url} too, so it is asked twice",
    )


async def test_a_wsdl_whose_service_is_down_is_not_blamed_for_its_answer(node, serve_handler):
    async def wsdl(_request):
        return web.Response(text='<definitions><address location="http://127.0.0.1:1/sqi"/></definitions>')

    with pytest.raises(Refusal, match=r"sqi: cannot connect to 127\.0\.0\.1:1\b"):
        await added(node, await serve_handler(wsdl) + "/target.wsdl")


async def test_an_empty_repository_is_registered_with_a_warning(node, repository):
    url = await repository("sqi", samples=[], language=Language.PLQL1, standard="lom")
    saved = await node.part(Registrar).register_address(SHELL, f"{url}/sqi")
    assert "no record could be checked" in saved.warnings[0]
    assert await titles(node, "algebra") == []


@pytest.mark.parametrize(
    ("path", "dialect"),
    [
        ("ariadne/services/SqiTarget?wsdl", "ariadne"),
        ("scam/services/SqiTargetService", "scam"),
        ("lre/services/SessionManagementServiceBinding", "lre"),
        ("agrega/services/SrvSQIService", "agrega"),
    ],
)
async def test_phps_server_is_not_believed_when_it_accepts_every_language(node, php, path, dialect):
    target = await added(node, f"{php}/{path}")
    assert target.description.dialect == dialect
    assert set(map(find_language, target.description.query_languages)) <= {Language.PLQL0, Language.VSQL}
    assert ("setMaxDuration" in target.description.synchronous_methods) == (dialect in ("lre", "agrega"))
    assert await titles(node, "matrices or Boole") == ["Sample 1", "Sample 3"]


async def test_a_wrong_password_is_named_and_not_shown(node, php):
    url = f"{php}/scam/services/SqiTargetService"
    with pytest.raises(Refusal, match=r"WRONG_CREDENTIALS: Wrong password \[hidden\]"):
        await added(node, url, credentials=Credentials("ann", "abracadabra"))
    assert not (await added(node, url.replace("//", "//ann:sesame@"))).description.anonymous
    assert await titles(node, "Roma") == ["Sample 2"]


async def test_the_shell_adds_searches_and_checks_zebra(lodegate, zebra_port):
    result = lodegate("add", f"http://127.0.0.1:{zebra_port}/")
    assert result.returncode == 0, result.stderr
    answer = json.loads(lodegate("search", "--json", "--language", "cql", "dc.title = parallel").stdout)
    (target,) = (each for each in answer["targets"] if each["name"] not in ("imports", "deposits"))
    assert target["status"] == "answered"
    assert answer["results"] and all("parallel" in each["title"].lower() for each in answer["results"])
    checked = lodegate("doctor", target["name"])
    assert (checked.returncode, "ok    Pages" in checked.stdout) == (0, True), checked.stdout


async def test_the_relations_that_zebra_claims_and_refuses_are_left_out(node, zebra_port):
    relations = (await added(node, f"http://127.0.0.1:{zebra_port}/")).description.relations
    assert {"<", ">"} <= set(relations) and {"<=", ">="}.isdisjoint(relations)
    page = await search(node, "dc.title = parallel and dc.date >= 1980")
    assert page.works and not page.partial


async def test_two_gateways_that_name_each_other_find_everything_once_and_do_not_loop(
    make_node, serve, repository
):
    first, second = await make_node(), await make_node()
    await added(first, await repository("sru", SAMPLES[:2]))
    await added(second, await repository("sqi", SAMPLES[2:]))
    urls = await serve(first), await serve(second)
    assert (await added(first, f"{urls[1]}/sqi", name="second")).protocol == "sqi"
    assert (await added(second, urls[0], name="first")).protocol == "sru"
    for gateway in (first, second):
        async with asyncio.timeout(gateway.settings.search.deadline):
            assert await titles(gateway, "algebra") == ["Sample 1", "Sample 3"]


async def test_adding_an_address_again_refreshes_its_entry_and_keeps_its_policy(node, repository):
    url, registrar = await repository("sru") + "/sru", node.part(Registrar)
    await added(node, url, name="Mine")
    await registrar.restrict(SHELL, "mine", Audience(("lms",)))
    again = await registrar.register_address(SHELL, f"  {url.removeprefix('http://')}#top\n")
    assert (again.created, again.entry.name) == (False, "mine")
    assert "mine" not in (await node.part(Catalogue).current()).visible_to(ANONYMOUS)
    with pytest.raises(Refusal, match="The name 'mine' is taken"):
        await added(node, await repository("sru"), name="mine")


async def test_an_address_with_no_service_says_what_was_tried_unless_its_protocol_is_named(
    node, serve_handler
):
    async def page(_request):
        return web.Response(text="<html>Welcome</html>", content_type="text/html")

    url = await serve_handler(page)
    with pytest.raises(
        Refusal, match=r"(?s)Found no service.*sru: the answer \(HTTP 200\) is not an SRU response"
    ):
        await added(node, url)
    assert (await added(node, url, protocol="SQI")).locations == (url,)


async def test_a_target_that_hangs_is_given_up_on(make_node, serve_handler):
    async def hang(_request):
        await asyncio.Event().wait()

    with pytest.raises(Refusal, match="did not answer"):
        await added(await make_node(registry__probe_timeout=0.1), await serve_handler(hang))


async def test_doctor_says_what_failed_what_was_exchanged_and_how_to_fix_it(
    node, repository, serve_handler, http
):
    real = await repository("sru", indexes=("dc.title",))

    async def ignores_start(request):
        answer = await http.get(f"{real}/sru", params={**request.query, "startRecord": "1"})
        return web.Response(body=await answer.read(), content_type="text/xml")

    claims = SruDescription(indexes=(SruIndex("dc", "title"), SruIndex("dc", "creator")))
    await node.part(Catalogue).add_target(
        "t", (await serve_handler(ignores_start), "http://127.0.0.1:1/"), claims
    )
    faults = await verdicts(node, "t")
    assert set(faults) == {"Pages (location 1)", "Index dc.creator (location 1)", "Answers (location 2)"}
    index = faults["Index dc.creator (location 1)"]
    assert (
        "dc.creator" in index.exchanges[-1].sent
        and "info:srw/diagnostic/1/16" in index.exchanges[-1].received
    )
    assert all(check.fix for check in faults.values())


async def test_doctor_finds_a_language_and_a_mode_that_an_sqi_entry_overclaims(node, repository):
    url = await repository("sqi", language=Language.PLQL1, modes=("synchronous",))
    claims = SqiDescription(modes=("synchronous", "asynchronous"), query_languages=("plql1", "VSQL"))
    await node.part(Catalogue).add_target("t", f"{url}/sqi", claims)
    assert set(await verdicts(node, "t")) == {"Language VSQL", "Calls back"}


async def test_a_search_moves_on_to_an_alternative_location_and_stops_asking_a_dead_target(node, repository):
    catalogue, dead = node.part(Catalogue), "http://127.0.0.1:1/sru"
    await catalogue.add_target(
        "moved", (dead, await repository("sru") + "/sru"), SruDescription(standard="lom")
    )
    await catalogue.add_target("dead", dead, SruDescription())
    kinds = []
    for number in range(6):
        outcomes = {each.name: each for each in (await search(node, f"word{number}")).outcomes}
        assert outcomes["moved"].status == "answered"
        kinds.append(outcomes["dead"].kind)
    assert kinds == ["unreachable"] * 5 + ["suspended"]
