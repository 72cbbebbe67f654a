"""A search's first run, which every identical search in this process watches in place of making its own."""

import asyncio
import contextlib
import logging
import secrets
from time import monotonic

from gateway.model.outcomes import Answered, Skipped, explain
from gateway.node import Node
from gateway.search.attempts import Attempts
from gateway.search.lexicons import Lexicons
from gateway.search.pipeline import find_works
from gateway.search.prepared import PreparedQuery
from gateway.search.run import SearchRun
from gateway.search.statistics import Statistics
from gateway.search.typed import TypedSearch
from gateway.search.usage import Usage

log = logging.getLogger(__name__)

# Streaming ranks again as targets reply. It pauses this many times as long as the last ranking took, to
# leave CPU for other requests.
REST = 4
# With less time than this left, asking again as keywords would only turn an empty answer into timeouts.
_LEAST_FOR_FALLBACK = 0.05


class SharedSearch:
    """One task calls `search`. Any number of others read `run`, and wait for replies with `wait_for_reply`."""

    def __init__(self, node: Node, question: PreparedQuery, statistics: Statistics, wanted: int) -> None:
        self._node, self._query, self._statistics = node, question, statistics
        self.wanted = wanted
        self.began, self.deadline = monotonic(), question.deadline
        self.snapshot = secrets.token_hex(12)  # the id that its snapshot will have
        self.run: SearchRun | None = None
        self.finished = False
        self.replies = 0
        self._replied = asyncio.Event()

    async def search(self, first_count: int) -> SearchRun:
        """Run the query, and again as keywords if that was asked for and it selects nothing."""
        query, until = self._query, self.began + self.deadline
        try:
            if query.query.typed:
                attempts = Attempts(
                    self._node, self._statistics, until, first_count, self._show, self.announce
                )
                self.run = await self._node.part(TypedSearch).search(query, attempts, self.wanted)
                query = self.run.query
            else:
                self.run = SearchRun(self._node, query, self._statistics)
                await find_works(self.run, self.wanted, until, first_count, self.announce)
            in_time = until - monotonic() > _LEAST_FOR_FALLBACK
            if query.query.fallback is not None and self.run.found_nothing and in_time:
                self.run = SearchRun(self._node, query.as_keywords(), self._statistics, fell_back=True)
                await find_works(self.run, self.wanted, until, first_count, self.announce)
            self._record_usage(self.run)
            if query.query.typed or not query.words:
                self._node.part(Lexicons).learn_from(self.run)
            return self.run
        finally:
            self.finished = True
            self.announce()

    def _show(self, run: SearchRun) -> None:
        self.run = run
        if run.settled_share:
            self.announce()

    def announce(self) -> None:
        """Wake those who wait for a reply."""
        self.replies += 1
        self._replied.set()
        self._replied.clear()

    async def wait_for_reply(self, since: int, timeout: float | None = None) -> None:
        """Wait until `replies` is past `since`."""
        if self.replies == since:
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(timeout):
                    await self._replied.wait()

    def _record_usage(self, run: SearchRun) -> None:
        outcomes = run.outcomes()
        self._node.part(Usage).record(outcomes)
        missed = {each.name: explain(each) for each in outcomes if not isinstance(each, Answered | Skipped)}
        fields = {"targets": len(outcomes), "missed": missed, "seconds": round(monotonic() - self.began, 3)}
        log.info("Searched", extra=fields)
