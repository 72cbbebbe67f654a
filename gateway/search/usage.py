"""What each target has been asked: Prometheus metrics, and daily totals in the store."""

import asyncio
import contextlib
from collections.abc import Iterable
from datetime import UTC, date, datetime
from functools import lru_cache
from typing import Any

import msgspec
from prometheus_client import Counter, Histogram
from sqlalchemy import Connection, select

from gateway.model.outcomes import Answered, Outcome, Skipped, is_busy_here
from gateway.node import Node
from gateway.store.database import StoreUnavailable
from gateway.store.schema import upsert
from gateway.store.tables.searches import target_usage

_FLUSH_SECONDS = 10

_OUTCOMES = Counter("lodegate_target_searches", "Searches of a target, by outcome.", ["target", "status"])
_RECORDS = Counter("lodegate_target_records", "Records fetched from a target for first pages.", ["target"])
_LATENCY = Histogram(
    "lodegate_target_seconds", "Time to a target's first answer.", ["target"], buckets=(0.1, 0.3, 1, 3, 10)
)
CACHE = Counter("lodegate_search_cache", "First pages, by where their snapshot came from.", ["source"])


class DailyUsage(msgspec.Struct):
    """One target on one day (UTC). `seconds` is summed over the searches that it answered."""

    day: str
    target: str
    searches: int = 0
    answered: int = 0
    failed: int = 0
    timed_out: int = 0
    skipped: int = 0
    records: int = 0
    seconds: float = 0.0

    @property
    def mean_seconds(self) -> float | None:
        return self.seconds / self.answered if self.answered else None


_SUMMED = DailyUsage.__struct_fields__[2:]


@lru_cache(maxsize=16_384)
def _series(metric: Counter | Histogram, *labels: str) -> Any:
    return metric.labels(*labels)


class Usage:
    """Counts each target's searches by outcome. Daily totals are kept in memory and stored every ten seconds."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._unwritten: dict[tuple[str, str], DailyUsage] = {}
        self._flusher: asyncio.Task[None] | None = None

    def record(self, outcomes: Iterable[Outcome]) -> None:
        day = datetime.now(UTC).date().isoformat()
        for outcome in outcomes:
            name, status = outcome.name, outcome.status
            if isinstance(outcome, Skipped) and not outcome.unable:
                continue  # nothing was wanted of it
            if is_busy_here(outcome):
                _series(_OUTCOMES, name, "busy").inc()
                continue  # the daily totals judge the target, which had no part in this
            usage = self._unwritten.get((day, name)) or self._unwritten.setdefault(
                (day, name), DailyUsage(day, name)
            )
            usage.searches += 1
            setattr(usage, status, getattr(usage, status) + 1)
            _series(_OUTCOMES, name, status).inc()
            if isinstance(outcome, Answered):
                usage.records += outcome.fetched
                usage.seconds += outcome.seconds
                _series(_RECORDS, name).inc(outcome.fetched)
                _series(_LATENCY, name).observe(outcome.seconds)
        if self._flusher is None or self._flusher.done():
            self._flusher = self._node.spawn(self._flush_soon())

    async def daily(self, since: date, until: date) -> list[DailyUsage]:
        """The totals from `since` to `until`, inclusive. Other workers' last few seconds may be missing."""
        await self._flush()
        statement = (
            select(target_usage)
            .where(target_usage.c.day.between(since.isoformat(), until.isoformat()))
            .order_by(target_usage.c.day, target_usage.c.target)
        )
        rows = await self._node.database.read(
            lambda connection: connection.execute(statement).mappings().all()
        )
        return [DailyUsage(**row) for row in rows]

    async def aclose(self) -> None:
        with contextlib.suppress(StoreUnavailable):
            await self._flush()

    async def _flush_soon(self) -> None:
        while self._unwritten:
            await asyncio.sleep(_FLUSH_SECONDS)
            with contextlib.suppress(StoreUnavailable):
                await self._flush()

    async def _flush(self) -> None:
        unwritten, self._unwritten = self._unwritten, {}

        def add(connection: Connection) -> None:
            insert = upsert(connection, target_usage)
            sums = {column: target_usage.c[column] + insert.excluded[column] for column in _SUMMED}
            # In one order, so that two workers cannot deadlock.
            rows = [msgspec.structs.asdict(unwritten[key]) for key in sorted(unwritten)]
            connection.execute(
                insert.on_conflict_do_update(index_elements=["day", "target"], set_=sums), rows
            )

        try:
            if unwritten:
                await self._node.database.write(add, durable=False)
        except StoreUnavailable:
            for key, counted in unwritten.items():
                usage = self._unwritten.setdefault(key, DailyUsage(*key))
                for column in _SUMMED:
                    setattr(usage, column, getattr(usage, column) + getattr(counted, column))
            raise
