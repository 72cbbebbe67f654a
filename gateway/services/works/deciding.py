"""A librarian merges and splits works, from a work's page, the API or the shell.

The operator decides on any work. A partner merges works whose copies are all in its own collections, and splits
its own copies off any work.
"""

import re
from collections.abc import Iterable, Sequence

from gateway.accounts import Caller, Role
from gateway.federation.catalogue import Catalogue
from gateway.federation.federation import Federation
from gateway.model.search import Work
from gateway.node import Node
from gateway.refusal import Refusal
from gateway.translatable import N_
from gateway.works.copies import KnownCopy, key_of
from gateway.works.curation import Curator, Decision
from gateway.works.found import FoundWorks, KnownWork
from gateway.works.heading import Heading

_ID_IN_LINK = re.compile(r"(?:/works/|urn:lodegate:work:)(\w+)")


def work_id_in(text: str) -> str:
    """People paste a work's link as often as its id."""
    return found[1] if (found := _ID_IN_LINK.search(text)) else text.strip()


def may_decide(federation: Federation, caller: Caller, collection: str) -> bool:
    is_librarian = caller.role in (Role.PARTNER, Role.OPERATOR)
    return is_librarian and federation.owns(caller, federation.collections[collection].entry)


class Decisions:
    """Get it as `node.part(Decisions)`."""

    def __init__(self, node: Node) -> None:
        self._node, self._curator = node, node.part(Curator)

    async def merge(self, caller: Caller, one: str, other: str) -> Decision:
        """Make one work of two, each named by its id or link."""
        caller.require(Role.PARTNER)
        first, second = await self._work(caller, one), await self._work(caller, other)
        if first.work.id == second.work.id:
            raise Refusal(409, N_("These are already one resource."))
        copies = [*first.known, *second.known]
        await self._require_own(caller, copies)
        return await self._curator.decide(caller, _title(first), [copies])

    async def split(self, caller: Caller, name: str, keys: Iterable[str]) -> Decision:
        """Make a work of its own from the copies with these keys."""
        caller.require(Role.PARTNER)
        found, chosen = await self._work(caller, name), set(keys)
        if not set() < chosen < set(map(key_of, found.work.copies)):
            raise Refusal(400, N_("Choose some of this resource's copies, but not all of them."))
        leaving = [copy for copy in found.known if copy.key in chosen]
        await self._require_own(caller, leaving)
        staying = [copy for copy in found.known if copy.key not in chosen]
        return await self._curator.decide(caller, _title(found), [staying, leaving])

    async def undo(self, caller: Caller, number: str) -> None:
        caller.require(Role.PARTNER)
        await self._curator.undo(caller, number)

    async def of(self, caller: Caller, work: Work | None = None) -> list[Decision]:
        """Those that the caller may undo, on one work or on any, the latest first."""
        decisions = [each for each in (await self._curator.current()).decisions if each.is_open_to(caller)]
        if work and decisions:
            keys = set(map(key_of, work.copies))
            decisions = [each for each in decisions if each.copies & keys]
        return decisions[::-1]

    async def _work(self, caller: Caller, name: str) -> KnownWork:
        federation = await self._node.part(Catalogue).current()
        found = await self._node.part(FoundWorks).known(
            work_id_in(name), federation, federation.visible_to(caller)
        )
        if found is None or not found.work.copies:
            raise Refusal(
                404, N_("No resource has that address. Search for it, and copy the address of its page.")
            )
        return found

    async def _require_own(self, caller: Caller, copies: Sequence[KnownCopy]) -> None:
        federation = await self._node.part(Catalogue).current()
        if not all(may_decide(federation, caller, copy.collection) for copy in copies):
            raise Refusal(403, N_("Some of these copies are not in your repositories. Ask the operator."))


def _title(found: KnownWork) -> str:
    return (Heading(found.work.copies).title or "")[:200]
