"""Builds the aiohttp application from the doors in `gateway.doors`, and serves it on a socket."""

import importlib
import logging
import pkgutil
import socket
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import asynccontextmanager

from aiohttp import web

from gateway import doors
from gateway.http.caller import NODE
from gateway.logs import query_id
from gateway.node import Node

Install = Callable[[web.Application, Node], None]

# Room for the longest query, percent-encoded, in a GET.
_MAX_REQUEST_LINE = 64 * 1024


def every_door() -> Iterator[Install]:
    """Import each module of `gateway.doors`, and yield its `install` function if it has one."""
    for found in pkgutil.iter_modules(doors.__path__):
        module = importlib.import_module(f"{doors.__name__}.{found.name}")
        if hasattr(module, "install"):
            yield module.install


def create_app(node: Node, install: Install | None = None) -> web.Application:
    """The gateway with every door, or with only what `install` mounts."""
    app = web.Application(client_max_size=node.settings.limits.request_bytes)
    app[NODE] = node
    app.on_response_prepare.append(_add_common_headers)
    for mount in [install] if install else every_door():
        mount(app, node)
    return app


async def _add_common_headers(_request: web.Request, response: web.StreamResponse) -> None:
    response.headers["Server"] = "Lodegate"
    response.headers["X-Content-Type-Options"] = "nosniff"
    # A record's XML may embed XHTML, which a browser would run. Pages set a policy of their own.
    response.headers.setdefault("Content-Security-Policy", "default-src 'none'; style-src 'unsafe-inline'")
    if identifier := query_id.get():
        response.headers["X-Request-ID"] = identifier


def listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    return socket.create_server((host, port), family=family, backlog=1024)


def url_of(listener: socket.socket) -> str:
    """The HTTP address of a bound socket. A wildcard host is given as loopback."""
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


@asynccontextmanager
async def serving(
    node: Node, listener: socket.socket | None = None, install: Install | None = None
) -> AsyncIterator[str]:
    """Serve on `listener`, or on a free loopback port, and yield the address.

    On exit, open requests get `server.shutdown_grace` seconds to finish.
    """
    with listener or listen("127.0.0.1", 0) as bound:
        url = url_of(bound)
        node.public_url = node.settings.server.public_url or url
        runner = web.AppRunner(
            create_app(node, install),
            access_log=None,
            logger=logging.getLogger("gateway.http"),
            shutdown_timeout=node.settings.server.shutdown_grace,
            max_line_size=_MAX_REQUEST_LINE,
            # This timer runs until a request's headers are complete, so it also ends those that never are.
            keepalive_timeout=node.settings.limits.request_seconds,
        )
        await runner.setup()
        try:
            await web.SockSite(runner, bound, backlog=1024).start()
            node.start_jobs()
            yield url
        finally:
            node.stopping.set()
            await runner.cleanup()
