"""Searches a stand-alone repository's records by testing each one against the query, with no index."""

import asyncio
from collections import Counter
from collections.abc import AsyncGenerator, Callable, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

from lxml import etree

from gateway.model.search import Batch, Copy, Page, SearchRequest, Work
from gateway.model.source import batches_of_pages
from gateway.repository.enforcing import enforce
from gateway.repository.kind import RepositoryError, RepositoryKind
from mappings.provenance import without_provenance
from mappings.query import BoundQuery, Searchable, SortBy, bind
from mappings.query.conditions import EVERYTHING, Words, any_of, conjuncts
from mappings.query.places import places_of
from mappings.record import Record
from mappings.rulebook import Rulebook
from mappings.words import whole

_SORT_CONCEPTS = {
    SortBy.MODIFIED: "DateModified",
    SortBy.RATING: "Rating",
    SortBy.DATE: "DatePublished",
    SortBy.TITLE: "Title",
    SortBy.CREATOR: "Creator",
}
# What a query's term adds to a record's score by being in each concept.
_WEIGHTS = (("Title", 4), ("Subject", 2), ("Description", 1))


class Shelf:
    """A `SearchSource` over records in memory. `works` holds them, converted to the repository's `standard`."""

    def __init__(self, records: Sequence[Record], kind: RepositoryKind, rulebook: Rulebook) -> None:
        usual = Counter(record.standard for record in records if record.standard).most_common(1)
        self.standard = rulebook.standard(kind.standard or (usual[0][0] if usual else "lom")).name
        self._kind = kind
        self._rulebook = rulebook
        self._abilities = kind.abilities(self.standard)
        self.works = [self._work(number, record) for number, record in enumerate(records, 1)]
        self._searchable = [Searchable(work.record) for work in self.works]
        # Cached, because every page of results repeats the query.
        self._found = lru_cache(maxsize=32)(self._find)

    async def check(self, request: SearchRequest) -> None:
        self._bound(request)

    async def page(self, request: SearchRequest, start: int, size: int) -> Page:
        bound = self._bound(request)
        await asyncio.sleep(self._kind.delay)
        found = await asyncio.to_thread(self._found, bound)
        fell_back = request.fallback and not found and bound.fallback is not None
        if fell_back and bound.fallback is not None:
            found = await asyncio.to_thread(self._found, replace(bound, condition=bound.fallback))
        found = found[: request.max_results or None]
        return Page(
            works=found[start : start + size],
            start=start,
            total=len(found),
            more=start + size < len(found),
            fell_back=fell_back,
            notices=("Nothing matched the exact clauses, so they were searched as keywords.",) * fell_back,
        )

    def batches(self, request: SearchRequest, size: int) -> AsyncGenerator[Batch, None]:
        return batches_of_pages(self, request, size)

    def _work(self, number: int, record: Record) -> Work:
        element = record.source
        if element is None or record.standard != self.standard:
            if not any(place.rule.writes for place in places_of(self._rulebook).of(self.standard)):
                raise RepositoryError(
                    f"record {number} is not {self.standard}, and cannot be converted to it"
                )
            element = self._rulebook.write(record, self.standard).element
        xml = without_provenance(etree.tostring(element, encoding="utf-8", with_tail=False))
        return Work(str(number), (Copy(self._kind.name, xml, self._rulebook, identifier=str(number)),))

    def _bound(self, request: SearchRequest) -> BoundQuery:
        if request.query is None:
            return BoundQuery(EVERYTHING)
        enforce(request.query, self._abilities, places_of(self._rulebook))
        bound = bind(request.query, self._rulebook)
        if self._abilities.matches_any_term:
            return replace(bound, condition=any_of(conjuncts(bound.condition)))
        return bound

    def _find(self, bound: BoundQuery) -> tuple[Work, ...]:
        if not bound.chooses(self._kind.name):
            return ()
        weighted = [(Words(concept, term), weight) for term in bound.terms for concept, weight in _WEIGHTS]
        most = 1 + sum(weight for _test, weight in weighted)
        found = [
            replace(work, score=(1 + sum(weight for test, weight in weighted if record.matches(test))) / most)
            for work, record in zip(self.works, self._searchable, strict=True)
            if record.matches(bound.condition)
        ]
        found.sort(key=lambda work: -work.score)
        for sort in reversed(bound.sort):
            key = self._sort_key(sort.by)
            lacking = [work for work in found if key(work) is None]
            found = sorted(
                (work for work in found if key(work) is not None), key=key, reverse=sort.descending
            )
            found += lacking
        return tuple(found)

    def _sort_key(self, by: SortBy) -> Callable[[Work], Any]:
        if by is SortBy.RELEVANCE:
            return lambda work: work.score
        concept = self._rulebook.concepts[_SORT_CONCEPTS[by]]

        def key(work: Work) -> object:
            value = work.record.first(concept.name)
            return None if value is None else concept.span(value.normal) or whole(value.text)

        return key
