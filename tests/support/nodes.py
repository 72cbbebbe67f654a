"""Gateways inside the test's own process."""

from contextlib import asynccontextmanager

from aiohttp import web

from gateway.app import listen, url_of
from gateway.settings.loading import load_settings


def settings_for(data, **overrides):
    """Name a setting as `section__name=value`. Every server in a test is on loopback, so that is allowed."""
    values = {
        "store__data": str(data),
        "network__allow_private": True,
        "server__shutdown_grace": 1,
    } | overrides
    return load_settings(None, {key.replace("__", "."): value for key, value in values.items()}, {})


@asynccontextmanager
async def serving_handler(handler, *, host="127.0.0.1", tls=None):
    """A server of the test's own that gives every request to `handler`. Yields its address."""
    app = web.Application(client_max_size=2**26)
    app.router.add_route("*", "/{path:.*}", handler)
    runner = web.AppRunner(app, shutdown_timeout=0.1, handler_cancellation=True)
    await runner.setup()
    with listen(host, 0) as listener:
        url = url_of(listener)
        await web.SockSite(runner, listener, ssl_context=tls).start()
        try:
            yield url.replace("http:", "https:") if tls else url
        finally:
            await runner.cleanup()
