"""One step of a search: read until the wanted works are known, rank them, and fix their places."""

import math
from collections import Counter
from collections.abc import Callable
from copy import copy
from itertools import chain
from time import monotonic

from gateway.model.identity import work_ids
from gateway.model.outcomes import Outcome
from gateway.model.search import Work
from gateway.node import Node
from gateway.search.count import account_of, count_facets, tally_of
from gateway.search.cursors import INDEX
from gateway.search.extract import HitExtractor
from gateway.search.fetch import ParallelFetcher
from gateway.search.group import Grouping
from gateway.search.plan import TargetPlanner
from gateway.search.prepare import PreparedQuery
from gateway.search.rank import in_order, score_copies, score_works
from gateway.search.snapshot import FetchedRecords, IndexCounts, SearchTotals, Snapshot, SnapshotState
from gateway.search.statistics import Statistics
from gateway.works.ratings import Ratings

# The targets are first asked for this many times their even share of the works wanted.
_SURPLUS = 3
# How often within the deadline those that have answered are read further without waiting for the rest.
_REVIEWS = 5


class SearchRun:
    def __init__(
        self,
        node: Node,
        question: PreparedQuery,
        statistics: Statistics,
        earlier: Snapshot | None = None,
        *,
        fell_back: bool = False,
    ) -> None:
        self._node, self._question, self._statistics = node, question, statistics
        self._router = TargetPlanner(node, question)
        self._earlier = earlier.state if earlier else None
        self.fell_back = fell_back
        if earlier is None:
            self.cursors, self._unasked = self._router.begin()
            self._arrivals, self._scores = FetchedRecords(), list[float]()
            self._index = IndexCounts({target.name: 0 for target in question.selection.indexed})
            asked = chain(*question.selection.live, question.selection.indexed)
            self._collections = {target.name: target.collection for target in asked}
        else:
            state = earlier.state
            self.cursors, self._unasked = list(map(copy, state.cursors)), state.unasked
            self._arrivals = FetchedRecords(list(earlier.arrivals.digests), list(earlier.arrivals.packs))
            self._scores, self._index, self._collections = list(state.scores), state.index, state.collections
            self._router.resume(self.cursors)
        self._digests = self._arrivals.digests
        self._grouping = Grouping(self._digests, earlier.state.served if earlier else ())
        # Each served work's copies. A late copy joins its list, and changes nothing else.
        self.served = list(self._grouping.served.values())
        self._intake = HitExtractor(question, self._arrivals, node.rulebook, statistics)
        self._intake.near_misses.update(dict(earlier.state.near_misses) if earlier else {})
        self._weights = earlier.state.weights if earlier else []
        self._ratings: list[float | None] = []
        # The works not served yet, best last, as of when there were `_ranked_at` digests.
        self._ranked: list[tuple[int, float]] = []
        self._ranked_at = -1

    @property
    def settled_share(self) -> float:
        return sum(cursor.settled for cursor in self.cursors) / len(self.cursors) if self.cursors else 1.0

    @property
    def found_nothing(self) -> bool:
        """Whether every target that answered has said all that it has, and none of it matched."""
        return not self._digests and not any(cursor.state in ("open", "cut") for cursor in self.cursors)

    async def fill(self, wanted: int, until: float, first_count: int, on_reply: Callable[[], None]) -> None:
        """Read until the first `wanted` works are known, or there are no more, or the time is up."""
        fan_out = ParallelFetcher(
            self._node, self._question, self.cursors, self._router.routes, self._intake, self._index, on_reply
        )
        review = (until - monotonic()) / _REVIEWS
        try:
            goals = (
                self._first_goals(wanted) if self._earlier is None else await self._behind(wanted, fan_out)
            )
            while (goals or fan_out.busy) and (self._earlier is None or monotonic() < until):
                fan_out.read(goals, first_count, until)
                await fan_out.wait(min(review, until - monotonic()))
                if monotonic() >= until:
                    break
                goals = await self._behind(wanted, fan_out)
        finally:
            await fan_out.stop()
        if self._question.min_rating is not None:
            # No target knows the ratings given here, so reading on would be a blind scan.
            for cursor in self.cursors:
                cursor.state = "cut" if cursor.state == "open" else cursor.state

    def _first_goals(self, wanted: int) -> dict[int, int]:
        settings = self._node.settings.search
        share = max(settings.first_fetch, min(wanted, _SURPLUS * wanted // max(len(self.cursors), 1)))
        deep = min(settings.sort_depth, _SURPLUS * settings.max_depth // max(len(self.cursors), 1))
        blind = self._question.min_rating is not None
        return {
            number: share if cursor.sorted and not blind else max(share, deep)
            for number, cursor in enumerate(self.cursors)
        }

    async def _behind(self, wanted: int, fan_out: ParallelFetcher) -> dict[int, int]:
        """New goals for the cursors whose next records might belong among the first `wanted` works."""
        idle = fan_out.idle()
        if not idle or self._question.min_rating is not None:
            return {}
        least = self._node.settings.search.first_fetch
        self._grouping.catch_up()
        if (lacking := wanted - len(self._grouping)) > 0:
            more = max(least, math.ceil(lacking / len(idle)))
            return {number: self.cursors[number].kept + more for number in idle}
        await self._rank()
        # A target is far enough ahead once one of its records ranks at the end of the page or beyond.
        beyond = self._ranked[: max(len(self._ranked) - (wanted - len(self.served)) + 1, 0)]
        waiting = self._grouping.waiting
        ahead = {self._digests[number].cursor for leader, _ in beyond for number in waiting[leader]}
        kept = {number: self.cursors[number].kept for number in idle if number not in ahead}
        return {
            number: count + max(least, min(count, wanted - count))
            for number, count in kept.items()
            if 0 < count < wanted and self.cursors[number].sorted
        }

    async def serve(self, end: int) -> None:
        """Give the best works that have no place yet the places up to `end`."""
        await self._rank()
        while self._ranked and len(self.served) < end:
            leader, score = self._ranked.pop()
            self._grouping.serve(leader)
            self.served.append(self._grouping.served[leader])
            self._scores.append(round(score / (score + 0.25), 4))

    async def _rank(self) -> None:
        while self._question.uses_ratings and len(self._ratings) < len(self._digests):
            await self._look_up_ratings()
        if self._ranked_at == len(self._digests):
            return
        self._grouping.catch_up()
        if self._earlier is None:
            self._weights = self._word_weights()
        works, least = self._grouping.waiting, self._question.min_rating
        ratings = self._ratings_of(works)
        if least is not None:
            works = {leader: copies for leader, copies in works.items() if ratings.get(leader, 0) >= least}
        scores = score_works(works, score_copies(self._digests, self._weights))
        leaders = in_order(works, self._digests, scores, self._question.query.sort, ratings)
        self._ranked, self._ranked_at = (
            [(leader, scores[leader]) for leader in reversed(leaders)],
            len(self._digests),
        )

    async def _look_up_ratings(self) -> None:
        first = len(self._ratings)
        names = [work_ids([digest]) for digest in self._digests[first:]]
        found = await self._node.part(Ratings).of_works(chain.from_iterable(names))
        means = [max((found[name].mean for name in own if name in found), default=None) for own in names]
        self._ratings[first : first + len(means)] = means

    def _ratings_of(self, works: dict[int, list[int]]) -> dict[int, float]:
        if not self._ratings:
            return {}
        given = {leader: [self._ratings[copy] or 0 for copy in copies] for leader, copies in works.items()}
        return {leader: max(means) for leader, means in given.items() if any(means)}

    def _word_weights(self) -> list[float]:
        words, index = self._question.words, self._index
        hits = {cursor.target: cursor.total or cursor.fetched for cursor in self.cursors}
        size = max(self._statistics.federation_size(hits), len(self._digests))
        if len(words) == 1:
            if self._question.is_lone_word and self.settled_share == 1:
                self._statistics.note_lone_word(words[0], sum(hits.values()))
            return [1.0]
        holders = Counter(
            chain.from_iterable([{**each.in_headings, **each.in_abstract} for each in self._digests])
        )
        return [
            self._statistics.weight(
                word,
                size,
                holders[number],
                index.frequencies.get(word, 0),
                index.documents if word in index.frequencies else 0,
            )
            for number, word in enumerate(words)
        ]

    def works(self, start: int, end: int) -> tuple[Work, ...]:
        groups, scores = self.served[start:end], self._scores[start:end]
        return self._arrivals.works(
            groups, scores, self._collections, self._node.rulebook, self._intake.skimmed
        )

    def target_of(self, copy: int) -> str:
        return self._digests[copy].target

    def outcomes(self) -> tuple[Outcome, ...]:
        return account_of(self.cursors, self._unasked, self._index, self._digests)

    def tally(self, *, with_facets: bool = True) -> SearchTotals:
        self._grouping.catch_up()
        waiting = self._grouping.waiting
        if self._question.min_rating is not None:
            waiting = {leader: waiting[leader] for leader, _ in self._ranked if leader in waiting}
        works = [*self.served, *waiting.values()]
        facets = Counter(self._intake.near_misses)
        if with_facets:
            index = self._index if self._question.min_rating is None else IndexCounts()
            facets += count_facets(works, self._digests, self.cursors, index)
        return tally_of(self.outcomes(), len(works), len(self._digests), self.cursors, facets, self.fell_back)

    def unheard(self) -> tuple[str, ...]:
        """The targets that have neither answered nor failed."""
        names = {cursor.target for cursor in self.cursors if not cursor.settled}
        return tuple(sorted(names - {INDEX} | self._index.members.keys() if INDEX in names else names))

    def snapshot(self, identifier: str) -> Snapshot:
        state = SnapshotState(
            id=identifier,
            step=self._earlier.step + 1 if self._earlier else 0,
            key=self._question.key,
            audience=self._earlier.audience if self._earlier else self._question.audience,
            fell_back=self.fell_back,
            collections=self._collections,
            cursors=self.cursors,
            unasked=self._unasked,
            index=self._index,
            near_misses=list(self._intake.near_misses.items()),
            weights=self._weights,
            tally=self.tally(),
            served=list(self.served),
            scores=list(self._scores),
        )
        return Snapshot(state, self._arrivals, skimmed=self._intake.skimmed)
