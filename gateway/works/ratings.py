"""Teachers' ratings of works: one to five stars, and one rating a person."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import chain
from statistics import fmean
from typing import TYPE_CHECKING

from cachetools import TTLCache
from sqlalchemy import Connection, delete, insert, select

from gateway.model.search import Rating, Work
from gateway.records.writing import batches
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

_Stars = dict[str, int]  # by rater


@dataclass(frozen=True, slots=True)
class Rater:
    """Someone who may rate: an account, or a teacher launched from a learning platform."""

    key: str
    account: str | None = None

    @classmethod
    def of_account(cls, name: str) -> Rater:
        return cls(f"account:{name}", name)


class Ratings:
    """Get it as `node.part(Ratings)`."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._revision = 0
        self._known: TTLCache[str, _Stars | None] = TTLCache(_CACHED_WORKS, _CACHE_SECONDS)

    async def of_works(self, work_ids: Iterable[str]) -> dict[str, Rating]:
        """The rating under each of these names that has one."""
        return {name: _rating(stars) for name, stars in (await self._stars(work_ids)).items()}

    async def of_work(self, work: Work) -> Rating | None:
        return (await self.rated((work,)))[0].rating

    async def rated(self, works: tuple[Work, ...]) -> tuple[Work, ...]:
        """With their ratings. A merged work has those of all its names, and each person counts once."""
        stars = await self._stars(name for work in works for name in _names(work))
        if not stars:
            return works
        given = [dict(chain.from_iterable(stars.get(name, {}).items() for name in _names(w))) for w in works]
        return tuple(
            replace(work, rating=_rating(each)) if each else work
            for work, each in zip(works, given, strict=True)
        )

    async def _stars(self, names: Iterable[str]) -> dict[str, _Stars]:
        revision = await self._node.signals.revision(TOPIC)
        if not revision:
            return {}
        if revision != self._revision:
            self._revision, self._known = revision, TTLCache(_CACHED_WORKS, _CACHE_SECONDS)
        known, wanted = self._known, set(names)
        found = {name: known.get(name) for name in wanted if name in known}
        if missing := list(wanted - found.keys()):
            stored = await self._node.database.read(lambda connection: _stored_stars(connection, missing))
            fresh = {name: stored.get(name) for name in missing}
            known.update(fresh)
            found |= fresh
        return {name: stars for name, stars in found.items() if stars}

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


def _rating(stars: _Stars) -> Rating:
    return Rating(round(fmean(stars.values()), 2), len(stars))


def _stored_stars(connection: Connection, names: list[str]) -> dict[str, _Stars]:
    found: dict[str, _Stars] = {}
    for batch in batches(names):
        for name, rater, stars in connection.execute(
            select(*ratings.c["work", "rater", "stars"]).where(ratings.c.work.in_(batch))
        ):
            found.setdefault(name, {})[rater] = stars
    return found
