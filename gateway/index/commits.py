"""When to commit while changes keep coming. No I/O.

A commit writes a segment, with a dictionary of all its words, and that segment is later merged. So fewer commits
make a harvest far cheaper. But a deposit waits behind a large commit, so they are few only while no gateway runs.
"""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

# Seconds for which harvested records wait while no gateway is there to search them.
_UNSERVED_INTERVAL = 8.0


class CommitClock:
    """Is told what has been applied since the last commit, and says when the next is due."""

    def __init__(self, interval: float, now: Callable[[], float] = time.monotonic) -> None:
        self._interval, self._now = interval, now
        self._began, self._ended = -math.inf, now()
        self._only_harvested = True
        self._last_deposit = 0

    def applied(self, only_harvested: bool) -> None:
        self._only_harvested &= only_harvested

    def may_commit(self) -> bool:
        """Counted from the start of the last commit, since a deposit may have been waiting all through it."""
        return self._now() >= self._began + self._interval

    def is_due(self, last_deposit: int, served: bool) -> bool:
        """`last_deposit` is the sequence of the newest deposit that waits, or 0. Each calls for one commit."""
        if last_deposit > self._last_deposit:
            self._last_deposit = last_deposit
            return True
        least = _UNSERVED_INTERVAL if self._only_harvested and not served else 0
        return self._now() >= self._ended + max(self._interval, least)

    @contextmanager
    def committing(self) -> Iterator[None]:
        self._began = self._now()
        yield
        self._ended, self._only_harvested = self._now(), True
