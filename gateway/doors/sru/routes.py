"""Serves SRU over HTTP: reads the request, searches a `SearchSource`, and answers in XML or SOAP."""

import asyncio
from dataclasses import replace

from aiohttp import web
from lxml import etree

from gateway.accounts import ANONYMOUS
from gateway.doors.sru import diagnostics
from gateway.doors.sru.diagnostics import Code, Diagnostic
from gateway.doors.sru.offer import SruOffer
from gateway.doors.sru.parameters import SCAN, SEARCH, Parameters
from gateway.doors.sru.responses import Responses
from gateway.http.caller import base_url, caller_of
from gateway.http.door import Door
from gateway.model.loops import via_of
from gateway.model.search import SearchError, SearchRequest
from gateway.model.source import SearchSource
from gateway.node import Node
from gateway.refusal import Refusal
from mappings.safexml import Element
from plql import Language, QueryError
from registry.zeerex import write_zeerex
from sqi.soap.envelope import SOAP_11, SOAP_12

_SRU_TYPE = "application/sru+xml"
_PARAMETERS = web.RequestKey("sru_parameters", Parameters)


def mount_sru(app: web.Application, node: Node, source: SearchSource, path: str, offer: SruOffer) -> None:
    """Serve `source` at `path`, with the versions, indexes and record schemas in `offer`."""
    server = _Server(node, source, path, offer)
    door = Door(app, node, server.refuse)
    for address in (path, path + "/"):
        door.get(address, server.answer)
        door.post(address, server.answer)


class _Server:
    def __init__(self, node: Node, source: SearchSource, path: str, offer: SruOffer) -> None:
        self._settings = node.settings
        self._source = source
        self._path = path
        self._offer = offer

    async def answer(self, request: web.Request) -> web.Response:
        parameters = Parameters(envelope=_envelope_implied(request))
        try:
            parameters = request[_PARAMETERS] = await _parameters_of(request)
            parameters.check(self._offer)
            if parameters.operation == SEARCH:
                root = await self._search(request, parameters)
            else:
                root = self._responses(parameters).explain(self._zeerex(request, parameters))
        except Diagnostic as diagnostic:
            root = self._refusal(request, parameters, diagnostic)
        return _response(request, parameters, root)

    def refuse(self, request: web.Request, refusal: Refusal) -> web.Response:
        parameters = request.get(_PARAMETERS) or Parameters(request.query.items(), _envelope_implied(request))
        root = self._responses(parameters).refusal(SEARCH, diagnostics.of_refusal(refusal))
        return _response(request, parameters, root, refusal.status)

    async def _search(self, request: web.Request, parameters: Parameters) -> Element:
        offer, responses = self._offer, self._responses(parameters)
        caller = await caller_of(request) if offer.has_accounts else ANONYMOUS
        try:
            search = parameters.search(offer, self._settings.sru, self._settings.query.limits)
            if offer.check and search.language in (Language.CQL, Language.XCQL):
                offer.check(search.query)
            asked = SearchRequest(
                query=search.query,
                caller=caller,
                linked=True,
                via=via_of(request.headers),
                fallback=parameters.get("x-lodegate-fallback").lower() in ("1", "true"),
            )
            page = await self._source.page(asked, search.start - 1, search.size)
        except QueryError as error:
            raise diagnostics.of_query(error) from None
        except SearchError as error:
            raise Diagnostic(Code.CANNOT_PROCESS_QUERY, "", str(error)) from None
        if page.failure:
            unable = all(outcome.status == "skipped" for outcome in page.outcomes)
            code = Code.QUERY_FEATURE_UNSUPPORTED if unable else Code.SYSTEM_TEMPORARILY_UNAVAILABLE
            raise Diagnostic(code, "", page.failure)
        if search.start > 1 and search.size and not page.works:
            beyond = Diagnostic(
                Code.FIRST_RECORD_POSITION_OUT_OF_RANGE, str(search.start), " ".join(page.notices)
            )
            return responses.refusal(SEARCH, beyond, page.total)
        return await asyncio.to_thread(responses.results, page, search, offer.write)

    def _responses(self, parameters: Parameters) -> Responses:
        return Responses(parameters.version(self._offer), parameters.escaped)

    def _refusal(self, request: web.Request, parameters: Parameters, diagnostic: Diagnostic) -> Element:
        responses = self._responses(parameters)
        if parameters.operation in (SEARCH, SCAN):
            return responses.refusal(parameters.operation, diagnostic)
        return responses.explain(self._zeerex(request, parameters), [diagnostic])

    def _zeerex(self, request: web.Request, parameters: Parameters) -> Element:
        description = replace(
            self._offer.description,
            version=parameters.version(self._offer),
            maximum_records=self._settings.sru.max_records,
        )
        return write_zeerex(description, base_url(request) + self._path)


def _envelope_implied(request: web.Request) -> str | None:
    """The SOAP envelope to answer in when the body is unread or unreadable, going by its media type."""
    if request.method != "POST" or not request.content_type.endswith("xml"):
        return None
    return SOAP_12 if request.content_type == "application/soap+xml" else SOAP_11


async def _parameters_of(request: web.Request) -> Parameters:
    if request.method != "POST":
        return Parameters.from_form(request.rel_url.raw_query_string.encode("utf-8", "surrogateescape"))
    if request.content_type.endswith("xml"):
        return Parameters.from_soap(await request.read())
    if request.content_type != "application/x-www-form-urlencoded":
        raise Refusal(415, "Post the parameters as application/x-www-form-urlencoded, or as SOAP.")
    return Parameters.from_form(await request.read(), request.charset or "utf-8")


def _response(request: web.Request, parameters: Parameters, root: Element, status: int = 200) -> web.Response:
    # Browsers download SRU 2.0's own media type, so it goes only to those who ask for it.
    wanted = parameters.get("httpAccept") or request.headers.get("Accept", "")
    content_type = _SRU_TYPE if _SRU_TYPE in wanted else "text/xml"
    if parameters.envelope:
        envelope = etree.Element(f"{{{parameters.envelope}}}Envelope", nsmap={"soap": parameters.envelope})
        etree.SubElement(envelope, f"{{{parameters.envelope}}}Body").append(root)
        root, content_type = envelope, request.content_type
    body = etree.tostring(root, encoding="UTF-8", xml_declaration=True)
    return web.Response(body=body, status=status, content_type=content_type, charset="utf-8")
