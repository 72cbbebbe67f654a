"""Keeps the event loop responsive while replies are parsed, ranked and written on it.

That work comes in slices of about `_SECONDS`. Tasks queue for their slices, first come first served, and the loop
attends to its sockets between any two. So a cheap request waits behind a few slices, however much work is queued.
"""

import asyncio
from collections.abc import Iterable
from functools import lru_cache
from time import monotonic
from typing import TypeVar

T = TypeVar("T")

# Long enough for an ordinary reply, so that few parsed replies wait in memory for a second slice.
_SECONDS = 0.01


class Slices:
    """One loop's queue for slices, and the `monotonic` time at which the current one ends."""

    def __init__(self) -> None:
        self.queue = asyncio.Lock()
        self.ends_at = 0.0

    def is_over(self) -> bool:
        """For an inner loop, where even a call of `give_way` that returns at once costs too much."""
        return monotonic() >= self.ends_at


@lru_cache(maxsize=1)
def _slices_of(_loop: asyncio.AbstractEventLoop) -> Slices:
    return Slices()


def current_slices() -> Slices:
    return _slices_of(asyncio.get_running_loop())


async def next_slice() -> None:
    """Wait for a whole slice of one's own."""
    slices = current_slices()
    async with slices.queue:
        await asyncio.sleep(0)
    slices.ends_at = monotonic() + _SECONDS


async def give_way() -> None:
    """Call this between small steps of work. It returns at once until the current slice is over."""
    if current_slices().is_over():
        await next_slice()


async def listed(items: Iterable[T]) -> list[T]:
    """`list(items)`, giving way in between, for an iterator that does work for each item."""
    slices, found = current_slices(), []
    for item in items:
        found.append(item)
        if slices.is_over():
            await next_slice()
    return found
