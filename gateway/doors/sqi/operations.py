"""What SQI's query operations do."""

import time
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import Any

import msgspec

from gateway.accounts import Caller
from gateway.delivery.ledger import Delivery
from gateway.delivery.outbox import Outbox
from gateway.doors.sqi.batches import BatchProducer
from gateway.doors.sqi.offer import ASYNCHRONOUS, SYNCHRONOUS, SqiOffer
from gateway.doors.sqi.query import SqiQuery, blaming_the_statement, deadline_within
from gateway.doors.sqi.writing import account_of, write_answer
from gateway.model.search import Page
from gateway.model.source import SearchSource
from gateway.network.errors import NetworkError
from gateway.node import Node
from gateway.sessions.operations import session_named
from gateway.sessions.store import Session, Sessions
from sqi.dialects import Dialect
from sqi.faults import Fault, SqiFault
from sqi.soap.interface import Value
from sqi.soap.service import Call

_MAX_ADDRESS = 2000
_MAX_QUERY_ID = 1000
_MAX_INT = 2**31 - 1


@dataclass(frozen=True, slots=True)
class _Visit:
    """One call's session, and how the call came."""

    session: Session
    dialect: Dialect
    via: tuple[str, ...]
    base_url: str


def check_range(name: str, value: int, fault: Fault, most: int = _MAX_INT) -> None:
    if not 0 <= value <= most:
        raise SqiFault(fault, f"{name} must be from 0 to {most}, not {value}")


