"""Cuts a running search into batches for an asynchronous query, as its targets answer."""

import asyncio
import math
from collections.abc import AsyncGenerator
from dataclasses import dataclass
from time import monotonic

from gateway.model.search import LateCopy, Work
from gateway.search.pipeline import place_works
from gateway.search.run import SearchRun
from gateway.search.shared import REST, SharedSearch
from gateway.search.snapshot import SearchTotals


@dataclass(frozen=True, slots=True)
class BatchSlice:
    """The works of one batch, and the totals as they stood then."""

    number: int
    start: int
    works: tuple[Work, ...]
    tally: SearchTotals
    fell_back: bool
    last: bool
    late_copies: tuple[LateCopy, ...]


async def cut_into_batches(
    flight: SharedSearch, flying: asyncio.Task[SearchRun], first_size: int, size: int
) -> AsyncGenerator[BatchSlice, None]:
    """Yield batches of a running search as its targets answer. `flying` is the task that runs `flight`.

    While targets are still to answer, the first batch has at most `first_size` works, so that it arrives sooner.
    """
    shared, task = flight, flying
    sent: list[tuple[str, int, int]] = []  # each work's id, its batch, and how many copies it had then
    number, last = 0, False
    while not last:
        finished, seen, began = shared.finished, shared.replies, monotonic()
        run = await asyncio.shield(task) if finished else shared.run
        if run is None or not (finished or seen):
            await shared.wait_for_reply(seen)
            continue
        start, most = len(sent), size if sent or finished else first_size
        # Room under the limit is kept for the targets still to answer.
        room = shared.wanted if finished else math.ceil(shared.wanted * run.settled_share)
        await place_works(run, min(start + most, room))
        works = run.works(start, start + most)
        spent = monotonic() - began
        if works or finished:
            totals, number = run.tally(with_facets=False), number + 1
            sent += [(work.id, number, len(work.copies)) for work in works]
            last = finished and (not works or len(sent) >= min(shared.wanted, totals.known))
            yield BatchSlice(
                number, start, works, totals, run.fell_back, last, _late(run, sent) if last else ()
            )
        if finished or len(works) == most:
            await asyncio.sleep(0)
        else:
            await asyncio.wait([task], timeout=REST * spent if sent else 0)
            await shared.wait_for_reply(seen)


def _late(run: SearchRun, sent: list[tuple[str, int, int]]) -> tuple[LateCopy, ...]:
    return tuple(
        LateCopy(run.target_of(copy), work, batch)
        for (work, batch, known), copies in zip(sent, run.served, strict=False)
        for copy in copies[known:]
    )
