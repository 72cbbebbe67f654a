"""The rank stage. Targets' scores cannot be compared, so every record is scored here, by one formula.

A copy's score is its BM25F, times a little for standing high in its target's own order, times a little for
coming from a target whose best records are good. A work has its best copy's score. Where typed text was loosened,
the works that have all its words come first.
"""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from heapq import nlargest
from itertools import chain

from gateway.model.features import RecordFeatures
from gateway.node import Node
from gateway.search.cursors import Cursor
from gateway.search.given_ratings import GivenRatings
from gateway.search.order import in_order
from gateway.search.prepared import PreparedQuery
from gateway.search.snapshot import IndexCounts
from gateway.search.statistics import Statistics
from gateway.search.word_roles import WordRoles

# The number of a work's leading copy, which `Grouping` knows it by, and the work's score.
RankedWork = tuple[int, float]

# Tuned on judged collections: see docs/internals/performance.md.
SATURATION = 2.5
LENGTH_EFFECT = 0.5
POSITION_EFFECT = 0.1
TARGET_EFFECT = 0.5
_POSITION_HALVED_AT = 3
_TARGET_SAMPLE = 3
IN_ORDER_BONUS = 1.3
_ABOVE_THE_REST = 1.05
_BONUS_PER_COPY = 0.02
_REWARDED_COPIES = 3
# A target may match on text that it does not send, so a record without the words still follows its order.
_FLOOR = 0.01


def score_copies(
    digests: Sequence[RecordFeatures], weights: Sequence[float], roles: WordRoles | None = None
) -> list[float]:
    """Each record's score, given each ranking word's weight and, for typed text, its role."""
    stands_for = roles.stands_for if roles else None
    # The rerank stage looks at the order of typed words, since it knows their small words and plurals.
    in_order_bonus = 1 if roles else IN_ORDER_BONUS
    lengths = [digest.abstract_length for digest in digests if digest.abstract_length]
    per_byte = LENGTH_EFFECT * len(lengths) / sum(lengths) if lengths else 0.0
    whole = sum(weight for word, weight in enumerate(weights) if word not in (stands_for or ())) or 1.0
    texts: list[float] = []
    by_target: dict[str, list[float]] = {}
    for digest in digests:
        counts = digest.in_headings
        if digest.in_abstract:
            counts, norm = dict(counts), 1 - LENGTH_EFFECT + per_byte * digest.abstract_length
            for word, count in digest.in_abstract.items():
                counts[word] = counts.get(word, 0) + count / norm
        text = 0.0
        if stands_for:
            text = _best_of_stand_ins(counts, weights, stands_for)
        else:
            for word, count in counts.items():
                text += weights[word] * count / (count + SATURATION)
        text = _FLOOR + text / whole * (in_order_bonus if digest.in_order else 1)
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


def _best_of_stand_ins(
    counts: Mapping[int, float], weights: Sequence[float], stands_for: Mapping[int, int]
) -> float:
    best: dict[int, float] = {}
    for word, count in counts.items():
        typed = stands_for.get(word, word)
        best[typed] = max(best.get(typed, 0), weights[word] * count / (count + SATURATION))
    return sum(best.values())


def _mean_of_best(scores: list[float]) -> float:
    best = nlargest(_TARGET_SAMPLE, scores)
    return sum(best) / len(best)


def score_works(works: Mapping[int, Sequence[int]], scores: Sequence[float]) -> dict[int, float]:
    """Each work's score, by its leader: its best copy's, and a little for being held in several places."""
    return {
        leader: scores[leader]
        if len(copies) == 1
        else max([scores[copy] for copy in copies])
        * (1 + _BONUS_PER_COPY * min(len(copies) - 1, _REWARDED_COPIES))
        for leader, copies in works.items()
    }


class Ranking:
    """The works of one run that have no place yet, best first. A later page keeps the first page's `weights`."""

    def __init__(
        self,
        node: Node,
        query: PreparedQuery,
        statistics: Statistics,
        features: Sequence[RecordFeatures],
        weights: list[float] | None,
        known_complete: int = 0,
    ) -> None:
        """The first `known_complete` records were found by a search for all the words."""
        self._query, self._statistics, self._features = query, statistics, features
        self._weights_fixed = weights is not None
        self._ranked_records = 0
        self.weights = weights or []
        self.ratings = GivenRatings(node, features)
        self.works: list[RankedWork] = []
        self.reranked = False
        typed = query.query.typed
        self._roles = WordRoles(typed, query.words) if typed else None
        self._known_complete = known_complete if any(text.match != "all" for text in typed) else math.inf
        self.complete: set[int] = set()  # the leaders of the `works` that have every typed word

    def update(
        self, works: Mapping[int, Sequence[int]], cursors: Sequence[Cursor], index: IndexCounts
    ) -> None:
        """Rank `works`, which are lists of copies by their leader, if any record has arrived since the last call."""
        if self._ranked_records == len(self._features):
            return
        if not self._weights_fixed:
            self.weights = self._word_weights(cursors, index)
        ratings, least = self.ratings.of(works), self._query.min_rating
        if least is not None:
            works = {leader: copies for leader, copies in works.items() if ratings.get(leader, 0) >= least}
        scores = score_works(works, score_copies(self._features, self.weights, self._roles))
        if self._roles:
            self._put_complete_first(works, scores)
        leaders = in_order(works, self._features, scores, self._query.query.sort, ratings)
        self.works = [(leader, scores[leader]) for leader in leaders]
        self._ranked_records, self.reranked = len(self._features), False

    def has_every_word(self, copies: Sequence[int]) -> bool:
        """Whether a target said so of one of these copies, or its own text shows it."""
        roles, features = self._roles, self._features
        return roles is None or any(
            copy < self._known_complete
            or roles.has_all(features[copy].in_headings | features[copy].in_abstract)
            for copy in copies
        )

    def holders(self) -> Counter[int]:
        """How many of the fetched records hold each ranking word."""
        return Counter(chain.from_iterable([each.in_headings | each.in_abstract for each in self._features]))

    def _put_complete_first(self, works: Mapping[int, Sequence[int]], scores: dict[int, float]) -> None:
        """By raising their scores, so that a client that sorts by score keeps the order."""
        self.complete = {leader for leader, copies in works.items() if self.has_every_word(copies)}
        if 0 < len(self.complete) < len(works):
            best_other = max(score for leader, score in scores.items() if leader not in self.complete)
            lift = max(_ABOVE_THE_REST * best_other / min(scores[leader] for leader in self.complete), 1)
            scores.update({leader: scores[leader] * lift for leader in self.complete})

    def _word_weights(self, cursors: Sequence[Cursor], index: IndexCounts) -> list[float]:
        """How much each of the query's words counts: the rarer in the federation, the more."""
        words, statistics = self._query.words, self._statistics
        hits = {cursor.target: cursor.total or cursor.fetched for cursor in cursors}
        size = max(statistics.federation_size(hits), len(self._features))
        if len(words) == 1:
            if self._query.is_lone_word and all(cursor.settled for cursor in cursors):
                statistics.note_lone_word(words[0], sum(hits.values()))
            return [1.0]
        holders = self.holders()
        rarities = [
            statistics.weight(
                word,
                size,
                holders[number],
                index.frequencies.get(word, 0),
                index.documents if word in index.frequencies else 0,
            )
            for number, word in enumerate(words)
        ]
        return self._roles.weights(rarities) if self._roles else rarities
