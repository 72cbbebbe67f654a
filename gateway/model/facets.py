"""The facets that results are counted and narrowed by. A facet is one row of `FACET_TABLE`.

A filter is sent to a target as its row's clause, which may match more than the value does. Every record is
therefore also checked here against its own facet values, which costs far less than evaluating the clause.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache, lru_cache
from math import inf
from operator import attrgetter
from typing import Any, Literal, NamedTuple

import msgspec

from gateway.model.thesaurus import NO_THESAURUS, Thesaurus
from gateway.translatable import N_
from mappings.concepts import Concept
from mappings.dialect import Memo
from mappings.query import BindingError, Condition
from mappings.query.conditions import NOTHING, all_of, any_of
from mappings.query.terms import Comparison
from mappings.record import Record, Summary

Facet = str
FacetValue = tuple[Facet, str]
# How far a number can be relied on. The list behind an `at_least` is never shorter than it says.
Accuracy = Literal["exact", "at_least", "estimate"]

MAX_VALUES = 50
SUBJECT = "subject"
# Records state any range of ages; the facet counts the school stages that each range touches.
AGE_BANDS = {
    "0-2": (0, 2),
    "3-5": (3, 5),
    "6-8": (6, 8),
    "9-12": (9, 12),
    "13-15": (13, 15),
    "16-17": (16, 17),
    "18-": (18, inf),
}
_AGE_RANGE = re.compile(r"(?=-?[0-9])([0-9]+(?:\.[0-9]+)?)?(-)?([0-9]+(?:\.[0-9]+)?)?")
_LONGEST_VALUE = 200


class FacetCount(msgspec.Struct, frozen=True, omit_defaults=True):
    """How many works have one value of a facet. JSON gives `accuracy` only for a count that is not exact."""

    value: str
    count: int
    accuracy: Accuracy = "exact"


def _equal_to(value: str) -> Comparison:
    return Comparison("=", value)


def _age_bands(ranges: Iterable[str]) -> Iterator[str]:
    for stated in ranges:
        if ends := _AGE_RANGE.fullmatch(stated):
            low = float(ends[1] or 0)
            high = float(ends[3] or inf) if ends[2] else low
            yield from (band for band, (first, last) in AGE_BANDS.items() if low < last + 1 and high >= first)


def _within_age_band(band: str) -> Comparison:
    first, last = AGE_BANDS.get(band, (0, inf))
    # A child of five and a half is in the band that ends at five.
    return Comparison(">=", str(first)) if last == inf else Comparison("within", f"{first} {last + 1}")


def _years(record: Record) -> tuple[str, ...]:
    year = record.summary.year
    return () if year is None else (str(year),)


@dataclass(frozen=True, slots=True, eq=False)
class FacetRow:
    """`stated` runs for every record fetched, so it is best the name of a field of `Summary` that holds terms."""

    label: str
    concept: str | None  # what a filter is a clause on, and whose terms name the values
    stated: str | Callable[[Record], Iterable[str]] | None
    values: Callable[[Iterable[str]], Iterable[str]] = tuple  # from what is stated, if the two differ
    clause: Callable[[str], Comparison] = _equal_to  # every record with the value must match it
    browsed: bool = False  # whether its values are headings on the browse page
    sru_index: str = ""  # the CQL index that selects a value. SRU answers leave out a facet with none


# In the order in which the pages show them.
FACET_TABLE: dict[Facet, FacetRow] = {
    # No record states these. They are the thesaurus's topics that its headings name, and those above them.
    SUBJECT: FacetRow(N_("Subject"), "Subject", None, browsed=True),
    "classification": FacetRow(
        N_("Subject area"),
        "Discipline",
        attrgetter("summary.classifications"),
        clause=lambda heading: Comparison("exact", heading),
        browsed=True,
        sru_index="lode.discipline",
    ),
    "type": FacetRow(N_("Type"), "Type", "types", browsed=True, sru_index="dc.type"),
    "level": FacetRow(
        N_("Educational level"),
        "Context",
        "contexts",
        browsed=True,
        sru_index="lode.context",
    ),
    "age": FacetRow(
        N_("Age"),
        "AgeRange",
        "ages",
        _age_bands,
        _within_age_band,
        sru_index="lode.typicalAgeRange",
    ),
    "language": FacetRow(N_("Language"), "Language", "languages", browsed=True, sru_index="dc.language"),
    "licence": FacetRow(N_("Licence"), "Licence", "licences", sru_index="lode.licence"),
    # No record states its repository. This filter chooses the targets, and the engine does the counting.
    "repository": FacetRow(N_("Repository"), None, None, sru_index="lode.collection"),
    "year": FacetRow(N_("Year"), "DatePublished", _years, sru_index="dc.date"),
}
FACETS = tuple(FACET_TABLE)


def facet_values(record: Record, thesaurus: Thesaurus = NO_THESAURUS) -> tuple[FacetValue, ...]:
    """A record's value of every facet but `repository`."""
    summary, (terms_in, of_terms, others) = record.summary, _readers(len(FACET_TABLE))
    values = of_terms[terms_in(summary)]
    for facet, stated_in in others:
        if stated := stated_in(record):
            values += _labelled(facet, *stated)
    return _subjects(thesaurus, *thesaurus.links_of(summary)) + values if thesaurus else values


