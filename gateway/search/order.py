"""Puts works in the order that a query's sort keys ask for, and tells whether a list is in it."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

from gateway.model.features import RecordFeatures, best_described_first
from gateway.model.sorting import SortValue
from mappings.query import Sort, SortBy

# A work is shown with one date, title and creator, so it is sorted by those and not by its other copies'.
_AS_SHOWN = (SortBy.DATE, SortBy.TITLE, SortBy.CREATOR)


def in_order(
    works: Mapping[int, Sequence[int]],
    digests: Sequence[RecordFeatures],
    scores: Mapping[int, float],
    sort: Sequence[Sort],
    ratings: Mapping[int, float],
) -> list[int]:
    """The works' leaders by each sort key, then by score. Works that lack a key's value come last."""
    leaders = sorted(
        works, key=lambda leader: (-scores[leader], digests[leader].target, digests[leader].position)
    )
    for column, key in reversed(list(enumerate(sort))):
        values: dict[int, Any] = {}
        for leader in leaders:
            copies = sorted([digests[copy] for copy in works[leader]], key=best_described_first)
            value = _sort_value(copies, column, key, scores[leader], ratings.get(leader))
            if value is not None:
                values[leader] = value
        lacking = [leader for leader in leaders if leader not in values]
        leaders = sorted(values, key=values.__getitem__, reverse=key.descending) + lacking
    return leaders


def is_in_order(
    works: Mapping[int, Sequence[int]],
    features: Sequence[RecordFeatures],
    sort: Sequence[Sort],
    ratings: Mapping[int, float],
) -> bool:
    """Whether these works, as they are shown, follow the sort keys. Scores are not compared."""
    rows = [
        [
            _sort_value([features[copy] for copy in copies], column, key, 0, ratings.get(leader))
            for column, key in enumerate(sort)
        ]
        for leader, copies in works.items()
    ]
    return all(_may_precede(one, other, sort) for one, other in pairwise(rows))


def _may_precede(one: Sequence[Any], other: Sequence[Any], sort: Sequence[Sort]) -> bool:
    for mine, theirs, key in zip(one, other, sort, strict=True):
        if key.by is SortBy.RELEVANCE:
            break
        if mine != theirs:
            return theirs is None or (mine is not None and (mine > theirs) == key.descending)
    return True


def _sort_value(
    copies: Sequence[RecordFeatures], column: int, key: Sort, score: float, rating: float | None
) -> SortValue:
    if key.by is SortBy.RELEVANCE:
        return score
    if key.by is SortBy.RATING and rating is not None:
        return rating
    stated: list[Any] = [copy.sort_values[column] for copy in copies if copy.sort_values[column] is not None]
    if key.by in _AS_SHOWN:
        return next(iter(stated), None)
    return (max if key.descending else min)(stated, default=None)
