"""Sessions and their settings, kept in the store so that any worker serves any call.

While the store is stalled, a session lives in the memory of the worker that opened it, and is stored later.
"""

import asyncio
import secrets
import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from sqlalchemy import ColumnElement, Connection, bindparam, delete, func, or_, select, update

from gateway.accounts import ANONYMOUS, Caller, caller_in, hashed
from gateway.node import Node
from gateway.refusal import Refusal
from gateway.store.schema import upsert
from gateway.store.tables.accounts import accounts
from gateway.store.tables.sessions import sessions
from gateway.store.write_queue import Unwritten

Setting = str | int | None

# Statements whose position a session remembers, for `startResult` 0. The oldest is forgotten first.
MAX_CURSORS = 200
# A session's end is written this much late, so that most calls need not write it again.
_SLACK_SHARE, _MAX_SLACK = 0.05, 30.0
_RECOUNT_SECONDS = 1.0
# Seconds for which a call waits for a stalled store: if it can go on without it, and if it cannot.
_PATIENCE, _LONG_PATIENCE = 1.5, 5.0
_MOST_UNSTORED = 5000

_FIND = (
    select(
        sessions,
        accounts.c.role,
        accounts.c.trusted,
        accounts.c.reads_text,
        accounts.c.groups,
        accounts.c.revoked_at,
        accounts.c.fixed_session_hash,
    )
    .outerjoin(accounts, accounts.c.name == sessions.c.account)
    .where(sessions.c.key == bindparam("key"))
)


@dataclass(frozen=True, slots=True)
class Session:
    """One SQI session: whose it is, and its settings."""

    key: str
    """Names the session in the store and in logs. It cannot be turned back into the identifier."""
    caller: Caller
    shared: bool
    """It is an account's fixed identifier: its callers share its settings, and it never ends."""
    settings: Mapping[str, Any]
    cursors: Mapping[str, int]


@dataclass(frozen=True, slots=True)
class _Unstored:
    """A session as it will be once its queued writes are done. It is None once it has been closed."""

    session: Session | None
    is_new: bool  # no other worker knows it


def is_open(now: float | ColumnElement[float]) -> ColumnElement[bool]:
    return or_(sessions.c.expires_at.is_(None), sessions.c.expires_at > now)


