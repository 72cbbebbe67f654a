"""The door's addresses. Every SOAP address takes every operation; its last segment sets the dialect."""

from functools import partial

from aiohttp import web

from gateway.doors.sqi.offer import EVERYTHING, SqiOffer
from gateway.doors.sqi.operations import QueryOperations
from gateway.doors.sqi.rest import answer_rest
from gateway.http.caller import base_url, peer_of
from gateway.http.door import Door
from gateway.model.loops import via_of
from gateway.model.source import SearchSource
from gateway.node import Node
from gateway.refusal import Refusal
from gateway.sessions.operations import SESSION_CALLS, perform_session_call
from sqi.dialects import CEN, DIALECTS, REST_SERVICE, Dialect, dialect_at
from sqi.faults import Fault, SqiFault
from sqi.operations import IS_ALIVE, SQI
from sqi.soap.interface import SoapFault, Value
from sqi.soap.service import Call, SoapRequest, answer, fault_reply, version_of
from sqi.soap.web import response_of, wsdl_response

_DEPLOYED = [dialect for dialect in DIALECTS.values() if dialect is not CEN]
_SERVICES = "|".join(sorted({name for d in _DEPLOYED for name in (d.session_service, d.query_service)}))


def refuse_in_soap(request: web.Request, refusal: Refusal) -> web.Response:
    """A refusal from outside SQI, such as a rate limit, as a fault in the dialect of the path."""
    fault = SqiFault(Fault.METHOD_FAILURE, refusal.message)
    fault.callers_fault = refusal.status < 500
    version = version_of(request.headers.get("Content-Type", ""))
    return response_of(fault_reply(dialect_at(request.path).faults, fault, version))


class _SoapDoor:
    def __init__(self, node: Node, operations: QueryOperations) -> None:
        self._node = node
        self._operations = operations

    def _dialect(self, request: web.Request, namespace: str = "") -> Dialect:
        return dialect_at(request.match_info.get("service", ""), namespace, self._operations.offer.dialect)

    async def describe(self, request: web.Request) -> web.Response:
        dialect = self._dialect(request)
        interface = dialect.interface_at(request.match_info.get("service", ""))
        return wsdl_response(interface, base_url(request) + request.rel_url.raw_path)

    async def call(self, request: web.Request) -> web.Response:
        content_type = request.headers.get("Content-Type", "")
        try:
            soap = SoapRequest.parse(await request.read(), content_type)
        except SoapFault as fault:
            return response_of(fault_reply(self._dialect(request).faults, fault, version_of(content_type)))
        dialect = self._dialect(request, soap.namespace)

        async def perform(call: Call) -> Value:
            if call.operation == IS_ALIVE.name:
                return True
            if call.operation in SESSION_CALLS:
                return await perform_session_call(self._node, peer_of(request), call)
            return await self._operations.perform(call, dialect, via_of(request.headers), base_url(request))

        namespace = dialect.session_namespace if soap.operation in SESSION_CALLS else dialect.query_namespace
        return response_of(
            await answer(SQI, soap, perform, dialect.faults, namespace=namespace, passing=(Refusal,))
        )


def mount_sqi(
    app: web.Application, node: Node, source: SearchSource, path: str = "/sqi", offer: SqiOffer = EVERYTHING
) -> None:
    """Serve `source` at `path`, and at the deployed systems' paths anywhere under the folder that holds it."""
    operations = QueryOperations(node, source, offer, path)
    soap, folder = _SoapDoor(node, operations), path.rpartition("/")[0]
    anywhere = folder + "/{prefix:(?:[^/]+/)*}"
    door = Door(app, node, refuse_in_soap)
    for address in (path, path + "/", anywhere + "{service:" + _SERVICES + "}"):
        door.get(address, soap.describe)
        door.post(address, soap.call)
    Door(app, node).get(anywhere + REST_SERVICE, partial(answer_rest, node, operations))
