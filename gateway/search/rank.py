"""Scores and order. Targets' scores cannot be compared, so every record is scored here, by one formula.

A copy's score is its BM25F, times a little for standing high in its target's own order, times a little for
coming from a target whose best records are good. A work has its best copy's score.
"""

from collections.abc import Mapping, Sequence
from heapq import nlargest
from typing import Any

from gateway.model.features import RecordFeatures
from gateway.model.sorting import SortValue
from mappings.query import Sort, SortBy

# Tuned on the odd-numbered questions of the relevance benchmark.
SATURATION = 2.5
LENGTH_EFFECT = 0.75
POSITION_EFFECT = 0.1
TARGET_EFFECT = 0.5
_POSITION_HALVED_AT = 3
_TARGET_SAMPLE = 3
_IN_ORDER_BONUS = 1.3
_BONUS_PER_COPY = 0.02
_REWARDED_COPIES = 3
# A target may match on text that it does not send, so a record without the words still follows its order.
_FLOOR = 0.01


def score_copies(digests: Sequence[RecordFeatures], weights: Sequence[float]) -> list[float]:
    lengths = [digest.abstract_length for digest in digests if digest.abstract_length]
    per_byte = LENGTH_EFFECT * len(lengths) / sum(lengths) if lengths else 0.0
    whole = sum(weights) or 1.0
    texts: list[float] = []
    by_target: dict[str, list[float]] = {}
    for digest in digests:
        counts = digest.in_headings
        if digest.in_abstract:
            counts, norm = dict(counts), 1 - LENGTH_EFFECT + per_byte * digest.abstract_length
            for word, count in digest.in_abstract.items():
                counts[word] = counts.get(word, 0) + count / norm
        text = 0.0
        for word, count in counts.items():
            text += weights[word] * count / (count + SATURATION)
        text = _FLOOR + text / whole * (_IN_ORDER_BONUS if digest.in_order else 1)
        texts.append(text)
        by_target.setdefault(digest.target, []).append(text)
    merit = {target: _mean_of_best(scores) for target, scores in by_target.items()}
    best = max(merit.values(), default=1.0)
    factor = {target: 1 + TARGET_EFFECT * value / best for target, value in merit.items()}
    return [
        text
        * factor[digest.target]
        * (1 + POSITION_EFFECT / (1 + (digest.position - 1) / _POSITION_HALVED_AT))
        for text, digest in zip(texts, digests, strict=True)
    ]


def _mean_of_best(scores: list[float]) -> float:
    best = nlargest(_TARGET_SAMPLE, scores)
    return sum(best) / len(best)


def score_works(works: Mapping[int, Sequence[int]], scores: Sequence[float]) -> dict[int, float]:
    return {
        leader: scores[leader]
        if len(copies) == 1
        else max([scores[copy] for copy in copies])
        * (1 + _BONUS_PER_COPY * min(len(copies) - 1, _REWARDED_COPIES))
        for leader, copies in works.items()
    }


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
            value = _sort_value([digests[copy].sort_values[column] for copy in works[leader]], key)
            if key.by is SortBy.RELEVANCE:
                value = scores[leader]
            elif key.by is SortBy.RATING:
                value = ratings.get(leader, value)
            if value is not None:
                values[leader] = value
        lacking = [leader for leader in leaders if leader not in values]
        leaders = sorted(values, key=values.__getitem__, reverse=key.descending) + lacking
    return leaders


def _sort_value(values: list[Any], key: Sort) -> SortValue:
    stated = [value for value in values if value is not None]
    return (max if key.descending else min)(stated, default=None)
