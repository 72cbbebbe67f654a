"""Makes quality reports and previews of repairs for a caller.

Each reads every record of a collection, which can take minutes. So equal requests share the work, it goes on
when its caller stops waiting, and a result is kept in proportion to what it cost.
"""

import asyncio
import time
from collections.abc import Awaitable, Callable, Hashable
from typing import Any, TypeVar

from gateway.accounts import Caller
from gateway.federation.catalogue import Catalogue
from gateway.node import Node
from gateway.refusal import Refusal
from gateway.services.quality.effect import Comparison, RepairEffect
from gateway.services.quality.repairing import Edit, Repairing, edited
from gateway.services.quality.report import QualityReport, Tally
from gateway.services.quality.survey import own_collection, survey

T = TypeVar("T")

# A result that took more than a second is kept this many times as long as it took.
_KEPT = 10
_MOST_RUNNING = 4


class QualityReports:
    """Each method raises `Refusal`. `words` choose a live target's sample, and held records ignore them."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._work: dict[Hashable, asyncio.Task[Any]] = {}

    async def report(
        self, caller: Caller, name: str, profile: str | None = None, words: str = ""
    ) -> QualityReport:
        """The integrity rules are always checked, and `profile` adds those of a network's guidelines."""
        federation, rulebook = await self._node.part(Catalogue).current(), self._node.rulebook
        collection, profile = own_collection(federation, caller, name), (profile or "").lower() or None
        if profile and profile not in rulebook.profiles:
            raise Refusal(
                400, f"There is no profile {profile[:100]!r}; there are {', '.join(rulebook.profiles)}."
            )
        repairs, words = federation.repairs_of(collection.name), words.strip() if collection.live else ""

        async def make() -> QualityReport:
            tally, began = Tally(rulebook, repairs, profile), time.time()
            basis = await survey(self._node, caller, collection, words, tally.add)
            return await asyncio.to_thread(tally.report, collection.name, basis, began)

        return await self._shared(("report", collection.name, repairs, profile, words), make)

    async def effect(self, caller: Caller, name: str, edit: Edit, words: str = "") -> RepairEffect:
        """What the edit would change. Nothing is saved."""
        own = (await self._node.part(Repairing).current(caller, name)).repairs
        federation = await self._node.part(Catalogue).current()
        collection = own_collection(federation, caller, name)
        before, after = (federation.repairs_with(collection.name, each) for each in (own, edited(own, edit)))
        words = words.strip() if collection.live else ""

        async def make() -> RepairEffect:
            comparison = Comparison(self._node.rulebook, before, after)
            return comparison.effect(await survey(self._node, caller, collection, words, comparison.add))

        return await self._shared(("effect", collection.name, before, after, words), make)

    async def _shared(self, key: Hashable, make: Callable[[], Awaitable[T]]) -> T:
        if key not in self._work:
            if sum(not task.done() for task in self._work.values()) >= _MOST_RUNNING:
                raise Refusal(503, "Several reports are being made already. Try again in a minute.")
            self._work[key] = self._node.spawn(self._kept(key, make))
        result: T | Refusal = await asyncio.shield(self._work[key])
        if isinstance(result, Refusal):
            raise result
        return result

    async def _kept(self, key: Hashable, make: Callable[[], Awaitable[T]]) -> T | Refusal:
        """A refusal is a result too, so that a page which comes back for it is told."""
        began, seconds = time.monotonic(), 0.0
        try:
            try:
                result: T | Refusal = await make()
            except Refusal as refusal:
                result = refusal
            took = time.monotonic() - began
            seconds = min(took * _KEPT, 30) if isinstance(result, Refusal) else took * _KEPT
            return result
        finally:
            if seconds > _KEPT:
                asyncio.get_running_loop().call_later(seconds, self._work.pop, key)
            else:
                del self._work[key]
