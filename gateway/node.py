"""What one running process shares: its settings, its store, its HTTP client, and the parts built on them."""

import asyncio
import logging
from collections.abc import AsyncIterator, Awaitable, Callable, Coroutine
from contextlib import asynccontextmanager
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar, cast

from gateway.accounts import Accounts
from gateway.network import HttpClient
from gateway.rates import Rates
from gateway.settings import Settings
from gateway.store.database import Database, StoreUnavailable
from gateway.store.leases import Leases
from gateway.store.migrate import open_database
from gateway.store.peers import Peers
from gateway.store.signals import Signals
from gateway.store.write_queue import WriteQueue

if TYPE_CHECKING:
    from mappings.rulebook import Rulebook

T = TypeVar("T")
Job = Callable[[], Awaitable[object]]
log = logging.getLogger(__name__)

_RESTART_PAUSE = 1.0


class Node:
    """One process's settings, database and HTTP client, with the services and tasks built on them.

    Make one with `open_node`. Get a service with `part`, as in `node.part(RecordStore)`.
    """

    def __init__(self, settings: Settings, database: Database, rates: Rates) -> None:
        self.settings = settings
        self.database = database
        self.rates = rates
        self.http = HttpClient(settings.network)
        self.signals = Signals(database)
        self.write_queue = WriteQueue(database)
        self.leases = Leases(database)
        self.accounts = Accounts(database, rates, settings.limits.failed_logins_per_minute)
        # The configured public address, else the bound one. A shell command binds none, so it may be empty there.
        # Request handlers use `base_url(request)` instead.
        self.public_url = settings.server.public_url
        # Set when shutdown begins, while open requests may still be finishing.
        self.stopping = asyncio.Event()
        self._peers = Peers(settings.data / "locks" / "peers")
        self._parts: dict[object, object] = {}
        self._jobs: list[Job] = []
        self._tasks: set[asyncio.Task[Any]] = set()

    @cached_property
    def rulebook(self) -> "Rulebook":
        return rulebook_for(self.settings)

    @property
    def is_alone(self) -> bool:
        """Whether no other worker serves from this store, so that what this one remembers is the whole truth."""
        return (
            self.settings.server.workers == 1
            and not self.settings.store.url
            and not self._peers.has_company()
        )

    def join_peers(self) -> None:
        """Call this before answering searches, so that no other process on this SQLite file thinks itself alone."""
        if not self.settings.store.url:
            self._peers.join()

    def part(self, kind: Callable[["Node"], T]) -> T:
        """This node's only instance of `kind`, built as `kind(node)` on first use.

        Its `aclose()`, if it has one, is awaited before the database closes.
        """
        if kind not in self._parts:
            self._parts[kind] = kind(self)
        return cast(T, self._parts[kind])

    def share(self, limit: int) -> int:
        """This worker's share, at least 1, of a limit that is set as a total for all workers."""
        return max(1, limit // max(1, self.settings.server.workers))

    def spawn(self, work: Coroutine[Any, Any, T]) -> asyncio.Task[T]:
        """Start a background task. Its failure is logged, and it is cancelled when the node closes."""
        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._finished)
        return task

    def run_while_serving(self, job: Job) -> None:
        """Run `job` in every serving worker, and again whenever it raises. Call it from a door's `install`."""
        self._jobs.append(job)

    def start_jobs(self) -> None:
        """Start the jobs that were registered with `run_while_serving`."""
        while self._jobs:
            self.spawn(_kept_running(self._jobs.pop()))

    async def aclose(self) -> None:
        self.stopping.set()
        await self._cancel_tasks()
        # Close in reverse order of creation, so that each part closes before the parts that it depends on.
        for part in reversed(list(self._parts.values())):
            try:
                if close := getattr(part, "aclose", None):
                    await close()
            except Exception:
                log.exception("%s did not close cleanly", type(part).__name__)
        await self._cancel_tasks()
        await self.write_queue.aclose()
        self._peers.leave()
        await self.http.aclose()
        await self.signals.aclose()
        self.database.stop_watching()

    async def _cancel_tasks(self) -> None:
        while self._tasks:
            for task in self._tasks:
                task.cancel()
            await asyncio.wait(self._tasks, timeout=_RESTART_PAUSE)

    def _finished(self, task: asyncio.Task[Any]) -> None:
        self._tasks.discard(task)
        if not task.cancelled() and (error := task.exception()):
            _report(error)


def _report(error: BaseException) -> None:
    if isinstance(error, StoreUnavailable):
        log.warning("Background work cannot reach the database: %s", error.cause)
    else:
        log.error("Background work failed", exc_info=error)


async def _kept_running(job: Job) -> None:
    while True:
        try:
            await job()
        except Exception as error:
            _report(error)
            await asyncio.sleep(_RESTART_PAUSE)
        else:
            return


def rulebook_for(settings: Settings) -> "Rulebook":
    """Load the built-in mapping rules and the operator's own."""
    # Imported here, so that commands that read no records start faster.
    from mappings.rulebook import load_rulebook

    folders = [Path(folder) for folder in settings.rules.folders]
    return load_rulebook((*folders, settings.own_rules) if settings.own_rules.is_dir() else tuple(folders))


@asynccontextmanager
async def open_node(settings: Settings, rates: Rates | None = None) -> AsyncIterator[Node]:
    """Open and migrate the database, yield a node on it, and close both on exit."""
    database = await asyncio.to_thread(open_database, settings)
    try:
        node = Node(settings, database, rates or Rates())
        try:
            yield node
        finally:
            await node.aclose()
    finally:
        await asyncio.to_thread(database.close)
