"""Wraps every route with the request limits, metrics and error handling."""

import asyncio
import inspect
import logging
import math
import time
from collections.abc import Awaitable, Callable

from aiohttp import web
from aiohttp.http import HttpProcessingError
from prometheus_client import Counter, Histogram

from gateway.http.caller import peer_of
from gateway.logs import new_query_id, query_id
from gateway.model.presence import CallerLeft, Presence, presence
from gateway.network.policy import Networks
from gateway.node import Node
from gateway.refusal import Refusal
from gateway.store.database import StoreUnavailable

Handler = Callable[[web.Request], Awaitable[web.StreamResponse]]
Refuse = Callable[[web.Request, Refusal], web.StreamResponse | Awaitable[web.StreamResponse]]
log = logging.getLogger(__name__)

_REQUESTS = Counter("lodegate_requests", "Requests answered.", ["route", "status"])
_SECONDS = Histogram("lodegate_request_seconds", "Time to answer a request.", ["route"])

# What a browser fetches on its own must not use up the allowance for pages, which a whole school may share. These
# routes count against another allowance of the same size or, where they cost next to nothing, against none.
_ALLOWANCES = {
    "/static/{name}": None,
    "/site/{name}": None,
    "/works/{id}/picture": "pictures",
    "/api/search/complete": "completions",
}


def refuse_in_plain_text(_request: web.Request, refusal: Refusal) -> web.Response:
    return web.Response(status=refusal.status, text=refusal.message + "\n")


class _Admission:
    """Refuses a request at once, with no queue, when its sender is over the rate limit or this worker is full."""

    def __init__(self, node: Node) -> None:
        self.open = 0
        self._limits = node.settings.limits
        self._rates = node.rates
        self._capacity = node.share(self._limits.open_requests)
        self._exempt = Networks(self._limits.rate_exempt_networks)

    def check(self, peer: str, path: str) -> None:
        if self.open > self._capacity:
            message = f"The gateway is at its limit of {self._limits.open_requests} open requests."
            raise Refusal(503, message, retry_after=1)
        rate, allowance = self._limits.requests_per_second, _ALLOWANCES.get(path, "requests")
        if rate and allowance and peer not in self._exempt:
            key = f"{allowance} {peer}"
            if wait := self._rates.wait(key, rate, self._limits.request_burst):
                raise Refusal(429, f"Too many requests; the limit is {rate:g} a second.", retry_after=wait)
            self._rates.spend(key, rate)


class Door:
    """Adds one protocol's routes to the app. `refuse` renders a `Refusal` in that protocol.

    Any other exception from a handler, apart from aiohttp's HTTP responses, is logged and refused with status 500.
    """

    def __init__(self, app: web.Application, node: Node, refuse: Refuse = refuse_in_plain_text) -> None:
        self._router = app.router
        self._limits = node.settings.limits
        self._admission = node.part(_Admission)
        self._refuse = refuse

    def get(self, path: str, handler: Handler) -> None:
        """Serve GET and HEAD."""
        self._router.add_get(path, self._guarded(path, handler, None, False))

    def post(
        self, path: str, handler: Handler, *, max_body: int | None = None, streamed: bool = False
    ) -> None:
        self.route("POST", path, handler, max_body=max_body, streamed=streamed)

    def route(
        self, method: str, path: str, handler: Handler, *, max_body: int | None = None, streamed: bool = False
    ) -> None:
        """Add a route. Its body is read within the size and time limits before the handler runs.

        A `streamed` handler reads `request.content` or `multipart()` itself, and must limit a chunked body's size.
        """
        self._router.add_route(method, path, self._guarded(path, handler, max_body, streamed))

    def _guarded(self, path: str, handler: Handler, max_body: int | None, streamed: bool) -> Handler:
        limit = max_body or self._limits.request_bytes

        async def guarded(request: web.Request) -> web.StreamResponse:
            started, status = time.perf_counter(), 499
            query_id.set(new_query_id())
            peer, connection = peer_of(request), request.protocol
            presence.set(Presence(peer, has_left=lambda: connection.transport is None))
            self._admission.open += 1
            try:
                try:
                    self._admission.check(peer, path)
                    if request.body_exists:
                        request = await self._with_body(request, limit, streamed)
                    response = await handler(request)
                except (web.HTTPException, ConnectionResetError) as ended:
                    status = getattr(ended, "status", status)
                    raise
                except CallerLeft as left:
                    response = web.Response(status=left.status)
                except Exception as error:
                    response = await self._refused(request, error)
                status = response.status
                return response
            finally:
                self._admission.open -= 1
                _REQUESTS.labels(path, status).inc()
                _SECONDS.labels(path).observe(time.perf_counter() - started)

        return guarded

    async def _with_body(self, request: web.Request, limit: int, streamed: bool) -> web.Request:
        too_large = f"The request is larger than the limit of {limit:,} bytes."
        if (request.content_length or 0) > limit:
            raise Refusal(413, too_large)
        request = request.clone(client_max_size=limit + 1)
        if streamed:
            return request
        seconds = self._limits.request_seconds * max(1, limit / self._limits.request_bytes)
        try:
            async with asyncio.timeout(seconds):
                # aiohttp parses a multipart form only from the stream, not from a body already read.
                if request.content_type == "multipart/form-data":
                    await request.post()
                elif len(await request.read()) > limit:
                    raise Refusal(413, too_large)
                elif request.content_type == "application/x-www-form-urlencoded":
                    await request.post()
        except web.HTTPRequestEntityTooLarge:
            raise Refusal(413, too_large) from None
        except TimeoutError:
            raise Refusal(408, f"The request did not arrive within {seconds:g} seconds.") from None
        except (
            web.RequestPayloadError,
            HttpProcessingError,
            ValueError,
            LookupError,
            AssertionError,
        ) as error:
            raise Refusal(400, f"The request's body cannot be read: {error}") from None
        return request

    async def _refused(self, request: web.Request, error: Exception) -> web.StreamResponse:
        if isinstance(error, StoreUnavailable):
            log.warning("The database is unavailable: %s", error.cause)
        if not isinstance(error, Refusal):
            log.error("%s %s failed", request.method, request.match_info.route.resource, exc_info=error)
            error = Refusal(500, f"The gateway failed. Its log has the cause, under {query_id.get()}.")
        if request.writer.output_size and request.transport:
            # Part of the response is already sent. Abort the connection, so that the client cannot take it as
            # complete.
            request.transport.abort()
        answer = self._refuse(request, error)
        response = await answer if inspect.isawaitable(answer) else answer
        if error.retry_after is not None:
            response.headers["Retry-After"] = str(math.ceil(error.retry_after))
        if response.status == 401:
            response.headers.setdefault("WWW-Authenticate", 'Basic realm="Lodegate", charset="UTF-8"')
        return response
