"""Tracks who is using the pages: a signed-in account, someone launched from a course by LTI, or a stranger."""

import secrets
import time
from dataclasses import dataclass

import msgspec
from sqlalchemy import delete, insert, select

from gateway.accounts import ANONYMOUS, Caller, Role, hashed
from gateway.node import Node
from gateway.services.lti.messages import Launch
from gateway.services.lti.platforms import Platform, Platforms
from gateway.services.lti.selections import Selected, Selections
from gateway.store.tables.accounts import accounts
from gateway.store.tables.web import visits
from gateway.works.ratings import Rater

_HOUR = 3600


@dataclass(frozen=True, slots=True)
class Visitor:
    """The person behind a page request. `platform` and `launch` are set only after an LTI launch."""

    token: str = ""
    caller: Caller = ANONYMOUS
    platform: Platform | None = None
    launch: Launch | None = None
    selection: tuple[Selected, ...] = ()  # what a teacher has ticked, to add to the course

    @property
    def signed_in(self) -> bool:
        return self.launch is None and self.caller.name is not None

    @property
    def picks_content(self) -> bool:
        """Whether a course opened the gateway so that its teacher can choose resources to add."""
        return self.launch is not None and self.launch.deep_linking is not None

    @property
    def form_token(self) -> str:
        """The CSRF token that forms send back. It derives from the visit's token, which other sites cannot read."""
        return hashed(f"form {self.token}")

    @property
    def rater(self) -> Rater | None:
        """Who the visitor's ratings belong to. None unless they are signed in, or launched as a teacher."""
        if self.launch is None or self.platform is None:
            return Rater.of_account(self.caller.name) if self.caller.name else None
        if self.launch.subject and self.launch.by_teacher:
            return Rater("lti:" + hashed(f"{self.platform.id} {self.launch.subject}"))
        return None


def new_token() -> str:
    return secrets.token_urlsafe(32)


class Visits:
    """Stores visits. A visit is a sign-in or an LTI launch, identified by a random token."""

    def __init__(self, node: Node) -> None:
        self._node = node

    async def sign_in(self, name: str, secret: str, peer: str) -> str | None:
        """The token of a new visit, if the name and secret are right."""
        caller = await self._node.accounts.authenticate(name, secret, peer)
        if caller is None:
            return None
        return await self._open_for(caller.name, hashed(secret.strip()))

    async def sign_in_as(self, name: str) -> str:
        """The token of a new visit, for an account that its identity provider has just vouched for."""
        statement = select(accounts.c.secret_hash).filter_by(name=name)
        return await self._open_for(name, await self._node.database.read(lambda db: db.scalar(statement)))

    async def launch(self, platform: Platform, launch: Launch) -> str:
        """Start a visit for a verified launch, and return its token."""
        claims = msgspec.json.encode(launch).decode()
        return await self._open(self._node.settings.web.launch_hours, platform=platform.id, launch=claims)

    async def end(self, token: str) -> None:
        statement = delete(visits).filter_by(token_hash=hashed(token))
        await self._node.database.write(lambda connection: connection.execute(statement))

    async def signed_in(self, token: str) -> Visitor:
        """The visitor for a cookie's token. Anonymous once it expires, or its account ends or changes its secret."""
        statement = (
            select(visits.c.account)
            .join(accounts, accounts.c.secret_hash == visits.c.secret_hash)
            .where(visits.c.token_hash == hashed(token), visits.c.expires_at > time.time())
        )
        name = await self._node.database.read(lambda connection: connection.scalar(statement))
        return Visitor(token, (name and await self._node.accounts.by_name(name)) or ANONYMOUS)

    async def launched(self, token: str) -> Visitor | None:
        """The visitor for a launch's token, or None if it has expired or its platform was removed."""
        statement = select(visits).where(
            visits.c.token_hash == hashed(token), visits.c.expires_at > time.time()
        )
        row = await self._node.database.read(lambda connection: connection.execute(statement).first())
        platform = await self._node.part(Platforms).by_id(row.platform) if row and row.platform else None
        if row is None or platform is None:
            return None
        account = platform.account and await self._node.accounts.by_name(platform.account)
        # A launch lends its account's access to collections, never its role.
        caller = Caller(account.name, Role.CLIENT, groups=account.groups) if account else ANONYMOUS
        launch = msgspec.json.decode(row.launch, type=Launch)
        selection = await self._node.part(Selections).of(token) if launch.deep_linking else ()
        return Visitor(token, caller, platform, launch, selection)

    async def _open_for(self, name: str | None, secret_hash: str | None) -> str:
        return await self._open(self._node.settings.web.sign_in_hours, account=name, secret_hash=secret_hash)

    async def _open(self, hours: float, **row: str | None) -> str:
        token = new_token()
        statement = insert(visits).values(
            token_hash=hashed(token), expires_at=time.time() + hours * _HOUR, **row
        )
        await self._node.database.write(lambda connection: connection.execute(statement))
        return token
