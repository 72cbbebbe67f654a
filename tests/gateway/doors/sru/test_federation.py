import pytest
from lxml import etree

from gateway.doors.sru import install
from gateway.federation.catalogue import Catalogue
from gateway.repository import RepositoryKind, mount_repository
from registry.descriptions import SruDescription
from tests.support import known_objects
from tests.support.data import schema
from tests.support.programs import free_port

ACCOUNT = "{urn:lodegate:sru:account}"


@pytest.fixture
async def search(make_node, serve, http):
    """A gateway before a DC and a LOM repository that hold the same objects, and one that is down."""
    gateway, host = await make_node(), await make_node()

    def mount(app, node):
        for standard in ("dc", "lom"):
            mount_repository(
                app, node, known_objects.records(standard), RepositoryKind("sru"), f"/{standard}"
            )

    repositories, catalogue = await serve(host, mount), gateway.part(Catalogue)
    for standard in ("dc", "lom"):
        await catalogue.add_target(
            standard, f"{repositories}/{standard}/sru", SruDescription(standard=standard)
        )
    await catalogue.add_target("down", f"http://127.0.0.1:{free_port()}/sru", SruDescription())
    url = await serve(gateway, install)

    async def ask(**parameters):
        async with http.get(url + "/sru", params=parameters) as response:
            return etree.fromstring(await response.read())

    return ask


@pytest.mark.parametrize(
    ("version", "xsd"), [("1.2", "sru-1.2/srw-types.xsd"), ("2.0", "sru-2.0/sruResponse.xsd")]
)
async def test_a_partial_answer_has_its_records_and_names_the_missing_target(
    search, shared_data, version, xsd
):
    root = await search(version=version, query="ruiz sortby dc.date/sort.descending", facetLimit=2)
    schema(xsd).assertValid(root)
    assert [title.text[:5] for title in root.iterfind(".//{*}dc/{*}title[1]")] == ["Learn", "Ecuac", "Chats"]
    assert {source.get("target") for source in root.find(f".//{ACCOUNT}work")} == {"dc", "lom"}
    assert [each.text for each in root.find(".//{*}diagnostic")][:2] == ["info:srw/diagnostic/1/59", "down"]
    statuses = {target.get("name"): target.get("status") for target in root.iter(f"{ACCOUNT}target")}
    assert statuses == {"dc": "answered", "lom": "answered", "down": "failed"}


async def test_chosen_collections_give_a_complete_answer_with_facets(search):
    root = await search(query='ruiz and lode.collection any "dc lom"', facetLimit=2)
    assert root.find("{*}diagnostics") is None
    assert root.findtext("{*}resultCountPrecision").endswith("/exact")
    [languages] = (
        facet for facet in root.iterfind(".//{*}facet") if facet.findtext("{*}index") == "dc.language"
    )
    assert [term.findtext("{*}count") for term in languages.find("{*}terms")] == ["1", "1"]


async def test_a_search_that_nobody_answered_is_a_diagnostic_and_not_an_empty_list(search):
    root = await search(query="ruiz and lode.collection = down")
    assert root.findtext(".//{*}diagnostic/{*}uri") == "info:srw/diagnostic/1/2"
    assert "down" in root.findtext(".//{*}message")
