"""The records that a search has fetched and kept, and the works that are built from them."""

from collections.abc import Callable, Iterable, Mapping
from itertools import chain

import msgspec

from gateway.model.features import RecordFeatures
from gateway.model.identity import naming_identifiers, work_ids
from gateway.model.packing import unpack
from gateway.model.search import Copy, Work
from mappings.record import Summary
from mappings.repairs import NO_REPAIRS, Repairs
from mappings.rulebook import Rulebook

# Records' summaries, by pack and slot.
Skimmed = dict[tuple[int, int], Summary]


class FetchedRecords(msgspec.Struct):
    """The records that a search has kept: their features, and their XML in packs.

    A small search's packs are plain lists, which spares compressing them and reading them back for the page.
    """

    digests: list[RecordFeatures] = []
    packs: list[bytes | list[bytes]] = []

    def features(self, groups: list[list[int]]) -> list[list[RecordFeatures]]:
        return [[self.digests[number] for number in group] for group in groups]

    def documents(self, numbers: Iterable[int]) -> list[bytes]:
        """The XML of these records."""
        chosen = [self.digests[number] for number in numbers]
        packs = {number: self.packs[number] for number in {each.pack for each in chosen}}
        opened = {number: unpack(pack) if isinstance(pack, bytes) else pack for number, pack in packs.items()}
        return [opened[each.pack][each.slot] for each in chosen]

    @property
    def size(self) -> int:
        """Of the packs, in bytes."""
        return sum(len(pack) if isinstance(pack, bytes) else sum(map(len, pack)) for pack in self.packs)

    def works(
        self,
        groups: list[list[int]],
        scores: list[float],
        collections: Mapping[str, str],
        rulebook: Rulebook,
        skimmed: Skimmed | None = None,
        repairs_of: Callable[[str], Repairs] = lambda target: NO_REPAIRS,
    ) -> tuple[Work, ...]:
        documents, works = iter(self.documents(chain.from_iterable(groups))), []
        first_named = self._first_named(groups)
        for group, digests, score in zip(groups, self.features(groups), scores, strict=True):
            copies = [
                Copy(
                    each.target,
                    next(documents),
                    rulebook,
                    collections.get(each.target, ""),
                    each.position,
                    each.identifier,
                    each.identifiers,
                    skimmed.get((each.pack, each.slot)) if skimmed else None,
                    repairs_of(each.target),
                )
                for each in digests
            ]
            # Different works can state one identifier, such as their series' DOI. It names only the first of them.
            names = (name for each in digests for name in naming_identifiers(each))
            own, *aliases = work_ids(digests, {name for name in names if first_named[name] not in group})
            works.append(Work(own, tuple(copies), score, aliases=tuple(aliases)))
        return tuple(works)

    def _first_named(self, groups: list[list[int]]) -> dict[bytes, int]:
        """For each naming identifier in these groups, the first of all the fetched records that has it."""
        stated = {each for group in groups for number in group for each in self.digests[number].identifiers}
        first: dict[bytes, int] = {}
        for number, features in enumerate(self.digests):
            if not stated.isdisjoint(features.identifiers):
                for name in naming_identifiers(features):
                    first.setdefault(name, number)
        return first
