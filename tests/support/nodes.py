"""Gateways inside the test's own process."""

from contextlib import asynccontextmanager, closing
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

from aiohttp import web

from gateway.app import listen, url_of
from gateway.settings.loading import load_settings
from gateway.store.database import SQLITE_FILE, Database
from gateway.store.migrate import _upgrade


def settings_for(data, **overrides):
    """Name a setting as `section__name=value`. Every server in a test is on loopback, so that is allowed."""
    values = {
        "store__data": str(data),
        "network__allow_private": True,
        "server__shutdown_grace": 1,
    } | overrides
    return load_settings(None, {key.replace("__", "."): value for key, value in values.items()}, {})


def with_schema(settings):
    """Give a new SQLite installation its tables as a copy, since migrating is most of a short test's time."""
    file = settings.data / SQLITE_FILE
    if not settings.store.url and not settings.data.exists():
        settings.data.mkdir(parents=True)
        file.touch(0o600)
        file.write_bytes(_migrated_store())
    return settings


@cache
def _migrated_store():
    with TemporaryDirectory() as folder:
        with closing(Database(Path(folder), "")) as database:
            _upgrade(database)
        return (Path(folder) / SQLITE_FILE).read_bytes()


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
