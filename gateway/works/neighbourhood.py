"""Makes works from the stored copies, as one reader may see them.

Only copies are stored. A work is what grouping makes of those that the reader may see, so it cannot depend on the
order in which they were found, and a restricted copy neither ties two others together nor lends its id. Its id is
the first name of its oldest copy, with open copies before restricted ones. Every other name of its copies leads
to it as well, which is how an id redirects after a merge.
"""

import time
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace

import msgspec

from gateway.accounts import ANONYMOUS
from gateway.federation.federation import Federation
from gateway.model.grouping import Grouping
from gateway.works.copies import CopyStore, KnownCopy
from gateway.works.curation import Curation

# A key that is not a name leads to at most this many copies, so that a shared link does not slow every search.
_MOST_PER_KEY = 200
# A title that this many works have in one year, such as "Editorial", is a stock title.
_MOST_NAMESAKES = 4
# Copies are kept this much longer than promised, so that only an occasional use has to write a later time.
MARGIN = 1.1


class Neighbourhood:
    """Some copies, and the stored ones that share keys with them, for one request."""

    def __init__(
        self, store: CopyStore, curation: Curation, federation: Federation, visible: frozenset[str]
    ) -> None:
        self._store, self._curation, self._visible = store, curation, visible
        self._open = federation.visible_to(ANONYMOUS)
        self._copies: dict[str, KnownCopy] = {}
        self._seen: dict[str, KnownCopy] = {}
        self._stored: dict[str, KnownCopy] = {}
        self._asked: set[str] = set()
        self._followed: set[str] = set()  # the copies whose keys have been asked for
        self._works: dict[str, list[KnownCopy]] | None = None
        self._holders: dict[str, KnownCopy] = {}  # the oldest copy with each name

    def see(self, copies: Iterable[KnownCopy]) -> None:
        """Add copies as a target or the record store has just given them."""
        for copy in copies:
            self._seen[copy.key] = self._copies[copy.key] = copy
            self._followed.discard(copy.key)
            if copy.key in self._stored:
                self._add(self._stored[copy.key])
        self._works = None

    async def named(self, name: str) -> KnownCopy | None:
        """The copy that this id leads to."""
        await self._load({name})
        self._group()
        return self._copies.get(name) or self._holders.get(name)

    async def gather(self, keys: Sequence[str]) -> None:
        """Read the store until the works of these copies have no more copies there. One read mostly suffices."""
        members = [self._copies[key] for key in keys]
        while True:
            wanted: set[str] = set()
            for copy in members:
                if copy.key not in self._followed:
                    self._followed.add(copy.key)
                    label = self._curation.label_of(copy.collection, copy.features)
                    wanted.update(copy.keys, [copy.key], self._curation.labelled.get(label or "", ()))
            await self._load(wanted)
            members = self._members(keys)
            if self._followed.issuperset(copy.key for copy in members):
                return

    def work_of(self, key: str) -> list[KnownCopy]:
        """The copies of this copy's work, the oldest first."""
        return self._group()[key]

    def names_of(self, key: str) -> tuple[str, ...]:
        """The id of this copy's work, and then its aliases. A name that two works share is the older one's."""
        work = self.work_of(key)
        own = [name for copy in work for name in copy.names if self.work_of(self._holders[name].key) is work]
        first = work[0].names[0]
        return tuple(dict.fromkeys([first if first in own else work[0].key, *own]))

    def save(self, keys: Sequence[str], lifetime: float) -> list[str]:
        """Store what is new of these copies' works, and return the keys of all the copies of those that changed.

        If nothing is new, and no copy expires soon, nothing is written.
        """
        members, now = self._members(keys), time.time()
        changed = {copy.key: copy for copy in members if self._is_news(copy, lifetime)}
        prolonged = [c.key for c in members if c.key not in changed and c.expires_at < now + lifetime]
        if not (changed or prolonged):
            return []
        many = len(self._stored) >= _MOST_PER_KEY
        crowds = Counter(key for copy in self._stored.values() for key in copy.keys) if many else {}
        stock_titles = self._stock_titles()
        pairs = [
            (key, copy.key)
            for copy in changed.values()
            for key in copy.stored_keys(stock_titles)
            if crowds.get(key, 0) < _MOST_PER_KEY or key in copy.names
        ]
        # In one order, so that two workers seldom deadlock.
        copies = [changed[key] for key in sorted(changed)]
        self._store.save(copies, sorted(pairs), sorted(prolonged), now + lifetime * MARGIN)
        return [copy.key for copy in self._members(list(changed))]

    def _stock_titles(self) -> set[bytes]:
        uses = {(title, id(self.work_of(key))) for key, c in self._stored.items() for title in c.dated_titles}
        return {
            title for title, works in Counter(title for title, _ in uses).items() if works >= _MOST_NAMESAKES
        }

    def _is_news(self, copy: KnownCopy, lifetime: float) -> bool:
        stored = self._stored.get(copy.key)
        if stored is None or copy is stored:
            return stored is None
        is_due = copy.seen_at - stored.seen_at > lifetime * (MARGIN - 1)
        return is_due or (copy.names, copy.evidence) != (stored.names, stored.evidence)

    def _members(self, keys: Sequence[str]) -> list[KnownCopy]:
        works = {id(work): work for work in map(self.work_of, keys)}
        return [copy for work in works.values() for copy in work]

    async def _load(self, keys: set[str]) -> None:
        if keys := keys - self._asked:
            self._asked |= keys
            for stored in await self._store.led_to(keys):
                if stored.collection in self._visible and stored.key not in self._stored:
                    self._stored[stored.key] = stored
                    self._add(stored)

    def _add(self, stored: KnownCopy) -> None:
        """A stored copy that has been seen again keeps its age and its names, and takes the new content."""
        copy, self._works = stored, None
        if seen := self._seen.get(stored.key):
            names = tuple(dict.fromkeys((*stored.names, *seen.names)))
            copy = replace(seen, names=names, since=stored.since, expires_at=stored.expires_at)
            if names != seen.names:
                self._followed.discard(copy.key)
        self._copies[copy.key] = copy

    def _group(self) -> dict[str, list[KnownCopy]]:
        if self._works is None:
            # By key, since grouping may depend on the order of the copies.
            copies = [self._copies[key] for key in sorted(self._copies)]
            label_of = self._curation.label_of
            grouping = Grouping(
                [
                    msgspec.structs.replace(c.features, label=label_of(c.collection, c.features))
                    for c in copies
                ]
            )
            grouping.catch_up()
            self._works = {}
            for numbers in grouping.waiting.values():
                work = sorted([copies[number] for number in numbers], key=self._age)
                self._works.update((copy.key, work) for copy in work)
            youngest_first = sorted(copies, key=self._age, reverse=True)
            self._holders = {name: copy for copy in youngest_first for name in copy.names}
        return self._works

    def _age(self, copy: KnownCopy) -> tuple[bool, int, str]:
        return copy.collection not in self._open, copy.since, copy.key
