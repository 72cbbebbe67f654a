"""A search's first fan-out, which every identical search in this process watches in place of making its own."""

import asyncio
import contextlib
import logging
from time import monotonic

from gateway.model.outcomes import Answered, Skipped, explain
from gateway.node import Node
from gateway.search.prepare import PreparedQuery
from gateway.search.run import SearchRun
from gateway.search.statistics import Statistics
from gateway.search.usage import Usage

log = logging.getLogger(__name__)

# A watcher rests this many times as long as its last ranking took, so many targets cost few rankings.
REST = 4
# With less time than this left, asking again as keywords would only turn an empty answer into timeouts.
_LEAST_FOR_FALLBACK = 0.05


class SharedSearch:
    def __init__(self, node: Node, question: PreparedQuery, statistics: Statistics, wanted: int) -> None:
        self._node, self._question, self._statistics = node, question, statistics
        self.wanted = wanted
        self.began = monotonic()
        self.gathering: SearchRun | None = None
        self.landed = False
        self.replies = 0
        self._news = asyncio.Event()

    async def fly(self, first_count: int) -> SearchRun:
        question, until = self._question, self.began + self._question.deadline
        try:
            self.gathering = SearchRun(self._node, question, self._statistics)
            await self.gathering.fill(self.wanted, until, first_count, self.announce)
            in_time = until - monotonic() > _LEAST_FOR_FALLBACK
            if question.query.fallback is not None and self.gathering.found_nothing and in_time:
                self.gathering = SearchRun(
                    self._node, question.as_keywords(), self._statistics, fell_back=True
                )
                await self.gathering.fill(self.wanted, until, first_count, self.announce)
            self._account(self.gathering)
            return self.gathering
        finally:
            self.landed = True
            self.announce()

    def announce(self) -> None:
        self.replies += 1
        self._news.set()
        self._news.clear()

    async def news(self, since: int, timeout: float | None = None) -> None:
        """Wait until `replies` is past `since`."""
        if self.replies == since:
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(timeout):
                    await self._news.wait()

    def _account(self, gathering: SearchRun) -> None:
        outcomes = gathering.outcomes()
        self._node.part(Usage).record(outcomes)
        missed = {each.name: explain(each) for each in outcomes if not isinstance(each, Answered | Skipped)}
        fields = {"targets": len(outcomes), "missed": missed, "seconds": round(monotonic() - self.began, 3)}
        log.info("Searched", extra=fields)
