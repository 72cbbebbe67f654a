"""Keeps the addresses of deposited files true when the gateway's public address is set or changed."""

import logging
from functools import partial

from sqlalchemy import select

from gateway.accounts import SHELL
from gateway.deposit.holdings import Holdings
from gateway.deposit.receiver import DepositReceiver
from gateway.model.deposit_refusals import DepositRefused
from gateway.node import Node
from gateway.store.tables.deposits import deposited_records as records

log = logging.getLogger(__name__)


async def readdress(node: Node) -> None:
    """Publish again each deposited record that was published under another address than `server.public_url`."""
    if not (address := node.settings.server.public_url):
        return
    stale = select(records.c.key).where(records.c.base_url.is_distinct_from(address))
    for key in await node.database.read(lambda db: list(db.scalars(stale))):
        try:
            await node.part(DepositReceiver).change(SHELL, address, partial(Holdings.republish, key=key))
        except DepositRefused as refusal:
            log.warning("The deposit %s keeps its earlier addresses: %s", key, refusal)
