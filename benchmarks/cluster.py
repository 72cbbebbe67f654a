"""Harvest, search and disk on PostgreSQL and OpenSearch, at 100,000 and 1,000,000 records.

The records and the searches are those of the `harvest` benchmark. Each size has a database and an index of its
own on the same two servers, and the servers' CPU time counts with the gateway's.
"""

import asyncio
import json
import tempfile
import time
import urllib.request
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AsyncExitStack, ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click
import psutil
import pytest

import plql
from benchmarks.figures import Figure
from benchmarks.harvest import WORD_RANKS, Run, providing, register, watch_command
from benchmarks.harvest.provider import vocabulary
from gateway.federation.catalogue import Catalogue
from gateway.node import Node, open_node
from gateway.protocols.connector import IndexFetch
from gateway.protocols.local.connector import IndexTarget
from gateway.settings import Settings
from gateway.settings.loading import load_settings
from mappings.query import bind
from tests.support.opensearch import OpenSearch, opensearch_server
from tests.support.postgresql import PostgreSQL, postgresql_server

_JAVA = "-Xms2g -Xmx2g"
_SEARCHES = {"Fielded search": "dc.title = {} and dc.date >= 2000", "Search for a word in any field": "{}"}
# Java compiles a path only once it has run often. These words are neighbours of those that are measured.
_WARM_UP_RANKS = [rank + step for step in range(1, 7) for rank in WORD_RANKS]
# Searches that one size makes before the other has its turn.
_TURN = 11

# Seconds of CPU time, or bytes on disk, by program.
Shares = Counter[str]


@dataclass(frozen=True, slots=True)
class _Servers:
    postgresql: PostgreSQL
    opensearch: OpenSearch

    def cpu(self) -> Shares:
        """A PostgreSQL connection is a process. Once it has ended, its time is in its parent's account."""
        spent = Shares()
        for name, pid in (("PostgreSQL", self.postgresql.pid), ("OpenSearch", self.opensearch.pid)):
            server = psutil.Process(pid)
            for process in (server, *server.children(recursive=True)):
                with suppress(psutil.NoSuchProcess):
                    spent[name] += sum(process.cpu_times()[:4])
        return spent

    def settle(self) -> None:
        """Wait for OpenSearch's merges, and have it delete the files that they replaced."""
        while self._ask("GET", "_stats/merge")["_all"]["total"]["merges"]["current"]:
            time.sleep(1)
        self._ask("POST", "_flush")
        self._ask("POST", "_refresh")

    def disk(self, settings: Settings) -> Shares:
        """Without the write-ahead logs, which do not grow with the records."""
        import psycopg

        with psycopg.connect(settings.store.url) as connection:
            [(database,)] = connection.execute("SELECT pg_database_size(current_database())")
        index = self._ask("GET", f"{settings.index.opensearch_prefix}-*/_stats/store")["_all"]["total"]
        return Shares(PostgreSQL=database, OpenSearch=index["store"]["size_in_bytes"])

    def _ask(self, method: str, path: str) -> Any:
        request = urllib.request.Request(f"{self.opensearch.url}/{path}", method=method)
        with urllib.request.urlopen(request, timeout=600) as reply:
            return json.load(reply)


@dataclass(frozen=True, slots=True)
class _Harvested:
    settings: Settings
    run: Run
    cpu: Shares
    disk: Shares


def _harvest(servers: _Servers, folder: Path, records: int) -> _Harvested:
    config, run = folder / f"{records}.toml", Run(records)
    config.write_text(
        f'[store]\nurl = "{servers.postgresql.new_database()}"\n'
        f'[index]\nopensearch_url = "{servers.opensearch.url}"\nopensearch_prefix = "of{records}"\n'
    )
    settings = load_settings(config, {"store.data": str(folder / str(records))}, {})
    with providing(records) as url:
        asyncio.run(register(settings, url))
        before = servers.cpu()
        watch_command(["harvest", "--config", str(config)], settings.data, run)
    servers.settle()
    cpu = Shares(Lodegate=run.cpu_seconds) + (servers.cpu() - before)
    return _Harvested(settings, run, cpu, servers.disk(settings))


