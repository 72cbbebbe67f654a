"""The first line is the Content-Type. The rest is read as a request, and as the reply to each kind of call."""

from contextlib import suppress

from sqi.faults import SqiFault
from sqi.operations import SQI
from sqi.soap.client import read_reply
from sqi.soap.interface import BadReply, SoapFault
from sqi.soap.service import SoapRequest, answer, fault_reply
from sqi.soap.transport import HttpReply

_ENVELOPE = b'text/xml; charset=iso-8859-1\n<e:Envelope xmlns:e="%s"><e:Body>%s</e:Body></e:Envelope>'
SEEDS = [
    _ENVELOPE % (version, body)
    for version in (b"http://schemas.xmlsoap.org/soap/envelope/", b"http://www.w3.org/2003/05/soap-envelope")
    for body in (
        b'<synchronousQuery xmlns="urn:a"><targetSessionID>s</targetSessionID><q><a>x</a></q><n href="#1"/>'
        b'</synchronousQuery><multiRef id="1">12</multiRef>',
        b"<getTotalResultsCountResponse><r>7</r></getTotalResultsCountResponse>",
        b"<e:Fault><faultstring>x</faultstring><detail><f><sqiFaultCode>SQI_00013</sqiFaultCode></f></detail></e:Fault>",
    )
]


async def _perform(call):
    return None


def run(data: bytes) -> None:
    header, _, body = data.partition(b"\n")
    content_type = header.decode("latin-1")
    try:
        request = SoapRequest.parse(body, content_type)
    except SoapFault as fault:
        fault_reply(SQI.faults, fault)
    else:
        # Nothing in it waits, so it runs to its end without an event loop.
        with suppress(StopIteration):
            answer(SQI, request, _perform, passing=(Exception,)).send(None)
    for name in ("synchronousQuery", "getTotalResultsCount", "estasActivo", "destroySession"):
        try:
            read_reply(SQI, SQI.by_name[name], HttpReply(200, body, content_type))
        except SoapFault as fault:
            SqiFault.received(fault, name)
        except BadReply:
            pass
