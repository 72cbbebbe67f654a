"""Gives a search's works their lasting ids, and finds a work, with every known copy, by any of its ids.

A live target cannot be asked for a record by id, so the records that answers link to are kept.
"""

import time
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain

from gateway.federation.catalogue import Catalogue
from gateway.federation.federation import Federation
from gateway.model.features import RecordFeatures, best_described_first
from gateway.model.identity import work_ids
from gateway.model.search import Copy, Work
from gateway.network.slices import give_way, listed
from gateway.node import Node
from gateway.protocols.table import index_connector
from gateway.records.store import RecordStore
from gateway.store.database import StoreUnavailable
from gateway.works import held
from gateway.works.copies import CopyStore, KnownCopy, copy_key, features_of
from gateway.works.curation import NO_CURATION, Curation, Curator
from gateway.works.neighbourhood import MARGIN, Neighbourhood
from gateway.works.recent import RecentNames
from gateway.works.released import ReleasedWorks
from gateway.works.unkept import UnkeptWorks

# How often the index is asked for one work. A copy found there may have identifiers that lead to more.
_INDEX_ROUNDS = 4
_IDENTIFIED_AT_ONCE = 50


@dataclass(frozen=True, slots=True)
class KnownWork:
    """A work with all of its known copies, including those that are deleted, taken down or long unseen."""

    work: Work
    known: Sequence[KnownCopy]


