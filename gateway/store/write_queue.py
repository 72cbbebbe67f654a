"""Writes that an answer does not wait for, or waits for only while the store keeps moving."""

import asyncio
import contextvars
import logging
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from time import monotonic
from typing import Any, TypeVar

from sqlalchemy import Connection

from gateway.refusal import Refusal
from gateway.store.database import Database, StoreUnavailable

T = TypeVar("T")
log = logging.getLogger(__name__)

# The store counts as stalled once one transaction has taken this many seconds.
PATIENCE = 0.5
_RETRY = 0.5
# Writes that nobody waits for begin this many seconds later, together, and after their answer has been sent.
_GATHERING = 0.02
_PATIENCE_AT_CLOSE = 3.0
_MOST_TOGETHER = 200
# While the store is stalled, the oldest writes are given up past this many bytes.
_MOST_BYTES, _LEAST_SIZE = 32 * 2**20, 1000


@dataclass(frozen=True, slots=True)
class _Write:
    work: Callable[[Connection], Any]
    size: int
    durable: bool
    done: asyncio.Future[Any]


class Unwritten(dict[str, T]):
    """What this worker knows that the store does not yet. Each entry goes when its write is done or given up."""

    def hold(self, key: str, value: T, write: asyncio.Future[Any]) -> None:
        def forget(_write: object) -> None:
            if self.get(key) is value:
                del self[key]

        self[key] = value
        write.add_done_callback(forget)


class WriteQueue:
    """Runs writes in order, several to a transaction, and tries again for as long as the store is unavailable."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._waiting: deque[_Write] = deque()
        self._bytes = 0
        self._last: asyncio.Future[Any] | None = None
        self._writer: asyncio.Task[None] | None = None
        self._timer: asyncio.TimerHandle | None = None
        self._began: float | None = None  # the transaction that is under way
        self._failure: StoreUnavailable | None = None  # until a transaction succeeds

    def put(
        self, work: Callable[[Connection], T], size: int = 0, *, durable: bool = False
    ) -> asyncio.Future[T]:
        """Queue `work`, which holds about `size` bytes and must be safe to run twice.

        The future is cancelled if the write is given up. Cancelling it withdraws a write that has not begun.
        """
        write = _Write(work, max(size, _LEAST_SIZE), durable, asyncio.get_running_loop().create_future())
        self._waiting.append(write)
        self._bytes, self._last = self._bytes + write.size, write.done
        while self._bytes > _MOST_BYTES and self.is_stalled():
            self._bytes -= self._waiting[0].size
            self._waiting.popleft().done.cancel()
        self._timer = self._timer or asyncio.get_running_loop().call_later(_GATHERING, self.start)
        return write.done

    def mark(self) -> asyncio.Future[None]:
        """Queue an empty write, which is done once the store has taken all those before it."""
        return self.put(lambda _connection: None)

    def start(self) -> None:
        """Begin the queued writes now."""
        if self._timer:
            self._timer.cancel()
        self._timer = None
        if self._waiting and (self._writer is None or self._writer.done()):
            # With a context of its own, since it serves many requests.
            self._writer = asyncio.create_task(self._write_all(), context=contextvars.Context())

    def is_stalled(self, patience: float = PATIENCE) -> bool:
        return self._failure is not None or (
            self._began is not None and monotonic() - self._began >= patience
        )

    async def finished(self, write: asyncio.Future[Any] | None = None, patience: float = PATIENCE) -> bool:
        """Wait for a write, or else for all that are queued now. False as soon as the store is stalled."""
        write = write or self._last
        while write and not write.done():
            self.start()
            if self.is_stalled(patience):
                return False
            await asyncio.wait([write], timeout=PATIENCE / 5)
        return not (write and write.cancelled())

    async def result(self, write: asyncio.Future[T], patience: float) -> T:
        """For a caller that cannot go on without the write. If the store is stalled, the write is withdrawn."""
        if not await self.finished(write, patience):
            write.cancel()
            raise StoreUnavailable(self._failure.cause if self._failure else "a write is held up")
        return write.result()

    async def flush(self, patience: float) -> None:
        """Before a direct write that rests on queued ones. Raises `StoreUnavailable`."""
        await self.result(self.mark(), patience)

    async def aclose(self) -> None:
        is_busy = self._waiting or (self._writer and not self._writer.done())
        if is_busy and not await self.finished(self.mark(), _PATIENCE_AT_CLOSE):
            log.warning("The database is unavailable, so the latest result lists and links were not stored")
        for pending in (self._timer, self._writer):
            if pending:
                pending.cancel()

    async def _write_all(self) -> None:
        while self._waiting:
            taken = [self._waiting.popleft() for _ in range(min(len(self._waiting), _MOST_TOGETHER))]
            self._bytes -= sum(write.size for write in taken)
            while wanted := [write for write in taken if not write.done.done()]:
                try:
                    await self._write(wanted)
                except StoreUnavailable as error:
                    if self._failure is None:
                        log.warning("Result lists and links wait for the database: %s", error.cause)
                    self._failure = error
                    await asyncio.sleep(_RETRY)
        self._failure = None

    async def _write(self, writes: Sequence[_Write]) -> None:
        self._began = monotonic()
        try:
            results = await self._database.write(
                lambda connection: [write.work(connection) for write in writes],
                durable=any(write.durable for write in writes),
            )
        except StoreUnavailable:
            raise
        except Exception as error:
            await self._find_the_fault(writes, error)
        else:
            self._failure = None
            for write, result in zip(writes, results, strict=True):
                if not write.done.done():
                    write.done.set_result(result)
        finally:
            self._began = None

    async def _find_the_fault(self, writes: Sequence[_Write], error: Exception) -> None:
        """Run each alone, so that one write's error does not undo the others."""
        if len(writes) > 1:
            for write in writes:
                await self._write([write])
        elif not (done := writes[0].done).done():
            done.set_exception(error)
            if not isinstance(done.exception(), Refusal):
                log.error("A queued write failed", exc_info=error)
