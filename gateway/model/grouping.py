"""Puts copies into works as they arrive. Each is compared with a bounded number of others, so time is linear."""

from collections.abc import Hashable, Iterable, Sequence

from gateway.model.features import RecordFeatures
from gateway.model.identity import name_parts, same_by_identifier, same_by_relation, same_by_title

# How many different works a copy is compared with, among those that share one of its keys.
_MAX_RIVALS = 6
_COMPARED_CREATORS = 3


class Grouping:
    """A union-find over the numbers of the copies.

    Copies with one `label` are one work, and those with different labels never are. Two works that have both
    been served never merge.
    """

    def __init__(self, digests: Sequence[RecordFeatures], served: Iterable[Sequence[int]] = ()) -> None:
        self._digests = digests
        self._leader = list(range(len(digests)))
        self._added = 0
        self._first: dict[Hashable, int] = {}
        self._rivals: dict[Hashable, list[int]] = {}
        self._contested: set[Hashable] = set()
        self._stating: dict[str, int] = {}  # the first copy that names an identifier as a version of itself
        self._labels: dict[int, str] = {}  # by leader
        # The copies of each work, by its leader: those served, in the order served, and the rest.
        self.served: dict[int, list[int]] = {}
        self.waiting: dict[int, list[int]] = {}
        for copies in served:
            self.served[copies[0]] = list(copies)
            for copy in copies:
                self._leader[copy] = copies[0]
                if label := digests[copy].label:
                    self._labels[copies[0]] = label

    def __len__(self) -> int:
        return len(self.served) + len(self.waiting)

    @property
    def behind(self) -> int:
        """How many digests are still to be placed."""
        return len(self._digests) - self._added

    def catch_up(self, most: int | None = None) -> None:
        """Place the digests appended since the last call, or the first so many of them."""
        end = self._added + min(self.behind, most or self.behind)
        self._leader.extend(range(len(self._leader), len(self._digests)))
        first = self._first.setdefault
        for number in range(self._added, end):
            digest = self._digests[number]
            if self._leader[number] == number and number not in self.served:
                self.waiting[number] = [number]
            if digest.label:
                self._labels.setdefault(self._find(number), digest.label)
                self._join(first((digest.label, "label"), number), number)
            for identifier in digest.identifiers:
                if (earlier := first(identifier, number)) != number:
                    self._meet_by_identifier(identifier, earlier, number)
            for title in digest.titles:
                if (earlier := first((title, digest.year), number)) != number:
                    self._meet_by_title(title, earlier, number)
            if digest.relations or self._stating:
                self._meet_by_relation(number)
        self._added = end

    def serve(self, leader: int) -> None:
        self.served[leader] = self.waiting.pop(leader)

    def _meet_by_identifier(self, identifier: str, earlier: int, number: int) -> None:
        digest, rivals = self._digests[number], self._rivals.setdefault(identifier, [earlier])
        # Among many objects with one identifier, the title finds the right one without a scan.
        twin = self._first.setdefault((identifier, *digest.titles[:1]), number)
        for rival in rivals if twin == number else (twin,):
            if same_by_identifier(identifier, self._digests[rival], digest):
                self._join(rival, number)
                return
        if len(rivals) < _MAX_RIVALS:
            rivals.append(number)

    def _meet_by_relation(self, number: int) -> None:
        digest = self._digests[number]
        related = [(each, self._stating.get(each)) for each in digest.identifiers]
        for each in digest.relations:
            related += (each, self._first.get(each)), (each, self._stating.setdefault(each, number))
        for identifier, other in related:
            if other is not None and same_by_relation(identifier, self._digests[other], digest):
                self._join(other, number)

    def _meet_by_title(self, title: bytes, earlier: int, number: int) -> None:
        digest = self._digests[number]
        if self._find(earlier) == self._find(number):
            return
        # Names are read only once a title is shared, which few are.
        if (title, digest.year) not in self._contested:
            self._contested.add((title, digest.year))
            self._meet_namesakes(title, earlier)
        self._meet_namesakes(title, number)

    def _meet_namesakes(self, title: bytes, number: int) -> None:
        digest = self._digests[number]
        words = {word for name in digest.creators[:_COMPARED_CREATORS] for word in name_parts(name)[0]}
        for clue in (*sorted(words), digest.abstract_checksum):
            rivals = self._rivals.setdefault((title, digest.year, clue), [])
            for rival in rivals:
                if self._find(rival) == self._find(number) or same_by_title(
                    title, self._digests[rival], digest
                ):
                    self._join(rival, number)
                    break
            else:
                rivals.append(number)
                del rivals[:-_MAX_RIVALS]

    def _find(self, number: int) -> int:
        leader = self._leader
        while leader[number] != number:
            leader[number] = leader[leader[number]]
            number = leader[number]
        return number

    def _join(self, one: int, other: int) -> None:
        kept, merged = self._find(one), self._find(other)
        if kept == merged or (kept in self.served and merged in self.served):
            return
        labels = {self._labels[each] for each in (kept, merged) if each in self._labels}
        if len(labels) > 1:
            return
        if merged in self.served or (
            kept in self.waiting and len(self.waiting[merged]) > len(self.waiting[kept])
        ):
            kept, merged = merged, kept
        self._leader[merged] = kept
        if labels:
            self._labels[kept] = labels.pop()
        (self.served if kept in self.served else self.waiting)[kept].extend(self.waiting.pop(merged))
