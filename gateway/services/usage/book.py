"""Usage of each repository: the searches that it was sent, and what readers did with its works."""

import time
from collections import defaultdict
from collections.abc import Iterable
from datetime import UTC, date, datetime, timedelta
from typing import Literal

import msgspec
from aiohttp import web
from sqlalchemy import Connection, select

from gateway.accounts import Caller
from gateway.model.search import Work
from gateway.node import Node
from gateway.refusal import Refusal
from gateway.search.usage import DailyUsage, Usage
from gateway.services.registry.registrar import Registrar
from gateway.services.usage.spreadsheet import csv_download, write_csv
from gateway.store.schema import upsert
from gateway.store.tables.web import work_uses
from gateway.translatable import N_

Use = Literal["views", "course_links"]

_DEFAULT_DAYS = 30
_MOST_DAYS = 366


class RepositoryUsage(DailyUsage):
    """One target on one day (UTC). `seconds` is summed over the searches that it answered."""

    views: int = 0
    course_links: int = 0


_COUNTS = RepositoryUsage.__struct_fields__[2:]


def period(since: date | None, until: date | None) -> list[date]:
    """Each day from `since` to `until`, inclusive. The default is the last thirty; over 366 is refused."""
    until = until or datetime.now(UTC).date()
    length = (until - since).days + 1 if since else min(_DEFAULT_DAYS, until.toordinal())
    if not 0 < length <= _MOST_DAYS:
        raise Refusal(400, N_("Choose a period that ends after it starts and lasts at most a year."))
    return [until - timedelta(days) for days in reversed(range(length))]


def summed(
    rows: Iterable[RepositoryUsage], by: Literal["day", "target"] | None
) -> dict[str, RepositoryUsage]:
    """Totals for each day or each target. With `by` None there is one total, under the empty string."""
    totals: dict[str, RepositoryUsage] = defaultdict(lambda: RepositoryUsage("", ""))
    for row in rows:
        total = totals[getattr(row, by) if by else ""]
        for count in _COUNTS:
            setattr(total, count, getattr(total, count) + getattr(row, count))
    return totals


def csv_response(rows: Iterable[RepositoryUsage]) -> web.Response:
    body = write_csv(RepositoryUsage.__struct_fields__, map(msgspec.structs.astuple, rows))
    return csv_download(body, "usage.csv")


class UsageBook:
    """Counts views and course links, and reports them together with each target's search figures."""

    def __init__(self, node: Node) -> None:
        self._node = node

    async def count(self, use: Use, work: Work) -> None:
        """Count one view or course link for each target that holds a copy of the work."""
        expires_at = time.time() + self._node.settings.web.use_retention_days * 86_400
        row = {"day": datetime.now(UTC).date().isoformat(), "kind": use, "times": 1, "expires_at": expires_at}
        targets = sorted({copy.target for copy in work.copies})

        def add(connection: Connection) -> None:
            statement = upsert(connection, work_uses).on_conflict_do_update(
                index_elements=["day", "target", "kind"], set_={"times": work_uses.c.times + 1}
            )
            connection.execute(statement, [row | {"target": target} for target in targets])

        await self._node.database.write(add, durable=False)

    async def daily(self, caller: Caller, days: list[date]) -> list[RepositoryUsage]:
        """A partner's own targets, or all of them for an operator, by day and target."""
        entries = await self._node.part(Registrar).entries(caller)
        own = {name for entry in entries for name in entry.targets}
        rows = {
            (each.day, each.target): RepositoryUsage(**msgspec.structs.asdict(each))
            for each in await self._node.part(Usage).daily(days[0], days[-1])
        }
        statement = select(work_uses).where(
            work_uses.c.day.between(days[0].isoformat(), days[-1].isoformat())
        )
        for use in await self._node.database.read(lambda connection: connection.execute(statement).all()):
            setattr(
                rows.setdefault((use.day, use.target), RepositoryUsage(use.day, use.target)),
                use.kind,
                use.times,
            )
        return [row for _, row in sorted(rows.items()) if caller.is_operator or row.target in own]
