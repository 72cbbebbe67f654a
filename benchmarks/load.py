"""How long a cheap request waits beside costly ones, and what a second worker adds."""

import asyncio
import itertools
import random
import statistics
import time
from collections.abc import Awaitable, Callable, Iterator
from dataclasses import dataclass

import aiohttp
import psutil

from benchmarks.figures import Figure
from benchmarks.rig.lodegate import Lodegate, lodegate
from benchmarks.rig.records import DATA, QUERY_WORDS, invented_shelves, real_shelves
from benchmarks.rig.targets import sru_target, standing_in
from gateway.settings.query import QuerySettings
from sqi.client import SqiClient
from sqi.soap.transport import AiohttpTransport

_BETWEEN_PROBES = 0.05
_CLIENTS = 16
_LIMITS = QuerySettings().limits
_numbers = itertools.count()

# Makes one search that no other has made, given a client and the gateway's address.
Load = Callable[[aiohttp.ClientSession, str], Awaitable[object]]


def _words() -> str:
    number = next(_numbers)
    return f"{QUERY_WORDS[number % len(QUERY_WORDS)]} or w{number}"


def _getting(path: str, parameters: Callable[[], dict[str, object]]) -> Load:
    async def search(http: aiohttp.ClientSession, url: str) -> None:
        await (await http.get(url + path, params=parameters())).read()

    return search


def _by_json(query: Callable[[], str], language: str = "cql", **more: object) -> Load:
    return _getting("/api/search", lambda: {"q": query(), "language": language, "limit": 20, **more})


def _coined(count: int) -> list[str]:
    draw = random.Random(next(_numbers))
    return ["".join(draw.choices("abcdeilmnorstu", k=7)) for _ in range(count)]


def _most_wildcards() -> str:
    masked = [f"*{word[:2]}*{word[2:4]}*" for word in _coined(_LIMITS.wildcards // 3)]
    return " or ".join(masked)


def _most_clauses() -> str:
    """On a concept that the targets cannot search, so that every record is checked here."""
    clauses = [f"lode.context = {word}" for word in _coined(_LIMITS.clauses - 3)]
    return f"data and ({' or '.join(clauses)} or lode.context = school)"


async def _long_ilox_page(http: aiohttp.ClientSession, url: str) -> None:
    async with await SqiClient(f"{url}/sqi", AiohttpTransport(http)).create_anonymous_session() as session:
        await session.set_query_language("cql")
        await session.set_results_set_size(0)
        await session.synchronous_query(_words(), 1)


_ORDINARY = (_by_json(_words), _by_json(_words), _getting("/", lambda: {"q": _words().replace(" or", "")}))
_COSTLIEST = (
    _by_json(_most_wildcards),
    _by_json(_most_clauses),
    _by_json(lambda: " ".join([*QUERY_WORDS, *_coined(30)]), "text"),
    _by_json(_words, sort="title", limit=200),
    _long_ilox_page,
)


async def _keep_up(load: Load, http: aiohttp.ClientSession, url: str, until: float) -> int:
    done = 0
    while time.monotonic() < until:
        await load(http, url)
        done += 1
    return done


async def _waits(server: Lodegate, loads: tuple[Load, ...], seconds: float) -> list[float]:
    """The CPU that the server spends during each probe, in ms. A probe does not wait for the one before."""
    async with aiohttp.ClientSession(raise_for_status=True) as http:

        def probe() -> float:
            return server.cpu_during("/healthz") * 1000

        for load in loads:
            await load(http, server.url)  # loads its code
        until, probes = time.monotonic() + seconds, []
        loading = asyncio.gather(*(_keep_up(load, http, server.url, until) for load in loads))
        while not loading.done():
            probes.append(asyncio.create_task(asyncio.to_thread(probe)))
            await asyncio.sleep(_BETWEEN_PROBES)
        await loading
        return await asyncio.gather(*probes)


def _health(seconds: float) -> Iterator[Figure]:
    shelves = (real_shelves if DATA.is_dir() else invented_shelves)("lom", 100)
    with standing_in([sru_target(shelf, "lom") for shelf in shelves]) as targets, lodegate(targets) as server:
        for name, loads in (
            ("searches", _ORDINARY),
            ("searches and the costliest queries", _ORDINARY + _COSTLIEST),
        ):
            waits = asyncio.run(_waits(server, loads, seconds))
            note = (
                f"median {statistics.median(waits):.0f} ms, worst {max(waits):.0f} ms, {len(waits):,} probes"
            )
            percentile = statistics.quantiles(waits, n=100, method="inclusive")[-1]
            measure = f"CPU that `/healthz` waits behind, 99th percentile, beside 100-target {name}"
            yield Figure(measure, percentile, "ms", at_most=50, note=note)


@dataclass
class _Throughput:
    """One gateway's totals over its turns."""

    server: Lodegate
    searches: int = 0
    seconds: float = 0.0
    own_cpu: float = 0.0
    machine_cpu: float = 0.0

    async def take_turn(self, seconds: float) -> None:
        began, own, machine = time.monotonic(), self.server.cpu_seconds(), _machine_cpu()
        async with aiohttp.ClientSession(raise_for_status=True) as http:
            clients = (
                _keep_up(_by_json(_words), http, self.server.url, began + seconds) for _ in range(_CLIENTS)
            )
            self.searches += sum(await asyncio.gather(*clients))
        self.seconds += time.monotonic() - began
        self.own_cpu += self.server.cpu_seconds() - own
        self.machine_cpu += _machine_cpu() - machine

    def __str__(self) -> str:
        cores = f"{self.own_cpu / self.seconds:.2f} of {self.machine_cpu / self.seconds:.2f} busy cores"
        return f"{self.own_cpu * 1000 / self.searches:.0f} ms of CPU a search, on {cores}"


def _machine_cpu() -> float:
    times = psutil.cpu_times()
    return times.user + times.system + times.nice


def _workers(seconds: float, turns: int) -> Figure:
    """The two gateways take turns, so that changes in the machine's load affect both alike."""
    shelves = [sru_target(shelf, "lom") for shelf in invented_shelves("lom", 10)]
    with standing_in(shelves) as targets, lodegate(targets) as single, lodegate(targets, workers=2) as double:
        for server in (single, double):
            asyncio.run(_Throughput(server).take_turn(seconds))
        one, two = _Throughput(single), _Throughput(double)
        for each in (one, two) * turns:
            asyncio.run(each.take_turn(seconds))
    name, note = "Searches a second with two workers, 10 targets, synthetic LOM", f"one: {one}; two: {two}"
    return Figure(name, two.searches / two.seconds, "", one.searches / one.seconds, "one worker", note=note)


def measure(quick: bool) -> Iterator[Figure]:
    yield from _health(15 if quick else 60)
    yield _workers(*((3, 2) if quick else (6, 5)))