class _Readers(NamedTuple):
    """Records have few sets of terms, so the values of all the facets that are made from terms are one lookup."""

    terms_in: Callable[[Summary], Any]
    of_terms: Memo[Any, tuple[FacetValue, ...]]
    others: list[tuple[Facet, Callable[[Record], Iterable[str]]]]


@cache
def _readers(_rows: int) -> _Readers:
    """Made again when a program has added a row."""
    fields = {facet: row.stated for facet, row in FACET_TABLE.items() if isinstance(row.stated, str)}

    def values(terms: tuple[tuple[str, ...], ...]) -> tuple[FacetValue, ...]:
        return tuple(
            each for facet, own in zip(fields, terms, strict=True) for each in _labelled(facet, *own)
        )

    others = [(facet, row.stated) for facet, row in FACET_TABLE.items() if callable(row.stated)]
    return _Readers(attrgetter(*fields.values()), Memo(values, 4096), others)


@lru_cache(maxsize=4096)
def _subjects(thesaurus: Thesaurus, *linked: str) -> tuple[FacetValue, ...]:
    return tuple(dict.fromkeys((SUBJECT, uri) for each in linked for uri in thesaurus.lineage(each)))


# Records share these few values, so they share the tuples too.
@lru_cache(maxsize=4096)
def _labelled(facet: Facet, *stated: Any) -> tuple[FacetValue, ...]:
    values = dict.fromkeys(FACET_TABLE[facet].values(stated))
    return tuple([(facet, value) for value in values if len(value) <= _LONGEST_VALUE])


def alternatives(filters: Iterable[FacetValue]) -> list[frozenset[FacetValue]]:
    """The chosen values by facet. A record passes with one value of each set."""
    by_facet: dict[Facet, set[FacetValue]] = {}
    for chosen in sorted(filters):
        by_facet.setdefault(chosen[0], set()).add(chosen)
    return [frozenset(values) for values in by_facet.values()]


def filter_condition(
    filters: Iterable[FacetValue], concepts: Mapping[str, Concept], thesaurus: Thesaurus = NO_THESAURUS
) -> Condition:
    """A condition that every record which passes these filters matches."""
    return all_of(
        any_of(
            thesaurus.condition(value) if facet == SUBJECT else _clause(facet, value, concepts)
            for facet, value in sorted(chosen)
        )
        for chosen in alternatives(filters)
    )


def _clause(facet: Facet, value: str, concepts: Mapping[str, Concept]) -> Condition:
    row = FACET_TABLE[facet]
    assert row.concept is not None
    try:
        return any_of(row.clause(value).on_concepts([concepts[row.concept]], concepts))
    except BindingError:
        return NOTHING  # such as a year that is no number: no record has it


def most_common(
    counts: Counter[FacetValue], accuracy_of: Callable[[FacetValue], Accuracy] = lambda value: "exact"
) -> Mapping[Facet, tuple[FacetCount, ...]]:
    """Each facet's commonest values, the commonest first."""
    by_facet: dict[Facet, list[tuple[int, str]]] = {facet: [] for facet in FACET_TABLE}
    for (facet, value), count in counts.items():
        if count > 0:
            by_facet[facet].append((-count, value))
    return {
        facet: tuple(
            FacetCount(value, -count, accuracy_of((facet, value)))
            for count, value in sorted(values)[:MAX_VALUES]
        )
        for facet, values in by_facet.items()
    }


def shown_facets(
    facets: Mapping[Facet, tuple[FacetCount, ...]], filters: Iterable[FacetValue]
) -> dict[Facet, tuple[FacetCount, ...]]:
    """The facets that a page shows. A thesaurus's subjects stand in for the records' own classifications."""
    replaced = facets.get(SUBJECT) and "classification" not in dict(filters)
    hidden = "classification" if replaced else None
    return {facet: facets[facet] for facet in FACET_TABLE if facets.get(facet) and facet != hidden}


def is_offered(value: FacetValue, filters: Iterable[FacetValue], thesaurus: Thesaurus) -> bool:
    """Subjects are offered one level at a time: the top one, or the way to the chosen one and those below it."""
    return value[0] != SUBJECT or thesaurus.is_offered(
        value[1], [uri for facet, uri in filters if facet == SUBJECT]
    )
