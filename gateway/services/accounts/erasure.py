"""Erases an account with its personal data."""

from sqlalchemy import Connection

from gateway.accounts import TOPIC, no_such_account
from gateway.federation.ledger import TOPIC as REGISTRY_TOPIC
from gateway.node import Node
from gateway.services.deposits.uploads import Uploads
from gateway.store.signals import bump
from gateway.store.upkeep import erase_account


async def erase(node: Node, name: str) -> dict[str, int]:
    """Delete the account and what is its own. Its entries and deposits stay. Returns how much went, by kind."""

    def erase_rows(connection: Connection) -> dict[str, int]:
        bump(connection, TOPIC)
        # Workers keep the registry in memory, with the owners of its entries.
        bump(connection, REGISTRY_TOPIC)
        erased = erase_account(connection, name)
        if "accounts" not in erased:
            raise no_such_account(name)
        return erased

    return await node.database.write(erase_rows) | {"waiting uploads": await node.part(Uploads).erase(name)}
