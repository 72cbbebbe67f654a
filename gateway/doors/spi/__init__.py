"""The SPI door: the CEN and ARIADNE forms, with SQI's session calls at the same addresses.

This module has the routes, and `publishing` says what each operation does to the deposits.
"""

import asyncio
from functools import partial

from aiohttp import web

from gateway.deposit.offers import NOTICE_PATH, Offers
from gateway.deposit.retrieval import Retriever
from gateway.doors.spi.publishing import SessionPublishing
from gateway.http.caller import base_url, peer_of
from gateway.http.door import Door
from gateway.node import Node
from gateway.refusal import Refusal
from gateway.sessions.operations import SESSION_CALLS, perform_session_call, session_named
from sqi.dialects import CEN as SQI_CEN
from sqi.faults import SqiFault
from sqi.operations import SQI
from sqi.soap.interface import Interface, SoapFault
from sqi.soap.service import SoapRequest, answer, fault_reply, version_of
from sqi.soap.web import response_of, wsdl_response
from sqi.spi.faults import Fault, SpiFault
from sqi.spi.interfaces import ARIADNE, CEN, DIALECTS, SOURCE, dialect_at
from sqi.spi.server import answer_notice, answer_spi

_DEPLOYED = "/{prefix:(?:[^/]+/)*}{service:" + "|".join(each.name for each in DIALECTS.values()) + "}"


def _refuse(request: web.Request, refusal: Refusal) -> web.Response:
    advice = " Send a larger file by reference, or by SWORD." if refusal.status == 413 else ""
    return _fault(request, SoapFault(refusal.message + advice, callers_fault=refusal.status < 500))


def _fault(request: web.Request, fault: SoapFault) -> web.Response:
    version = version_of(request.headers.get("Content-Type", ""))
    return response_of(fault_reply(DIALECTS[dialect_at(request.path)].faults, fault, version))


def _interface(request: web.Request, soap: SoapRequest) -> Interface:
    interface = DIALECTS[dialect_at(request.path, soap.namespace)]
    only_ariadne = soap.operation in ARIADNE.by_name and soap.operation not in CEN.by_name
    return ARIADNE if interface is CEN and only_ariadne and not soap.namespace else interface


async def _parsed(request: web.Request) -> SoapRequest:
    body = await request.read()
    return await asyncio.to_thread(
        SoapRequest.parse, body, request.headers.get("Content-Type", ""), len(body) * 3
    )


def install(app: web.Application, node: Node) -> None:
    async def describe(request: web.Request) -> web.Response:
        interface = SOURCE if "secret" in request.match_info else DIALECTS[dialect_at(request.path)]
        return wsdl_response(interface, base_url(request) + request.rel_url.raw_path)

    async def call(request: web.Request) -> web.Response:
        async def backend(session: str) -> SessionPublishing:
            try:
                return SessionPublishing(node, await session_named(node, session), base_url(request))
            except SqiFault as fault:
                raise SpiFault(Fault.NO_SUCH_SESSION, fault.message) from None

        try:
            soap = await _parsed(request)
        except SoapFault as fault:
            return _fault(request, fault)
        if soap.operation in SESSION_CALLS:
            perform = partial(perform_session_call, node, peer_of(request))
            return response_of(await answer(SQI, soap, perform, SQI_CEN.faults, passing=(Refusal,)))
        return response_of(await answer_spi(_interface(request, soap), soap, backend, passing=(Refusal,)))

    async def notice(request: web.Request) -> web.Response:
        async def noticed(identifier: str, status: str) -> None:
            if not await node.part(Offers).take_notice(request.match_info["secret"], identifier, status):
                raise SpiFault(Fault.NO_SUCH_IDENTIFIER, "no resource of that identifier is on offer here")

        try:
            return response_of(await answer_notice(await _parsed(request), noticed))
        except SoapFault as fault:
            return _fault(request, fault)

    door = Door(app, node, _refuse)
    for path in ("/spi", "/spi/", _DEPLOYED):
        door.get(path, describe)
        door.post(path, call, max_body=node.settings.deposit.max_soap_bytes)
    door.get(NOTICE_PATH, describe)
    door.post(NOTICE_PATH, notice)
    node.run_while_serving(node.part(Retriever).run)
