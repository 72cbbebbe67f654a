"""Brings an asynchronous target's calls to the search that waits for them, on whichever worker they land."""

import asyncio
import ipaddress
import secrets
import time
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager
from functools import partial

from aiohttp import web
from sqlalchemy import Connection, delete, func, insert, select

from gateway.network.policy import http_url
from gateway.node import Node
from gateway.protocols.connector import TargetError
from gateway.refusal import Refusal
from gateway.store.schema import upsert
from gateway.store.signals import bump
from gateway.store.tables.deliveries import awaited_queries, target_callbacks
from sqi.faults import Fault, SqiFault
from sqi.listener import answer_listener_call

LISTENER_PATH = "/sqi/listener"

_TOPIC = "target callbacks"
_PATIENCE = 1.5  # seconds, for a stalled store
# Calls for one query that may wait to be read. More than that is a target that does not stop.
_MAX_UNREAD = 200


def _is_loopback(location: str) -> bool:
    host = http_url(location).host or ""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _take_calls(queries: list[str], connection: Connection) -> list[tuple[str, str]]:
    taken = delete(target_callbacks).where(target_callbacks.c.query.in_(queries)).returning(target_callbacks)
    return [(row.query, row.results) for row in sorted(connection.execute(taken), key=lambda row: row.id)]


class Callbacks:
    """Receives the results of asynchronous targets, and hands each to the search that waits for it."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._waiting: dict[str, asyncio.Queue[str]] = {}
        self._collector: asyncio.Task[None] | None = None
        self._own_listener = ""
        self._starting = asyncio.Lock()
        self._resources = AsyncExitStack()

    async def address_for(self, location: str) -> str:
        """Where a target should call. A shell command listens by itself, for targets on this machine."""
        public = self._node.public_url
        if not _is_loopback(location) and (not public or _is_loopback(public)):
            reason = "it answers only by calling back, which needs a running gateway at a server.public_url"
            raise TargetError("unreachable", f"{reason} that it can reach")
        if public:
            return public + LISTENER_PATH
        async with self._starting:
            if not self._own_listener:
                app = web.Application(client_max_size=self._node.settings.network.max_response_bytes)
                app.router.add_post(LISTENER_PATH, self.handle)
                runner = web.AppRunner(app, access_log=None, shutdown_timeout=0.1)
                await runner.setup()
                self._resources.push_async_callback(runner.cleanup)
                await web.TCPSite(runner, "127.0.0.1", 0).start()
                self._own_listener = f"http://127.0.0.1:{runner.addresses[0][1]}{LISTENER_PATH}"
        return self._own_listener

    @asynccontextmanager
    async def expect(self, seconds: float) -> AsyncIterator[tuple[str, asyncio.Queue[str]]]:
        """Yield a query identifier that nobody can guess, and the queue that its results arrive in."""
        query, writes = secrets.token_hex(16), self._node.write_queue
        row = {"id": query, "expires_at": time.time() + seconds}
        noted = writes.put(
            lambda db: db.execute(upsert(db, awaited_queries).on_conflict_do_nothing(), row).rowcount
        )
        if not (await writes.finished(noted, _PATIENCE) or self._node.is_alone):
            noted.cancel()
            raise TargetError("internal", "it answers by calling back, which needs the gateway's database")
        self._waiting[query] = asyncio.Queue(_MAX_UNREAD)
        if self._collector is None or self._collector.done():
            self._collector = self._node.spawn(self._collect())
        try:
            yield query, self._waiting[query]
        finally:
            del self._waiting[query]
            forget = delete(awaited_queries).filter_by(id=query)
            writes.put(lambda db: db.execute(forget).rowcount)

    async def handle(self, request: web.Request) -> web.Response:
        content_type = request.headers.get("Content-Type", "")
        return await answer_listener_call(await request.read(), content_type, self._receive)

    async def aclose(self) -> None:
        await self._resources.aclose()

    async def _receive(self, query: str, results: str) -> None:
        """With several workers every call goes through the store, so that one at the waiting worker overtakes none."""
        if self._node.is_alone and (queue := self._waiting.get(query)) and not queue.full():
            queue.put_nowait(results)
            return

        def store(connection: Connection) -> None:
            bump(connection, _TOPIC)
            unread = connection.scalar(select(func.count()).where(target_callbacks.c.query == query))
            if not connection.scalar(awaited.with_for_update()) or (unread or 0) >= _MAX_UNREAD:
                raise unknown
            connection.execute(insert(target_callbacks).values(query=query, results=results))

        unknown = SqiFault(Fault.NO_SUCH_QUERY, f"no search is waiting for the query {query[:80]!r}")
        awaited = (
            select(awaited_queries.c.id).filter_by(id=query).where(awaited_queries.c.expires_at > time.time())
        )
        try:
            if query not in self._waiting and not await self._node.database.read(
                lambda db: db.scalar(awaited)
            ):
                raise unknown
            await self._node.database.write(store, durable=False)
        except Refusal as refusal:
            raise SqiFault(Fault.METHOD_FAILURE, refusal.message) from None

    async def _collect(self) -> None:
        seen = 0
        while self._waiting:
            if (revision := await self._node.signals.changed(_TOPIC, seen, 1.0)) == seen:
                continue
            seen = revision
            for query, results in await self._node.database.write(
                partial(_take_calls, list(self._waiting)), durable=False
            ):
                if (queue := self._waiting.get(query)) and not queue.full():
                    queue.put_nowait(results)
