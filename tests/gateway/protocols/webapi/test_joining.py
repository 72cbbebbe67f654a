"""Joining by one address, `doctor`, and the entry in the registry."""

import asyncio
import json

import pytest
from aiohttp import web
from yarl import URL

from gateway.accounts import SHELL, Caller, Role
from gateway.federation.catalogue import Catalogue
from gateway.protocols.webapi.loading import Profiles
from gateway.protocols.webapi.opensearch import OPENSEARCH
from gateway.protocols.webapi.recognition import Page, locations_of, recognised
from gateway.refusal import Refusal
from gateway.repository import RepositoryKind, mount_repository
from gateway.search.engine import SearchEngine
from gateway.services.registry.registrar import Registrar
from registry.descriptions import WebApiDescription
from registry.documents import read_document, to_xml
from sqi.results import read_results
from tests.gateway.web.world import running_world
from tests.support.php_soap import php_calls
from tests.support.search_apis import SIMPLE_PROFILE, AmbIndex, add_service
from tests.support.shelves import asking, titles

LESSONS = [
    {
        "Title": f"The algebra of {name}",
        "Identifier": f"https://doi.org/10.5555/{name}",
        "Language": "en",
        "Creator": "Ana Ruiz",
    }
    for name in ("rings", "fields", "groups", "lattices")
]


@pytest.mark.parametrize(
    ("address", "page", "profile", "location"),
    [
        ("https://zenodo.org/", 'content="inveniordm 13"', "zenodo", "https://zenodo.org"),
        (
            "https://zenodo.org/api/records?communities=ardc&q=x&size=5",
            "",
            "zenodo",
            "https://zenodo.org/?communities=ardc",
        ),
        ("https://data.example/", 'content="inveniordm 15.0"', "inveniordm", "https://data.example"),
        ("https://repo.example/home", "<ds-app>", "dspace", "https://repo.example/server"),
        ("https://repo.example/server/api", '"dspaceversion": "7"', "dspace", "https://repo.example/server"),
        ("https://oersi.org/resources", "", "oersi", "https://oersi.org/api/search/oer_data"),
        ("https://search.example/oer/_search", "", "amb", "https://search.example/oer"),
        ("https://data.example/", "the dataverse project", "dataverse", "https://data.example"),
        (
            "https://es.wikipedia.org/wiki/Portada",
            'content="mediawiki',
            "wikimedia",
            "https://es.wikipedia.org/w",
        ),
        (
            "https://commons.wikimedia.org/",
            'content="mediawiki',
            "commons",
            "https://commons.wikimedia.org/w",
        ),
        ("https://wiki.example/w/api.php", "", "mediawiki", "https://wiki.example/w"),
        ("https://archive.org/details/nasa", "", "internet-archive", "https://archive.org"),
        ("https://openverse.org/", "", "openverse", "https://api.openverse.org"),
        ("https://api.openverse.org/v1/audio/", "", "openverse-audio", "https://api.openverse.org"),
    ],
)
async def test_a_service_is_recognised_by_its_address_or_its_page(node, address, page, profile, location):
    """These are pure functions, so no host is called."""
    known = node.part(Profiles)
    profiles = {name: known.named(name) for name in known.names if name != OPENSEARCH}
    served = Page(URL(address), page)
    assert recognised(profiles, URL(address), served)[0] == profile
    assert location in map(str, locations_of(profiles[profile], URL(address), served))


async def test_a_site_with_oai_pmh_and_a_search_api_is_harvested_until_the_other_way_is_chosen(
    node, make_node, serve, shared_data
):
    recorded, host = (
        json.loads((shared_data / "json/dspace/search-items-abridged.json").read_bytes()),
        await make_node(),
    )

    async def objects(request):
        nothing = {"_embedded": {"searchResult": {"page": {"totalElements": 0}}}}
        return web.json_response(recorded if request.query["query"] == "*:*" else nothing)

    async def home(_request):
        return web.Response(text="<html><title>Marine</title><ds-app></ds-app>", content_type="text/html")

    def install(app, _node):
        mount_repository(
            app, host, [host.rulebook.record(LESSONS[0])], RepositoryKind("oai", standard="dc"), "/oai-pmh"
        )
        app.router.add_get("/", home)
        app.router.add_get("/server/api/discover/search/objects", objects)
        app.router.add_get("/server/oai/request", to_oai)

    async def to_oai(request):
        raise web.HTTPFound(f"/oai-pmh/oai?{request.query_string}")

    site, registrar = await serve(host, install), node.part(Registrar)
    saved = await registrar.register_address(SHELL, site)
    assert len((await node.part(Catalogue).current()).harvested) == 1
    assert any("can also be searched live (Web API; profile dspace)" in each for each in saved.warnings)

    chosen = await registrar.register_address(SHELL, site, protocol="webapi")
    federation = await node.part(Catalogue).current()
    assert (chosen.entry.name, federation.harvested) == (saved.entry.name, ())
    assert federation.collections[saved.entry.name].live[0].locations == (f"{site}/server",)