async def _found(node: Node, cql: str | None) -> int:
    targets = [(await node.part(Catalogue).current()).targets["sample"]]
    query = bind(plql.parse(cql, "cql"), node.rulebook) if cql else None
    hits = await node.part(IndexTarget).fetch(IndexFetch(targets, query, frozenset(), "relevance", 0, 20))
    assert hits.total == sum(hits.facets["language"].values())
    return hits.total


async def _searches(servers: _Servers, sizes: Sequence[_Harvested], cql: str) -> list[tuple[Shares, float]]:
    """For each size, the CPU time and the seconds of one search for each word. The sizes take turns."""
    words, cpu, seconds = vocabulary(), [Shares() for _ in sizes], [0.0 for _ in sizes]
    async with AsyncExitStack() as stack:
        nodes = [await stack.enter_async_context(open_node(size.settings)) for size in sizes]
        assert [await _found(node, None) for node in nodes] == [size.run.records for size in sizes]
        for rank in _WARM_UP_RANKS:
            for node in nodes:
                await _found(node, cql.format(words[rank]))
        for start in range(0, len(WORD_RANKS), _TURN):
            for at, node in enumerate(nodes):
                before, own, started = servers.cpu(), time.process_time(), time.perf_counter()
                for rank in WORD_RANKS[start : start + _TURN]:
                    await _found(node, cql.format(words[rank]))
                seconds[at] += time.perf_counter() - started
                cpu[at] += Shares(Lodegate=time.process_time() - own) + (servers.cpu() - before)
    return list(zip(cpu, seconds, strict=True))


def _divided(shares: Shares) -> str:
    return ", ".join(f"{name} {share / shares.total():.0%}" for name, share in shares.items())


def _figures(servers: _Servers, small: _Harvested, large: _Harvested) -> Iterator[Figure]:
    few, many = small.run.records, large.run.records
    at_few, at_many = f"at {few:,}", f"{many:,} records"

    def per_record(name: str, unit: str, of_small: float, of_large: float, **more: Any) -> Figure:
        return Figure(f"{name} per record, {at_many}", of_large / many, unit, of_small / few, at_few, **more)

    seconds, cpu = (small.run.seconds, large.run.seconds), (small.cpu.total(), large.cpu.total())
    whole = f"{large.run.seconds:,.0f} s in all; 1 is linear"
    yield per_record("Harvest time", "µs", *(each * 1e6 for each in seconds), at_most=1.2, note=whole)
    yield per_record(
        "Harvest CPU time", "µs", *(each * 1e6 for each in cpu), at_most=1.2, note=_divided(large.cpu)
    )
    yield Figure(f"Harvest's peak private memory, {at_many}", large.run.private, "MB", at_most=500)
    for server in large.disk:
        yield per_record(f"{server}'s disk", "kB", small.disk[server] / 1024, large.disk[server] / 1024)
    each = 1000 / len(WORD_RANKS)
    for name, cql in _SEARCHES.items():
        (small_cpu, small_seconds), (large_cpu, large_seconds) = asyncio.run(
            _searches(servers, (small, large), cql)
        )
        spent, baseline = large_cpu.total() * each, small_cpu.total() * each
        yield Figure(f"{name}, {at_many}", spent, "ms CPU", baseline, at_few, 4, note=_divided(large_cpu))
        yield Figure(f"{name}, time to answer", large_seconds * each, "ms", small_seconds * each, at_few, 4)


def measure(quick: bool) -> Iterable[Figure]:
    warm_up, few, many = (2_000, 3_000, 30_000) if quick else (30_000, 100_000, 1_000_000)
    with ExitStack() as stack:
        try:
            postgresql = stack.enter_context(postgresql_server(fsync=True))
            servers = _Servers(postgresql, stack.enter_context(opensearch_server(_JAVA)))
        except pytest.skip.Exception as absent:
            click.echo(f"| Skipped: {absent.msg} | | | | | |")
            return
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="lodegate-benchmark-")))
        # Otherwise the smaller harvest would pay for Java's compiler, and flatter the larger.
        _harvest(servers, folder, warm_up)
        yield from _figures(servers, _harvest(servers, folder, few), _harvest(servers, folder, many))
