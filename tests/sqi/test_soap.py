import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st
from lxml import etree

from sqi.client import SqiClient
from sqi.dialects import AGREGA, DIALECTS, dialect_at
from sqi.faults import Fault, SqiFault
from sqi.operations import CEN_NAMESPACE, SQI
from sqi.soap.envelope import SOAP_11, SOAP_12, xml_safe
from sqi.soap.interface import BadReply, SoapFault
from sqi.soap.service import SoapRequest, answer
from sqi.soap.transport import HttpReply

XSI = 'xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"'


def envelope(body, version=SOAP_11):
    return f'<e:Envelope xmlns:e="{version}" {XSI}><e:Body>{body}</e:Body></e:Envelope>'


async def served(request, content_type="text/xml"):
    """The arguments that reach the operation, and the reply."""
    seen = []

    async def perform(call):
        seen.extend(call.arguments)
        return "ok"

    data = request.encode() if isinstance(request, str) else request
    return seen, await answer(SQI, SoapRequest.parse(data, content_type), perform)


def replying(status, body):
    async def transport(*_):
        return HttpReply(status, body.encode(), "text/xml")

    return SqiClient("http://127.0.0.1/sqi", transport).session("s")


@pytest.mark.parametrize(
    "parameters",
    [
        "<targetSessionID>s</targetSessionID><queryStatement>q</queryStatement><startResult> 3\n</startResult>",
        "<startResult>3</startResult><queryStatement>q</queryStatement><targetSessionID>s</targetSessionID>",
        "<in0>s</in0><in1><![CDATA[q]]></in1><in2>+3</in2>",
        '<in0>s</in0><in1>q</in1><in2 href="#id0"/>',
    ],
)
async def test_parameters_are_found_by_name_position_or_reference(parameters):
    seen, _ = await served(
        envelope(f'<synchronousQuery>{parameters}</synchronousQuery><multiRef id="id0">3</multiRef>')
    )
    assert seen == ["s", "q", 3]


async def test_a_statement_sent_as_unescaped_xml_arrives_as_its_text():
    call = "<getTotalResultsCount><a>s</a><b><simpleQuery><term>x</term></simpleQuery></b></getTotalResultsCount>"
    seen, _ = await served(envelope(call))
    assert etree.fromstring(seen[1]).findtext("term") == "x"


@pytest.mark.parametrize(
    ("encoding", "content_type", "declaration"),
    [
        ("latin-1", "text/xml; charset=ISO-8859-1", ""),
        ("latin-1", "text/xml", '<?xml version="1.0" encoding="ISO-8859-1"?>'),
        ("utf-8-sig", "text/xml; charset=utf-8", ""),
        ("utf-16", "text/xml; charset=utf-16", '<?xml version="1.0" encoding="UTF-16"?>'),
        ("utf-8", "text/xml", '\r\n<?xml version="1.0"?>'),
    ],
)
async def test_a_request_means_the_same_in_any_encoding(encoding, content_type, declaration):
    request = declaration + envelope("<destroySession><sessionID>año</sessionID></destroySession>")
    assert (await served(request.encode(encoding), content_type))[0] == ["año"]


@pytest.mark.parametrize(
    "value", ["<n>x</n>", "<n/>", "<n>1.5</n>", "<n>٣</n>", f"<n>{'9' * 5000}</n>", '<n xsi:nil="true"/>', ""]
)
async def test_a_number_that_is_none_gets_its_own_operations_fault(value):
    seen, reply = await served(envelope(f"<setMaxDuration><s>s</s>{value}</setMaxDuration>"))
    assert (seen, reply.status) == ([], 500)
    assert b"SQI_00006" in reply.body


@pytest.mark.parametrize(
    ("request_text", "cause"),
    [
        ("", "empty"),
        ("<a/>", "Envelope"),
        (envelope(""), "Body is empty"),
        ("<!DOCTYPE a>" + envelope("<a/>"), "DOCTYPE"),
    ],
)
def test_what_is_not_a_soap_call_is_refused_with_its_cause(request_text, cause):
    with pytest.raises(SoapFault, match=cause):
        SoapRequest.parse(request_text.encode())


