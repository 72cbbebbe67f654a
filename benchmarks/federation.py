"""What a live federated search costs, beside Pazpar2. docs/internals/performance.md gives the method."""

import asyncio
import itertools
import statistics
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack
from functools import partial

import aiohttp
from aiohttp import web

from benchmarks.figures import Figure
from benchmarks.rig.lodegate import lodegate
from benchmarks.rig.pazpar2 import ABSENT, PROGRAM, pazpar2
from benchmarks.rig.records import DATA, PER_TARGET, QUERY_WORDS, invented_shelves, real_shelves
from benchmarks.rig.servers import Server
from benchmarks.rig.targets import StandIn, json_target, sqi_target, sru_target, standing_in
from gateway.app import listen, url_of
from mappings.amb import write_amb
from mappings.json_elements import original_json
from mappings.rulebook import load_rulebook
from mappings.safexml import parse_xml
from sqi.client import SqiClient
from sqi.listener import Listener
from sqi.soap.transport import AiohttpTransport

# Records that one system handles in one turn: enough to even out collections and background writes.
_RECORDS_PER_TURN = 2000
# Seconds for the work that a server does after it has answered, which counts too.
_SETTLING = 0.2
_queries = (" and ".join(pair) for pair in itertools.cycle(itertools.permutations(QUERY_WORDS, 2)))

Entrant = tuple[Server, Callable[[str], object], int]


def _cpu_per_search(entrants: Mapping[str, Entrant], turns: int) -> dict[str, float]:
    """Mean CPU milliseconds, by entrant. They take turns, so that changes in machine load affect all alike."""

    def take_turns() -> None:
        for _, search, searches in entrants.values():
            for _ in range(searches):
                search(next(_queries))

    def clocks() -> dict[str, float]:
        time.sleep(_SETTLING)
        return {name: server.cpu_seconds() for name, (server, _, _) in entrants.items()}

    take_turns()  # opens the connections
    before = clocks()
    for _ in range(turns):
        take_turns()
    after = clocks()
    return {
        name: (after[name] - before[name]) * 1000 / (turns * searches)
        for name, (_, _, searches) in entrants.items()
    }


