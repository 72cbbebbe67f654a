"""A teacher's selection: the works ticked during one LTI launch, kept across pages and searches.

It is in the store because a framed page may get neither cookies nor storage of its own.
"""

import time
from collections.abc import Collection, Iterable
from typing import NamedTuple

from sqlalchemy import Connection, delete, select

from gateway.accounts import hashed
from gateway.node import Node
from gateway.refusal import Refusal
from gateway.store.schema import upsert
from gateway.store.tables.selections import selections
from gateway.translatable import N_

MOST_SELECTED = 50
# Platforms keep a title in a column of 255 characters.
TITLE_LENGTH = 250
_ID_LENGTH = 100


class Selected(NamedTuple):
    """A ticked work, with the title under which the teacher saw it."""

    work: str
    title: str


def refuse_too_many(works: Collection[object]) -> None:
    if len(works) > MOST_SELECTED:
        raise Refusal(400, N_("A course takes fifty resources at a time. Add these first."))


class Selections:
    """Stores each launch's selection, in the order of ticking, for as long as a launch can last."""

    def __init__(self, node: Node) -> None:
        self._node = node

    async def of(self, token: str) -> tuple[Selected, ...]:
        """The selection of the launch that has this token."""
        return await self._node.database.read(lambda connection: _selected(connection, hashed(token)))

    async def change(
        self, token: str, ticked: Iterable[Selected], unticked: Collection[str], *, several: bool
    ) -> tuple[Selected, ...]:
        """Add and remove works, and return the selection. Unless the course takes `several`, a tick replaces it."""
        visit, expires_at = hashed(token), time.time() + self._node.settings.web.launch_hours * 3600
        added = {each.work[:_ID_LENGTH]: each.title[:TITLE_LENGTH] for each in ticked}

        def write(connection: Connection) -> tuple[Selected, ...]:
            kept = {work: title for work, title in _selected(connection, visit) if work not in unticked}
            wanted = list((kept | added).items()) if several else list((added or kept).items())[-1:]
            refuse_too_many(wanted)
            connection.execute(delete(selections).filter_by(visit=visit))
            rows = [
                {"visit": visit, "work": work, "title": title, "position": position, "expires_at": expires_at}
                for position, (work, title) in enumerate(wanted)
            ]
            if rows:
                connection.execute(upsert(connection, selections).on_conflict_do_nothing(), rows)
            return tuple(Selected(*each) for each in wanted)

        return await self._node.database.write(write)


def _selected(connection: Connection, visit: str) -> tuple[Selected, ...]:
    statement = select(selections.c.work, selections.c.title).filter_by(visit=visit).order_by("position")
    return tuple(Selected(*row) for row in connection.execute(statement))
