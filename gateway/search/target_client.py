"""One request to one target: its turn in the target's queue, its alternative locations, and its health."""

import asyncio
import logging
from collections import defaultdict
from collections.abc import Callable
from time import monotonic

from gateway import network
from gateway.federation.health import Health
from gateway.model.loops import via_header
from gateway.model.outcomes import FailureKind
from gateway.node import Node
from gateway.printable import printable
from gateway.protocols.connector import Fetch, Hits, TargetError
from gateway.protocols.table import connector_for
from gateway.search.plan import Route
from gateway.search.target_queue import TargetQueue, Turn
from gateway.store.database import StoreUnavailable
from mappings.safexml import XmlError
from registry.protocols import KnownProtocol

log = logging.getLogger(__name__)

_KINDS: tuple[tuple[type[Exception], FailureKind], ...] = (
    (network.AddressRefused, "unreachable"),
    (network.Unreachable, "unreachable"),
    (network.NetworkError, "garbled"),
    (XmlError, "garbled"),
    (StoreUnavailable, "unreachable"),
)
_LONGEST_REASON = 400
# The next location is tried as well once the last has used this share of the time left without answering.
_PATIENCE = 0.3
# A client's short deadline says nothing of a target's health; silence for this share of the default does.
_FAIR_SHARE = 0.5


def as_target_error(error: Exception) -> TargetError:
    if isinstance(error, TargetError):
        return error
    for kind_of_error, kind in _KINDS:
        if isinstance(error, kind_of_error):
            return TargetError(kind, str(error))
    log.error("A target's answer could not be handled", exc_info=error)
    return TargetError("internal", f"the gateway could not handle its answer ({type(error).__name__})")


def quotable(route: Route | None, text: str) -> str:
    """A target's words, short and without its credentials."""
    hidden = route.target.credentials.hidden_in(text) if route else text
    return printable(hidden[:_LONGEST_REASON])


class TargetClient:
    """Sends a route's statement through its protocol's connector. One serves the whole process."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._health = node.part(Health)
        self._limit = node.share(node.settings.search.requests_per_target)
        self._fair_wait = node.settings.search.deadline * _FAIR_SHARE
        self._queues: dict[str, TargetQueue] = defaultdict(lambda: TargetQueue(self._limit, self._fair_wait))

    async def fetch(
        self,
        route: Route,
        start: int,
        count: int,
        resume: int | str | None,
        via: tuple[str, ...],
        until: float,
        turn: Turn | None = None,
    ) -> Hits:
        """Raises `TargetError`, or `TimeoutError` once `until` has passed. `turn` then says whose fault that is."""
        target, turn = route.target, turn or Turn()

        def at(location: str) -> Fetch:
            seconds = max(until - monotonic(), 0.001)
            headers = via_header(via)
            return Fetch(
                target, location, route.statement, start, count, seconds, headers, resume, route.whole_query
            )

        if route.whole_query:
            # The gateway's own index has no address, so it has no queue and no health either.
            return await connector_for(self._node, KnownProtocol.LOCAL).fetch(at(""))
        async with self._queues[target.name].place(turn, until):
            locations = list(self._health.locations(target))
            if len(locations) == 1:
                fetch = at(locations[0])
                hits = await self._fetch_at(fetch, turn)
            else:
                fetch, hits = await self._first_to_answer(locations, at, until, turn)
        self._health.record(target.name, fetch.location, max(monotonic() - (until - fetch.timeout), 0))
        return hits

    async def _first_to_answer(
        self, locations: list[str], at: Callable[[str], Fetch], until: float, turn: Turn
    ) -> tuple[Fetch, Hits]:
        failure: BaseException = TargetError("unreachable", "its registry entry has no location")
        tries: dict[asyncio.Task[Hits], Fetch] = {}
        try:
            while locations or tries:
                if locations:
                    fetch = at(locations.pop(0))
                    tries[asyncio.create_task(self._fetch_at(fetch, turn))] = fetch
                patience = (until - monotonic()) * _PATIENCE if locations else None
                done, _ = await asyncio.wait(tries, timeout=patience, return_when=asyncio.FIRST_COMPLETED)
                for task in done:
                    fetch = tries.pop(task)
                    if (error := task.exception()) is None:
                        self._note_overtaken(fetch, list(tries.values()))
                        return fetch, task.result()
                    failure = error
            raise failure
        finally:
            for task in tries:
                if not task.cancel():
                    task.exception()

    def _note_overtaken(self, winner: Fetch, others: list[Fetch]) -> None:
        """So that the next search starts with the location that answered."""
        for fetch in others:
            if fetch.timeout > winner.timeout:
                waited = fetch.timeout - winner.timeout
                self._health.record(
                    fetch.target.name, fetch.location, waited, "another location answered first"
                )

    async def _fetch_at(self, fetch: Fetch, turn: Turn) -> Hits:
        name, began = fetch.target.name, monotonic()
        try:
            return await connector_for(self._node, fetch.target.protocol).fetch(fetch)
        except (asyncio.CancelledError, TimeoutError, network.TimedOut) as error:
            if (waited := monotonic() - began) >= self._fair_wait and not turn.was_held_up:
                self._health.record(name, fetch.location, waited, f"no answer in {waited:.1f} s")
            if isinstance(error, asyncio.CancelledError):
                raise
            raise TimeoutError from None
        except Exception as error:
            failure = as_target_error(error)
            reason = quotable(Route(fetch.target, fetch.statement), str(failure))
            if failure.kind == "resting":
                # It is neither well nor unwell, and may not even have been called.
                raise TargetError(failure.kind, reason) from None
            # A diagnostic may be the query's fault, and no client's queries may get a target suspended.
            unwell = failure.kind not in ("refused", "internal")
            self._health.record(name, fetch.location, monotonic() - began, reason if unwell else None)
            raise TargetError(failure.kind, reason) from None
