"""Accounts, and who is calling.

A secret is 256 random bits that the gateway makes, never a word that a person picks, so one SHA-256 keeps it
as safe as a slow password hash would, and a bearer token can be looked up by its hash.
"""

import hashlib
import re
import secrets
import time
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

from sqlalchemy import ColumnElement, Connection, Row, func, insert, select, update

from gateway.rates import Rates
from gateway.refusal import Refusal
from gateway.store.database import Database
from gateway.store.signals import bump
from gateway.store.tables.accounts import accounts

TOPIC = "accounts"
SECRET_PREFIX = "lg_"

_NAME = re.compile(r"\w[\w.@+-]{0,63}")


class Role(StrEnum):
    """What an account may do besides searching. An operator may do everything."""

    CLIENT = "client"
    PARTNER = "partner"
    DEPOSITOR = "depositor"
    OPERATOR = "operator"


@dataclass(frozen=True, slots=True)
class Caller:
    """`trusted` marks a partner whose entries need no approval.

    With `reads_text`, the caller's keyword-only SQI queries are read in the language `text`. `groups` are those that an
    identity provider gave at the last sign-in, each as PROVIDER:GROUP.
    """

    name: str | None = None
    role: Role | None = None
    trusted: bool = False
    reads_text: bool = False
    groups: frozenset[str] = frozenset()

    @property
    def is_operator(self) -> bool:
        return self.role is Role.OPERATOR

    def require(self, *roles: Role) -> None:
        """Refuse a caller with none of the roles, or with no account if none is named. Operators pass."""
        if self.role is None:
            raise Refusal(401, "This needs an account: send its name and secret.")
        if roles and self.role not in roles and not self.is_operator:
            raise Refusal(403, f"This needs the role {' or '.join(roles)}; {self.name} is a {self.role}.")


ANONYMOUS = Caller()
# Whoever runs a shell command. No account can have this name.
SHELL = Caller("(shell)", Role.OPERATOR, trusted=True)


@dataclass(frozen=True, slots=True)
class Account:
    """An account as the operator sees it. One with a `provider` signs in there, and takes its role from there too,
    unless the operator has granted one.
    """

    name: str
    role: Role
    trusted: bool
    has_fixed_session: bool
    created_at: float
    revoked_at: float | None
    reads_text: bool = False
    provider: str | None = None
    groups: tuple[str, ...] = ()
    role_granted: bool = False


def _account(row: Row[Any]) -> Account:
    return Account(
        row.name,
        Role(row.role),
        row.trusted,
        bool(row.fixed_session_hash),
        row.created_at,
        row.revoked_at,
        row.reads_text,
        row.provider,
        tuple(row.groups or ()),
        row.role_granted,
    )


def caller_in(name: str, row: Row[Any]) -> Caller:
    """The caller that a row with the columns of `accounts` describes."""
    return Caller(name, Role(row.role), row.trusted, row.reads_text, frozenset(row.groups or ()))


def no_such_account(name: str) -> Refusal:
    return Refusal(404, f"There is no account {name!r}.")


def hashed(secret: str) -> str:
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


