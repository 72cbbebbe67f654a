"""Turns one relation and term into tests on a concept's values, by the kind of value that it has."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import cast

from mappings.concepts import Concept, Kind, spelling_key
from mappings.query.bound import BindingError
from mappings.query.conditions import Equals, Exact, Ordered, Ordering, Pattern, Range, ValueTest, Words
from mappings.query.masks import masked_words
from mappings.standards import Table
from mappings.words import fold, split, whole

ORDERINGS = ("<", "<=", ">", ">=")
RANGED = (Kind.DATE, Kind.NUMBER)


@dataclass(frozen=True, slots=True)
class Comparison:
    """`relation` is "=", "exact", "within" or one of `ORDERINGS`."""

    relation: str
    text: str
    masks: tuple[int, ...] = ()
    language: str | None = None
    source: str | None = None

    def on_text(self, concept: str | None) -> list[ValueTest]:
        filters = (self.language, self.source)
        if self.relation in ORDERINGS and concept is not None:
            return [Ordered(concept, cast(Ordering, self.relation), self.text, *filters)]
        if self.relation not in ("=", "exact"):
            message = f'"{self.relation}" needs an index of dates or numbers, such as dc.date'
            raise BindingError("relation", self.relation, message)
        if self.masks:
            typed = masked_words(self.text, self.masks)
            return [Pattern(concept, tuple(map(fold, typed)), *filters, typed=typed)]
        if self.relation == "exact":
            return [Exact(concept, self.text, *filters)]
        return [Words(concept, self.text, *filters)] if split(self.text) else []

    def on_concepts(
        self,
        named: Sequence[Concept],
        concepts: Mapping[str, Concept],
        tables: Iterable[tuple[str, Table]] = (),
    ) -> list[ValueTest]:
        """Tests of which a match passes one. `tables` hold the spellings of the standard that a path named."""
        names = {concept.name for concept in named}
        broadest = [
            concept
            for concept in named
            if not any(concept.name in other.narrower for other in named)
            and not (concept.kind is Kind.TEXT and names.intersection(concept.found_in))
        ]
        if self.relation not in ("=", "exact") and any(concept.kind in RANGED for concept in broadest):
            broadest = [concept for concept in broadest if concept.kind in RANGED]
        tests = [test for concept in broadest for test in self._on(concept, concepts)]
        if not self.masks and self.relation in ("=", "exact"):
            tests += self._in_tables(tables)
        if not tests and all(concept.kind in RANGED for concept in broadest):
            wanted = (
                "a date, as 2008 or 2008-03-19"
                if broadest[0].kind is Kind.DATE
                else "a number, as 8 or 12-16"
            )
            raise BindingError("term", self.text, f'expected {wanted}, not "{self.text[:80]}"')
        return _most_telling(list(dict.fromkeys(tests)), concepts)

    def _on(self, concept: Concept, concepts: Mapping[str, Concept]) -> list[ValueTest]:
        if concept.kind in RANGED and not self.masks:
            return self._on_range(concept)
        if concept.kind is Kind.TEXT or self.masks or self.relation not in ("=", "exact"):
            return self.on_text(concept.name)
        # Each narrower vocabulary spells a term its own way.
        covered = concept.covered if concept.kind is Kind.VOCABULARY else (concept.name,)
        keys = [(name, concepts[name].normalise(self.text)) for name in covered]
        known = [(name, key) for name, key in keys if key in concepts[name].terms]
        return [self._equals(name, key or whole(self.text)) for name, key in known or keys[:1]]

    def _in_tables(self, tables: Iterable[tuple[str, Table]]) -> list[ValueTest]:
        spelt = spelling_key(self.text)
        return [
            self._equals(concept, key) for concept, table in tables for key in _keys(table).get(spelt, ())
        ]

    def _equals(self, concept: str, key: str) -> Equals:
        return Equals(concept, key, self.text, self.language, self.source)

    def _on_range(self, concept: Concept) -> list[ValueTest]:
        ends = self.text.split() if self.relation == "within" else [self.text]
        normals = [concept.normalise(end) for end in ends]
        spans = [span for normal in normals if normal is not None and (span := concept.span(normal))]
        if len(spans) != len(ends) or len(spans) not in (1, 2):
            return []
        first, last = spans[0][0], spans[-1][1]
        low, high = {
            "<": (-math.inf, math.nextafter(first, -math.inf)),
            "<=": (-math.inf, last),
            ">": (math.nextafter(last, math.inf), math.inf),
            ">=": (first, math.inf),
        }.get(self.relation, (first, last))
        return [Range(concept.name, low, high, self.language, self.source)]


@lru_cache(maxsize=256)
def _keys(table: Table) -> Mapping[str, list[str]]:
    """For each spelling, every term that is written so: LOM's "final" is two versions."""
    keys: dict[str, list[str]] = {}
    for key, spellings in table.rows.items():
        for spelling in spellings:
            keys.setdefault(spelling_key(spelling), []).append(key)
    return keys


def _most_telling(tests: list[ValueTest], concepts: Mapping[str, Concept]) -> list[ValueTest]:
    """Once one vocabulary knows the term, it is not also looked for as a stray word in the others."""

    def is_stray(test: ValueTest) -> bool:
        if not isinstance(test, Equals) or concepts[test.concept].kind is not Kind.VOCABULARY:
            return False
        return test.key not in concepts[test.concept].terms

    known = any(isinstance(test, Equals) and test.key in concepts[test.concept].terms for test in tests)
    return [test for test in tests if not (known and is_stray(test))]
