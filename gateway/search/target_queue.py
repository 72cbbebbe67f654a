"""Shares the requests that may be open at one target among the callers who want them.

A free place goes to the waiting caller who has the fewest requests open there, and callers who tie take turns.
One caller's requests keep their order. The queue also knows whether a request ran out of time because of the
target, or because it was held up here.
"""

import asyncio
import statistics
from collections import Counter, deque
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass
from time import monotonic

from gateway.model.presence import presence
from gateway.protocols.connector import TargetError
from gateway.search.prepared import PreparedQuery

BUSY = "busy here: more searches were waiting at this gateway than it could handle in time; try again shortly"
_ANSWERS_REMEMBERED = 9


@dataclass(slots=True)
class Turn:
    """One request's way through a queue. The times are `monotonic`, and None until that has happened."""

    caller: str = ""
    queue: "TargetQueue | None" = None
    queued_at: float | None = None  # stays None if a place was free
    sent_at: float | None = None
    answered: bool = False

    @property
    def was_held_up(self) -> bool:
        """Whether the gateway, and not the target, is the cause if the time runs out now."""
        if self.queue is None:
            return False
        if self.answered:
            return True  # the answer is waiting to be checked
        if self.queued_at is None or self.queue.is_silent:
            return False
        now = monotonic()
        in_all, at_target = now - self.queued_at, now - (self.sent_at or now)
        return at_target < in_all / 2 or at_target < self.queue.usual_seconds <= in_all


def turn_for(query: PreparedQuery) -> Turn:
    """A caller is an account, or without one an address."""
    caller = presence.get()
    return Turn(f"account {query.account}" if query.account else caller.address if caller else "")


class TargetQueue:
    """Lets `places` requests be open at once. A target that answers none for `patience` seconds is silent."""

    def __init__(self, places: int, patience: float) -> None:
        self._free, self._patience = places, patience
        self._open: Counter[str] = Counter()
        # By caller, with the one who was served last at the end.
        self._waiting: dict[str, deque[asyncio.Future[None]]] = {}
        self._answer_seconds: deque[float] = deque(maxlen=_ANSWERS_REMEMBERED)
        self._quiet_since = 0.0

    @property
    def is_silent(self) -> bool:
        """If so, the queue is the target's doing."""
        return monotonic() - self._quiet_since >= self._patience

    @property
    def usual_seconds(self) -> float:
        """How long its recent answers took; 0 before the first."""
        return statistics.median(self._answer_seconds or [0.0])

    @asynccontextmanager
    async def place(self, turn: Turn, until: float) -> AsyncIterator[None]:
        """Wait for a place, and hold it while the block sends the request.

        Raises `TargetError` if the wait has left too little time for an answer. Otherwise a long queue would
        fill every place with requests that are about to be cancelled, and none would be answered.
        """
        turn.queue = self
        if not self._open:
            self._quiet_since = monotonic()
        if self._free:
            self._take(turn.caller)
        else:
            turn.queued_at = monotonic()
            await self._wait(turn.caller)
        try:
            now = monotonic()
            if turn.queued_at is not None and until - now < self.usual_seconds and not self.is_silent:
                raise TargetError("busy", BUSY)
            turn.sent_at = now
            yield
            turn.answered, self._quiet_since = True, monotonic()
            self._answer_seconds.append(self._quiet_since - now)
        finally:
            self._release(turn.caller)

    async def _wait(self, caller: str) -> None:
        called = asyncio.get_running_loop().create_future()
        self._waiting.setdefault(caller, deque()).append(called)
        try:
            await called
        except asyncio.CancelledError:
            if not called.cancelled():
                self._release(caller)  # it was given a place in the same instant
            raise

    def _take(self, caller: str) -> None:
        self._free -= 1
        self._open[caller] += 1

    def _release(self, caller: str) -> None:
        self._free += 1
        self._open[caller] -= 1
        if not self._open[caller]:
            del self._open[caller]
        while self._free and self._waiting:
            chosen = min(self._waiting, key=self._open.__getitem__)
            line = self._waiting.pop(chosen)
            while line:
                if not (called := line.popleft()).cancelled():
                    self._take(chosen)
                    called.set_result(None)
                    break
            if line:
                self._waiting[chosen] = line
