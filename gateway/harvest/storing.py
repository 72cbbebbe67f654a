"""Stores a harvest's pages in order, while later ones are fetched.

Pages that arrive during one write share the next, since much of a transaction's cost does not depend on its size.
"""

import asyncio
from collections.abc import Awaitable, Callable
from dataclasses import dataclass

from gateway.records.batch import HarvestBatch


@dataclass(slots=True)
class Arrived:
    """One or more pages, with the checkpoint that stands just after them."""

    intake: HarvestBatch
    checkpoint: bytes
    to_come: int | None


class PageWriter:
    """At most one write is under way and one waits. After a write fails, nothing more is written."""

    def __init__(self, store: Callable[[Arrived], Awaitable[None]]) -> None:
        self._store = store
        self._writes: list[asyncio.Task[None]] = []
        self._waiting: Arrived | None = None

    async def add(self, page: Arrived) -> None:
        """Returns once the page has a place in a write. Raises what an earlier write has raised."""
        if self._waiting and self._waiting.intake.absorb(page.intake):
            self._waiting.checkpoint, self._waiting.to_come = page.checkpoint, page.to_come
            return
        while self._writes and (len(self._writes) > 1 or self._writes[0].done()):
            await self._writes[0]
            del self._writes[0]
        self._waiting = page
        self._writes.append(asyncio.create_task(self._write(page, list(self._writes))))

    async def finish(self) -> None:
        """Wait until every page is stored."""
        for write in self._writes:
            await write

    def cancel(self) -> None:
        for write in self._writes:
            write.cancel()

    async def _write(self, pages: Arrived, earlier: list[asyncio.Task[None]]) -> None:
        if earlier:
            await asyncio.wait(earlier)
        if self._waiting is pages:
            self._waiting = None
        # A checkpoint that passed over a lost page would lose its records for good.
        if not any(write.cancelled() or write.exception() for write in earlier):
            await self._store(pages)