async def test_a_feed_that_counts_from_zero_and_takes_any_word_is_found_from_a_pages_link(
    node, serve_handler
):
    async def site(request):
        if request.path == "/":
            link = '<link rel="search" type="application/opensearchdescription+xml" href="description">'
            return web.Response(text=f"<html><head>{link}</head></html>", content_type="text/html")
        if request.path == "/description":
            template = (
                f"{request.url.origin()}/find?q={{searchTerms}}&amp;at={{startIndex?}}&amp;n={{count?}}"
            )
            url = f'<Url type="application/rss+xml; charset=UTF-8" template="{template}"/>'
            return web.Response(
                text=f"<OpenSearchDescription><ShortName>Feed</ShortName>{url}</OpenSearchDescription>"
            )
        if request.path != "/find":
            raise web.HTTPNotFound
        found = [
            each for each in LESSONS if set(request.query["q"].split()) & set(each["Title"].lower().split())
        ]
        listed = found[int(request.query["at"]) :][: int(request.query["n"])]
        items = "".join(
            f"<item><title>{each['Title']}</title><link>{each['Identifier']}</link></item>" for each in listed
        )
        return web.Response(
            text=f"<rss><channel><totalResults>{len(found)}</totalResults>{items}</channel></rss>"
        )

    await node.part(Registrar).register_address(SHELL, await serve_handler(site))
    assert len((await node.part(SearchEngine).page(asking("algebra"), 0, 10)).works) == len(LESSONS)
    assert titles(await node.part(SearchEngine).page(asking("algebra and rings"), 0, 10)) == [
        "The algebra of rings"
    ]
    assert (await node.part(Registrar).doctor(SHELL, "feed")).passed


async def test_a_partner_joins_with_one_address_and_the_entry_works_at_another_gateway(
    node, make_node, serve_handler
):
    url = await serve_handler(AmbIndex(LESSONS).answer)
    partner = Caller("school", Role.PARTNER)
    saved = await node.part(Registrar).register_address(partner, f"{url}/lessons", "lessons", "webapi")
    assert (saved.entry.state, saved.entry.targets["lessons"].locations) == ("pending", (f"{url}/lessons",))

    own = await node.part(Registrar).register_address(
        SHELL, url, "own", profile=WebApiDescription("mine.toml", SIMPLE_PROFILE)
    )
    other = await make_node()
    assert (await other.part(Registrar).create(SHELL, read_document(to_xml(own.entry.entity)))).warnings == ()
    assert titles(await other.part(SearchEngine).page(asking("rings"), 0, 10)) == ["The algebra of rings"]


async def test_an_entry_whose_profile_is_unknown_here_is_warned_of_and_its_search_says_why(
    node, serve_handler
):
    await add_service(node, await serve_handler(AmbIndex(LESSONS).answer), "amb")
    saved = await node.part(Registrar).configure(SHELL, "service", {"service": "zenodoo"})
    assert '"zenodoo" is not a known profile (did you mean zenodo?)' in saved.warnings[0]
    [outcome] = (await node.part(SearchEngine).page(asking("rings"), 0, 10)).outcomes
    assert outcome.reason.startswith('its profile cannot be used: "zenodoo"')


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            'hits = "found"',
            'hits = "results"',
            r"nothing at 'results'; it has a list at 'found' \(sent: GET \S+/simple\?page=1",
        ),
        ('words = "{query}"', 'q = "{query}"', "it finds records for a made-up word"),
        (
            'standard = "amb"',
            'standard = "archive"',
            "the rules of the standard archive find no title in its records",
        ),
    ],
)
async def test_a_profile_that_does_not_fit_its_service_is_refused_with_the_cause(
    node, serve_handler, old, new, message
):
    profile = WebApiDescription("mine.toml", SIMPLE_PROFILE.replace(old, new))
    with pytest.raises(Refusal, match=message):
        await node.part(Registrar).register_address(
            SHELL, await serve_handler(AmbIndex(LESSONS).answer), profile=profile
        )


@pytest.mark.parametrize(
    ("old", "new", "failing"),
    [
        ("", "", []),
        ("size = 3", "size = 3\nfirst = 2", ["Pages"]),
        ('everything = ""', 'everything = ""\nor = " OR "\ngroup = "{}"', ["Syntax of or"]),
        ('converter = "language-shortest"', 'values = { eng = "de" }', ["Searches by Language"]),
    ],
)
async def test_doctor_names_each_thing_that_a_profile_claims_and_the_service_does_not_do(
    node, serve_handler, old, new, failing
):
    await add_service(node, await serve_handler(AmbIndex(LESSONS).answer), SIMPLE_PROFILE.replace(old, new))
    report = await node.part(Registrar).doctor(SHELL, "service")
    assert [check.name for check in report.checks if check.verdict == "failed"] == failing


NESTED_PROFILE = """
standard = "amb"
request = { path = "api/find/{query}" }
response = { hits = "message/items", total = "message/total" }
"""


async def nested(request):
    """Takes its query in the path, finds records with any of its words, and wraps their list in an object."""
    if not request.path.startswith("/v1/api/find/"):
        raise web.HTTPNotFound
    words = set(request.path.removeprefix("/v1/api/find/").split())
    items = [{"id": "https://schools.example/1", "name": "The rivers"}] if "the" in words else []
    return web.json_response({"status": "ok", "message": {"total": len(items), "items": items}})


