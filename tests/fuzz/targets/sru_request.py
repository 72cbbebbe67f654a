"""An SRU request's parameters, as a form or as SOAP."""

from contextlib import suppress

from gateway.doors.sru.diagnostics import Diagnostic
from gateway.doors.sru.offer import learning_offer
from gateway.doors.sru.parameters import Parameters
from gateway.doors.sru.responses import Responses
from gateway.settings.sru import SruSettings
from mappings.rulebook import load_rulebook
from plql import Limits, QueryError

SEEDS = [
    b"version=1.2&operation=searchRetrieve&query=dc.title%3Da&startRecord=2&maximumRecords=5&recordSchema=dc",
    b"query=a+b&queryType=searchTerms&sortKeys=title,,0,1,omit+date&facetLimit=5:dc.date&recordXMLEscaping=string",
    b'<e:Envelope xmlns:e="http://schemas.xmlsoap.org/soap/envelope/"><e:Body><searchRetrieveRequest>'
    b"<version>1.1</version><query>a</query></searchRetrieveRequest></e:Body></e:Envelope>",
]
_OFFER = learning_offer(load_rulebook(), "Fuzzed")


def run(data: bytes) -> None:
    try:
        parameters = Parameters.from_soap(data) if data.startswith(b"<") else Parameters.from_form(data)
        parameters.check(_OFFER)
        with suppress(QueryError):
            parameters.search(_OFFER, SruSettings(), Limits())
    except Diagnostic as diagnostic:
        Responses("2.0").refusal("searchRetrieve", diagnostic)
