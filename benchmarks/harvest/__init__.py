"""Harvesting and the index at 100,000 and 1,000,000 records, beside Sickle.

The harvest is the `lodegate harvest` command, timed from its start until it returns with every record
searchable. Sickle fetches and parses the smaller list from the same provider.
"""

import asyncio
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import cycle
from pathlib import Path

import aiohttp
import psutil
from sickle import Sickle

import plql
from benchmarks.deposit import seconds_until_searchable
from benchmarks.figures import Figure
from benchmarks.harvest.provider import vocabulary
from gateway.federation.catalogue import Catalogue
from gateway.node import open_node
from gateway.protocols.connector import IndexFetch
from gateway.protocols.local.connector import IndexTarget
from gateway.settings import Settings
from gateway.settings.loading import load_settings
from mappings.query import bind
from registry.descriptions import OaiDescription
from tests.support.programs import LODEGATE, free_port, running

_MB = 2**20
# From a word in about a tenth of the titles to one in a thousand. Each is searched once, so no cache helps.
WORD_RANKS = range(8, 800, 12)


@dataclass(slots=True)
class Run:
    """What one command cost. Memory and disk are in MB."""

    records: int
    seconds: float = 0.0
    cpu_seconds: float = 0.0
    resident: float = 0.0
    private: float = 0.0
    disk: float = 0.0
    search_ms: float = 0.0