@pytest.mark.parametrize(
    ("hits", "message"),
    [
        ("message", "what response.hits leads to has the keys total, items"),
        ("items", "nothing at 'items'; it has a list at 'message/items'"),
    ],
)
async def test_a_wrong_path_to_the_hits_is_refused_with_what_the_answer_has(
    node, serve_handler, hits, message
):
    profile = WebApiDescription("mine.toml", NESTED_PROFILE.replace("message/items", hits))
    with pytest.raises(Refusal, match=message):
        await node.part(Registrar).register_address(
            SHELL, f"{await serve_handler(nested)}/v1", profile=profile
        )


@pytest.mark.parametrize("typed", ["/v1", "/v1/api/find", "/v1/api/find/rivers"])
async def test_an_address_with_a_query_in_its_path_gives_the_location(node, serve_handler, typed):
    url, profile = await serve_handler(nested), WebApiDescription("mine.toml", NESTED_PROFILE)
    saved = await node.part(Registrar).register_address(SHELL, url + typed, "mine", profile=profile)
    assert saved.entry.targets["mine"].locations == (f"{url}/v1",)


async def test_doctor_suggests_any_word_and_names_the_concepts_that_no_rule_found(node, serve_handler):
    await add_service(node, f"{await serve_handler(nested)}/v1", NESTED_PROFILE)
    checks = {each.name: each for each in (await node.part(Registrar).doctor(SHELL, "service")).checks}
    assert "any_word = true" in checks["Syntax of and"].fix
    found, _, missing = checks["Records can be read"].detail.partition("; the rules found no ")
    assert ("Title" in found, "Title" in missing, "Creator" in missing) == (True, False, True)


async def test_a_mistaken_file_is_refused_by_the_command_before_any_call(lodegate, serve_handler, tmp_path):
    url = await serve_handler(nested)
    (tmp_path / "mine.toml").write_text(SIMPLE_PROFILE.replace("size = 3", "sise = 3"))
    refused = await asyncio.to_thread(lodegate, "add", url, "--profile", "mine.toml")
    assert refused.returncode == 1
    assert 'mine.toml, line 19, paging.sise: "sise" is not a key here (did you mean size?)' in refused.stderr


async def test_a_php_client_gets_one_ilox_list_from_an_sqi_an_sru_and_a_json_target(
    node, make_node, serve, serve_handler
):
    host, (shared, *own) = await make_node(), LESSONS

    def install(app, _node):
        for protocol, lesson in zip(("sqi", "sru"), own, strict=False):
            records = [host.rulebook.record(each) for each in (shared, lesson)]
            mount_repository(app, host, records, RepositoryKind(protocol, standard="lom"))

    repositories, index = await serve(host, install), await serve_handler(AmbIndex([shared, own[2]]).answer)
    for name, address in {
        "by-sqi": f"{repositories}/sqi",
        "by-sru": f"{repositories}/sru",
        "by-json": f"{index}/lessons/_search",
    }.items():
        await node.part(Registrar).register_address(SHELL, address, name)
    gateway = await serve(node)
    calls = [
        ("setResultsFormat", {"resultsFormat": "ilox"}),
        ("synchronousQuery", {"queryStatement": "algebra", "startResult": 1}),
    ]
    _, answer = await php_calls([(f"{gateway}/sqi?wsdl", f"{gateway}/sqi")] * 2, calls)
    works = [node.rulebook.read(each) for each in read_results(answer).records]
    assert {work.standard for work in works} == {"ilox"}
    assert sorted(work.texts("Title")[0] for work in works) == sorted(each["Title"] for each in LESSONS)
    [together] = [
        work
        for work in (await node.part(SearchEngine).page(asking("algebra"), 0, 10)).works
        if len(work.copies) > 1
    ]
    assert {copy.target for copy in together.copies} == {"by-sqi", "by-sru", "by-json"}


async def test_two_profiles_at_one_location_are_two_services(node, serve_handler):
    url, registrar = await serve_handler(AmbIndex(LESSONS).answer), node.part(Registrar)
    first = await registrar.register_address(SHELL, url, profile=WebApiDescription("amb"))
    second = await registrar.register_address(
        SHELL, url, profile=WebApiDescription("mine.toml", SIMPLE_PROFILE)
    )
    assert (first.created, second.created, second.warnings) == (True, True, ())


async def test_the_partners_page_recognises_a_service_and_keeps_its_key_to_itself(tmp_path, serve_handler):
    url = await serve_handler(AmbIndex(LESSONS).answer)
    async with running_world(tmp_path, {}) as world:
        partner = await world.reader("pat")
        page = await partner.submit(
            await partner.get("/register"),
            "Register",
            address=f"{url}/lessons",
            name="lessons",
            key="a-secret-key",
        )
        assert "Web API · lessons" in page.text
        assert b"a-secret-key" not in page.body
        assert (await world.node.part(Registrar).entry(SHELL, "lessons")).credentials[
            "lessons"
        ].key == "a-secret-key"
