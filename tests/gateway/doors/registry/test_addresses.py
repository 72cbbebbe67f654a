"""A partner's address cannot make the gateway call a private one.

Both servers are the test's own. The operator has allowed 127.0.0.2, which stands for the partner's public
host, and not 127.0.0.1, which stands for the private network.
"""

import pytest
from aiohttp import web

from gateway.accounts import SHELL
from gateway.doors import registry
from gateway.federation.catalogue import Catalogue
from gateway.services.registry.registrar import Registrar
from registry.descriptions import OaiDescription, SqiDescription, SruDescription
from registry.documents import to_xml
from tests.gateway.federation.entities import collection, target

WSDL = """<definitions xmlns="http://schemas.xmlsoap.org/wsdl/" xmlns:soap="http://schemas.xmlsoap.org/wsdl/soap/">
{}</definitions>"""


@pytest.fixture
async def node(make_node):
    return await make_node(
        network__allow_private=False, network__allowed_networks=["127.0.0.2/32"], harvest__retries=0
    )


@pytest.fixture
async def private(serve_handler):
    """The private server's address, and the requests that reached it."""
    reached = []

    async def handler(request):
        reached.append(request.path)
        return web.Response()

    return await serve_handler(handler), reached


@pytest.fixture
async def public(serve_handler, private):
    inside = private[0]
    documents = {
        "/import.wsdl": WSDL.format(f'<import location="{inside}/more.wsdl"/>'),
        "/address.wsdl": WSDL.format(
            f'<service><port><soap:address location="{inside}/sqi"/></port></service>'
        ),
    }

    async def handler(request):
        if request.path in documents:
            return web.Response(text=documents[request.path], content_type="text/xml")
        if request.path.startswith("/redirect"):
            raise web.HTTPTemporaryRedirect(inside)
        raise web.HTTPNotFound

    return await serve_handler(handler, host="127.0.0.2")


@pytest.mark.parametrize(
    "way",
    [
        "{private}/sru",
        "http://localhost:{port}/sru",
        "http://[::ffff:127.0.0.1]:{port}/sru",
        "http://2130706433:{port}/sru",
        "z3950://127.0.0.1:{port}/Default",
        "{public}/redirect",
        "{public}/import.wsdl",
        "{public}/address.wsdl",
    ],
)
async def test_registering_by_address_never_reaches_a_private_one(base, http, account, private, public, way):
    url = way.format(private=private[0], port=private[0].rpartition(":")[2], public=public)
    answer = await http.post(
        f"{base}/registry/addresses", json={"url": url}, headers=await account("ann", trusted=True)
    )
    assert (answer.status, private[1]) == (422, [])
    assert "private or loopback" in await answer.text()


async def test_a_document_may_not_name_a_private_address_anywhere(base, http, account, private, public):
    ann = await account("ann", trusted=True)
    for entity in (
        target("a", location=private[0]),
        target("a", SqiDescription(session_service=private[0]), public),
    ):
        answer = await http.post(f"{base}/registry", data=to_xml(entity), headers=ann)
        assert (answer.status, private[1]) == (422, [])


@pytest.mark.parametrize(
    "description", [SruDescription(), SqiDescription(), OaiDescription()], ids=lambda each: each.protocol
)
async def test_an_approved_target_that_redirects_inwards_is_not_followed(
    node, serve, http, account, private, public, description
):
    base, ann = await serve(node), await account("ann", trusted=True)
    await http.post(
        f"{base}/registry",
        data=to_xml(collection("a", target("a", description, f"{public}/redirect"))),
        headers=ann,
    )
    report = await (await http.post(f"{base}/registry/targets/a/doctor", headers=ann)).text()
    assert "private or loopback" in report
    await http.get(f"{base}/api/search?q=algebra")
    assert private[1] == []


async def test_the_operator_can_allow_private_addresses(make_node, serve, http, private):
    node = await make_node(network__allow_private=True)
    base, secret = await serve(node, registry.install), await node.accounts.add("ann", "partner")
    await http.post(
        f"{base}/registry/addresses", json={"url": private[0]}, headers={"Authorization": f"Bearer {secret}"}
    )
    assert private[1]


async def test_an_address_typed_in_the_shell_is_trusted(node, private):
    await node.part(Registrar).register_address(SHELL, private[0], "inside", "sru")
    assert private[1] and (await node.part(Catalogue).current()).targets["inside"].trusted
