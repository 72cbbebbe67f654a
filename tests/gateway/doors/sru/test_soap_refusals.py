"""A SOAP client can read only an envelope, so a refusal comes in one too."""

import pytest
from lxml import etree

ENVELOPES = {
    "text/xml": "http://schemas.xmlsoap.org/soap/envelope/",
    "application/soap+xml": "http://www.w3.org/2003/05/soap-envelope",
}
SEARCH = (
    '<s:Envelope xmlns:s="{}"><s:Body><searchRetrieveRequest xmlns="http://www.loc.gov/zing/srw/">'
    "<version>1.1</version><query>algebra</query></searchRetrieveRequest></s:Body></s:Envelope>"
)


@pytest.mark.parametrize("media_type", ENVELOPES)
async def test_a_soap_caller_is_refused_in_its_own_envelope(make_node, serve, http, media_type):
    node, namespace = await make_node(), ENVELOPES[media_type]
    url, search = await serve(node), SEARCH.format(namespace)
    for body, headers, status in (
        (search, {"Authorization": "Bearer lg_wrong"}, 401),
        (search + " " * 2**21, {}, 413),
        (search[:-5], {}, 200),
    ):
        reply = await http.post(f"{url}/sru", data=body, headers={"Content-Type": media_type, **headers})
        envelope = etree.fromstring(await reply.read())

        assert (reply.status, reply.content_type) == (status, media_type)
        assert envelope.tag == f"{{{namespace}}}Envelope"
        assert envelope.find("{*}Body/*/{*}diagnostics/{*}diagnostic") is not None
