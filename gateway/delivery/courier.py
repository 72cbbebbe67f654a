"""Carries out one delivery: stores each batch as it is made, and sends the stored ones in order.

Making and sending run side by side, so a slow listener never holds up the search.
"""

import asyncio
import logging
import random
import time
from collections.abc import AsyncGenerator, Callable, Mapping, Sequence
from contextlib import aclosing, suppress
from functools import partial
from typing import Any

from prometheus_client import Counter
from sqlalchemy import Connection

from gateway.delivery import ledger
from gateway.delivery.access import Revoked, Withheld, check_access
from gateway.delivery.ledger import Delivery, Lost, StoredBatch
from gateway.delivery.take_downs import without_take_downs
from gateway.network.errors import NetworkError
from gateway.network.policy import http_url
from gateway.node import Node
from gateway.protocols.sqi.transport import transport_of
from gateway.store.database import StoreUnavailable
from sqi.faults import Fault, SqiFault
from sqi.listener import call_listener
from sqi.soap.interface import BadReply

# Makes a delivery's remaining batches, given the `contents` of those stored already.
Producer = Callable[[Delivery, Sequence[Mapping[str, Any]]], AsyncGenerator[StoredBatch, None]]

log = logging.getLogger(__name__)

_CALLS = Counter("lodegate_listener_calls", "Calls to SQI listeners.", ["result"])
_MAX_REPLY_BYTES = 256 * 1024
# Seconds. For a longer pause between retries, a fully stored delivery is released, so that it uses no memory and
# any worker can resume it.
_LONGEST_WAIT_HERE = 1.5
# The first batch can arrive before the listener has noted its own query, so even a fault that rejects the query or
# the batch is retried.
_TRIES_AFTER_A_REFUSAL = 4
# Seconds to let the first batch be sent before making the second, which competes with it for CPU.
_HEAD_START = 0.02


class _Done(Exception):
    """Nothing is left for this worker to do."""


