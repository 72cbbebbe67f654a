"""Stops a search that several requests share once none of them waits for it any more."""

import asyncio
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from weakref import WeakSet

from gateway.model.presence import while_caller_waits
from gateway.search.paging import Launch
from gateway.search.snapshot import Snapshot


class Waiters:
    """Counts the requests that wait for each running search."""

    def __init__(self) -> None:
        self._counts: Counter[asyncio.Task[Snapshot]] = Counter()
        self._kept: WeakSet[asyncio.Task[Snapshot]] = WeakSet()

    @contextmanager
    def waiting_for(self, source: Snapshot | Launch) -> Iterator[None]:
        """The last request to leave this block cancels the search, if it is still asking targets."""
        if isinstance(source, Snapshot):
            yield
            return
        shared, task = source
        self._counts[task] += 1
        try:
            yield
        finally:
            self._counts[task] -= 1
            if not self._counts[task]:
                del self._counts[task]
                if not (shared.finished or task in self._kept):
                    task.cancel()

    async def snapshot_of(self, launch: Launch) -> Snapshot:
        """Wait for the search to end. Raises `CallerLeft`."""
        with self.waiting_for(launch):
            async with while_caller_waits():
                return await asyncio.shield(launch[1])

    def keep(self, launch: Launch) -> None:
        """Let the search run to its end. A reader who has seen some of its works may ask for its next page."""
        self._kept.add(launch[1])