async def test_soap_12_is_answered_in_soap_12_with_every_detail():
    _, reply = await served(envelope("<nothing/>", SOAP_12))
    fault = etree.fromstring(reply.body).find(f"{{{SOAP_12}}}Body/{{{SOAP_12}}}Fault")
    assert reply.media_type == "application/soap+xml"
    assert fault.findtext("{*}Code/{*}Value") == "soap:Sender"
    assert [detail.tag for detail in fault.find("{*}Detail")][:2] == [
        f"{{{CEN_NAMESPACE}}}_SQIFault",
        f"{{{CEN_NAMESPACE}}}SqiFault",
    ]


async def test_a_bug_in_an_operation_is_a_fault_that_leaks_nothing():
    async def perform(_):
        raise KeyError("secret")

    reply = await answer(SQI, SoapRequest.parse(envelope("<createAnonymousSession/>").encode()), perform)
    assert b"SQI_00001" in reply.body
    assert b"secret" not in reply.body


@given(st.text().map(xml_safe), st.sampled_from(sorted(DIALECTS)))
async def test_any_text_goes_there_and_back_unchanged(text, dialect):
    async def echo(call):
        return call.arguments[1]

    async def transport(method, url, body, headers):
        reply = await answer(SQI, SoapRequest.parse(body), echo)
        return HttpReply(reply.status, reply.body)

    session = SqiClient("http://127.0.0.1/", transport, dialect=DIALECTS[dialect]).session("s")
    assert await session.synchronous_query(text) == text


@pytest.mark.parametrize(
    ("fault", "expected"),
    [
        (
            "<faultstring>x</faultstring><detail><SqiFault><sqiFaultCode>SQI_00013</sqiFaultCode></SqiFault></detail>",
            Fault.NO_SUCH_SESSION,
        ),
        ("<faultstring>SQI_00012</faultstring>", Fault.NO_MORE_RESULTS),
        ("<faultstring>es.pode.dri.NoExisteSesionException: 7</faultstring>", Fault.NO_SUCH_SESSION),
        ("<detail><NoValidStartResultException/></detail>", Fault.INVALID_START_RESULT),
        ("<faultstring>java.lang.NullPointerException</faultstring>", Fault.UNDEFINED),
    ],
)
async def test_the_client_names_a_fault_however_the_server_marks_it(fault, expected):
    with pytest.raises(SqiFault) as raised:
        await replying(500, envelope(f"<e:Fault>{fault}</e:Fault>")).synchronous_query("q")
    assert raised.value.fault is expected


@pytest.mark.parametrize(
    ("status", "body", "cause"),
    [
        (503, "<html><h1>Down for maintenance</h1>", "HTTP 503: Down for maintenance"),
        (200, "", "not SOAP"),
        (200, envelope(""), "no value"),
        (200, envelope("<r><v>many</v></r>"), "'many'"),
    ],
)
async def test_the_client_says_why_a_reply_is_unreadable(status, body, cause):
    with pytest.raises(BadReply, match=cause):
        await replying(status, body).get_total_results_count("q")


def test_the_codes_are_the_deployed_ones():
    faults = (Fault.UNDEFINED, Fault.INVALID_QUERY_STATEMENT, Fault.NO_MORE_RESULTS, Fault.WRONG_CREDENTIALS)
    assert [fault.code for fault in faults] == ["SQI_00000", "SQI_00004", "SQI_00012", "SQI_00015"]


def test_either_service_address_leads_to_both():
    base = "http://127.0.0.1/dri-1/services/"
    for given_address in ("SrvSQIService", "SrvSesionesService"):
        client = SqiClient(base + given_address, None)
        assert (client.sessions.address, client.queries.address) == (
            base + "SrvSesionesService",
            base + "SrvSQIService",
        )
    assert dialect_at("/anything", AGREGA.query_namespace) is AGREGA


def test_spyne_leaves_no_finder_behind_that_lacks_find_spec():
    assert [finder for finder in sys.meta_path if "spyne" in type(finder).__module__] == []
