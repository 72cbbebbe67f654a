"""Fetches the files that SPI depositors give by reference, and tells each source how it went.

One process does it, under a lease. Each step is stored before the next begins, so another can take over.
"""

import asyncio
import logging
import time
from typing import Any

from aiohttp.multipart import content_disposition_filename, parse_content_disposition
from sqlalchemy import Row, delete, func, insert, select, update

from gateway.accounts import SHELL
from gateway.deposit.holdings import Holdings
from gateway.deposit.model import HeldFile, Upload
from gateway.deposit.receiver import TOPIC, DepositReceiver
from gateway.model.deposit_refusals import Cause, DepositRefused
from gateway.network.errors import AddressRefused, NetworkError, TooLarge
from gateway.node import Node
from gateway.protocols.sqi.transport import transport_of
from gateway.store.tables.deposits import deposited_files, retrievals
from sqi.soap.interface import BadReply
from sqi.spi.client import notify_retrieval
from sqi.spi.faults import SpiFault
from sqi.spi.interfaces import NOT_RETRIEVED, RETRIEVED

log = logging.getLogger(__name__)

_AT_ONCE = 8
_FETCH_ATTEMPTS = 3
_LONGEST_WAIT = 30.0


def queue_retrieval(
    holdings: Holdings, file: HeldFile, reference: str, source_location: str, base_url: str, limit: int
) -> None:
    """Have `Retriever` fetch the file later. An account may have `limit` references waiting."""
    own = select(func.count()).select_from(retrievals.join(deposited_files))
    if (holdings.connection.scalar(own.where(deposited_files.c.account == file.account)) or 0) >= limit:
        raise DepositRefused(Cause.TOO_LARGE, f"{limit} references wait to be fetched, which is the limit")
    row = {"file": file.key, "reference": reference, "source_location": source_location, "base_url": base_url}
    holdings.connection.execute(insert(retrievals).values(**row, attempts=0, due_at=time.time()))


class Retriever:
    """The background job that fetches queued references, and then notifies their sources."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._intake = node.part(DepositReceiver)
        self._settings = node.settings.deposit

    async def run(self) -> None:
        await self._node.leases.lead("deposit retrievals", self._lead)

    async def _lead(self) -> None:
        running: dict[str, asyncio.Task[None]] = {}
        earliest = select(retrievals, deposited_files.c.identifier).join(deposited_files)
        earliest = earliest.order_by(retrievals.c.due_at).limit(2 * _AT_ONCE)
        try:
            while True:
                # Every step ends in a change, so this wakes for finished steps as for new references.
                seen = await self._node.signals.revision(TOPIC)
                running = {key: task for key, task in running.items() if not task.done()}
                wait = min(self._settings.retry_seconds, 1.0) if running else _LONGEST_WAIT
                for row in await self._node.database.read(lambda db: db.execute(earliest).all()):
                    if row.due_at > time.time():
                        wait = min(wait, row.due_at - time.time())
                    elif row.file not in running and len(running) < _AT_ONCE:
                        step = self._fetch if row.status is None else self._notify
                        running[row.file] = self._node.spawn(step(row))
                        wait = min(wait, self._settings.retry_seconds, 1.0)
                await self._node.signals.changed(TOPIC, seen, max(wait, 0))
        finally:
            for task in running.values():
                task.cancel()

    async def _fetch(self, row: Row[Any]) -> None:
        try:
            await self._keep(row, await self._download(row.reference))
        except (NetworkError, DepositRefused) as error:
            hopeless = isinstance(error, AddressRefused | TooLarge | DepositRefused)
            if hopeless or row.attempts + 1 >= _FETCH_ATTEMPTS:
                await self._advance(row, status=f"{NOT_RETRIEVED}: {error}", attempts=0)
            else:
                await self._postpone(row)

    async def _keep(self, row: Row[Any], upload: Upload) -> None:
        def keep(holdings: Holdings) -> None:
            waiting = update(retrievals).filter_by(file=row.file, status=None)
            if holdings.connection.execute(waiting.values(status=RETRIEVED, attempts=0)).rowcount:
                holdings.save_file(row.identifier, upload)
            else:
                holdings.discarded.append(upload.blob.name)  # it was deleted meanwhile

        await self._intake.change(SHELL, row.base_url, keep, uploads=[upload])

    async def _download(self, reference: str) -> Upload:
        async with self._node.http.stream(
            "GET",
            reference,
            headers={"Accept-Encoding": "identity"},
            timeout=self._settings.transfer_seconds,
            max_bytes=self._settings.max_file_bytes,
        ) as reply:
            if reply.status != 200:
                message = f"{reply.url.host} answered HTTP {reply.status}"
                passing = reply.status >= 500 or reply.status == 429
                raise NetworkError(message) if passing else DepositRefused(Cause.BAD_CONTENT, message)
            _, parameters = parse_content_disposition(reply.headers.get("Content-Disposition"))
            name = content_disposition_filename(parameters) or reply.url.name
            # Checksums cover the bytes as sent, and a compressed body is stored expanded.
            checksums = None if "Content-Encoding" in reply.headers else reply.headers
            media_type = reply.headers.get("Content-Type", "")
            return await self._intake.receive(reply.pieces, name, media_type, checksums=checksums)

    async def _notify(self, row: Row[Any]) -> None:
        try:
            await notify_retrieval(row.source_location, transport_of(self._node), row.identifier, row.status)
        except (NetworkError, BadReply, SpiFault) as error:
            # Even NO_SUCH_IDENTIFIER may pass: the notice can overtake the reply that named the identifier.
            if row.attempts + 1 < self._settings.notice_attempts:
                await self._postpone(row)
            else:
                log.warning(
                    "The source of %s takes no notice, so the file is deleted: %s", row.identifier, error
                )
                await self._finish(row, keep_file=False)
        else:
            await self._finish(row, keep_file=row.status == RETRIEVED)

    async def _postpone(self, row: Row[Any]) -> None:
        pause = self._settings.retry_seconds * 2**row.attempts
        await self._advance(row, attempts=row.attempts + 1, due_at=time.time() + pause)

    async def _advance(self, row: Row[Any], **values: object) -> None:
        step = update(retrievals).filter_by(file=row.file).values(values)
        await self._intake.change(SHELL, row.base_url, lambda holdings: holdings.connection.execute(step))

    async def _finish(self, row: Row[Any], *, keep_file: bool) -> None:
        def finish(holdings: Holdings) -> None:
            holdings.connection.execute(delete(retrievals).filter_by(file=row.file))
            file = holdings.file(row.file)
            # A source that has associated the file knows well enough that it arrived.
            if file and not keep_file and not holdings.records_of(file):
                holdings.delete_file(file)

        await self._intake.change(SHELL, row.base_url, finish)
