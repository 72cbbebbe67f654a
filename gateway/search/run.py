"""What the stages of a search read and write while it runs."""

from collections.abc import Iterable
from copy import copy
from itertools import chain

from msgspec.structs import replace

from gateway.model.cuttings import record_in
from gateway.model.outcomes import Failed, Outcome, TimedOut
from gateway.model.rewriting import rewriting_of
from gateway.model.search import Work
from gateway.node import Node
from gateway.search.count import account_of, totals_of
from gateway.search.extract import HitExtractor
from gateway.search.facet_counts import FacetCounter
from gateway.search.fetched import FetchedRecords
from gateway.search.group import Grouping
from gateway.search.order import is_in_order
from gateway.search.plan import TargetPlanner
from gateway.search.prepared import PreparedQuery
from gateway.search.rank import Ranking
from gateway.search.snapshot import IndexCounts, SearchTotals, Snapshot, SnapshotState
from gateway.search.statistics import Statistics
from mappings.record import Summary


class SearchRun:
    """One step of a search: its first, or one that takes an `earlier` snapshot deeper.

    Making one plans the query. `pipeline` then runs the other stages on it. `complete` is a run for all the
    words of a typed query that this one searches more loosely. Its few records are taken over, since a target
    might send them last.
    """

    def __init__(
        self,
        node: Node,
        question: PreparedQuery,
        statistics: Statistics,
        earlier: Snapshot | None = None,
        *,
        fell_back: bool = False,
        complete: "SearchRun | None" = None,
    ) -> None:
        self.node, self.query, self.fell_back = node, question, fell_back
        self.planner = TargetPlanner(node, question)
        self.earlier = state = earlier.state if earlier else None
        self.records = FetchedRecords()
        self.scores: list[float] = []  # of the works that have their places
        # The cursors that had not answered yet when the first works were placed.
        self.awaited: list[int] = []
        self.is_sealed = False  # its snapshot has been taken, so a place given now would not be kept
        self.suggestion = state.tally.rewriting.suggestion if state and state.tally.rewriting else None
        self._taken_over = state.taken_over if state else 0  # how many of the first records were
        if earlier is None:
            self.cursors, self._unasked = self.planner.begin()
            self.index = IndexCounts({target.name: 0 for target in question.selection.indexed})
            asked = chain(*question.selection.live, question.selection.indexed)
            self.collections = {target.name: target.collection for target in asked}
            if complete:
                self._take_over(complete)
        else:
            self._resume(earlier)
        self.extractor = HitExtractor(question, self.records, node.rulebook, statistics)
        self.extractor.near_misses.update(dict(state.near_misses) if state else {})
        self.grouping = Grouping(self.records.digests, state.served if state else ())
        self.ranking = Ranking(
            node,
            question,
            statistics,
            self.records.digests,
            state.weights if state else None,
            self._taken_over,
        )
        # The copies of each work that has its place. A late copy joins its list, and changes nothing else.
        self.served = list(self.grouping.served.values())

    def _take_over(self, other: "SearchRun") -> None:
        """Each record counts as kept by its target's cursor, which will pass it over when it comes again."""
        numbers = {cursor.target: number for number, cursor in enumerate(self.cursors)}
        for features in other.records.digests:
            if (number := numbers.get(other.cursors[features.cursor].target, -1)) >= 0:
                self.cursors[number].kept += 1
            self.records.digests.append(replace(features, cursor=number))
        self.records.packs += other.records.packs
        self._taken_over = len(self.records.digests)

    def _resume(self, earlier: Snapshot) -> None:
        """Copies what this step will change, since other requests may be reading the earlier snapshot."""
        state = earlier.state
        self.cursors, self._unasked = list(map(copy, state.cursors)), state.unasked
        self.records = FetchedRecords(list(earlier.arrivals.digests), list(earlier.arrivals.packs))
        self.scores, self.index, self.collections = list(state.scores), state.index, state.collections
        self.awaited = state.awaited
        self.planner.resume(self.cursors)

    @property
    def settled_share(self) -> float:
        """The share of the cursors that have answered or failed."""
        return sum(cursor.settled for cursor in self.cursors) / len(self.cursors) if self.cursors else 1.0

    @property
    def found_nothing(self) -> bool:
        """Whether every target that was asked has said all that it has, and none of it matched."""
        suspended = any(isinstance(outcome, Failed | TimedOut) for outcome in self._unasked)
        return not (self.records.digests or suspended) and all(each.state == "ended" for each in self.cursors)

    def has_works(self, count: float) -> bool:
        """Whether at least so many have been found."""
        self.grouping.catch_up()
        return len(self.grouping) >= count

    def summaries(self, copies: Iterable[int]) -> list[Summary]:
        """The summaries of these records, which are read again if the extractor has not kept them."""
        features, skimmed = self.records.digests, self.extractor.skimmed
        found = {copy: skimmed.get((features[copy].pack, features[copy].slot)) for copy in copies}
        unread = [copy for copy, summary in found.items() if summary is None]
        for number, xml in zip(unread, self.records.documents(unread), strict=True):
            repairs = self.query.repairs_of(features[number].target)
            found[number] = repairs.read(self.node.rulebook, record_in(xml)).summary
        return list(filter(None, found.values()))

    def unheard(self) -> tuple[str, ...]:
        """The targets that have neither answered nor failed."""
        waiting = [cursor for cursor in self.cursors if not cursor.settled]
        return tuple(sorted({name for cursor in waiting for name in cursor.members or (cursor.target,)}))

    def works(self, start: int, end: int) -> tuple[Work, ...]:
        """The works that have these places."""
        groups, scores = self.served[start:end], self.scores[start:end]
        return self.records.works(
            groups,
            scores,
            self.collections,
            self.node.rulebook,
            self.extractor.skimmed,
            self.query.repairs_of,
        )

    def target_of(self, copy: int) -> str:
        return self.records.digests[copy].target

    def outcomes(self) -> tuple[Outcome, ...]:
        return account_of(self.cursors, self._unasked, self.index, self.records.digests)

    def tally(self, *, with_facets: bool = True) -> SearchTotals:
        """What is known so far of the whole list."""
        self.grouping.catch_up()
        waiting, features, sort = self.grouping.waiting, self.records.digests, self.query.query.sort
        if self.query.min_rating is not None:
            waiting = {leader: waiting[leader] for leader, _ in self.ranking.works if leader in waiting}
        works, served = [*self.served, *waiting.values()], self.grouping.served
        totals = totals_of(
            self.outcomes(),
            len(works),
            len(features),
            self.cursors,
            fell_back=self.fell_back,
            in_order=not sort or is_in_order(served, features, sort, self.ranking.ratings.of(served)),
            answered_late=any(self.cursors[number].kept for number in self.awaited),
        )
        if typed := self.query.query.typed:
            complete = sum(map(self.ranking.has_every_word, works))
            loosened = any(text.match != "all" for text in typed) and (complete < len(works) or totals.deeper)
            totals.rewriting = rewriting_of(typed, complete if loosened else None, self.suggestion)
            totals.notices += totals.rewriting.notices
        if with_facets:
            totals.facets = FacetCounter(self.query, self.cursors, features, self.extractor).count(
                works, totals
            )
        return totals

    def snapshot(self, identifier: str) -> Snapshot:
        """This step as it is stored, for any worker to go on from."""
        self.is_sealed = True
        state = SnapshotState(
            id=identifier,
            step=self.earlier.step + 1 if self.earlier else 0,
            key=self.query.key,
            audience=self.earlier.audience if self.earlier else self.query.audience,
            fell_back=self.fell_back,
            collections=self.collections,
            cursors=self.cursors,
            unasked=self._unasked,
            index=self.index,
            tally=self.tally(),
            near_misses=list(self.extractor.near_misses.items()),
            weights=self.ranking.weights,
            served=list(self.served),
            scores=list(self.scores),
            awaited=self.awaited,
            typed=self.query.query.typed,
            taken_over=self._taken_over,
        )
        return Snapshot(state, self.records, skimmed=self.extractor.skimmed)
