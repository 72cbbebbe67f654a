"""Cutting a search in flight into batches, as its targets answer."""

import asyncio
import math
from collections.abc import AsyncGenerator
from dataclasses import dataclass
from time import monotonic

from gateway.model.search import LateCopy, Work
from gateway.search.run import SearchRun
from gateway.search.shared import REST, SharedSearch
from gateway.search.snapshot import SearchTotals


@dataclass(frozen=True, slots=True)
class BatchSlice:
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
    """While targets are still out, the first batch is a short one, which is sooner written and shown."""
    sent: list[tuple[str, int, int]] = []  # each work's id, its batch, and how many copies it had then
    number, last = 0, False
    while not last:
        landed, seen, began = flight.landed, flight.replies, monotonic()
        gathering = await asyncio.shield(flying) if landed else flight.gathering
        if gathering is None or not (landed or seen):
            await flight.news(seen)
            continue
        start, most = len(sent), size if sent or landed else first_size
        # Room under the limit is kept for the targets still to answer.
        room = flight.wanted if landed else math.ceil(flight.wanted * gathering.settled_share)
        await gathering.serve(min(start + most, room))
        works = gathering.works(start, start + most)
        spent = monotonic() - began
        if works or landed:
            tally, number = gathering.tally(with_facets=False), number + 1
            sent += [(work.id, number, len(work.copies)) for work in works]
            last = landed and (not works or len(sent) >= min(flight.wanted, tally.known))
            yield BatchSlice(
                number, start, works, tally, gathering.fell_back, last, _late(gathering, sent) if last else ()
            )
        if landed or len(works) == most:
            await asyncio.sleep(0)
        else:
            await asyncio.wait([flying], timeout=REST * spent if sent else 0)
            await flight.news(seen)


def _late(gathering: SearchRun, sent: list[tuple[str, int, int]]) -> tuple[LateCopy, ...]:
    return tuple(
        LateCopy(gathering.target_of(copy), work, batch)
        for (work, batch, known), copies in zip(sent, gathering.served, strict=False)
        for copy in copies[known:]
    )
