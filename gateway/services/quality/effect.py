"""What a change of repairs would do to a collection's records, worked out before it is saved."""

from collections import Counter

import msgspec

from gateway.model.facets import FacetValue, facet_values
from gateway.services.quality.report import name_of, open_values
from gateway.services.quality.survey import Basis
from mappings.record import Record
from mappings.repairs import Repairs
from mappings.rulebook import Rulebook

_EXAMPLES = 5


class FacetChange(msgspec.Struct):
    """How many records one filter finds now, and how many it would find."""

    facet: str
    value: str
    before: int
    after: int


class ChangedRecord(msgspec.Struct):
    """An example of a record that a repair would change."""

    identifier: str
    title: str


class RepairEffect(msgspec.Struct):
    """`records` is how many would be read differently, or would no longer be reported."""

    basis: Basis
    records: int
    filters: list[FacetChange]
    examples: list[ChangedRecord]


class Comparison:
    """Is given each record in turn, and reads it by both sets of repairs."""

    def __init__(self, rulebook: Rulebook, before: Repairs, after: Repairs) -> None:
        self._rulebook, self._sides = rulebook, (before, after)
        self._counts = Counter[FacetValue](), Counter[FacetValue]()
        self._changed = 0
        self._examples: list[ChangedRecord] = []

    def add(self, identifier: str, original: Record) -> None:
        readings = []
        for repairs, counts in zip(self._sides, self._counts, strict=True):
            record = repairs.applied(original, self._rulebook)
            counts.update(facet_values(record))
            readings.append((record.by_concept, open_values(record, repairs, self._rulebook)))
        if readings[0] != readings[1]:
            self._changed += 1
            if len(self._examples) < _EXAMPLES:
                title = next(iter(original.summary.titles), "")[:300]
                self._examples.append(ChangedRecord(name_of(identifier, original), title))

    def effect(self, basis: Basis) -> RepairEffect:
        before, after = self._counts
        filters = [
            FacetChange(*key, before[key], after[key]) for key in before | after if before[key] != after[key]
        ]
        filters.sort(key=lambda each: (-abs(each.after - each.before), each.facet, each.value))
        return RepairEffect(basis, self._changed, filters, self._examples)
