"""The account of each harvest, and what is remembered of each source between harvests."""

import dataclasses
import time
from dataclasses import dataclass
from typing import Literal

from sqlalchemy import ColumnElement, Connection, delete, func, insert, select, update

from gateway.node import Node
from gateway.records.model import Applied
from gateway.store.schema import upsert
from gateway.store.tables.harvests import harvest_runs, harvest_sources

Outcome = Literal["running", "complete", "failed", "interrupted"]


@dataclass(slots=True)
class HarvestRun:
    """One harvest's counts and outcome. One that was killed says "running" until the target's next begins."""

    target: str
    started: float
    finished: float | None = None
    outcome: Outcome = "running"
    full: bool = False
    prefix: str = ""
    added: int = 0
    updated: int = 0
    unchanged: int = 0
    deleted: int = 0
    set_aside: int = 0
    error: str = ""
    notes: str = ""
    """Repairs, restarts and formats passed over, one to a line."""
    id: int = 0

    def counting(self, applied: Applied, set_aside: int = 0) -> "HarvestRun":
        return dataclasses.replace(
            self,
            added=self.added + applied.added,
            updated=self.updated + applied.updated,
            unchanged=self.unchanged + applied.unchanged,
            deleted=self.deleted + applied.deleted,
            set_aside=self.set_aside + set_aside,
        )


@dataclass(slots=True)
class HarvestSource:
    """A row of `harvest_sources`. Only the holder of the target's lease changes it."""

    target: str
    collection: str
    scope: str = ""
    prefix: str = ""
    since: int | None = None
    checkpoint: bytes | None = None
    full_pass_at: float | None = None
    surplus: int | None = None
    due_at: float = 0.0
    failures: int = 0


_RUN_COLUMNS = tuple(field.name for field in dataclasses.fields(HarvestRun))


def save_source(connection: Connection, source: HarvestSource) -> None:
    values = dataclasses.asdict(source)
    statement = upsert(connection, harvest_sources).values(values)
    connection.execute(statement.on_conflict_do_update(index_elements=["target", "collection"], set_=values))


def save_checkpoint(connection: Connection, source: HarvestSource, checkpoint: bytes) -> None:
    connection.execute(update(harvest_sources).where(_is(source)), {"checkpoint": checkpoint})


def save_run(connection: Connection, run: HarvestRun) -> None:
    values = {name: getattr(run, name) for name in _RUN_COLUMNS if name != "id"}
    connection.execute(update(harvest_runs).where(harvest_runs.c.id == run.id), values)


def _is(source: HarvestSource) -> ColumnElement[bool]:
    return (harvest_sources.c.target == source.target) & (harvest_sources.c.collection == source.collection)


class HarvestHistory:
    """Reads and writes the stored runs and sources."""

    def __init__(self, node: Node) -> None:
        self._database = node.database
        self._kept = node.settings.harvest.history_days * 86400

    async def runs(self, target: str | None = None, limit: int = 50) -> list[HarvestRun]:
        """The latest first."""
        chosen = select(*harvest_runs.c[_RUN_COLUMNS]).order_by(harvest_runs.c.id.desc()).limit(limit)
        if target is not None:
            chosen = chosen.where(harvest_runs.c.target == target)
        return await self._database.read(lambda db: [HarvestRun(*row) for row in db.execute(chosen)])

    async def latest_runs(self) -> dict[str, HarvestRun]:
        """By target."""
        latest = select(func.max(harvest_runs.c.id)).group_by(harvest_runs.c.target)
        chosen = select(*harvest_runs.c[_RUN_COLUMNS]).where(harvest_runs.c.id.in_(latest))
        return await self._database.read(
            lambda db: {row.target: HarvestRun(*row) for row in db.execute(chosen)}
        )

    async def sources(self, target: str | None = None) -> dict[tuple[str, str], HarvestSource]:
        """By target and collection."""
        chosen = select(harvest_sources)
        if target is not None:
            chosen = chosen.where(harvest_sources.c.target == target)
        rows = await self._database.read(lambda db: db.execute(chosen).mappings().all())
        return {(row["target"], row["collection"]): HarvestSource(**row) for row in rows}

    async def forget(self, source: HarvestSource) -> None:
        await self._database.write(lambda db: db.execute(delete(harvest_sources).where(_is(source))))

    async def begin(self, source: HarvestSource) -> HarvestRun:
        run = HarvestRun(source.target, time.time())

        def write(connection: Connection) -> int:
            unfinished = (harvest_runs.c.target == run.target) & (harvest_runs.c.outcome == "running")
            connection.execute(update(harvest_runs).where(unfinished).values(outcome="interrupted"))
            save_source(connection, source)
            values = {name: getattr(run, name) for name in _RUN_COLUMNS if name != "id"}
            begun = insert(harvest_runs).values(**values, expires_at=run.started + self._kept)
            return int(connection.execute(begun.returning(harvest_runs.c.id)).scalar_one())

        run.id = await self._database.write(write)
        return run
