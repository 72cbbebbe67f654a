"""Teachers' ratings of works: one to five stars, and one rating a person."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from cachetools import TTLCache
from sqlalchemy import Connection, delete, func, insert, select

from gateway.model.search import Rating, Work
from gateway.refusal import Refusal
from gateway.store.signals import bump
from gateway.store.tables.web import ratings

if TYPE_CHECKING:
    from gateway.node import Node

TOPIC = "ratings"
STARS = range(1, 6)

_CACHED_WORKS = 20_000
# Erasing an account removes its ratings without a signal.
_CACHE_SECONDS = 60
_IDS_PER_STATEMENT = 500


@dataclass(frozen=True, slots=True)
class Rater:
    key: str
    account: str | None = None

    @classmethod
    def of_account(cls, name: str) -> Rater:
        return cls(f"account:{name}", name)


class Ratings:
    def __init__(self, node: Node) -> None:
        self._node = node
        self._revision = 0
        self._known: TTLCache[str, Rating | None] = TTLCache(_CACHED_WORKS, _CACHE_SECONDS)

    async def of_works(self, work_ids: Iterable[str]) -> dict[str, Rating]:
        """The ratings of those works that have one."""
        revision = await self._node.signals.revision(TOPIC)
        if not revision:
            return {}
        if revision != self._revision:
            self._revision, self._known = revision, TTLCache(_CACHED_WORKS, _CACHE_SECONDS)
        known, wanted = self._known, set(work_ids)
        found = {work: known.get(work) for work in wanted if work in known}
        if missing := list(wanted - found.keys()):
            stored = await self._node.database.read(lambda connection: _averages(connection, missing))
            fresh = {work: stored.get(work) for work in missing}
            known.update(fresh)
            found |= fresh
        return {work: rating for work, rating in found.items() if rating}

    async def of_work(self, work: Work) -> Rating | None:
        found = await self.of_works(_names(work))
        return max(found.values(), key=lambda rating: rating.count, default=None)

    async def given_by(self, rater: Rater, work: Work) -> int | None:
        statement = select(ratings.c.stars).where(
            ratings.c.rater == rater.key, ratings.c.work.in_(_names(work))
        )
        stars: int | None = await self._node.database.read(lambda connection: connection.scalar(statement))
        return stars

    async def give(self, rater: Rater, work: Work, stars: int | None) -> None:
        """Replace the rater's rating; None withdraws it."""
        if stars is not None and stars not in STARS:
            raise Refusal(400, "A rating is a whole number of stars from 1 to 5.")
        names = _names(work)

        def store(connection: Connection) -> None:
            bump(connection, TOPIC)
            connection.execute(delete(ratings).where(ratings.c.rater == rater.key, ratings.c.work.in_(names)))
            if stars is not None:
                row = {"rater": rater.key, "account": rater.account, "stars": stars}
                connection.execute(insert(ratings), [{"work": name, **row} for name in names])

        await self._node.database.write(store)


def _names(work: Work) -> list[str]:
    # Under every alias, so that a search that finds only one of the copies shows the rating too.
    return sorted({work.id, *work.aliases})


def _averages(connection: Connection, works: list[str]) -> dict[str, Rating]:
    averages = select(ratings.c.work, func.avg(ratings.c.stars), func.count()).group_by(ratings.c.work)
    return {
        work: Rating(round(float(mean), 2), count)
        for start in range(0, len(works), _IDS_PER_STATEMENT)
        for work, mean, count in connection.execute(
            averages.where(ratings.c.work.in_(works[start : start + _IDS_PER_STATEMENT]))
        )
    }
