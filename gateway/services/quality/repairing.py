"""What a caller can do with a collection's repairs. The pages, the API and the shell all come through here."""

import asyncio
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress

from gateway.accounts import Caller
from gateway.federation.catalogue import Catalogue
from gateway.federation.ledger import Ledger
from gateway.federation.repairs import RepairVersion, read_versions, store_version
from gateway.index.indexer import Indexer
from gateway.node import Node
from gateway.refusal import Refusal
from gateway.services.quality.survey import own_collection
from mappings.repairs import Repair, checked, concept_named

MAX_REPAIRS = 1000
# Seconds that a change waits for the index, so that a small collection can be searched as soon as it is saved.
_INDEX_PATIENCE = 3.0

# From the repairs in force to those that are wanted.
Edit = Callable[[Sequence[Repair]], Iterable[Repair]]


class Repairing:
    """Each method raises `Refusal`. A repair needs no approval, since it only describes its owner's records."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._catalogue = node.part(Catalogue)

    async def history(self, caller: Caller, name: str, limit: int | None = None) -> list[RepairVersion]:
        """The version in force, and then the earlier ones."""
        collection = own_collection(await self._catalogue.current(), caller, name).name
        return await self._node.database.read(lambda db: read_versions(db, collection, limit))

    async def current(self, caller: Caller, name: str) -> RepairVersion:
        return (await self.history(caller, name, 1))[0]

    def adding(self, repair: Repair) -> Edit:
        """The repair replaces any other for the same value."""
        (new,) = self._checked([repair])
        return lambda repairs: {each.key: each for each in (*repairs, new)}.values()

    def removing(self, concept: str, stated: str = "") -> Edit:
        """With no stated value, it removes the concept's default."""
        # A repair can still be removed when the operator's rules no longer define its concept.
        with suppress(ValueError):
            concept = concept_named(concept, self._node.rulebook.concepts).name
        key = Repair("ignore", concept, stated).key

        def remove(repairs: Sequence[Repair]) -> list[Repair]:
            kept = [each for each in repairs if each.key != key]
            if len(kept) == len(repairs):
                what = f"repair of the {concept} {stated[:100]!r}" if stated else f"default {concept}"
                raise Refusal(404, f"The collection has no {what}.")
            return kept

        return remove

    def replacing(self, repairs: Iterable[Repair]) -> Edit:
        """These repairs, and no others."""
        by_key: dict[tuple[str, str], Repair] = {}
        for repair in self._checked(repairs):
            if (other := by_key.setdefault(repair.key, repair)).term != repair.term:
                raise Refusal(422, f"Two repairs disagree. {other}. {repair}.")
        return lambda _: by_key.values()

    async def restoring(self, caller: Caller, name: str, version: int) -> Edit:
        """The repairs of an earlier version. Version 0 has none."""
        for each in (*await self.history(caller, name), RepairVersion()):
            if each.version == version:
                return self.replacing(each.repairs)
        raise Refusal(404, f"The repairs of {name} have no version {version}.")

    async def change(
        self, caller: Caller, name: str, edit: Edit, version: int | None = None
    ) -> RepairVersion:
        """`version` is the one that the caller last saw; None skips that check."""
        collection = own_collection(await self._catalogue.current(), caller, name)

        def locked(ledger: Ledger) -> RepairVersion:
            (last,) = read_versions(ledger.connection, collection.name, 1)
            if version not in (None, last.version):
                raise Refusal(412, f"The repairs have changed, to version {last.version}; read them again.")
            wanted = edited(last.repairs, edit)
            return (
                last
                if set(wanted) == set(last.repairs)
                else store_version(ledger, collection.name, last, wanted)
            )

        saved = await self._catalogue.write(caller.name, locked)
        indexer = self._node.part(Indexer)
        if not indexer.serving:
            await indexer.catch_up()
        elif not collection.live:
            await asyncio.wait([self._node.spawn(indexer.catch_up())], timeout=_INDEX_PATIENCE)
        return saved

    def _checked(self, repairs: Iterable[Repair]) -> list[Repair]:
        try:
            return [checked(repair, self._node.rulebook) for repair in repairs]
        except ValueError as error:
            raise Refusal(422, f"The repair cannot be made: {error}.") from None


def edited(repairs: Sequence[Repair], edit: Edit) -> tuple[Repair, ...]:
    """The result of an edit, if it is within the limit."""
    wanted = tuple(edit(repairs))
    if len(wanted) > MAX_REPAIRS:
        raise Refusal(422, f"A collection may have {MAX_REPAIRS:,} repairs at most.")
    return wanted
