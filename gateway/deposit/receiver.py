"""Takes deposits in: a file goes to the disk first, and one durable transaction then makes it a deposit."""

import asyncio
import time
from collections.abc import AsyncIterable, Callable, Mapping, Sequence
from pathlib import Path
from typing import TypeVar

from sqlalchemy import Connection, select

from gateway.accounts import Caller
from gateway.deposit.archives import ArchiveLimits, check_archive
from gateway.deposit.checksums import verify_checksums
from gateway.deposit.folder import Blob, FileFolder
from gateway.deposit.holdings import Holdings
from gateway.deposit.media import ZIP_TYPE, file_name, media_type_of, sniffed_type
from gateway.deposit.model import Upload
from gateway.model.deposit_refusals import Cause, DepositRefused
from gateway.node import Node
from gateway.records.writing import batches
from gateway.settings.deposit import DepositSettings
from gateway.store.signals import bump
from gateway.store.tables.deposits import deposited_files, offers

T = TypeVar("T")

TOPIC = "deposits"
# Far longer than any file waits between its last byte and its transaction.
ORPHAN_SECONDS = 24 * 3600.0


def archive_limits(settings: DepositSettings) -> ArchiveLimits:
    return ArchiveLimits(
        settings.archive_ratio, settings.archive_bytes, settings.archive_members, settings.archive_depth
    )


def head_of(path: Path) -> bytes:
    """Enough of a file's first bytes to tell its type."""
    with path.open("rb") as file:
        return file.read(16)


class DepositReceiver:
    """Takes deposits for every door: `receive` stores and checks a file, and `change` commits what it is for."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._settings = node.settings.deposit
        self.folder = FileFolder(node.settings.files)

    async def receive(
        self,
        chunks: AsyncIterable[bytes],
        name: str = "",
        declared_type: str = "",
        *,
        packaging: str = "",
        must_be_zip: bool = False,
        checksums: Mapping[str, str] | None = None,
    ) -> Upload:
        """Store and check a file. `checksums` are the headers that it came with."""
        blob = await self.folder.receive(chunks, self._settings.max_file_bytes)
        try:
            verify_checksums(blob, checksums or {})
            head = await asyncio.to_thread(self._inspect, blob, must_be_zip)
        except DepositRefused:
            await self.folder.remove(blob.name)
            raise
        media_type = media_type_of(name, declared_type, head)
        return Upload(blob, file_name(name, media_type), media_type, packaging)

    def _inspect(self, blob: Blob, must_be_zip: bool) -> bytes:
        path = self.folder.path(blob.name)
        head = head_of(path)
        if not head:
            raise DepositRefused(Cause.BAD_CONTENT, "the file is empty")
        if must_be_zip and sniffed_type(head) != ZIP_TYPE:
            raise DepositRefused(
                Cause.BAD_CONTENT, "a package of that format is a ZIP file, and this is not one"
            )
        check_archive(path, archive_limits(self._settings))
        return head

    async def look(self, caller: Caller, read: Callable[[Holdings], T]) -> T:
        rulebook = self._node.rulebook
        return await self._node.database.read(lambda db: read(Holdings(db, rulebook, self._settings, caller)))

    async def change(
        self,
        caller: Caller,
        base_url: str,
        work: Callable[[Holdings], T],
        *,
        uploads: Sequence[Upload] = (),
        session: str | None = None,
    ) -> T:
        """Commit `work` with its publication, or on a refusal nothing, and then `uploads` are removed."""
        # A request's Host header is its sender's choice, and these links are stored for every reader.
        rulebook, base_url = self._node.rulebook, self._node.public_url or base_url

        def transaction(connection: Connection) -> tuple[T, list[str]]:
            # Also a lock: deposits commit one at a time, so what `work` has read still holds.
            bump(connection, TOPIC)
            holdings = Holdings(connection, rulebook, self._settings, caller, base_url, session, self.folder)
            result = work(holdings)
            holdings.require_quotas()
            holdings.publish()
            return result, holdings.discarded

        try:
            result, discarded = await self._node.database.write(transaction)
        except DepositRefused:
            # After any other failure the commit may have happened, so the file is left to the sweep.
            await self.folder.remove(*(upload.blob.name for upload in uploads))
            raise
        await self.folder.remove(*discarded)
        return result

    async def sweep(self) -> int:
        """Remove the old files that nothing names, and return their number."""
        removed, subfolders = 0, self.folder.written_before(time.time() - ORPHAN_SECONDS)
        while (names := await asyncio.to_thread(next, subfolders, None)) is not None:
            orphans = await self._node.database.read(lambda connection: _unnamed(connection, names or []))
            await self.folder.remove(*orphans)
            removed += len(orphans)
        return removed


def _unnamed(connection: Connection, names: list[str]) -> set[str]:
    orphans = set(names)
    for table in (deposited_files, offers):
        for batch in batches(names):
            orphans -= set(connection.scalars(select(table.c.blob).where(table.c.blob.in_(batch))))
    return orphans