class Sessions:
    """Opens, finds and ends SQI sessions. They are in the store, so any worker serves any of them."""

    def __init__(self, node: Node) -> None:
        node.join_peers()
        self._node = node
        self._idle = node.settings.sqi.session_idle
        self._lifetime = self._idle + min(self._idle * _SLACK_SHARE, _MAX_SLACK)
        # For each account, the sessions that may be opened without counting again, and until when.
        self._room: dict[str | None, tuple[int, float]] = {}
        self._queue = node.write_queue
        self._unstored = Unwritten[_Unstored]()  # by key
        self._moved = Unwritten[dict[str, int]]()  # cursors, by their session's key

    async def open(self, caller: Caller = ANONYMOUS) -> str:
        """Return the new session's identifier. Raises `Refusal` at the limit."""
        identifier, now = secrets.token_hex(16), time.time()
        key = hashed(identifier)

        def store(connection: Connection) -> None:
            self._take_room(connection, caller.name, now)
            row = _new_row(key, caller, expires_at=now + self._lifetime)
            connection.execute(upsert(connection, sessions).on_conflict_do_nothing(), row)

        write = self._queue.put(store, durable=True)
        if await self._queue.finished(write, _PATIENCE) or len(self._unstored) >= _MOST_UNSTORED:
            await self._queue.result(write, _LONG_PATIENCE)
        else:
            self._unstored.hold(key, _Unstored(Session(key, caller, False, {}, {}), is_new=True), write)
        return identifier

    async def find(self, identifier: str) -> Session | None:
        """The session, with its idle time started again. None if it has ended or its account is revoked."""
        key = hashed(identifier.strip())
        moved = self._moved.get(key)  # taken first, since it may be written during the read
        session = await self._find(identifier, key, time.time())
        return replace(session, cursors={**session.cursors, **moved}) if session and moved else session

    async def _find(self, identifier: str, key: str, now: float) -> Session | None:
        if unstored := self._unstored.get(key):
            return await self._with_its_caller(unstored.session)
        row = await self._node.database.read(lambda db: db.execute(_FIND, {"key": key}).first())
        if row is None or (row.shared and row.fixed_session_hash != key):
            return await self._open_fixed(identifier, key)
        if row.account is not None and (row.role is None or row.revoked_at is not None):
            return None
        if not row.shared:
            if row.expires_at <= now:
                return None
            if row.expires_at < now + self._idle:
                prolong = update(sessions).filter_by(key=key).values(expires_at=now + self._lifetime)
                await self._queue.finished(self._queue.put(lambda db: db.execute(prolong).rowcount))
        caller = ANONYMOUS if row.account is None else caller_in(row.account, row)
        return Session(key, caller, row.shared, row.settings, row.cursors)

    async def require_stored(self, session: Session) -> None:
        """Before storing something that belongs to the session. Raises `StoreUnavailable`."""
        if session.key in self._unstored:
            await self._queue.flush(_LONG_PATIENCE)

    async def change(self, session: Session, **settings: Setting) -> None:
        """Set some of the session's settings. Each protocol picks its own names."""
        if all(session.settings.get(name) == value for name, value in settings.items()):
            return
        write = self._queue.put(partial(_merge, session.key, "settings", settings), durable=True)
        if await self._queue.finished(write, _PATIENCE) or not self._is_only_here(session.key):
            # Another worker would go on with the old settings, so then the caller must be told of a failure.
            await self._queue.result(write, _LONG_PATIENCE)
        else:
            self._changed(replace(session, settings={**session.settings, **settings}), write)

    async def move_cursor(self, session: Session, query: str, position: int) -> None:
        if session.cursors.get(query) != position:
            write = self._queue.put(partial(_merge, session.key, "cursors", {query: position}))
            moved = _merged(self._moved.get(session.key, {}), {query: position})
            self._moved.hold(session.key, moved, write)
            if not self._node.is_alone:
                await self._queue.finished(write)

    async def close(self, session: Session) -> None:
        """End the session, and its undelivered queries with it. Other callers still need a shared one."""
        if not session.shared:
            remove = delete(sessions).filter_by(key=session.key)
            write = self._queue.put(lambda db: db.execute(remove).rowcount, durable=True)
            if await self._queue.finished(write, _PATIENCE) or not self._is_only_here(session.key):
                await self._queue.result(write, _LONG_PATIENCE)
            else:
                self._unstored.hold(session.key, _Unstored(None, is_new=False), write)

    def _is_only_here(self, key: str) -> bool:
        return self._node.is_alone or (key in self._unstored and self._unstored[key].is_new)

    def _changed(self, session: Session, write: asyncio.Future[Any]) -> None:
        earlier = self._unstored.get(session.key)
        if earlier is None or earlier.session:
            self._unstored.hold(session.key, _Unstored(session, bool(earlier and earlier.is_new)), write)

    async def _with_its_caller(self, session: Session | None) -> Session | None:
        if session is None or session.caller.name is None:
            return session
        caller = await self._node.accounts.by_name(session.caller.name)
        return replace(session, caller=caller) if caller else None

    async def _open_fixed(self, identifier: str, key: str) -> Session | None:
        caller = await self._node.accounts.by_fixed_session(identifier)
        if caller is None:
            return None

        def store(connection: Connection) -> None:
            # The identifier may have been another account's before.
            connection.execute(
                delete(sessions).where(sessions.c.key == key, sessions.c.account != caller.name)
            )
            connection.execute(
                upsert(connection, sessions).on_conflict_do_nothing(), _new_row(key, caller, None)
            )

        session, write = Session(key, caller, True, {}, {}), self._queue.put(store, durable=True)
        if await self._queue.finished(write, _PATIENCE):
            write.result()
        else:
            self._unstored.hold(key, _Unstored(session, is_new=False), write)
        return session

    def _take_room(self, connection: Connection, account: str | None, now: float) -> None:
        """Counting costs time in proportion to the sessions, so far from the limit it is done seldom."""
        room, until = self._room.get(account, (0, 0.0))
        if room <= 0 or now > until:
            limit = self._node.settings.sqi.max_sessions
            held = select(func.count()).where(sessions.c.account == account, sessions.c.expires_at > now)
            free = limit - (connection.scalar(held) or 0)
            if free <= 0:
                whose = f"{account} has" if account else "Anonymous callers have"
                message = f"{whose} {limit:,} open sessions, which is the limit. Destroy those not in use."
                raise Refusal(503, message, retry_after=10)
            room, until = free // 64, now + _RECOUNT_SECONDS
        self._room[account] = (room - 1, until)


def _merge(key: str, column: str, changes: Mapping[str, Setting], connection: Connection) -> None:
    locked = select(sessions.c[column]).filter_by(key=key).with_for_update(key_share=True)
    merged = _merged(connection.scalar(locked) or {}, changes)
    connection.execute(update(sessions).filter_by(key=key).values({column: merged}))


def _merged(held: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    merged = [item for item in held.items() if item[0] not in changes] + list(changes.items())
    return dict(merged[-MAX_CURSORS:])


def _new_row(key: str, caller: Caller, expires_at: float | None) -> dict[str, Any]:
    shared = expires_at is None
    return {
        "key": key,
        "account": caller.name,
        "shared": shared,
        "settings": {},
        "cursors": {},
        "expires_at": expires_at,
    }