@contextmanager
def providing(count: int) -> Iterator[str]:
    command = [sys.executable, str(Path(__file__).with_name("provider.py")), str(count)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout is not None
            yield process.stdout.readline().strip()
        finally:
            process.kill()


def _sickle(url: str, count: int) -> tuple[float, float]:
    started, cpu = time.perf_counter(), time.process_time()
    parsed = sum(1 for record in Sickle(url).ListRecords(metadataPrefix="oai_dc") if record.metadata["title"])
    assert parsed == count
    return time.perf_counter() - started, time.process_time() - cpu


async def register(settings: Settings, url: str) -> None:
    async with open_node(settings) as node:
        await node.part(Catalogue).add_target("sample", url, OaiDescription())


def watch_command(arguments: list[str], data: Path, run: Run) -> None:
    """Run `lodegate`. Memory and CPU time are summed over the command and its children."""
    started, cpu = time.perf_counter(), dict[int, float]()
    command = [sys.executable, "-m", "gateway", *arguments, "--data", str(data)]
    process = psutil.Popen(command, stdout=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(psutil.Error):
            family = [process, *process.children(recursive=True)]
            memory = [each.memory_info() for each in family]
            cpu |= {each.pid: sum(each.cpu_times()[:2]) for each in family}
            run.resident = max(run.resident, sum(each.rss for each in memory) / _MB)
            run.private = max(run.private, sum(each.rss - each.shared for each in memory) / _MB)
        time.sleep(0.1)
    assert process.returncode == 0
    run.seconds, run.cpu_seconds = time.perf_counter() - started, sum(cpu.values())
    run.disk = sum(file.stat().st_size for file in data.rglob("*") if file.is_file()) / _MB


async def _search(settings: Settings, run: Run) -> None:
    async with open_node(settings) as node:
        targets, words = [(await node.part(Catalogue).current()).targets["sample"]], vocabulary()
        index, costs = node.part(IndexTarget), []
        assert (
            await index.fetch(IndexFetch(targets, None, frozenset(), "relevance", 0, 1))
        ).total == run.records
        for rank in WORD_RANKS:
            query = bind(plql.parse(f"dc.title = {words[rank]} and dc.date >= 2000", "cql"), node.rulebook)
            started = time.process_time()
            hits = await index.fetch(IndexFetch(targets, query, frozenset(), "relevance", 0, 20))
            costs.append(time.process_time() - started)
            assert hits.total == sum(hits.facets["language"].values())
        run.search_ms = 1000 * statistics.mean(costs)


def _run(url: str, records: int) -> Run:
    run = Run(records)
    with tempfile.TemporaryDirectory(prefix="lodegate-benchmark-") as data:
        settings = load_settings(None, {"store.data": data}, {})
        asyncio.run(register(settings, url))
        watch_command(["harvest"], settings.data, run)
        asyncio.run(_search(settings, run))
    return run


async def _beside_a_harvest(settings: Settings, url: str, records: int) -> list[Figure]:
    """Searches and deposits at a serving gateway while a harvest fills its index, and again once it is over."""
    async with open_node(settings) as node:
        secret = await node.accounts.add("author", "depositor")
    words = iter(cycle(vocabulary()[8:800]))
    async with aiohttp.ClientSession(raise_for_status=True) as http:

        async def search_ms() -> float:
            started = time.perf_counter()
            await (await http.get(f"{url}/api/search", params={"q": next(words)})).read()
            await asyncio.sleep(0.05)
            return 1000 * (time.perf_counter() - started - 0.05)

        began = time.perf_counter()
        harvest = await asyncio.create_subprocess_exec(
            *LODEGATE, "harvest", "--data", settings.data, stdout=subprocess.DEVNULL
        )
        await asyncio.sleep(5)
        fresh, busy = await seconds_until_searchable(url, secret), []
        assert harvest.returncode is None, "the harvest ended before the deposits did"
        while harvest.returncode is None:
            busy.append(await search_ms())
        each = (time.perf_counter() - began) * 1e6 / records
        idle = [await search_ms() for _ in range(100)]
    slow, usual = (statistics.quantiles(times, n=20)[-1] for times in (busy, idle))
    return [
        Figure("Deposit to searchable during a harvest, slowest of 10", fresh, "s", at_most=2),
        Figure("Search during a harvest, 95th percentile", slow, "ms", usual, "after it"),
        Figure(
            f"Harvest time per record beside those deposits and searches, {records:,} records", each, "µs"
        ),
    ]


def _responsiveness(records: int) -> list[Figure]:
    with providing(records) as source, tempfile.TemporaryDirectory(prefix="lodegate-benchmark-") as data:
        settings, port = load_settings(None, {"store.data": data}, {}), free_port()
        asyncio.run(register(settings, source))
        quiet = {"LODEGATE_HARVEST_INTERVAL_HOURS": "0", "LODEGATE_SEARCH_CACHE_SECONDS": "0"}
        with running([*LODEGATE, "serve", "--port", port, "--data", data], port, env=quiet):
            return asyncio.run(_beside_a_harvest(settings, f"http://127.0.0.1:{port}", records))


def _beside_sickle(run: Run, listed: int, seconds: float, cpu: float) -> Iterator[Figure]:
    """Sickle took `seconds` and `cpu` for `listed` records."""
    at, each = f"{run.records:,} records", 1e6 / run.records
    whole, sickle = f"{run.seconds:,.0f} s in all", f"Sickle's fetch and parse at {listed:,}"
    yield Figure(
        f"Harvest time per record, {at}",
        run.seconds * each,
        "µs",
        seconds * 1e6 / listed,
        sickle,
        3,
        note=whole,
    )
    yield Figure(
        f"Harvest CPU time per record, {at}", run.cpu_seconds * each, "µs", cpu * 1e6 / listed, sickle
    )
    mapped = f"{run.resident:,.0f} MB with the files that it maps"
    yield Figure(f"Harvest's peak private memory, {at}", run.private, "MB", at_most=500, note=mapped)


def measure(quick: bool) -> Iterable[Figure]:
    few, many = (3_000, 30_000) if quick else (100_000, 1_000_000)
    yield from _responsiveness(50_000)
    with providing(few) as url:
        sickle = _sickle(url, few)
        small = _run(url, few)
    yield from _beside_sickle(small, few, *sickle)
    with providing(many) as url:
        large = _run(url, many)
    yield from _beside_sickle(large, few, *sickle)
    at_few = f"at {few:,}"
    yield Figure(
        f"Harvest time, {many:,} records", large.seconds, "s", small.seconds, at_few, 12, note="10 is linear"
    )
    yield Figure(
        f"Fielded search with facets, {many:,} records",
        large.search_ms,
        "ms CPU",
        small.search_ms,
        at_few,
        10,
    )
    yield Figure("Disk per record, store and index", large.disk * 1024 / many, "kB")
