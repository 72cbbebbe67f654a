"""OAI-PMH over HTTP, for any source at any path."""

from collections.abc import Awaitable, Callable
from urllib.parse import parse_qsl

from aiohttp import web

from gateway.doors.oai.provider import Provider
from gateway.doors.oai.source import OaiSource
from gateway.http.caller import base_url
from gateway.http.door import Door
from gateway.node import Node


def mount(
    app: web.Application, node: Node, path: str, source_for: Callable[[web.Request], Awaitable[OaiSource]]
) -> None:
    """Serve OAI-PMH at `path`. `source_for` returns the source as one request's caller may see it.

    OAI-PMH has no error codes for access or load, so those refusals are plain HTTP errors.
    """

    async def answer(request: web.Request) -> web.Response:
        pairs = list(request.query.items())
        if request.method == "POST":
            pairs += parse_qsl(
                (await request.read()).decode(errors="replace").strip(), keep_blank_values=True
            )
        settings = node.settings.oai
        source = await source_for(request)
        provider = Provider(source, base_url(request) + path, settings.admin_email, settings.page_size)
        response = web.Response(
            body=await provider.answer(pairs),
            content_type="text/xml",
            charset="utf-8",
            headers={"Vary": "Accept-Encoding, Authorization"},
            zlib_executor_size=16 * 1024,
        )
        # Prefer gzip: some harvesters accept both gzip and deflate, but can read only gzip.
        takes_gzip = "gzip" in request.headers.get("Accept-Encoding", "").lower()
        response.enable_compression(web.ContentCoding.gzip if takes_gzip else None)
        return response

    door = Door(app, node)
    door.get(path, answer)
    door.post(path, answer, max_body=64 * 1024)