class Courier:
    """Produces and sends one delivery's batches. `turn` limits concurrent calls to its listener."""

    def __init__(self, node: Node, worker: str, delivery: Delivery, turn: asyncio.Semaphore) -> None:
        self.delivery = delivery
        # Unset until the delivery's own row is stored. Batches may be made before that, but wait to be stored.
        self.accepted = asyncio.Event()
        self.accepted.set()
        self._node = node
        self._settings = node.settings.sqi
        self._worker = worker
        self._turn = turn
        self._stored = asyncio.Event()
        self._tried = asyncio.Event()
        # The next batch to send, with its number, if it was just made. It saves reading it back from the store.
        self._fresh: tuple[int, StoredBatch] | None = None

    async def run(self, producer: Producer | None) -> None:
        """Work until the delivery ends, expires or is released. `producer` is None if every batch is stored."""
        delivery, lost, withheld = self.delivery, False, None
        try:
            async with asyncio.timeout(delivery.expires_at - time.time()), asyncio.TaskGroup() as group:
                if producer is not None:
                    group.create_task(self._produce(producer))
                group.create_task(self._send_all())
        except* _Done:
            pass
        except* Lost:
            lost = True
        except* Withheld as raised:
            withheld = raised.exceptions[0]
        except* TimeoutError:
            log.warning("The delivery window of %s closed after %d batches", self._name, delivery.delivered)
        except* StoreUnavailable:
            log.warning("The database is unavailable; %s goes on when it is back", self._name)
        # Not inside `except*`, where Python before 3.11.4 turns a cancellation into an error.
        if withheld:
            await self._withhold(withheld)
        elif lost:
            await self._remove()

    async def _withhold(self, cause: Exception) -> None:
        """Drop what is not yet sent. A query whose account still stands is run again, with its new rights."""
        await self.accepted.wait()
        again = self.delivery.made_by is not None and not isinstance(cause, Revoked)
        # If either is raised, whoever takes the delivery up next finds the same cause.
        with suppress(Lost, StoreUnavailable):
            batches = await self._node.database.write(
                lambda db: ledger.withhold(db, self.delivery, self._worker, str(cause), again=again)
            )
            outcome = "the search runs again" if again else "delivery ends"
            log.warning("Withheld %d of the batches of %s: %s; %s", batches, self._name, cause, outcome)

    @property
    def _name(self) -> str:
        return f"query {self.delivery.query_id[:80]!r} for {http_url(self.delivery.listener).host}"

    async def _produce(self, producer: Producer) -> None:
        delivery = self.delivery
        earlier: Sequence[Mapping[str, Any]] = ()
        if delivery.stored:
            earlier = await self._node.database.read(partial(ledger.contents_of, delivery=delivery.id))
        async with aclosing(producer(delivery, earlier)) as batches:
            async for batch in batches:
                await self.accepted.wait()
                # Stored before it is sent, so that a retry by any worker repeats it exactly.
                await self._node.database.write(partial(self._store, batch))
                delivery.stored += 1
                if batch.last:
                    delivery.producer = None
                if delivery.stored == delivery.delivered + 1:
                    self._fresh = (delivery.stored, batch)
                self._stored.set()
                if delivery.stored == 1:
                    with suppress(TimeoutError):
                        await asyncio.wait_for(self._tried.wait(), _HEAD_START)

    def _store(self, batch: StoredBatch, connection: Connection) -> None:
        delivery, number = self.delivery, self.delivery.stored + 1
        producer = None if batch.last else delivery.producer
        ledger.change_held(connection, delivery.id, self._worker, stored=number, producer=producer)
        ledger.add_batch(connection, delivery.id, number, batch)

    async def _send_all(self) -> None:
        delivery = self.delivery
        while delivery.delivered < delivery.stored or delivery.producer is not None:
            if delivery.delivered == delivery.stored:
                self._stored.clear()
                await self._stored.wait()
            elif await self._send_next():
                delivery.delivered, delivery.failures = delivery.delivered + 1, 0
                if delivery.delivered < delivery.stored or delivery.producer is not None:
                    await self._note(delivered=delivery.delivered, failures=0)
            else:
                await self._back_off()
        await self._remove()

    async def _send_next(self) -> bool:
        """Send the next batch. True if it was accepted or is to be skipped; False if it must be retried."""
        delivery, number = self.delivery, self.delivery.delivered + 1
        transport = transport_of(
            self._node,
            trusted=delivery.trusted,
            timeout=self._settings.listener_timeout,
            max_bytes=_MAX_REPLY_BYTES,
        )
        try:
            async with self._turn:
                batch = await self._batch(number)
                await check_access(self._node, delivery, batch.collections)
                results = await without_take_downs(self._node, delivery, batch)
                await call_listener(delivery.listener, transport, delivery.query_id, results)
        except (SqiFault, BadReply, NetworkError) as error:
            _CALLS.labels("failed").inc()
            delivery.failures += 1
            log.info("Batch %d of %s was not taken: %s", number, self._name, error)
            refusal = error.fault if isinstance(error, SqiFault) else None
            if delivery.failures < _TRIES_AFTER_A_REFUSAL:
                return False
            if refusal is Fault.NO_SUCH_QUERY:
                log.info("The listener does not know %s; delivery ends", self._name)
                raise Lost from None
            if refusal is Fault.INVALID_QUERY_RESULTS:
                log.warning("The listener rejects batch %d of %s; the rest go on", number, self._name)
            return refusal is Fault.INVALID_QUERY_RESULTS
        finally:
            self._tried.set()
        _CALLS.labels("taken").inc()
        return True

    async def _batch(self, number: int) -> StoredBatch:
        fresh, self._fresh = self._fresh, None
        if fresh and fresh[0] == number:
            return fresh[1]
        return await self._node.database.read(lambda db: ledger.batch_of(db, self.delivery, number))

    async def _back_off(self) -> None:
        """Pause before a retry, doubling with each failure, or release the delivery if the pause is long."""
        failures = self.delivery.failures
        wait = min(self._settings.first_retry * 2 ** min(failures - 1, 30), self._settings.longest_retry)
        wait *= random.uniform(0.8, 1)
        if wait > _LONGEST_WAIT_HERE and self.delivery.producer is None:
            await self._note(failures=failures, holder=None, due_at=time.time() + wait)
            raise _Done
        await asyncio.sleep(wait)
        await self._note(failures=failures)

    async def _note(self, **values: object) -> None:
        # Progress is written durably. If a crash lost it, old batches would be sent again after newer ones.
        await self._node.database.write(
            lambda db: ledger.change_held(db, self.delivery.id, self._worker, **values)
        )

    async def _remove(self) -> None:
        await self._node.database.write(lambda db: ledger.remove(db, self.delivery.id, self._worker))
