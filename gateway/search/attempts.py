"""Runs a search that may have to be given up for a looser one, without waiting long for the slowest targets."""

import asyncio
import contextlib
import math
from collections.abc import Callable
from time import monotonic

from gateway.node import Node
from gateway.search.cursors import INDEX
from gateway.search.pipeline import find_works
from gateway.search.prepared import PreparedQuery
from gateway.search.run import SearchRun
from gateway.search.statistics import Statistics

# An attempt that is not enough waits this share of the deadline for the targets that are still silent.
_PATIENCE = 0.15
# For an attempt that is only made to learn from.
NEVER_ENOUGH = math.inf


class Attempts:
    """The runs of one search, under one deadline. `show` is given the run that will be the answer, once that is
    known, and from then on `on_reply` is called as its targets reply.
    """

    def __init__(
        self,
        node: Node,
        statistics: Statistics,
        until: float,
        first_count: int,
        show: Callable[[SearchRun], None],
        on_reply: Callable[[], None],
    ) -> None:
        self.node, self._statistics, self._until, self._first_count = node, statistics, until, first_count
        self._show, self._on_reply = show, on_reply
        self._silent: set[str] = set()  # the targets that an earlier attempt gave up waiting for
        self._last_took = 0.0
        self.abandoned: list[SearchRun] = []

    @property
    def has_time(self) -> bool:
        """Whether another attempt could end in time, if it takes as long as the last."""
        return self._until - monotonic() > self._last_took

    async def make(
        self, query: PreparedQuery, wanted: int, enough: float, complete: SearchRun | None = None
    ) -> SearchRun:
        """Search. With `enough` works it is the answer, and waits for every target as any search does.

        `complete` is an earlier attempt whose works this one takes over, and puts first.
        """
        run = SearchRun(self.node, query, self._statistics, complete=complete)
        began, changed, shown = monotonic(), asyncio.Event(), False

        def on_reply() -> None:
            changed.set()
            if shown:
                self._on_reply()

        task = asyncio.create_task(find_works(run, wanted, self._until, self._first_count, on_reply))
        task.add_done_callback(lambda _task: changed.set())
        patient_until = began + _PATIENCE * query.deadline
        try:
            while not (task.done() or run.has_works(enough)):
                if self._has_waited_enough(run, patient_until):
                    self._silent.update(cursor.target for cursor in run.cursors if not cursor.settled)
                    self.abandoned.append(run)
                    return run
                changed.clear()
                with contextlib.suppress(TimeoutError):
                    async with asyncio.timeout(left if (left := patient_until - monotonic()) > 0 else None):
                        await changed.wait()
            if shown := run.has_works(enough):
                self._show(run)
            await task
            return run
        finally:
            self._last_took = monotonic() - began
            if task.cancel():
                await asyncio.wait([task])

    def _has_waited_enough(self, run: SearchRun, patient_until: float) -> bool:
        silent = {cursor.target for cursor in run.cursors if not cursor.settled}
        return was_answered(run) and bool(silent) and (monotonic() >= patient_until or silent <= self._silent)


def was_answered(run: SearchRun) -> bool:
    """Whether some repository has answered. An empty index does not count, since it always does at once."""
    return any(each.replies and (each.target != INDEX or run.index.documents) for each in run.cursors)
