"""The query string of an OAI-PMH request, with its resumption token."""

from urllib.parse import parse_qsl

from gateway.doors.oai import responses
from gateway.doors.oai.arguments import (
    OaiRequestError,
    Resumption,
    read_arguments,
    read_selection,
    read_token,
    repeatable,
)
from gateway.doors.oai.source import OaiSelection

_TOKEN = Resumption("oai_dc", OaiSelection(0.0, 1e9, "a"), "7/20", 7).token()
SEEDS = [
    b"verb=ListRecords&metadataPrefix=oai_dc&from=2001-01-01&until=2002-02-28&set=a:b",
    b"verb=ListIdentifiers&metadataPrefix=lom&from=2001-01-01T00:00:00Z",
    b"verb=GetRecord&metadataPrefix=oai_dc&identifier=oai:x:1%2520",
    b"verb=ListRecords&resumptionToken=" + _TOKEN.encode(),
]


def run(data: bytes) -> None:
    repeated, body = {}, responses.oai.ListSets()
    try:
        arguments = read_arguments(parse_qsl(data.decode(errors="replace"), keep_blank_values=True))
        repeated = repeatable(arguments)
        read_selection(arguments)
        read_token(arguments.get("resumptionToken", _TOKEN)).token()
    except OaiRequestError as error:
        body = responses.error(error.code, str(error))
    responses.envelope("http://localhost/oai", repeated, body, 0.0)
