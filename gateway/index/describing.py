"""Turns stored records into documents: in a thread while they trickle in, in child processes for a backlog.

Mapping is pure Python. Done at length in the serving process, it would hold the interpreter lock against
every search.
"""

import asyncio
import gc
import multiprocessing
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from functools import cache

import msgspec

from gateway.children import end_with_parent
from gateway.index.engine import IndexChange, IndexUnavailable
from gateway.node import Node, rulebook_for
from gateway.records.model import SetAside, StoredRecord
from gateway.settings import Settings
from mappings.rulebook import Rulebook

Describe = Callable[[Rulebook, StoredRecord], str]
Described = tuple[list[IndexChange], list[tuple[str, SetAside]]]

# A child takes about as long to start as this many records take to map.
WORTH_A_PROCESS = 3000


def describe_all(describe: Describe, rulebook: Rulebook, records: Sequence[StoredRecord]) -> Described:
    """The changes, and each record that could not be described, after its collection's name."""
    changes, failures = [], []
    for record in records:
        try:
            document = describe(rulebook, record) if record.live else None
        except Exception as error:  # One record must never stop the log behind it.
            document = None
            reason = f"it cannot be indexed: {type(error).__name__}: {error}"
            failures.append((record.collection, SetAside(record.identifier, reason)))
        changes.append(IndexChange(record.key, record.collection, record.sequence, document))
    return changes, failures


class Describer:
    """Describes batches of records for one build, and starts child processes once a backlog is worth them."""

    def __init__(self, node: Node, describe: Describe) -> None:
        self._node, self._describe = node, describe
        self._pool: ProcessPoolExecutor | None = None
        self._starting: list[Future[bytes]] = []
        self._since_rest = 0

    async def describe(self, records: Sequence[StoredRecord]) -> Described:
        settings = self._node.settings
        self._since_rest += len(records)
        try:
            pool = self._ready_pool()
            if pool is None:
                return await asyncio.to_thread(describe_all, self._describe, self._node.rulebook, records)
            work = pool.submit(_describe_in_child, self._describe, settings, msgspec.msgpack.encode(records))
            return msgspec.msgpack.decode(await asyncio.wrap_future(work), type=Described)
        except BrokenProcessPool:
            raise IndexUnavailable("the process that maps records was killed") from None

    def _ready_pool(self) -> ProcessPoolExecutor | None:
        """A child takes seconds to start, and the log must not stand still for them."""
        settings = self._node.settings
        if self._pool is None and settings.index.processes and self._since_rest >= WORTH_A_PROCESS:
            context = multiprocessing.get_context("spawn")
            self._pool = ProcessPoolExecutor(settings.index.processes, context, _start_child)
            nothing = msgspec.msgpack.encode([])
            self._starting = [
                self._pool.submit(_describe_in_child, self._describe, settings, nothing)
                for _ in range(settings.index.processes)
            ]
        return self._pool if all(each.done() for each in self._starting) else None

    def rest(self) -> None:
        """Give the children's memory back."""
        if self._pool is not None:
            self._pool.shutdown(wait=False, cancel_futures=True)
        self._pool, self._since_rest = None, 0


def _start_child() -> None:
    end_with_parent()
    # Mapping makes many short-lived objects and hardly any cycles.
    gc.set_threshold(50_000)


_rulebook_for = cache(rulebook_for)


def _describe_in_child(describe: Describe, settings: Settings, packed: bytes) -> bytes:
    """Pickling each record would cost a tenth as much as mapping it."""
    records = msgspec.msgpack.decode(packed, type=list[StoredRecord])
    return msgspec.msgpack.encode(describe_all(describe, _rulebook_for(settings), records))