def _searches(targets: int) -> int:
    return max(1, _RECORDS_PER_TURN // (targets * PER_TARGET))


def _cpu(standard: str, kind: str, count: int, turns: int) -> Figure:
    shelves = (real_shelves if kind == "real" else invented_shelves)(standard, count)
    with ExitStack() as stack:
        targets = stack.enter_context(standing_in([sru_target(shelf, standard) for shelf in shelves]))
        servers = {"ours": stack.enter_context(lodegate(targets))}
        for mode in ("unicode", "ascii") if PROGRAM else ():
            servers[mode] = stack.enter_context(
                pazpar2(targets, unicode=mode == "unicode", dialects=kind == "real")
            )
        cost = _cpu_per_search(
            {name: (each, each.search, _searches(count)) for name, each in servers.items()}, turns
        )
        kept = sum(target["kept"] for target in servers["ours"].search(next(_queries))["targets"])
    bodies, began = [target.answer(b"")[1] for target in targets.values()], time.process_time()
    for body in bodies * 3:
        parse_xml(body)
    parsing = f"lxml's bare parse {(time.process_time() - began) * 1000 / 3:.3g} ms; {kept} records"
    name = f"CPU per search, {count} SRU targets, {kind} {standard.upper()}"
    if not PROGRAM:
        return Figure(name, cost["ours"], "ms", note=f"{parsing}; {ABSENT}")
    note = f"Pazpar2 ASCII-only {cost['ascii']:.0f} ms; {parsing}"
    return Figure(name, cost["ours"], "ms", cost["unicode"], "Pazpar2", at_most=0.4, note=note)


def _first_page(turns: int) -> Figure:
    with ExitStack() as stack:
        shelves = invented_shelves("dc", 100)
        targets = stack.enter_context(standing_in([sru_target(shelf, "dc", delay=0.1) for shelf in shelves]))
        servers = [
            stack.enter_context(start(targets)) for start in (lodegate, pazpar2)[: 2 if PROGRAM else 1]
        ]
        taken = [[] for _ in servers]
        for _ in range(turns + 1):
            for server, times in zip(servers, taken, strict=True):
                began = time.perf_counter()
                server.search(next(_queries))
                times.append((time.perf_counter() - began) * 1000)
    name = "Time to the complete first page, 100 targets of 100 ms"
    ours, *theirs = (statistics.median(times[1:]) for times in taken)
    return (
        Figure(name, ours, "ms", theirs[0], "Pazpar2", at_most=0.7)
        if theirs
        else Figure(name, ours, "ms", note=ABSENT)
    )


def _as_amb(record: str) -> str:
    rulebook = load_rulebook()
    return original_json(write_amb(rulebook.read(parse_xml(record)), rulebook).element) or ""


def _against_sru(name: str, standard: str, make: Callable[[list[str]], StandIn], turns: int) -> Figure:
    """The same records through another protocol, and through SRU in this standard."""
    shelves, entrants = invented_shelves(standard, 100), {}
    with ExitStack() as stack:
        for protocol, stand_in in (("other", make), ("sru", partial(sru_target, standard=standard))):
            targets = stack.enter_context(standing_in(list(map(stand_in, shelves))))
            server = stack.enter_context(lodegate(targets))
            entrants[protocol] = server, server.search, 1
        cost = {each: ms * 1000 / (100 * PER_TARGET) for each, ms in _cpu_per_search(entrants, turns).items()}
    return Figure(f"CPU per record from 100 {name}", cost["other"], "µs", cost["sru"], "SRU", at_most=1.5)


def _sqi_against_sru(turns: int) -> Figure:
    return _against_sru("SQI targets, LOM", "lom", partial(sqi_target, standard="lom"), turns)


def _json_against_sru(turns: int) -> Figure:
    return _against_sru(
        "JSON targets, AMB against DC", "dc", lambda shelf: json_target(list(map(_as_amb, shelf))), turns
    )


def _cached(count: int, turns: int) -> Figure:
    shelves = [sru_target(shelf, "dc") for shelf in invented_shelves("dc", count)]
    with (
        standing_in(shelves) as targets,
        lodegate(targets) as uncached,
        lodegate(targets, cache=True) as cached,
    ):
        entrants = {
            "uncached": (uncached, uncached.search, _searches(count)),
            "cached": (cached, lambda _query: cached.search("data and water"), 100),
        }
        cost = _cpu_per_search(entrants, turns)
    name = f"CPU for a cached page, {count} targets"
    return Figure(name, cost["cached"], "ms", cost["uncached"], "uncached", at_most=0.1)


def _tenfold(count: int, turns: int) -> Figure:
    entrants = {}
    with ExitStack() as stack:
        for size in (count, count // 10):
            shelves = [sru_target(shelf, "dc") for shelf in invented_shelves("dc", size)]
            server = stack.enter_context(lodegate(stack.enter_context(standing_in(shelves))))
            entrants[size] = server, server.search, count // size
        cost = _cpu_per_search(entrants, turns)
    name, tenth = f"CPU per search, {count:,} targets", count // 10
    return Figure(name, cost[count], "ms", cost[tenth], f"{tenth} targets", at_most=11)


def _memory() -> Figure:
    """Each system first searches one target, so that loading its code is not counted."""
    name = "Memory for a live search of 100 targets"
    with standing_in([sru_target(shelf, "dc") for shelf in invented_shelves("dc", 100)]) as targets:
        with lodegate(targets) as ours:
            ours.search(next(_queries), collection="t0")
            idle, grown = ours.growth_during(partial(ours.search, next(_queries)))
        if not PROGRAM:
            return Figure(name, grown, "MB", note=f"above {idle:.0f} MB at rest; {ABSENT}")
        with pazpar2(targets) as theirs:
            theirs.search(next(_queries), filter="pz:name=t0")
            their_idle, their_grown = theirs.growth_during(partial(theirs.search, next(_queries)))
    note = f"peak above the process at rest, which is {idle:.0f} MB, and {their_idle:.0f} MB for Pazpar2"
    return Figure(name, grown, "MB", their_grown, "Pazpar2", at_most=0.25, note=note)


async def _listen(gateway: str, fastest: str, rounds: int) -> tuple[float, float]:
    listener, app = Listener(), web.Application()
    app.router.add_post("/", listener.handle)
    runner = web.AppRunner(app)
    await runner.setup()
    calls, direct = [], []
    with listen("127.0.0.1", 0) as socket:
        address = url_of(socket)
        await web.SockSite(runner, socket).start()
        async with aiohttp.ClientSession() as http:
            session = await SqiClient(f"{gateway}/sqi", AiohttpTransport(http)).create_anonymous_session()
            await session.set_source_location(address)
            for _ in range(rounds + 1):
                began = time.perf_counter()
                await (await http.get(fastest)).read()
                direct.append(time.perf_counter() - began)
                with listener.expect() as query:
                    began, first = time.perf_counter(), None
                    await session.asynchronous_query(next(_queries), query.identifier)
                    async for batch in query:
                        first = first or (time.perf_counter() - began if batch.records else None)
                    calls.append(first)
        await runner.cleanup()
    return statistics.median(calls[1:]) * 1000, statistics.median(direct[1:]) * 1000


def _first_listener_call(rounds: int) -> Figure:
    delays = (0.02, 0.1, 0.2, 0.3, 0.5, 0.7, 1, 1.3, 1.6, 2)
    shelves = [
        sru_target(shelf, "lom", delay)
        for shelf, delay in zip(invented_shelves("lom", 10), delays, strict=True)
    ]
    with standing_in(shelves) as targets, lodegate(targets) as server:
        call, direct = asyncio.run(_listen(server.url, f"http://127.0.0.1:{next(iter(targets))}/sru", rounds))
    name = "Time to the first listener call, targets of 20 ms to 2 s"
    return Figure(name, call, "ms", direct, "the fastest target", at_most=2)


def measure(quick: bool) -> Iterator[Figure]:
    turns = 2 if quick else 20
    kinds = ("synthetic", "real") if DATA.is_dir() else ("synthetic",)
    for kind, standard, count in itertools.product(kinds, ("dc", "lom"), (10,) if quick else (10, 100)):
        yield _cpu(standard, kind, count, turns)
    yield _first_page(turns)
    yield _sqi_against_sru(turns)
    yield _json_against_sru(turns)
    yield _first_listener_call(min(turns, 10))
    for count in (10,) if quick else (10, 100):
        yield _cached(count, turns)
    yield _tenfold(100 if quick else 1000, min(turns, 10))
    yield _memory()
