"""Tracks each target's latency and failures, and suspends a target that keeps failing.

Searches use only this worker's memory. In the background each worker stores what it saw and reads newer
observations from the others, so a suspension soon applies in all of them.
"""

import asyncio
import contextlib
import time
from collections import defaultdict
from dataclasses import dataclass, fields, replace
from typing import Any

from sqlalchemy import Connection, select

from gateway.model.members import RegisteredTarget
from gateway.node import Node
from gateway.store.database import StoreUnavailable
from gateway.store.schema import upsert
from gateway.store.tables.registry import target_health, target_hours

_SHARE_EVERY = 2.0
# Seconds between writes while targets just keep answering. Each write costs two rows for each target.
_ROUTINE_EVERY = 10.0
_HOUR = 3600
# The weight of the newest answer in the running mean of latencies.
_WEIGHT = 0.2
_MAX_ERROR_LENGTH = 500


@dataclass(slots=True)
class Standing:
    """One target's current health. Times are in epoch seconds."""

    target: str
    # Consecutive failures since its last answer.
    failures: int = 0
    suspended_until: float = 0.0
    # A running mean over its answers, in seconds.
    latency: float | None = None
    error: str | None = None
    answered_at: float | None = None
    asked_at: float = 0.0

    @property
    def status(self) -> str:
        """unknown, up, failing or suspended."""
        if self.suspended_until > time.time():
            return "suspended"
        return "failing" if self.failures else "up" if self.asked_at else "unknown"


@dataclass(slots=True)
class Hour:
    """One target's counts for the hour that starts at epoch second `hour`. `seconds` sums its answers' latency."""

    hour: int
    answers: int = 0
    failures: int = 0
    seconds: float = 0.0

    @property
    def latency(self) -> float | None:
        return self.seconds / self.answers if self.answers else None


def _row(counts: Standing | Hour) -> dict[str, Any]:
    """Like `dataclasses.asdict`, without the deep copy, which is slow with a thousand targets."""
    return {name: getattr(counts, name) for name in counts.__slots__}


def _read_standings(connection: Connection, since: float) -> list[Standing]:
    columns = (target_health.c[field.name] for field in fields(Standing))
    return [
        Standing(*row) for row in connection.execute(select(*columns).where(target_health.c.asked_at > since))
    ]


def _write(connection: Connection, standings: list[dict[str, Any]], hours: list[dict[str, Any]]) -> None:
    latest = upsert(connection, target_health)
    replaced = {name: latest.excluded[name] for name in standings[0]}
    newer = target_health.c.asked_at <= latest.excluded.asked_at
    connection.execute(
        latest.on_conflict_do_update(index_elements=["target"], set_=replaced, where=newer), standings
    )
    if hours:
        hourly = upsert(connection, target_hours)
        sums = {
            name: target_hours.c[name] + hourly.excluded[name] for name in ("answers", "failures", "seconds")
        }
        connection.execute(hourly.on_conflict_do_update(index_elements=["target", "hour"], set_=sums), hours)


