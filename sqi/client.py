"""A typed, asynchronous SQI client for every deployed dialect.

Each call raises `SqiFault` when the target refuses, `BadReply` when its reply cannot be read, and whatever
the transport raises when there is no reply.
"""

from contextlib import suppress
from typing import Any, Self
from urllib.parse import urlencode

from sqi.dialects import Dialect, dialect_at, service_name
from sqi.faults import SqiFault
from sqi.results import Results, read_results
from sqi.soap.client import SoapClient, excerpt
from sqi.soap.envelope import decoded
from sqi.soap.interface import BadReply, SoapFault, Value
from sqi.soap.transport import Transport


async def call(client: SoapClient, operation: str, *arguments: Value) -> Any:
    """Call an operation, and give any fault its SQI name."""
    try:
        return await client.call(operation, *arguments)
    except SoapFault as fault:
        raise SqiFault.received(fault, operation) from None


class SqiClient:
    """One target. The dialect, and the session service's address, follow from `address` unless given."""

    def __init__(
        self,
        address: str,
        transport: Transport,
        *,
        session_address: str | None = None,
        dialect: Dialect | None = None,
    ) -> None:
        self.dialect = dialect = dialect or dialect_at(address)
        if session_address is None:
            session_address = dialect.sibling(address)
            if service_name(address) == dialect.session_service:
                address, session_address = session_address, address
        self.sessions = SoapClient(dialect.session_interface, session_address, transport)
        self.queries = SoapClient(dialect.query_interface, address, transport)

    async def create_session(self, user: str, password: str) -> "SqiSession":
        return self._opened(await call(self.sessions, "createSession", user, password))

    async def create_anonymous_session(self) -> "SqiSession":
        return self._opened(await call(self.sessions, "createAnonymousSession"))

    def session(self, identifier: str) -> "SqiSession":
        """A session that exists already, such as a fixed one that the target's operator has issued."""
        return SqiSession(self, identifier)

    def _opened(self, identifier: str) -> "SqiSession":
        if not identifier.strip():
            raise BadReply("the target returned an empty session identifier")
        return self.session(identifier.strip())


class SqiSession:
    """SQI's operations on one session. As a context manager, it is destroyed at the end."""

    def __init__(self, client: SqiClient, identifier: str) -> None:
        self.client = client
        self.identifier = identifier

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_raised: object) -> None:
        # It may have expired already, and otherwise it will.
        with suppress(SqiFault, BadReply):
            await self.destroy()

    async def _call(self, operation: str, *arguments: Value) -> Any:
        return await call(self.client.queries, operation, self.identifier, *arguments)

    async def destroy(self) -> None:
        await call(self.client.sessions, "destroySession", self.identifier)

    async def set_query_language(self, language: str) -> None:
        await self._call("setQueryLanguage", language)

    async def set_results_format(self, results_format: str) -> None:
        await self._call("setResultsFormat", results_format)

    async def set_max_query_results(self, count: int) -> None:
        await self._call("setMaxQueryResults", count)

    async def set_max_duration(self, milliseconds: int) -> None:
        await self._call("setMaxDuration", milliseconds)

    async def set_results_set_size(self, size: int) -> None:
        await self._call("setResultsSetSize", size)

    async def set_source_location(self, listener_address: str) -> None:
        await self._call("setSourceLocation", listener_address)

    async def synchronous_query(self, statement: str, start: int = 1) -> str:
        """One page as the target wrote it. `start` counts from 1, and 0 asks for the next page."""
        return str(await self._call("synchronousQuery", statement, start))

    async def search(self, statement: str, start: int = 1) -> Results:
        """One page, read."""
        return read_results(await self.synchronous_query(statement, start))

    async def get_total_results_count(self, statement: str) -> int:
        return int(await self._call("getTotalResultsCount", statement))

    async def asynchronous_query(self, statement: str, query_id: str) -> None:
        await self._call("asynchronousQuery", statement, query_id)


async def rest_search(
    address: str,
    transport: Transport,
    statement: str,
    *,
    start: int = 1,
    size: int = 12,
    language: str = "plql1",
    results_format: str = "lom",
) -> Results:
    """Query ARIADNE's sessionless REST binding, at an address that ends in `/api/sqitarget`."""
    query = urlencode(
        {"query": statement, "start": start, "size": size, "lang": language, "format": results_format}
    )
    reply = await transport("GET", f"{address}{'&' if '?' in address else '?'}{query}", None, {})
    if reply.status != 200:
        raise BadReply(f"HTTP {reply.status}: {excerpt(reply.body)}", reply.status)
    try:
        return read_results(decoded(reply.body, reply.content_type))
    except ValueError as error:
        raise BadReply(str(error)) from None
