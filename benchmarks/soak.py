"""Ten minutes of 200 concurrent searches of 10 targets, over two workers, beside 10,000 idle SQI sessions."""

import asyncio
import itertools
import statistics
import time
from collections import Counter
from collections.abc import Iterator

import aiohttp

from benchmarks.figures import Figure
from benchmarks.rig.lodegate import Lodegate, lodegate
from benchmarks.rig.records import QUERY_WORDS, invented_shelves
from benchmarks.rig.targets import sru_target, standing_in
from sqi.client import SqiClient, SqiSession
from sqi.soap.transport import AiohttpTransport

_CLIENTS = 200
_WORKERS = 2


async def _soak(server: Lodegate, idle: int, seconds: float) -> tuple[Counter[str], list[float]]:
    outcomes: Counter[str] = Counter()
    # No two queries are the same, so none shares another's fan-out.
    queries = (f"{word} and w{number}" for number, word in enumerate(itertools.cycle(QUERY_WORDS)))
    async with aiohttp.ClientSession(connector=aiohttp.TCPConnector(limit=0)) as http:
        client = SqiClient(f"{server.url}/sqi", AiohttpTransport(http))

        async def open_sessions(count: int) -> list[SqiSession]:
            return [await client.create_anonymous_session() for _ in range(count)]

        async def keep_searching(until: float) -> None:
            session = await client.create_anonymous_session()
            while time.monotonic() < until:
                try:
                    page = await session.search(next(queries))
                    whole = len(page.records) == 25 and not page.account.partial
                    outcomes["searches" if whole else "partial answer"] += 1
                except Exception as error:
                    outcomes[type(error).__name__] += 1

        sessions = [
            each
            for some in await asyncio.gather(*(open_sessions(idle // 20) for _ in range(20)))
            for each in some
        ]
        until, memory = time.monotonic() + seconds, []
        searching = asyncio.gather(*(keep_searching(until) for _ in range(_CLIENTS)))
        while time.monotonic() < until:
            await asyncio.sleep(seconds / 100)
            memory.append(await asyncio.to_thread(server.megabytes))
        await searching
        for session in sessions[:: len(sessions) // 100]:
            await session.set_results_set_size(10)  # raises if the session was lost
    return outcomes, memory


def measure(quick: bool) -> Iterator[Figure]:
    idle, seconds = (1000, 40) if quick else (10_000, 600)
    shelves = [sru_target(shelf, "dc", delay=0.1) for shelf in invented_shelves("dc", 10)]
    with standing_in(shelves) as targets, lodegate(targets, workers=_WORKERS) as server:
        outcomes, memory = asyncio.run(_soak(server, idle, seconds))
    searches, fifth = outcomes.pop("searches", 0), len(memory) // 5
    load = f"{idle:,} idle sessions, {_CLIENTS} concurrent searches, {seconds} s"
    causes = "".join(f"; {count} {cause}" for cause, count in outcomes.items())
    yield Figure(f"Errors with {load}", outcomes.total(), at_most=0, note=f"{searches:,} searches{causes}")
    yield Figure(f"Peak memory of {_WORKERS} workers and their supervisor", max(memory), "MB", at_most=500)
    early, late = statistics.mean(memory[fifth : 2 * fifth]), statistics.mean(memory[-fifth:])
    yield Figure(
        "Memory in the last fifth of the run",
        late,
        "MB",
        early,
        "the second fifth",
        at_most=None if quick else 1.05,
    )
