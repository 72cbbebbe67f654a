"""The gateway's own listener, which asynchronous targets call."""

from aiohttp import web

from gateway.doors.sqi.routes import refuse_in_soap
from gateway.http.caller import base_url
from gateway.http.door import Door
from gateway.node import Node
from gateway.protocols.sqi.callbacks import LISTENER_PATH, Callbacks
from sqi.operations import LISTENER
from sqi.soap.web import wsdl_response


def mount_callbacks(app: web.Application, node: Node) -> None:
    async def describe(request: web.Request) -> web.Response:
        return wsdl_response(LISTENER, base_url(request) + LISTENER_PATH)

    door = Door(app, node, refuse_in_soap)
    door.get(LISTENER_PATH, describe)
    door.post(LISTENER_PATH, node.part(Callbacks).handle, max_body=node.settings.network.max_response_bytes)
