"""Finds the other values of a filtered facet, so that a reader who chose Spanish is still offered English.

A target that runs the filter sends no record with another value. So it is asked once more, for the first few
records of the query without its filters. These are only counted, and a failure costs nothing but those counts.
"""

import asyncio
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager, suppress
from time import monotonic

from gateway.protocols.connector import TargetError
from gateway.search.plan import Route
from gateway.search.run import SearchRun
from gateway.search.target_client import TargetClient
from gateway.search.target_queue import turn_for

# Once the results are in, the samples get as long again as the results took, and at least this many seconds.
_LEAST_GRACE = 1.0


@asynccontextmanager
async def sampling_other_values(run: SearchRun, routes: Sequence[Route], until: float) -> AsyncIterator[None]:
    """Send the samples while the block runs."""
    if not routes:
        yield
        return
    began, tasks = monotonic(), [asyncio.create_task(_sample(run, route, until)) for route in routes]
    try:
        yield
        now = monotonic()
        await asyncio.wait(tasks, timeout=max(min(max(now - began, _LEAST_GRACE), until - now), 0))
    finally:
        for task in tasks:
            task.cancel()


async def _sample(run: SearchRun, route: Route, until: float) -> None:
    count = run.node.settings.search.first_fetch
    with suppress(TargetError, TimeoutError):
        turn = turn_for(run.query)
        hits = await run.node.part(TargetClient).fetch(route, 0, count, None, run.query.via, until, turn)
        await run.extractor.take_sample(hits, route)