class QueryOperations:
    """The setters and queries of SQI, on one source. Sessions are opened and closed elsewhere."""

    def __init__(self, node: Node, source: SearchSource, offer: SqiOffer, path: str) -> None:
        self.offer = offer
        self._node = node
        self._settings = node.settings.sqi
        self._source = source
        self._path = path
        self._sessions = node.part(Sessions)
        if ASYNCHRONOUS in offer.modes:
            node.part(Outbox).register(path, BatchProducer(node, source, offer))
        self._operations: dict[str, Callable[..., Awaitable[Value]]] = {
            "setQueryLanguage": self._set_language,
            "setResultsFormat": self._set_format,
            "setMaxQueryResults": self._set_max_results,
            "setMaxDuration": self._set_duration,
            "setResultsSetSize": self._set_page_size,
            "setSourceLocation": self._set_listener,
            "synchronousQuery": self._query,
            "getTotalResultsCount": self._count,
            "asynchronousQuery": self._accept,
        }

    async def perform(self, call: Call, dialect: Dialect, via: tuple[str, ...], base_url: str = "") -> Value:
        identifier, *arguments = call.arguments
        visit = _Visit(await session_named(self._node, identifier), dialect, via, base_url)
        return await self._operations[call.operation](visit, *arguments)

    async def page(self, question: SqiQuery, caller: Caller, start: int, size: int, **options: Any) -> Page:
        """`start` counts from 1. A search that no target answered is a fault, never an empty page."""
        with blaming_the_statement():
            page = await self._source.page(question.request(self._node, caller, **options), start - 1, size)
        if page.failure:
            raise SqiFault(Fault.METHOD_FAILURE, page.failure)
        return page

    async def write(self, page: Page, question: SqiQuery) -> str:
        return await write_answer(page, account_of(page), question, self.offer, self._node.rulebook)

    async def _set_language(self, visit: _Visit, identifier: str) -> None:
        await self._sessions.change(visit.session, language=self.offer.language_named(identifier).value)

    async def _set_format(self, visit: _Visit, identifier: str) -> None:
        await self._sessions.change(visit.session, results_format=self.offer.format_named(identifier).name)

    async def _set_max_results(self, visit: _Visit, count: int) -> None:
        check_range("maxQueryResults", count, Fault.INVALID_MAX_QUERY_RESULTS)
        await self._sessions.change(visit.session, max_results=count)

    async def _set_duration(self, visit: _Visit, milliseconds: int) -> None:
        check_range("maxDuration", milliseconds, Fault.INVALID_MAX_DURATION)
        await self._sessions.change(visit.session, duration=milliseconds)

    async def _set_page_size(self, visit: _Visit, size: int) -> None:
        self.offer.require(SYNCHRONOUS)
        check_range("resultsSetSize", size, Fault.INVALID_RESULTS_SET_SIZE, self._settings.max_page_size)
        await self._sessions.change(visit.session, page_size=size)

    async def _set_listener(self, visit: _Visit, address: str) -> None:
        self.offer.require(ASYNCHRONOUS)
        if len(address) > _MAX_ADDRESS:
            raise SqiFault(
                Fault.INVALID_SOURCE_LOCATION, f"the address is longer than {_MAX_ADDRESS} characters"
            )
        try:
            await self._node.http.policy.check(address)
        except NetworkError as error:
            raise SqiFault(Fault.INVALID_SOURCE_LOCATION, str(error)) from None
        await self._sessions.change(visit.session, listener=address.strip())

    def _question(self, visit: _Visit, statement: str) -> SqiQuery:
        settings = visit.session.settings
        language = self.offer.language_named(settings.get("language") or self.offer.languages[0])
        chosen = settings.get("results_format")
        results_format = (
            self.offer.format_named(chosen) if chosen else self.offer.default_format(visit.dialect, language)
        )
        return SqiQuery(
            statement=visit.dialect.statement_meant(statement),
            language=language,
            results_format=results_format.name,
            size=settings.get("page_size", self._settings.page_size) or self._settings.max_page_size,
            max_results=settings.get("max_results", 0),
            only_records=visit.dialect.only_records or self.offer.write_record is not None,
            via=visit.via,
            dialect=visit.dialect.name,
            base_url=visit.base_url,
        )

    async def _page_in_session(self, session: Session, question: SqiQuery, start: int, size: int) -> Page:
        duration = session.settings.get("duration")
        deadline = deadline_within(duration / 1000) if duration else None
        # Another gateway uses one session for all its users, for whom one snapshot would go stale.
        key = None if session.shared or question.via else session.key
        return await self.page(question, session.caller, start, size, session=key, deadline=deadline)

    async def _query(self, visit: _Visit, statement: str, start_result: int) -> str:
        self.offer.require(SYNCHRONOUS)
        check_range("startResult", start_result, Fault.INVALID_START_RESULT)
        session, question = visit.session, self._question(visit, statement)
        has_cursor = not (session.shared or visit.dialect.zero_is_first_page)
        cursor = question.cursor_name(self._path)
        start = start_result or (session.cursors.get(cursor, 1) if has_cursor else 1)
        page = await self._page_in_session(session, question, start, question.size)
        if not page.works and page.more and 1 < start <= page.total:
            # An empty page, or the fault for the end of the list, would make the list look complete.
            raise SqiFault(
                Fault.METHOD_FAILURE, " ".join((f"result {start} was not reached; ask again.", *page.notices))
            )
        if not page.works and not start_result and has_cursor and cursor in session.cursors:
            raise SqiFault(Fault.NO_MORE_RESULTS, f"all {start - 1} results have been returned")
        if not page.works and start_result > 1 and visit.dialect.past_the_end:
            reasons = (
                f"startResult is {start}, and the list ends at {min(page.total, start - 1)}.",
                *page.notices,
            )
            raise SqiFault(visit.dialect.past_the_end, " ".join(reasons))
        results = await self.write(page, question)
        if has_cursor:
            await self._sessions.move_cursor(session, cursor, start + len(page.works))
        return results

    async def _count(self, visit: _Visit, statement: str) -> int:
        self.offer.require(SYNCHRONOUS)
        page = await self._page_in_session(visit.session, self._question(visit, statement), 1, 0)
        return min(page.total, _MAX_INT)

    async def _accept(self, visit: _Visit, statement: str, query_id: str) -> None:
        self.offer.require(ASYNCHRONOUS)
        session, question, accepted = visit.session, self._question(visit, statement), time.time()
        if "listener" not in session.settings:
            raise SqiFault(
                Fault.NO_SOURCE_LOCATION, "call setSourceLocation with the listener's address first"
            )
        if len(query_id) > _MAX_QUERY_ID:
            raise SqiFault(Fault.METHOD_FAILURE, f"queryID is longer than {_MAX_QUERY_ID} characters")
        with blaming_the_statement():
            await self._source.check(question.request(self._node, session.caller))
        window = session.settings.get("duration", 0) / 1000 or self._settings.delivery_window
        delivery = Delivery(
            listener=session.settings["listener"],
            query_id=query_id,
            expires_at=accepted
            + min(window, max(self._settings.longest_duration, self._settings.delivery_window)),
            session=session.key,
            account=session.caller.name,
            producer=self._path,
            made_by=self._path,
            job=msgspec.to_builtins(question),
        )
        await self._sessions.require_stored(session)
        await self._node.part(Outbox).accept(delivery)
