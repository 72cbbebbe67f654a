"""The identity providers that people may sign in with. They are in the store, so that every node has them."""

import dataclasses
import re
import time
from collections.abc import Collection
from typing import Any

from sqlalchemy import Connection, Row, delete, select, update

from gateway.accounts import TOPIC, Role
from gateway.node import Node
from gateway.refusal import Refusal
from gateway.store.schema import upsert
from gateway.store.signals import bump
from gateway.store.tables.accounts import accounts, identity_providers

_NAME = re.compile(r"[a-z0-9][a-z0-9.-]{0,23}")


@dataclasses.dataclass(frozen=True, slots=True)
class Provider:
    """An OpenID Connect provider, the gateway's registration there, and how its claims are read."""

    # Short and permanent: it is part of account names, group names and the redirect address.
    name: str
    # What the sign-in button calls it.
    label: str
    issuer: str
    client_id: str
    client_secret: str = dataclasses.field(default="", repr=False)
    scopes: str = "openid profile email"
    name_claim: str = "preferred_username"
    groups_claim: str = "groups"
    # Pairs of a group and the role that it gives. The first that fits a person wins.
    roles: tuple[tuple[str, Role], ...] = ()
    # The role of those whom no pair fits. With None they cannot sign in.
    default_role: Role | None = Role.CLIENT

    def role_of(self, groups: Collection[str]) -> Role | None:
        return next((role for group, role in self.roles if group in groups), self.default_role)

    def redirect_address(self, base_url: str) -> str:
        """Each provider has its own, so that one provider's answer cannot pass for another's."""
        return f"{base_url}/sign-in/{self.name}/callback"


def _provider(row: Row[Any]) -> Provider:
    read: dict[str, Any] = {
        "roles": tuple((group, Role(role)) for group, role in row.roles),
        "default_role": row.default_role and Role(row.default_role),
    }
    return Provider(**row._asdict() | read)


class Providers:
    """Adds, lists and removes identity providers."""

    def __init__(self, node: Node) -> None:
        self._database = node.database

    async def all(self) -> list[Provider]:
        statement = select(identity_providers).order_by(identity_providers.c.label)
        return await self._database.read(
            lambda connection: list(map(_provider, connection.execute(statement)))
        )

    async def named(self, name: str) -> Provider | None:
        return next((provider for provider in await self.all() if provider.name == name), None)

    async def unknown_groups(self, groups: Collection[str]) -> list[str]:
        """Those that are no PROVIDER:GROUP of a provider here. Which groups a provider has cannot be asked."""
        names = {provider.name for provider in await self.all()}
        return [each for each in groups if each.partition(":")[0] not in names or not each.partition(":")[2]]

    async def put(self, provider: Provider) -> None:
        """Add a provider, or replace the one with its name. Its accounts follow at their next sign-in."""
        if not _NAME.fullmatch(provider.name):
            raise Refusal(400, f"{provider.name!r} cannot name a provider: use up to 24 of a-z, 0-9, . and -")
        row = dataclasses.asdict(provider)

        def store(connection: Connection) -> None:
            bump(connection, TOPIC)
            issuer = connection.scalar(select(identity_providers.c.issuer).filter_by(name=provider.name))
            if issuer not in (None, provider.issuer):
                raise Refusal(
                    409, f"{provider.name} has the issuer {issuer}. Remove it, or choose another name."
                )
            statement = upsert(connection, identity_providers).values(row)
            connection.execute(statement.on_conflict_do_update(index_elements=["name"], set_=row))

        await self._database.write(store)

    async def remove(self, name: str) -> int:
        """Remove a provider and revoke its accounts, for which nobody vouches any more. Returns how many."""

        def store(connection: Connection) -> int:
            bump(connection, TOPIC)
            if not connection.execute(delete(identity_providers).filter_by(name=name)).rowcount:
                raise Refusal(404, f"There is no provider {name!r}.")
            active = update(accounts).filter_by(provider=name, revoked_at=None)
            return connection.execute(active.values(revoked_at=time.time(), groups=None)).rowcount

        return await self._database.write(store)
