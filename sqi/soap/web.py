"""Between the SOAP layer and aiohttp."""

from aiohttp import web

from sqi.soap.interface import Interface
from sqi.soap.service import Reply, wsdl


def response_of(reply: Reply) -> web.Response:
    return web.Response(status=reply.status, body=reply.body, content_type=reply.media_type, charset="utf-8")


def wsdl_response(interface: Interface, address: str) -> web.Response:
    return response_of(Reply(200, wsdl(interface, address), "text/xml"))
