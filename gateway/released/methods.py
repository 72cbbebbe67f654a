"""Released methods and attributes that their classes no longer have. `finder` attaches them as `table` says.

Imports are made inside the functions, because this module is loaded while those classes' modules are.
"""

from collections.abc import Callable
from operator import attrgetter
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from gateway.records.store import RecordStore
    from gateway.search.run import SearchRun


def _renamed(attribute: str) -> property:
    return property(attrgetter(attribute), lambda self, value: setattr(self, attribute, value))


gathering, landed = _renamed("run"), _renamed("finished")


async def wait_searchable(self: "RecordStore", sequence: int, timeout: float | None = None) -> bool:
    from gateway.index.indexer import Indexer

    return await self._node.part(Indexer).reach(sequence, timeout)


async def fill(
    self: "SearchRun", wanted: int, until: float, first_count: int, on_reply: Callable[[], None]
) -> None:
    from gateway.search.pipeline import find_works

    await find_works(self, wanted, until, first_count, on_reply)


async def serve(self: "SearchRun", end: int) -> None:
    from gateway.search.pipeline import place_works

    await place_works(self, end)
