"""Accepts deliveries, and makes sure that some worker carries out each one.

The worker that accepts a query starts on it at once. Every worker also polls the store for deliveries that nobody
holds: queued notices, retries that are due, and the work of a node that stopped or was killed.
"""

import asyncio
import contextlib
import secrets
import time
from collections.abc import Collection, Mapping
from functools import partial
from typing import Any
from weakref import WeakValueDictionary

from sqlalchemy import Connection, exc

from gateway.delivery import ledger
from gateway.delivery.courier import Courier, Producer
from gateway.delivery.ledger import Delivery, StoredBatch
from gateway.node import Node
from gateway.refusal import Refusal
from gateway.store.database import StoreUnavailable
from sqi.operations import LISTENER
from sqi.soap.client import compile_interface

_LOOK_SECONDS = 0.5
# Calls in progress to one listener, so that one that hangs cannot use up the sockets.
_CALLS_PER_LISTENER = 32
# A search normally starts while its query is being stored. For this long after a refusal it waits instead, so that
# a flood of refused queries does not reach the targets.
_WARY_SECONDS = 60


def queue_notice(
    connection: Connection,
    listener: str,
    query_id: str,
    results: str,
    *,
    window: float,
    account: str | None = None,
    trusted: bool = False,
    collections: Collection[str] = (),
    contents: Mapping[str, Any] | None = None,
) -> None:
    """Queue one `queryResultsListener` call in the caller's transaction, to be tried for `window` seconds.

    Notices to one listener under one query identifier arrive in the order in which they were queued. A notice is
    withheld if, when its turn comes, `account` is revoked or may not see all of `collections`. `contents` is from
    `take_downs.records_in`.
    """
    now = time.time()
    notice = Delivery(
        listener=listener,
        query_id=query_id,
        expires_at=now + window,
        account=account,
        trusted=trusted,
        lane=f"{listener} {query_id}",
        stored=1,
    )
    ledger.add(connection, notice, None, now)
    ledger.add_batch(connection, notice.id, 1, StoredBatch(results, True, contents or {}, collections))


class Outbox:
    """Runs this worker's deliveries, each with its own `Courier`.

    Call `node.part(Outbox)` in a door's `install`, so that its jobs run in every serving worker.
    """

    def __init__(self, node: Node) -> None:
        self._node = node
        self._settings = node.settings.sqi
        self._worker = secrets.token_hex(8)
        self._producers: dict[str, Producer] = {}
        self._running: dict[str, tuple[Courier, asyncio.Task[None]]] = {}
        self._accepting = 0
        self._wary_until = 0.0
        self._turns: WeakValueDictionary[str, asyncio.Semaphore] = WeakValueDictionary()
        compile_interface(LISTENER)
        node.run_while_serving(self._take_up_due)
        node.run_while_serving(self._keep_holding)

    def register(self, name: str, producer: Producer) -> None:
        """Name a producer, so that this worker can run the deliveries whose `producer` is `name`."""
        self._producers[name] = producer

    async def accept(self, delivery: Delivery) -> None:
        """Store a delivery and start it. Raises `Refusal` if a limit is reached or its session has ended."""
        if self._is_full():
            limit = self._settings.max_running_queries
            raise Refusal(503, f"The gateway is at its limit of {limit:,} running queries.", retry_after=1)
        leaving = self._node.stopping.is_set()

        def store(connection: Connection) -> None:
            of_account, of_session = ledger.count_open(connection, delivery)
            for whose, count, limit in (
                ("This session has", of_session, self._settings.max_session_queries),
                (
                    f"{delivery.account} has" if delivery.account else "Anonymous callers have",
                    of_account,
                    self._settings.max_open_queries,
                ),
            ):
                if count >= limit:
                    raise Refusal(
                        503, f"{whose} {limit:,} undelivered queries, which is the limit.", retry_after=5
                    )
            if leaving:
                ledger.add(connection, delivery, None, time.time())
            else:
                ledger.add(connection, delivery, self._worker, self._held_until())

        courier = self._courier(delivery)
        courier.accepted.clear()
        # To save time, start searching while the query is being stored, unless a refusal is likely.
        wary = leaving or self._accepting or time.monotonic() < self._wary_until
        head_start = None if wary else self._run(courier)
        self._accepting += 1
        try:
            await self._node.database.write(store)
            courier.accepted.set()
        except exc.IntegrityError:
            raise Refusal(409, "The session ended before the query was stored.") from None
        finally:
            self._accepting -= 1
            if not courier.accepted.is_set():
                self._wary_until = time.monotonic() + _WARY_SECONDS
            if courier.accepted.is_set() and not self._node.stopping.is_set():
                self._hold(courier, head_start or self._run(courier))
            elif head_start:
                head_start.cancel()

    async def aclose(self) -> None:
        await self._hand_over()

    def _is_full(self) -> bool:
        limit = self._node.share(self._settings.max_running_queries) - self._accepting
        if len(self._running) < limit:
            return False
        return sum(courier.delivery.producer is not None for courier, _ in self._running.values()) >= limit

    def _held_until(self) -> float:
        return time.time() + self._settings.takeover

    def _courier(self, delivery: Delivery) -> Courier:
        turn = self._turns.setdefault(delivery.listener, asyncio.Semaphore(_CALLS_PER_LISTENER))
        return Courier(self._node, self._worker, delivery, turn)

    def _run(self, courier: Courier) -> asyncio.Task[None]:
        producer = courier.delivery.producer
        return self._node.spawn(courier.run(self._producers[producer] if producer else None))

    def _hold(self, courier: Courier, task: asyncio.Task[None]) -> None:
        self._running[courier.delivery.id] = (courier, task)
        task.add_done_callback(lambda _: self._running.pop(courier.delivery.id))

    async def _stops_within(self, seconds: float) -> bool:
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(self._node.stopping.wait(), seconds)
        return self._node.stopping.is_set()

    async def _take_up_due(self) -> None:
        database, pause = self._node.database, 0.0
        while not await self._stops_within(pause):
            pause = min(_LOOK_SECONDS, self._settings.takeover / 2)
            producers = () if self._is_full() else tuple(self._producers)
            if await database.read(partial(ledger.any_due, producers=producers)):
                claim = partial(
                    ledger.claim_due, producers=producers, worker=self._worker, until=self._held_until()
                )
                for delivery in await database.write(claim, durable=False):
                    # After a database outage longer than the hold, we may claim a delivery that we still run.
                    if delivery.id not in self._running:
                        courier = self._courier(delivery)
                        self._hold(courier, self._run(courier))
                pause = 0.02
        await self._hand_over()

    async def _keep_holding(self) -> None:
        while not await self._stops_within(self._settings.takeover / 4):
            if held := dict(self._running):
                renew = partial(ledger.renew, held=list(held), worker=self._worker, until=self._held_until())
                for lost in held.keys() - await self._node.database.write(renew, durable=False):
                    held[lost][1].cancel()

    async def _hand_over(self) -> None:
        if tasks := [task for _, task in self._running.values()]:
            for task in tasks:
                task.cancel()
            await asyncio.wait(tasks)
        # If the database is unavailable, other workers take over when our holds expire.
        with contextlib.suppress(StoreUnavailable):
            await self._node.database.write(partial(ledger.hand_over, worker=self._worker))