class Accounts:
    """Creates, changes and authenticates accounts. Get it as `node.accounts`."""

    def __init__(self, database: Database, rates: Rates, failed_logins_per_minute: int) -> None:
        self._database = database
        self._rates = rates
        self._failures = failed_logins_per_minute

    async def add(
        self,
        name: str,
        role: Role | str,
        *,
        fixed_session: str | None = None,
        trusted: bool = False,
        secret: str | None = None,
    ) -> str:
        """Return the new account's secret, which is not stored. One that is given must be as random as `new_secret`."""
        if not _NAME.fullmatch(name):
            raise Refusal(400, f"{name!r} cannot name an account: use up to 64 letters, digits and . @ + - _")
        if fixed_session is not None and not fixed_session.strip():
            raise Refusal(400, "A fixed session identifier cannot be empty.")
        secret = secret or new_secret()
        fixed_hash = hashed(fixed_session.strip()) if fixed_session else None

        def store(connection: Connection) -> None:
            bump(connection, TOPIC)
            if same := connection.scalar(
                select(accounts.c.name).where(func.lower(accounts.c.name) == func.lower(name))
            ):
                raise Refusal(
                    409, f"The account {same} exists; `lodegate account reset` gives it a new secret."
                )
            if fixed_hash and (
                holder := connection.scalar(select(accounts.c.name).filter_by(fixed_session_hash=fixed_hash))
            ):
                raise Refusal(409, f"That fixed session identifier belongs to {holder}.")
            row = {"name": name, "role": Role(role).value, "trusted": trusted, "created_at": time.time()}
            connection.execute(
                insert(accounts).values(**row, secret_hash=hashed(secret), fixed_session_hash=fixed_hash)
            )

        await self._database.write(store)
        return secret

    async def reset(self, name: str, secret: str | None = None) -> str:
        """Give the account a new secret, and restore it if it was revoked."""
        secret = secret or new_secret()
        await self._change(name, secret_hash=hashed(secret), revoked_at=None)
        return secret

    async def revoke(self, name: str) -> None:
        await self._change(name, revoked_at=time.time(), fixed_session_hash=None)

    async def grant(self, name: str, role: Role | None) -> None:
        """Give the account a role, whatever its provider says. With None, the provider's claims decide again."""
        if role is not None:
            await self._change(name, role=role.value, role_granted=True)
            return
        account = await self.find(name)
        if account and not account.provider:
            raise Refusal(400, f"{name} does not sign in through a provider, so it needs a role of its own.")
        await self._change(name, role=accounts.c.claimed_role, role_granted=False)

    async def trust(self, name: str, trusted: bool) -> None:
        await self._change(name, trusted=trusted)

    async def read_as_text(self, name: str, reads_text: bool) -> None:
        await self._change(name, reads_text=reads_text)

    async def all(self) -> list[Account]:
        rows = await self._database.read(
            lambda db: db.execute(select(accounts).order_by(accounts.c.name)).all()
        )
        return list(map(_account, rows))

    async def find(self, name: str) -> Account | None:
        """The account with this name, also if it is revoked."""
        row = await self._database.read(lambda db: db.execute(select(accounts).filter_by(name=name)).first())
        return None if row is None else _account(row)

    async def authenticate(self, name: str | None, secret: str, peer: str) -> Caller | None:
        """The caller with this secret, and this name unless that is None. Too many failures raise a 429."""
        key, per_second = f"login {peer} {(name or '').lower()}", self._failures / 60
        caller = await self._one(accounts.c.secret_hash == hashed(secret.strip()))
        # Failures with no name are all counted together, so they must not keep a right secret out.
        if caller and name is None:
            return caller
        if wait := self._rates.wait(key, per_second, self._failures):
            raise Refusal(
                429, f"Too many failed logins; the limit is {self._failures} a minute.", retry_after=wait
            )
        if caller and (name or "").strip().lower() == str(caller.name).lower():
            return caller
        self._rates.spend(key, per_second)
        return None

    async def has_secret(self, name: str, secret: str) -> bool:
        """Whether this is an active account's secret. It is no login, so nothing is counted."""
        return (
            await self._one((accounts.c.name == name) & (accounts.c.secret_hash == hashed(secret)))
            is not None
        )

    async def by_fixed_session(self, identifier: str) -> Caller | None:
        return await self._one(accounts.c.fixed_session_hash == hashed(identifier.strip()))

    async def by_name(self, name: str) -> Caller | None:
        """For a session or a cookie, which must stop working once its account is revoked."""
        return await self._one(accounts.c.name == name)

    async def _one(self, condition: ColumnElement[bool]) -> Caller | None:
        statement = select(accounts).where(condition, accounts.c.revoked_at.is_(None))
        row: Row[Any] | None = await self._database.read(lambda db: db.execute(statement).first())
        return None if row is None else caller_in(row.name, row)

    async def _change(self, name: str, **values: object) -> None:
        def store(connection: Connection) -> None:
            bump(connection, TOPIC)
            if not connection.execute(update(accounts).filter_by(name=name).values(values)).rowcount:
                raise no_such_account(name)

        await self._database.write(store)


def new_secret() -> str:
    """256 random bits, with a prefix by which logs recognise and strike them out."""
    return SECRET_PREFIX + secrets.token_urlsafe(32)
