"""Reading from every target at once, under one deadline. A target that fails costs only its own results."""

import asyncio
from collections.abc import Callable, Mapping
from time import monotonic

from gateway.model.outcomes import Failed, TimedOut
from gateway.node import Node
from gateway.protocols.connector import Hits, IndexFetch, IndexHits
from gateway.protocols.table import index_connector
from gateway.search.cursors import INDEX, Cursor
from gateway.search.extract import HitExtractor
from gateway.search.plan import Route
from gateway.search.prepare import SORTS, PreparedQuery
from gateway.search.snapshot import IndexCounts
from gateway.search.target_client import TargetClient, as_target_error, quotable
from mappings.query import BoundQuery
from mappings.query.conditions import EVERYTHING

# Records that one turn may reject before the page as a whole decides whether they are worth going on with.
_REJECTED_PER_TURN = 200
# Seconds for a cancelled request to close its socket.
_CLOSING = 0.05


class ParallelFetcher:
    def __init__(
        self,
        node: Node,
        question: PreparedQuery,
        cursors: list[Cursor],
        routes: Mapping[tuple[str, str], Route],
        intake: HitExtractor,
        index: IndexCounts,
        on_reply: Callable[[], None],
    ) -> None:
        self._node, self._question, self._cursors, self._routes = node, question, cursors, routes
        self._intake, self._index, self._on_reply = intake, index, on_reply
        self._settings, self._asker = node.settings.search, node.part(TargetClient)
        self._reading: dict[int, asyncio.Task[None]] = {}
        self._before = [(cursor.replies, cursor.fetched - cursor.kept) for cursor in cursors]
        self._began = monotonic()

    @property
    def busy(self) -> bool:
        return bool(self._reading)

    def idle(self) -> list[int]:
        """The cursors that could be read further for this page."""
        return [
            number
            for number, cursor in enumerate(self._cursors)
            if cursor.state == "open"
            and number not in self._reading
            and cursor.fetched - cursor.kept - self._before[number][1] < self._settings.max_rejected
        ]

    def read(self, goals: Mapping[int, int], first_count: int, until: float) -> None:
        """Start reading each cursor until it has kept its goal's number of records."""
        for number, goal in goals.items():
            self._reading[number] = asyncio.create_task(self._read(number, goal, first_count, until))

    async def wait(self, seconds: float) -> None:
        if self._reading:
            await asyncio.wait(self._reading.values(), timeout=max(seconds, 0))

    async def stop(self) -> None:
        late, self._reading = self._reading, {}
        for number, task in late.items():
            task.cancel()
            self._ran_out_of_time(number)
        if late:
            await asyncio.wait(late.values(), timeout=_CLOSING)

    def _ran_out_of_time(self, number: int) -> None:
        cursor = self._cursors[number]
        # One that has answered for this page was only interrupted, and the next page goes on with it.
        if cursor.state == "open" and cursor.replies == self._before[number][0]:
            seconds = round(monotonic() - self._began, 3)
            cursor.fail(TimedOut(name=cursor.target, asked=cursor.asked, seconds=seconds))

    async def _read(self, number: int, goal: int, first_count: int, until: float) -> None:
        cursor, began = self._cursors[number], monotonic()
        route = None if cursor.target == INDEX else self._routes[cursor.target, cursor.statement]
        give_up_at = min(
            cursor.fetched - cursor.kept + _REJECTED_PER_TURN,
            self._before[number][1] + self._settings.max_rejected,
        )
        try:
            while cursor.state == "open" and cursor.kept < goal and cursor.fetched - cursor.kept < give_up_at:
                await self._read_once(number, route, self._count(cursor, goal, first_count), until)
                cursor.seconds = cursor.seconds or monotonic() - began
                if cursor.state == "open" and cursor.fetched >= self._settings.max_fetched:
                    cursor.state = "cut"
                self._on_reply()
        except TimeoutError:
            self._ran_out_of_time(number)
            await asyncio.sleep(until - monotonic() if cursor.state == "open" else 0)
        except Exception as error:
            failure, seconds = as_target_error(error), round(monotonic() - began, 3)
            reason = quotable(route, str(failure))
            cursor.fail(
                Failed(
                    name=cursor.target, kind=failure.kind, reason=reason, asked=cursor.asked, seconds=seconds
                )
            )
        self._reading.pop(number, None)
        self._on_reply()

    def _count(self, cursor: Cursor, goal: int, first_count: int) -> int:
        lacking = goal - cursor.kept
        if cursor.fetched:
            lacking = max(lacking * cursor.fetched // max(cursor.kept, 1), self._settings.first_fetch)
        most = (
            self._settings.largest_fetch if cursor.fetched else min(first_count, self._settings.largest_fetch)
        )
        return min(lacking, most, self._settings.max_fetched - cursor.fetched)

    async def _read_once(self, number: int, route: Route | None, count: int, until: float) -> None:
        cursor = self._cursors[number]
        if route is None:
            hits: Hits = await self._ask_index(cursor, count)
        else:
            hits = await self._asker.fetch(
                route, cursor.fetched, count, cursor.resume, self._question.via, until
            )
        await self._intake.take(hits, cursor, number, route, count)

    async def _ask_index(self, cursor: Cursor, count: int) -> IndexHits:
        question, index = self._question, self._index
        members = [target for target in question.selection.indexed if target.name in index.members]
        order = next(
            (name for name, sort in SORTS.items() if sort == question.query.sort and cursor.sorted), None
        )
        query = None if question.query == BoundQuery(EVERYTHING) else question.query
        hits = await index_connector(self._node).fetch(
            IndexFetch(members, query, question.filters, order or "relevance", cursor.fetched, count)
        )
        if not cursor.replies:
            index.members.update(hits.facets.get("repository", {}))
            index.facets = [
                ((facet, value), number)
                for facet, counts in hits.facets.items()
                for value, number in counts.items()
            ]
            index.documents, index.frequencies = hits.documents, dict(hits.frequencies)
        return hits
