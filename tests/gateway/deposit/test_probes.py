import pytest
from aiohttp import web

from gateway.model.members import RegisteredTarget
from gateway.refusal import Refusal
from gateway.services.registry import discovery
from registry.credentials import Credentials
from registry.protocols import KnownProtocol

SERVICE = """<service xmlns="http://www.w3.org/2007/app" xmlns:atom="http://www.w3.org/2005/Atom">
  <version xmlns="http://purl.org/net/sword/terms/">2.0</version>
  <maxUploadSize xmlns="http://purl.org/net/sword/terms/">0</maxUploadSize>
  <workspace><atom:title>Sample University</atom:title>{}</workspace></service>"""
COMMUNITY = (
    '<collection href="c"><service xmlns="http://purl.org/net/sword/terms/">faculty</service></collection>'
)
THESES = '<collection href="/swordv2/collection/1/2"><atom:title>Theses</atom:title><accept>*/*</accept></collection>'


@pytest.mark.parametrize(
    ("path", "protocol"),
    [
        ("/sword", "sword"),
        ("", "sword"),
        ("/spi", "spi"),
        ("", "spi"),
        ("/repository/services/SPI?wsdl", "spi"),
    ],
)
async def test_an_address_and_a_password_yield_a_target_that_passes_and_nothing_is_deposited(
    make_repository, path, protocol
):
    repository = await make_repository(every_door=True)
    node, credentials = repository.node, Credentials("ana", repository.secrets["ana"])
    (found,), warnings = await discovery.discover(
        node, repository.url + path, KnownProtocol(protocol), credentials, True
    )
    target = RegisteredTarget("a", "a", (found.location,), found.description, credentials, True)
    report = await discovery.examine(node, target)
    assert {check.verdict for check in report.checks} == {"passed"} and not warnings
    assert repository.secrets["ana"] not in repr(report) and await repository.published() == []
    wrong = RegisteredTarget(
        "a", "a", (found.location,), found.description, Credentials("ana", "wrong"), True
    )
    assert "password" in (await discovery.examine(node, wrong)).checks[-1].fix


async def test_a_service_document_with_no_password_says_to_give_one(repository):
    with pytest.raises(Refusal, match="user name and password"):
        await discovery.discover(repository.node, f"{repository.url}/sword", None, Credentials(), True)


async def test_collections_are_read_from_the_service_documents_of_communities(node, serve_handler):
    async def dspace(request):
        inside = {"/swordv2/servicedocument": COMMUNITY, "/swordv2/faculty": THESES}.get(request.path)
        return web.Response(text=SERVICE.format(inside)) if inside else web.Response(status=404)

    url = await serve_handler(dspace)
    (found,), _ = await discovery.discover(node, url, KnownProtocol.SWORD, Credentials("ana", "secret"), True)
    assert (found.location, found.title) == (f"{url}/swordv2/servicedocument", "Sample University")
    assert [(each.title, each.href) for each in found.description.collections] == [
        ("Theses", f"{url}/swordv2/collection/1/2")
    ]
    assert found.description.max_upload_kilobytes is None
