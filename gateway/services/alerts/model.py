"""An alert, and what its feed says of a match."""

from dataclasses import dataclass
from typing import Any

import msgspec
from sqlalchemy import Row


@dataclass(frozen=True, slots=True)
class Alert:
    """A saved search. `parameters` are those of the page that shows it, and hold all of its state."""

    id: str
    owner: str
    title: str
    query: str
    language: str
    listener: str | None
    # Whoever has this address can read the feed, since feed readers cannot sign in.
    feed_path: str
    created_at: float
    checked_at: float
    # What kept the last check from being complete.
    problem: str | None
    # Pairs of a name and a value. Typed as pairs, they would give a schema that OpenAPI tools misread.
    parameters: tuple[tuple[str, ...], ...] = ()


class Match(msgspec.Struct, frozen=True):
    """What the feed says of a new work."""

    title: str
    link: str
    summary: str
    creators: tuple[str, ...]
    sources: tuple[str, ...]


def alert_of(row: Row[Any]) -> Alert:
    feed_path = f"/alerts/{row.feed_token}.atom"
    return Alert(
        row.id,
        row.account,
        row.title,
        row.query,
        row.language,
        row.listener,
        feed_path,
        row.created_at,
        row.checked_at,
        row.problem,
        tuple(map(tuple, row.parameters or [("q", row.query), ("language", row.language)])),
    )
