import pytest
from aiohttp import web

from gateway.model.members import RegisteredTarget
from gateway.protocols.oai import probe as oai
from gateway.protocols.probing.context import ProbeContext
from registry.descriptions import OaiDescription
from tests.gateway.harvest.provider import Provider, error


def site(service, page=""):
    """A web site that answers every other path with its page, as single-page applications do."""
    provider = Provider(3, formats=("oai_dc", "lre"))

    async def handler(request):
        if request.path == service:
            return await provider(request)
        return web.Response(text=f"<!DOCTYPE html><html><head>{page}</head></html>", content_type="text/html")

    return handler


@pytest.mark.parametrize(
    ("given", "service", "page"),
    [
        ("/x/oai?verb=Identify", "/x/oai", ""),
        ("/home", "/server/oai/request", '<meta name="Generator" content="DSpace 7.6">'),
        ("/xmlui/", "/oai/request", '<meta name="Generator" content="DSpace 6.3">'),
        ("/repository/handle/123/4", "/repository/oai/request", ""),
        ("", "/cgi/oai2", '<meta name="Generator" content="EPrints 3.4.5">'),
        ("/index.php/revista/index", "/index.php/revista/oai", '<meta content="Open Journal Systems 3.3">'),
        ("/", "/index.php/revista/oai", '<a href="/index.php/revista/issue/archive">Archives</a>'),
        (
            "/",
            "/odd/place/oai",
            '<a href="http://[">broken</a><a href="odd/place/oai?verb=Identify&amp;">OAI</a>',
        ),
    ],
)
async def test_the_service_is_found_from_a_base_address_or_a_home_page(
    node, serve_handler, given, service, page
):
    url = await serve_handler(site(service, page))
    found = await oai.discover(ProbeContext(node, trusted=True), url + given)

    assert (found.location, found.title, found.contact) == (
        url + service,
        "Sample repository",
        "admin@example.org",
    )
    assert [each.prefix for each in found.description.formats] == ["oai_dc", "lre"]
    assert (found.description.deleted_record, found.description.sets) == ("persistent", ())


async def test_a_pasted_request_chooses_the_sets_and_the_format(node, serve_handler):
    url = await serve_handler(site("/oai"))
    found = await oai.discover(
        ProbeContext(node, trusted=True), f"{url}/oai?verb=ListRecords&set=a&set=b&metadataPrefix=lre"
    )

    assert (found.location, found.description.sets, found.description.harvest_prefix) == (
        f"{url}/oai",
        ("a", "b"),
        "lre",
    )


async def test_a_link_to_another_site_is_not_followed(node, serve_handler):
    elsewhere = Provider(1)
    url = await serve_handler(
        site("/none", f'<a href="{await serve_handler(elsewhere.__call__)}/oai">OAI</a>')
    )
    visit = ProbeContext(node, trusted=True)

    assert (await oai.discover(visit, url), elsewhere.requests) == (None, [])
    assert "a web page" in visit.checks[-1].detail
    assert (
        await oai.discover(ProbeContext(node, trusted=True, insist=True), url)
    ).description == OaiDescription()


async def test_the_address_of_another_service_does_not_lead_to_the_sites_repository(node, serve_handler):
    provider = Provider(1)

    async def handler(request):
        return web.Response(text="<service/>") if request.path == "/sword" else await provider(request)

    assert (
        await oai.discover(ProbeContext(node, trusted=True), f"{await serve_handler(handler)}/sword") is None
    )
    assert provider.requests == []


async def test_the_report_names_each_fault_with_a_fix(node, serve_handler):
    provider = Provider(25, deletions="no")
    provider.put("oai:t:1", "An <open tag")
    provider.tamper = lambda asked, body: (
        "resumptionToken" in asked and provider.envelope(error("badResumptionToken"))
    )
    target = RegisteredTarget("repo", "repo", (await serve_handler(provider.__call__),), OaiDescription())
    visit = ProbeContext(node, trusted=True)
    await oai.examine(visit, target)

    faults = {check.name: check.verdict for check in visit.checks if check.verdict != "passed" and check.fix}
    assert faults == {"Clock": "warning", "Deletions": "warning", "Records": "warning", "Paging": "failed"}
    assert (
        "badResumptionToken"
        in next(check for check in visit.checks if check.name == "Paging").exchanges[-1].received
    )
