"""The source's side of SPI by reference: a file that one target may fetch, and the notice that it sends."""

import secrets
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass
from pathlib import Path

from sqlalchemy import Connection, delete, insert, select, update

from gateway.accounts import hashed
from gateway.deposit.folder import chunks_of
from gateway.deposit.receiver import DepositReceiver
from gateway.node import Node
from gateway.store.signals import bump
from gateway.store.tables.deposits import offers

OFFER_PATH = "/files/offered/{secret}"
NOTICE_PATH = "/spi/source/{secret}"
_TOPIC = "deposit offers"


@dataclass(frozen=True, slots=True)
class FileOffer:
    """A file that is on offer to one target. `status` is None until the target says whether it fetched it."""

    identifier: str
    blob: str
    name: str
    media_type: str
    sha256: str
    status: str | None


class Offers:
    """The files that SPI targets may fetch from this gateway, each at an address with a secret in it."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._settings = node.settings.deposit

    @asynccontextmanager
    async def offer(self, identifier: str, path: Path, name: str, media_type: str) -> AsyncIterator[str]:
        """Yield the secret. The file is copied to the shared folder, since any node may be asked for it."""
        folder, secret = self._node.part(DepositReceiver).folder, secrets.token_hex(24)
        blob = await folder.receive(chunks_of(path), self._settings.max_file_bytes)
        row = {"key": hashed(secret), "identifier": identifier, "blob": blob.name, "sha256": blob.sha256}
        ends = time.time() + self._settings.transfer_seconds
        added = insert(offers).values(**row, name=name, media_type=media_type, expires_at=ends)
        await self._node.database.write(lambda db: db.execute(added))
        try:
            yield secret
        finally:
            await self._node.database.write(lambda db: db.execute(delete(offers).filter_by(key=row["key"])))
            await folder.remove(blob.name)

    async def find(self, secret: str) -> FileOffer | None:
        columns = offers.c["identifier", "blob", "name", "media_type", "sha256", "status"]
        wanted = select(*columns).where(offers.c.key == hashed(secret), offers.c.expires_at > time.time())
        row = await self._node.database.read(lambda db: db.execute(wanted).first())
        return FileOffer(*row) if row else None

    async def take_notice(self, secret: str, identifier: str, status: str) -> bool:
        def store(connection: Connection) -> bool:
            bump(connection, _TOPIC)
            named = update(offers).filter_by(key=hashed(secret), identifier=identifier)
            return bool(connection.execute(named.values(status=status[:1000])).rowcount)

        return await self._node.database.write(store)

    async def notice(self, secret: str) -> str | None:
        """Wait for the target's status. None if the offer ends first."""
        while True:
            seen = await self._node.signals.revision(_TOPIC)
            offer = await self.find(secret)
            if offer is None or offer.status is not None:
                return offer.status if offer else None
            await self._node.signals.changed(_TOPIC, seen, min(self._settings.transfer_seconds, 5))