class FoundWorks:
    """Get it as `node.part(FoundWorks)`."""

    def __init__(self, node: Node) -> None:
        self._node, self._lifetime = node, node.settings.search.work_seconds
        self._store, self._released = node.part(CopyStore), node.part(ReleasedWorks)
        self._recent = RecentNames(self._lifetime)
        self._unkept = UnkeptWorks(node, lambda works: self.keep(works, ""))

    async def identify(
        self,
        works: Sequence[Work],
        features: Sequence[Sequence[RecordFeatures]] | None,
        federation: Federation,
        visible: frozenset[str],
        curation: Curation,
    ) -> tuple[Work, ...]:
        """The works under their stored ids, which `find` then knows. `features` are their copies', if at hand.

        If it raises `StoreUnavailable`, the ids that the works have now will open them once the store is back.
        """
        features = features or await listed([*map(features_of, work.copies)] for work in works)
        identified: list[Work] = []
        for first in range(0, len(works), _IDENTIFIED_AT_ONCE):
            await give_way()
            part = slice(first, first + _IDENTIFIED_AT_ONCE)
            try:
                identified += await self._identify(works[part], features[part], federation, visible, curation)
            except StoreUnavailable:
                self._unkept.add(works[first:])
                raise
        return tuple(identified)

    async def _identify(
        self,
        works: Sequence[Work],
        features: Sequence[Sequence[RecordFeatures]],
        federation: Federation,
        visible: frozenset[str],
        curation: Curation,
    ) -> tuple[Work, ...]:
        view = federation.revision, visible, curation.revision
        names = [
            self._recent.get(view, list(map(copy_key, (copy.collection for copy in work.copies), each)), each)
            for work, each in zip(works, features, strict=True)
        ]
        if unknown := [at for at, known in enumerate(names) if known is None]:
            await self._convert_released(
                {name for at in unknown for name in _names_of(works[at])}, federation
            )
            now, around = time.time(), Neighbourhood(self._store, curation, federation, visible)
            seen = {at: _seen(works[at].copies, features[at], federation, now) for at in unknown}
            around.see(chain.from_iterable(seen.values()))
            keys = [copy.key for copies in seen.values() for copy in copies]
            await around.gather(keys)
            await self._save(around, keys)
            for at, copies in seen.items():
                names[at] = own = around.names_of(copies[0].key)
                for copy in copies:
                    if around.work_of(copy.key) is around.work_of(copies[0].key):
                        self._recent.put(view, copy.key, copy.features, own)
        return tuple(
            replace(work, id=own[0], aliases=own[1:]) if own and own != _names_of(work) else work
            for work, own in zip(works, names, strict=True)
        )

    async def keep(self, works: Sequence[Work], audience: str) -> None:
        """Make the works' ids open their pages. `audience` has no effect: access is checked on finding."""
        if works:
            federation = await self._node.part(Catalogue).current()
            with suppress(StoreUnavailable):  # the answer says so
                await self.identify(works, None, federation, frozenset(federation.collections), NO_CURATION)

    async def find(self, name: str, federation: Federation, visible: frozenset[str]) -> Work | None:
        """The work with every copy that is in a `visible` collection and still stands. Its id may not be `name`."""
        found = await self.known(name, federation, visible)
        return found.work if found and found.work.copies else None

    async def known(self, name: str, federation: Federation, visible: frozenset[str]) -> KnownWork | None:
        """As `find`, but also when no copy stands."""
        if not (name.isascii() and name.isalnum()):
            return None
        await self._convert_released([name], federation)
        curation = await self._node.part(Curator).current()
        around = Neighbourhood(self._store, curation, federation, visible)
        indexed = [
            each for each in federation.targets.values() if each.indexed and each.collection in visible
        ]
        target_of = {target.collection: target.name for target in reversed(indexed)}
        named = await around.named(name)
        # A held record's key opens its work even if no search has shown it.
        copies = {} if named else await self._see_held(around, [name], federation, target_of)
        if not (named or copies):
            return None
        own_key = named.key if named else name
        await self._complete(around, own_key, copies, federation, target_of)
        await self._save(around, [own_key])
        known, earliest = around.work_of(own_key), time.time() - self._lifetime * MARGIN
        live = {each.key: each for each in known if each.key not in copies and each.seen_at > earliest}
        for key, xml in (await self._store.records(list(live))).items():
            features = live[key].features
            target = federation.targets.get(features.target)
            if target and target.collection in visible and key not in curation.taken_down:
                copies[key] = self._copy(target.name, xml, features.identifier, federation)
        shown = [(features_of(copies[each.key]), each.key) for each in known if each.key in copies]
        shown.sort(key=lambda each: (best_described_first(each[0]), each[1]))
        own, *aliases = around.names_of(own_key)
        whole = tuple(replace(copies[key], known_as=features.identifiers) for features, key in shown)
        return KnownWork(Work(own, whole, aliases=tuple(aliases)), known)

    async def standing(self, copies: list[Copy], federation: Federation) -> list[Copy]:
        """Without the index's records that have been deleted or taken down since they were found."""
        targets = federation.targets
        indexed = {
            (copy.target, copy.identifier or "")
            for copy in copies
            if copy.target in targets and targets[copy.target].indexed
        }
        gone = indexed.difference(await index_connector(self._node).held(indexed)) if indexed else ()
        return [copy for copy in copies if (copy.target, copy.identifier or "") not in gone]

    async def _complete(
        self,
        around: Neighbourhood,
        key: str,
        copies: dict[str, Copy],
        federation: Federation,
        target_of: Mapping[str, str],
    ) -> None:
        """Complete a copy's work from the stored copies and the index. Held records are added to `copies`."""
        searched: set[str] = set()
        await around.gather([key])
        for _ in range(_INDEX_ROUNDS if target_of else 0):
            if not (new := [each for each in around.work_of(key) if each.key not in searched]):
                break
            searched.update(each.key for each in new)
            keys = await held.candidates(self._node, [each.features for each in new], list(target_of))
            wanted = {*keys, *(each.key for each in new)} - copies.keys()
            copies |= await self._see_held(around, wanted, federation, target_of)
            await around.gather([key])

    async def _see_held(
        self,
        around: Neighbourhood,
        keys: Collection[str],
        federation: Federation,
        target_of: Mapping[str, str],
    ) -> dict[str, Copy]:
        """The live records among these, by key. `target_of` has the indexed collections that may be seen."""
        copies = {
            key: self._copy(target_of[record.collection], record.xml, record.identifier, federation)
            for key, record in (await self._node.part(RecordStore).get_many(keys)).items()
            if record.live and record.collection in target_of
        }
        around.see(_seen([copy], [features_of(copy)], federation, time.time())[0] for copy in copies.values())
        return copies

    async def _convert_released(self, names: Collection[str], federation: Federation) -> None:
        for name, expires_at, work in await self._released.named(names):
            copies = [
                self._copy(each.target, each.held, each.identifier, federation)
                for each in work.copies
                if each.target in federation.targets
            ]
            seen = _seen(copies, list(map(features_of, copies)), federation, expires_at - self._lifetime)
            # Links and ratings are under these names, though today's rules may read the records otherwise.
            todays = {each for copy in seen for each in copy.names}
            former = [each for each in (name, *work.aliases) if each not in todays]
            for copy in seen:
                copy.names = tuple(dict.fromkeys((*former, *copy.names, name)))
            around = Neighbourhood(self._store, NO_CURATION, federation, frozenset(federation.collections))
            around.see(seen)
            await around.gather([copy.key for copy in seen])
            await self._save(around, [copy.key for copy in seen])
            self._released.forget(name)

    async def _save(self, around: Neighbourhood, keys: Sequence[str]) -> None:
        self._recent.forget(around.save(keys, self._lifetime))
        if not self._node.is_alone:  # the link may be opened at another worker
            await self._node.write_queue.finished()

    def _copy(self, target: str, xml: bytes, identifier: str | None, federation: Federation) -> Copy:
        collection = federation.targets[target].collection
        repairs = federation.repairs_of(collection)
        return Copy(target, xml, self._node.rulebook, collection, 1, identifier, repairs=repairs)


def _names_of(work: Work) -> tuple[str, ...]:
    return work.id, *work.aliases


def _seen(
    copies: Sequence[Copy], features: Sequence[RecordFeatures], federation: Federation, at: float
) -> list[KnownCopy]:
    """Of the copies that are found together, the one with the best identifier counts as the oldest."""
    together = work_ids(features)
    seen = []
    for copy, each in zip(copies, features, strict=True):
        names = work_ids([each]) if len(copies) > 1 else together
        target = federation.targets.get(copy.target)
        since = int(at * 1e6) + together.index(names[0])
        xml = None if target and target.indexed else copy.held
        seen.append(
            KnownCopy(copy_key(copy.collection, each), copy.collection, names, each, since, at, xml=xml)
        )
    return seen
