"""Which repository is harvested when, and by whom, and the removal of those that were withdrawn.

One lease elects the process that keeps the schedule. Another, for each target, keeps that process and
a shell command from working on one repository at once.
"""

import asyncio
import logging
import time

from gateway.federation.catalogue import Catalogue
from gateway.federation.entries import State
from gateway.federation.federation import Federation
from gateway.harvest.harvest import Harvest, OnPage, scope_of
from gateway.harvest.history import HarvestHistory, HarvestRun, HarvestSource
from gateway.index.follower import SERVING_LEASE
from gateway.model.members import RegisteredTarget
from gateway.node import Node
from gateway.records.store import RecordStore

log = logging.getLogger(__name__)

_TICK = 1.0
# The sources are read again this often even if the registry has not changed.
_REVIEW = 15.0
_PAUSE_AFTER_CRASH = 60.0


class Harvester:
    """Harvests targets on request and on schedule, a few at a time."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._catalogue = node.part(Catalogue)
        self._history = node.part(HarvestHistory)
        self._slots = asyncio.Semaphore(node.settings.harvest.concurrency)

    async def harvest(
        self, target: RegisteredTarget, *, full: bool = False, on_page: OnPage | None = None
    ) -> HarvestRun:
        """Harvest now, after any harvest of this target that is under way. A failure is in the result."""
        runs = []

        async def work() -> None:
            runs.append(await Harvest(self._node, target, await self._source_of(target), on_page).run(full))

        async with self._slots:
            await self._node.leases.lead(f"harvest {target.name}", work)
        return runs[0]

    async def remove_withdrawn(self) -> dict[str, int]:
        """Erase the records of targets that have left the registry, and say how many each had."""
        removed = {}
        for source in (await self._history.sources()).values():
            if not _is_registered(source, await self._catalogue.current()):
                async with self._node.leases.attempt(f"harvest {source.target}") as held:
                    if held:
                        applied = await self._node.part(RecordStore).withdraw(
                            source.collection, source.target
                        )
                        await self._history.forget(source)
                        removed[source.target] = applied.deleted
        return removed

    async def keep_schedule(self) -> None:
        await self._node.leases.lead(SERVING_LEASE, self._follow_registry)

    async def _follow_registry(self) -> None:
        running: dict[str, asyncio.Task[None]] = {}
        reviewed, review_at = None, 0.0
        interval = self._node.settings.harvest.interval_hours * 3600
        try:
            while True:
                federation = await self._catalogue.current()
                ended = [
                    name for name, task in running.items() if task.done() or name not in federation.targets
                ]
                for name in ended:
                    running.pop(name).cancel()
                if ended or federation is not reviewed or time.monotonic() >= review_at:
                    reviewed, review_at = federation, time.monotonic() + min(_REVIEW, interval or _REVIEW)
                    await self.remove_withdrawn()
                    sources = await self._history.sources()
                    for target in federation.harvested if interval else ():
                        source = sources.get((target.name, target.collection))
                        if target.name not in running and _is_due(target, source):
                            running[target.name] = self._node.spawn(self._harvest_if_due(target))
                await asyncio.sleep(_TICK)
        finally:
            for task in running.values():
                task.cancel()

    async def _harvest_if_due(self, target: RegisteredTarget) -> None:
        try:
            async with self._slots, self._node.leases.attempt(f"harvest {target.name}") as held:
                if held and _is_due(target, source := await self._source_of(target)):
                    await Harvest(self._node, target, source, None).run(full=False)
        except Exception:
            log.exception("A harvest broke off", extra={"target": target.name})
            await asyncio.sleep(_PAUSE_AFTER_CRASH)

    async def _source_of(self, target: RegisteredTarget) -> HarvestSource:
        sources = await self._history.sources(target.name)
        return sources.get((target.name, target.collection)) or HarvestSource(target.name, target.collection)


def _is_registered(source: HarvestSource, federation: Federation) -> bool:
    target = federation.targets.get(source.target)
    if target is None:
        # An entry that awaits approval again is hidden, but keeps its records and their versions.
        waiting = (
            each for each in federation.entries.values() if each.state in (State.PENDING, State.REJECTED)
        )
        return any(source.target in entry.names.values() for entry in waiting)
    return target.indexed and target.collection == source.collection


def _is_due(target: RegisteredTarget, source: HarvestSource | None) -> bool:
    if source is None or source.scope != scope_of(target):
        return True
    # A checkpoint with no failure behind it was left by a process that was stopped.
    return source.due_at <= time.time() or (source.checkpoint is not None and not source.failures)
