"""Sessions and their settings, kept in the store so that any worker serves any call."""

import secrets
import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from sqlalchemy import ColumnElement, Connection, bindparam, delete, func, insert, or_, select, update

from gateway.accounts import ANONYMOUS, Caller, caller_in, hashed
from gateway.node import Node
from gateway.refusal import Refusal
from gateway.store.schema import upsert
from gateway.store.tables.accounts import accounts
from gateway.store.tables.sessions import sessions

Setting = str | int | None

# Statements whose position a session remembers, for `startResult` 0. The oldest is forgotten first.
MAX_CURSORS = 200
# A session's end is written this much late, so that most calls need not write it again.
_SLACK_SHARE, _MAX_SLACK = 0.05, 30.0
_RECOUNT_SECONDS = 1.0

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


def is_open(now: float | ColumnElement[float]) -> ColumnElement[bool]:
    return or_(sessions.c.expires_at.is_(None), sessions.c.expires_at > now)


class Sessions:
    """Opens, finds and ends SQI sessions. They are in the store, so any worker serves any of them."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._idle = node.settings.sqi.session_idle
        self._lifetime = self._idle + min(self._idle * _SLACK_SHARE, _MAX_SLACK)
        # For each account, the sessions that may be opened without counting again, and until when.
        self._room: dict[str | None, tuple[int, float]] = {}

    async def open(self, caller: Caller = ANONYMOUS) -> str:
        """Return the new session's identifier. Raises `Refusal` at the limit."""
        identifier, now = secrets.token_hex(16), time.time()

        def store(connection: Connection) -> None:
            self._take_room(connection, caller.name, now)
            row = _new_row(hashed(identifier), caller, expires_at=now + self._lifetime)
            connection.execute(insert(sessions), row)

        await self._node.database.write(store)
        return identifier

    async def find(self, identifier: str) -> Session | None:
        """The session, with its idle time started again. None if it has ended or its account is revoked."""
        key, now = hashed(identifier.strip()), time.time()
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
                await self._node.database.write(lambda db: db.execute(prolong), durable=False)
        caller = ANONYMOUS if row.account is None else caller_in(row.account, row)
        return Session(key, caller, row.shared, row.settings, row.cursors)

    async def change(self, session: Session, **settings: Setting) -> None:
        """Set some of the session's settings. Each protocol picks its own names."""
        await self._merge(session, "settings", settings, durable=True)

    async def move_cursor(self, session: Session, query: str, position: int) -> None:
        if session.cursors.get(query) != position:
            await self._merge(session, "cursors", {query: position}, durable=False)

    async def close(self, session: Session) -> None:
        """End the session, and its undelivered queries with it. Other callers still need a shared one."""
        if not session.shared:
            await self._node.database.write(
                lambda db: db.execute(delete(sessions).filter_by(key=session.key))
            )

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

        await self._node.database.write(store)
        return Session(key, caller, True, {}, {})

    async def _merge(
        self, session: Session, column: str, changes: Mapping[str, Setting], *, durable: bool
    ) -> None:
        def store(connection: Connection) -> None:
            locked = select(sessions.c[column]).filter_by(key=session.key).with_for_update(key_share=True)
            held = connection.scalar(locked) or {}
            merged = [item for item in held.items() if item[0] not in changes] + list(changes.items())
            values = {column: dict(merged[-MAX_CURSORS:])}
            connection.execute(update(sessions).filter_by(key=session.key).values(values))

        await self._node.database.write(store, durable=durable)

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
