"""The learning platforms that may launch the gateway, and the invitations by which they register."""

import secrets
import time
from dataclasses import asdict, dataclass

from sqlalchemy import ColumnElement, Connection, delete, insert, select

from gateway.accounts import hashed
from gateway.model.links import web_address
from gateway.node import Node
from gateway.refusal import Refusal
from gateway.services.lti.messages import LtiError
from gateway.store.schema import upsert
from gateway.store.tables.web import lti_invitations, lti_platforms

_DAY = 86_400


@dataclass(frozen=True, slots=True, kw_only=True)
class Platform:
    """One LTI registration: a learning platform's issuer, the client identifier that it gave us, and its URLs."""

    name: str
    issuer: str
    client_id: str
    authorization_url: str
    keys_url: str
    deployment: str | None = None
    """The one deployment that may launch. With none, every deployment of the client may."""
    account: str | None = None
    """Its teachers may search the collections that this account may."""
    trusted: bool = False
    """The operator typed its addresses in the shell, so they may be private ones."""

    @property
    def id(self) -> str:
        return hashed(f"{self.issuer} {self.client_id}")[:12]


@dataclass(frozen=True, slots=True)
class Invitation:
    """A single-use token with which a platform may register itself."""

    token: str
    account: str | None
    expires_at: float

    def address(self, base_url: str) -> str:
        # In the path, since platforms differ in how they add their parameters to a query.
        return f"{base_url}/lti/register/{self.token}"


class Platforms:
    """Stores the registered platforms and the open invitations."""

    def __init__(self, node: Node) -> None:
        self._node = node

    async def add(self, platform: Platform, *, replace: bool = True) -> None:
        """Register a platform. `replace` lets it take the place of one with this issuer and client."""
        texts = (platform.name, platform.issuer, platform.client_id)
        if not all(text.strip() and text.isprintable() for text in (*texts, platform.deployment or "-")):
            raise Refusal(
                400, "A platform needs a name, an issuer and a client identifier, each on one line."
            )
        for address in (platform.authorization_url, platform.keys_url):
            if web_address(address) != address:
                raise Refusal(400, f"{address!r} is not an http or https address.")
        await self._check_account(platform.account)
        row = asdict(platform)

        def store(connection: Connection) -> None:
            if not replace and connection.scalar(select(lti_platforms.c.id).filter_by(id=platform.id)):
                raise Refusal(
                    409, f"The client {platform.client_id!r} of {platform.issuer} is already registered."
                )
            statement = upsert(connection, lti_platforms).values(id=platform.id, **row)
            connection.execute(statement.on_conflict_do_update(index_elements=["id"], set_=row))

        await self._node.database.write(store)

    async def remove(self, identifier: str) -> None:
        statement = delete(lti_platforms).filter_by(id=identifier)
        if not await self._node.database.write(lambda connection: connection.execute(statement).rowcount):
            raise Refusal(404, f"There is no platform {identifier!r}.")

    async def all(self) -> list[Platform]:
        return await self._where()

    async def by_id(self, identifier: str) -> Platform | None:
        return next(iter(await self._where(lti_platforms.c.id == identifier)), None)

    async def by_issuer(self, issuer: str, client_id: str | None) -> Platform:
        known = await self._where(lti_platforms.c.issuer == issuer)
        match [platform for platform in known if client_id in (None, platform.client_id)]:
            case [platform]:
                return platform
            case []:
                client = f" with the client identifier {client_id!r}" if client_id else ""
                raise LtiError(f"The platform {issuer!r} is not registered here{client}.")
        raise LtiError(f"{issuer!r} has several registrations, so its login must send client_id.")

    async def invite(self, account: str | None = None) -> Invitation:
        await self._check_account(account)
        expires_at = time.time() + self._node.settings.web.invitation_days * _DAY
        invitation = Invitation(secrets.token_urlsafe(24), account, expires_at)
        await self.keep_invitation(invitation)
        return invitation

    async def keep_invitation(self, invitation: Invitation) -> None:
        statement = insert(lti_invitations).values(
            token_hash=hashed(invitation.token), account=invitation.account, expires_at=invitation.expires_at
        )
        await self._node.database.write(lambda connection: connection.execute(statement))

    async def take_invitation(self, token: str) -> Invitation:
        """Use up an invitation. `keep_invitation` puts it back if the registration then fails."""
        statement = delete(lti_invitations).filter_by(token_hash=hashed(token)).returning(lti_invitations)
        row = await self._node.database.write(lambda connection: connection.execute(statement).first())
        if row is None or row.expires_at < time.time():
            raise LtiError(
                "This registration address is used or has expired. Ask the operator for a new one."
            )
        return Invitation(token, row.account, row.expires_at)

    async def _check_account(self, name: str | None) -> None:
        if name is not None and not (name.isprintable() and await self._node.accounts.by_name(name)):
            raise Refusal(404, f"There is no account {name!r}.")

    async def _where(self, *conditions: ColumnElement[bool]) -> list[Platform]:
        columns = [column for column in lti_platforms.c if column.name != "id"]
        statement = select(*columns).where(*conditions).order_by(lti_platforms.c.name)
        rows = await self._node.database.read(lambda connection: connection.execute(statement).all())
        return [Platform(**row._asdict()) for row in rows]
