"""The client's side of asynchronous SQI: receives `queryResultsListener` calls."""

import asyncio
import secrets
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator
from contextlib import contextmanager

from aiohttp import web

from sqi.client import call
from sqi.faults import Fault, SqiFault
from sqi.operations import LISTENER
from sqi.results import BadResults, Results, read_results
from sqi.soap.client import SoapClient
from sqi.soap.interface import SoapFault
from sqi.soap.service import Call, SoapRequest, answer, fault_reply, version_of
from sqi.soap.transport import Transport
from sqi.soap.web import response_of, wsdl_response

Receive = Callable[[str, str], Awaitable[None]]


async def call_listener(address: str, transport: Transport, query_id: str, results: str) -> None:
    """The target's side: deliver one batch. Raises as the client's calls do."""
    await call(SoapClient(LISTENER, address, transport), "queryResultsListener", query_id, results)


async def answer_listener_call(body: bytes, content_type: str, receive: Receive) -> web.Response:
    """Hand the query's identifier and its results to `receive`, which may raise `SqiFault`."""

    async def perform(received: Call) -> None:
        await receive(*received.arguments)

    try:
        request = SoapRequest.parse(body, content_type)
    except SoapFault as fault:
        return response_of(fault_reply(LISTENER.faults, fault, version_of(content_type)))
    return response_of(await answer(LISTENER, request, perform))


class OpenQuery:
    """The batches of one query, in order of arrival.

    Iteration ends after a batch that says it is the last, as Lodegate's do. Other targets do not say, so
    put a timeout around it. An error sent in place of results is raised as `BadResults`.
    """

    def __init__(self, identifier: str) -> None:
        self.identifier = identifier
        self._arrived: asyncio.Queue[Results | BadResults] = asyncio.Queue()
        self._latest_batch = 0

    def receive(self, text: str) -> None:
        try:
            results = read_results(text)
        except BadResults as error:
            self._arrived.put_nowait(error)
            raise SqiFault(Fault.INVALID_QUERY_RESULTS, str(error)) from None
        if results.account and results.account.batch:
            # Delivery is at least once and in order, so a number not above the latest is a repeat.
            if results.account.batch <= self._latest_batch:
                return
            self._latest_batch = results.account.batch
        self._arrived.put_nowait(results)

    async def __aiter__(self) -> AsyncIterator[Results]:
        while True:
            results = await self._arrived.get()
            if isinstance(results, BadResults):
                raise results
            yield results
            if results.account and results.account.last:
                return


class Listener:
    """Mount `handle` at an address that the target can reach, and give that to `set_source_location`."""

    def __init__(self) -> None:
        self._open: dict[str, OpenQuery] = {}

    @contextmanager
    def expect(self, query_id: str | None = None) -> Iterator[OpenQuery]:
        """Accept results for one query until the block ends. The default identifier cannot be guessed."""
        query = OpenQuery(query_id or secrets.token_urlsafe(18))
        if self._open.setdefault(query.identifier, query) is not query:
            raise ValueError(f"the query {query.identifier!r} is open already")
        try:
            yield query
        finally:
            del self._open[query.identifier]

    async def handle(self, request: web.Request) -> web.Response:
        """An aiohttp handler: SOAP on POST, and the WSDL on GET."""
        if request.method != "POST":
            return wsdl_response(LISTENER, str(request.url.with_query(None)))
        return await answer_listener_call(
            await request.read(), request.headers.get("Content-Type", ""), self._receive
        )

    async def _receive(self, query_id: str, text: str) -> None:
        if query_id not in self._open:
            raise SqiFault(Fault.NO_SUCH_QUERY, f"no query {query_id[:80]!r} is open here")
        self._open[query_id].receive(text)
