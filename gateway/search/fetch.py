"""The fetch stage: every target is read at once, under one deadline. One that fails costs only its own results."""

import asyncio
from collections.abc import Callable, Mapping
from time import monotonic

from gateway.model.outcomes import Failed, TimedOut
from gateway.network.slices import give_way
from gateway.node import Node
from gateway.protocols.connector import IndexHits
from gateway.search.cursors import Cursor
from gateway.search.extract import HitExtractor
from gateway.search.plan import Route
from gateway.search.prepared import PreparedQuery
from gateway.search.snapshot import IndexCounts
from gateway.search.target_client import TargetClient, as_target_error, quotable
from gateway.search.target_queue import BUSY, Turn, turn_for

# A reader pauses after rejecting this many records, in case the other targets have filled the page by now.
_REJECTED_PER_TURN = 200
# Seconds for a cancelled request to close its socket.
_CLOSING = 0.05


class ParallelFetcher:
    """Reads each cursor in a task of its own. Leaving it as a context manager stops those still reading."""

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
        self._node, self._query, self._cursors, self._routes = node, question, cursors, routes
        self._extractor, self._index, self._on_reply = intake, index, on_reply
        self._settings, self._client = node.settings.search, node.part(TargetClient)
        self._reading: dict[int, asyncio.Task[None]] = {}
        self._turns: dict[int, Turn] = {}  # of each cursor's latest request
        # Each cursor's replies and rejected records before this page.
        self._before = [(cursor.replies, cursor.fetched - cursor.kept) for cursor in cursors]
        self._began = monotonic()

    async def __aenter__(self) -> None:
        self._began = monotonic()

    async def __aexit__(self, *_error: object) -> None:
        await self.stop()
        if self._query.min_rating is not None:
            # Ratings exist only in Lodegate, so targets cannot filter by them. Stop fetching, and mark the
            # answer partial.
            for cursor in self._cursors:
                cursor.state = "cut" if cursor.state == "open" else cursor.state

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
        """Cancel the reads in progress. A target that has not answered for this page has timed out."""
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
            name, asked = cursor.target, cursor.asked
            if number not in self._turns or self._turns[number].was_held_up:
                cursor.fail(Failed(name=name, kind="busy", reason=BUSY, asked=asked, seconds=seconds))
            else:
                cursor.fail(TimedOut(name=name, asked=asked, seconds=seconds))

    async def _read(self, number: int, goal: int, first_count: int, until: float) -> None:
        cursor, began = self._cursors[number], monotonic()
        route = self._routes[cursor.target, cursor.statement]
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
        """How many records to ask for next, given the share of the cursor's records that has been kept."""
        lacking = max(goal - cursor.kept, 0 if cursor.fetched else cursor.read_before)
        if cursor.fetched:
            lacking = max(lacking * cursor.fetched // max(cursor.kept, 1), self._settings.first_fetch)
        most = (
            self._settings.largest_fetch if cursor.fetched else min(first_count, self._settings.largest_fetch)
        )
        return min(lacking, most, self._settings.max_fetched - cursor.fetched)

    async def _read_once(self, number: int, route: Route, count: int, until: float) -> None:
        cursor = self._cursors[number]
        await give_way()
        turn = self._turns[number] = turn_for(self._query)
        hits = await self._client.fetch(
            route, cursor.fetched, count, cursor.resume, self._query.via, until, turn
        )
        if isinstance(hits, IndexHits) and not cursor.replies:
            self._index.members.update(hits.facets.get("repository", {}))
            self._index.documents, self._index.frequencies = hits.documents, dict(hits.frequencies)
        await self._extractor.take(hits, cursor, number, route, count)