class Health:
    """This worker's view of the targets' health. Call `admits` before asking a target, and `record` after."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._settings = node.settings.registry
        self._standings: dict[str, Standing] = {}
        self._failed_at: defaultdict[str, dict[str, float]] = defaultdict(dict)
        self._changed: set[str] = set()
        self._hours: dict[tuple[str, int], Hour] = {}
        self._read_at = 0.0
        self._write_due = 0.0
        self._sharing: asyncio.Task[None] | None = None

    def admits(self, name: str) -> bool:
        """Whether to ask the target now. When its pause is over, one search is let through to try it."""
        standing = self._standings.get(name)
        if standing is None or not standing.suspended_until:
            return True
        now = time.time()
        if now < standing.suspended_until:
            return False
        standing.suspended_until = now + self._settings.suspend_seconds
        return True

    def locations(self, target: RegisteredTarget) -> tuple[str, ...]:
        """The target's addresses in the order to try them: as registered, with recently failed ones last."""
        failed = self._failed_at.get(target.name)
        if not failed:
            return target.locations
        forgiven = time.time() - self._settings.max_suspend_seconds
        return tuple(sorted(target.locations, key=lambda location: max(forgiven, failed.get(location, 0.0))))

    def record(self, name: str, location: str, seconds: float, error: str | None = None) -> None:
        """Note one call to a target, which failed if `error` is given."""
        now = time.time()
        standing = self._standings.get(name) or self._standings.setdefault(name, Standing(name))
        start = int(now) // _HOUR * _HOUR
        hour = self._hours.get((name, start)) or self._hours.setdefault((name, start), Hour(start))
        if error is not None or standing.failures or not standing.asked_at:
            self._write_due = 0.0
        if error is None:
            mean = seconds if standing.latency is None else standing.latency
            standing.latency, standing.answered_at = mean + _WEIGHT * (seconds - mean), now
            standing.failures, standing.suspended_until, standing.error = 0, 0.0, None
            hour.answers, hour.seconds = hour.answers + 1, hour.seconds + seconds
            if name in self._failed_at:
                self._failed_at[name].pop(location, None)
        else:
            self._failed_at[name][location] = now
            hour.failures += 1
            self._fail(standing, error, now, began=now - seconds)
        standing.asked_at = now
        self._changed.add(name)
        if self._sharing is None or self._sharing.done():
            self._sharing = self._node.spawn(self._share_soon())

    def _fail(self, standing: Standing, error: str, now: float, began: float) -> None:
        limits = self._settings
        standing.error = error[:_MAX_ERROR_LENGTH].replace("\0", "").encode(errors="replace").decode()
        # A call that began before the suspension is part of the same outage, and does not lengthen it.
        if standing.suspended_until and began < standing.asked_at:
            return
        standing.failures += 1
        if (retries := standing.failures - limits.failures_to_suspend) >= 0:
            pause = limits.suspend_seconds * 2 ** min(retries, 30)
            standing.suspended_until = now + min(pause, limits.max_suspend_seconds)

    async def forgive(self, name: str) -> None:
        """Clear a target's failures and suspension, after it has passed its checks or its entry has changed."""
        standing = (await self.standings()).get(name)
        if standing is not None and standing.failures:
            mended = replace(standing, failures=0, suspended_until=0.0, error=None, asked_at=time.time())
            self._standings[name] = mended
            self._changed.add(name)
            await self.share()

    async def standings(self) -> dict[str, Standing]:
        """Each target's health, merged over all workers. A target that was never asked is absent."""
        await self.share()
        return {name: replace(standing) for name, standing in self._standings.items()}

    async def history(self, name: str, hours: int = 48) -> list[Hour]:
        """The hours in which the target was asked, oldest first."""
        await self.share()
        columns = target_hours.c
        statement = (
            select(columns.hour, columns.answers, columns.failures, columns.seconds)
            .where(columns.target == name, columns.hour > time.time() - hours * _HOUR)
            .order_by(columns.hour)
        )
        return await self._node.database.read(lambda db: [Hour(*row) for row in db.execute(statement)])

    async def share(self) -> None:
        """Store this worker's observations, and read newer ones from the other workers."""
        await self._store_own()
        await self._take_over_others()

    async def share_if_due(self) -> None:
        """Like `share`, but routine successes are stored only every `_ROUTINE_EVERY` seconds."""
        if time.time() >= self._write_due:
            await self._store_own()
        await self._take_over_others()

    async def _store_own(self) -> None:
        if not self._changed:
            return
        changed, hours, self._changed, self._hours = self._changed, self._hours, set(), {}
        started = time.time()
        self._write_due = started + _ROUTINE_EVERY
        expiry = {"expires_at": started + self._settings.health_days * 24 * _HOUR}
        # Sorted, so that two workers take the rows' locks in one order.
        standings = [_row(self._standings[name]) | expiry for name in sorted(changed)]
        counts = [{"target": key[0], **_row(hours[key]), **expiry} for key in sorted(hours)]
        try:
            await self._node.database.write(lambda db: _write(db, standings, counts), durable=False)
        except StoreUnavailable:
            self._changed |= changed
            for key, unstored in hours.items():
                # Calls may have been counted for the same hour while the write was waiting.
                hour = self._hours.setdefault(key, Hour(unstored.hour))
                hour.answers += unstored.answers
                hour.failures += unstored.failures
                hour.seconds += unstored.seconds
            self._write_due = 0.0
            raise

    async def _take_over_others(self) -> None:
        since, self._read_at = self._read_at - 2 * _ROUTINE_EVERY, time.time()
        for stored in await self._node.database.read(lambda db: _read_standings(db, since)):
            own = self._standings.get(stored.target)
            if own is None or own.asked_at < stored.asked_at:
                self._standings[stored.target] = stored
            elif stored.failures and stored.target in self._changed:
                self._write_due = 0.0  # this worker has had an answer since, which is news to the others

    async def _share_soon(self) -> None:
        while self._changed:
            await asyncio.sleep(_SHARE_EVERY)
            with contextlib.suppress(StoreUnavailable):
                await self.share_if_due()

    async def keep_shared(self) -> None:
        """Sync until cancelled, so that even an idle worker learns of the others' suspensions."""
        while True:
            if self._sharing is None or self._sharing.done():
                await self.share_if_due()
            await asyncio.sleep(_SHARE_EVERY)

    async def aclose(self) -> None:
        if self._changed:
            with contextlib.suppress(StoreUnavailable):
                await self.share()
