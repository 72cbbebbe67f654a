"""The values that results are counted and narrowed by."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache
from math import inf

from gateway.model.search import FACETS, Facet, FacetCount
from mappings.record import Record

FacetValue = tuple[Facet, str]

MAX_VALUES = 50
# Records state any range of ages; the facet counts the school stages that each range touches.
AGE_BANDS = {
    "3-5": (0, 5),
    "6-8": (6, 8),
    "9-12": (9, 12),
    "13-15": (13, 15),
    "16-17": (16, 17),
    "18-": (18, inf),
}
_AGE_RANGE = re.compile(r"(?=-?[0-9])([0-9]+(?:\.[0-9]+)?)?(-)?([0-9]+(?:\.[0-9]+)?)?")
_LONGEST_VALUE = 200


def facet_values(record: Record) -> tuple[FacetValue, ...]:
    """A record's value of every facet but `repository`, which the record does not know."""
    summary = record.summary
    values = _labelled(summary.languages, summary.types, summary.contexts, summary.ages, summary.licences)
    if summary.year is not None:
        values += _year(summary.year)
    return values + _each("classification", summary.classifications) if summary.classifications else values


# Records share these few values, so they share the tuples too.
@lru_cache(maxsize=2048)
def _labelled(*columns: tuple[str, ...]) -> tuple[FacetValue, ...]:
    languages, types, levels, ages, licences = columns
    return (
        *_each("language", languages),
        *_each("type", types),
        *_each("level", levels),
        *_each("age", _age_bands(ages)),
        *_each("licence", licences),
    )


@lru_cache(maxsize=512)
def _year(year: int) -> tuple[FacetValue, ...]:
    return (("year", str(year)),)


def _each(facet: Facet, values: Iterable[str]) -> tuple[FacetValue, ...]:
    return tuple([(facet, value) for value in dict.fromkeys(values) if len(value) <= _LONGEST_VALUE])


def _age_bands(ranges: Iterable[str]) -> Iterator[str]:
    for stated in ranges:
        if ends := _AGE_RANGE.fullmatch(stated):
            low = float(ends[1] or 0)
            high = float(ends[3] or inf) if ends[2] else low
            yield from (band for band, (first, last) in AGE_BANDS.items() if low < last + 1 and high >= first)


def alternatives(filters: Iterable[FacetValue]) -> list[frozenset[FacetValue]]:
    """The chosen values by facet. A record passes with one value of each set."""
    by_facet: dict[Facet, set[FacetValue]] = {}
    for chosen in filters:
        by_facet.setdefault(chosen[0], set()).add(chosen)
    return [frozenset(values) for values in by_facet.values()]


def most_common(counts: Counter[FacetValue]) -> Mapping[Facet, tuple[FacetCount, ...]]:
    by_facet: dict[Facet, list[tuple[int, str]]] = {facet: [] for facet in FACETS}
    for (facet, value), count in counts.items():
        if count > 0:
            by_facet[facet].append((-count, value))
    return {
        facet: tuple(FacetCount(value, -count) for count, value in sorted(values)[:MAX_VALUES])
        for facet, values in by_facet.items()
    }
