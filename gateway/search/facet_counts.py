"""Counts the works under each facet value, and says how far each count can be relied on."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain

from gateway.model.facets import SUBJECT, Accuracy, Facet, FacetCount, FacetValue, is_offered, most_common
from gateway.model.features import RecordFeatures
from gateway.model.outcomes import Answered, is_partial
from gateway.search.cursors import Cursor
from gateway.search.extract import HitExtractor
from gateway.search.group import Grouping
from gateway.search.prepared import PreparedQuery
from gateway.search.snapshot import SearchTotals


def count_fetched(works: Sequence[Sequence[int]], features: Sequence[RecordFeatures]) -> Counter[FacetValue]:
    """Under each value, the works that a search filtered by it would make of these records."""
    alone = [features[copies[0]] for copies in works if len(copies) == 1]
    counts = Counter(chain.from_iterable([copy.facets for copy in alone]))
    counts.update({("repository", name): n for name, n in Counter([copy.target for copy in alone]).items()})
    for numbers in works:
        if len(numbers) > 1:
            for value, holders in _by_value(features[number] for number in numbers).items():
                # A filter may drop the one copy that tied the others together.
                counts[value] += 1 if len(holders) in (1, len(numbers)) else _works_among(holders)
    return counts


def not_fetched(
    counted: Iterable[tuple[FacetValue, int]], fetched: Iterable[RecordFeatures]
) -> Counter[FacetValue]:
    """A target's own counts, less the records that it has sent."""
    own = Counter(dict(counted))
    for copy in fetched:
        own.subtract((*copy.facets, ("repository", copy.target)))
    return +own


def _by_value(copies: Iterable[RecordFeatures]) -> dict[FacetValue, list[RecordFeatures]]:
    holders: dict[FacetValue, list[RecordFeatures]] = {}
    for copy in copies:
        for value in (*copy.facets, ("repository", copy.target)):
            holders.setdefault(value, []).append(copy)
    return holders


def _works_among(copies: Sequence[RecordFeatures]) -> int:
    grouping = Grouping(copies)
    grouping.catch_up()
    return len(grouping)


class FacetCounter:
    """A count is exact once all the matches are fetched, and until then it is "at least" those that are.

    Where a target has counted matches that were not fetched, they are added. That makes an estimate, because
    a target counts records, and some of them may be copies of one work.
    """

    def __init__(
        self,
        query: PreparedQuery,
        cursors: Sequence[Cursor],
        features: Sequence[RecordFeatures],
        extractor: HitExtractor,
    ) -> None:
        self._query, self._cursors, self._features, self._extractor = query, cursors, features, extractor
        self._filtered = {facet for facet, _ in query.filters}

    def count(
        self, works: Sequence[Sequence[int]], totals: SearchTotals
    ) -> Mapping[Facet, tuple[FacetCount, ...]]:
        counts, unfetched = count_fetched(works, self._features), Counter[FacetValue]()
        # Neither a near miss nor a target knows the ratings given here.
        if self._query.min_rating is None:
            unfetched = self._estimate_unfetched(counts, len(works))
            if self._filtered:
                counts |= self._other_values()
        read_whole = {
            outcome.name
            for outcome in totals.outcomes
            if isinstance(outcome, Answered) and outcome.exhausted and not is_partial(outcome)
        }
        # A filter may reach a target that the query alone could not.
        all_known = totals.exact and not any(map(is_partial, totals.outcomes))

        def accuracy_of(value: FacetValue) -> Accuracy:
            if value in unfetched:
                return "estimate"
            complete = all_known or (value[0] == "repository" and value[1] in read_whole)
            return "exact" if complete and not self._is_other(value) else "at_least"

        counts, query = counts + unfetched if unfetched else counts, self._query
        if query.thesaurus:
            counts = Counter(
                {each: n for each, n in counts.items() if is_offered(each, query.filters, query.thesaurus)}
            )
        return most_common(counts, accuracy_of)

    def _is_other(self, value: FacetValue) -> bool:
        """Whether it is a value of a filtered facet that was not chosen, whose records were not asked for."""
        facet, name = value
        # A narrower subject's records are among those of the chosen one.
        within = self._query.thesaurus.lineage(name) if facet == SUBJECT else ()
        return facet in self._filtered and self._query.filters.isdisjoint(
            (facet, each) for each in (name, *within)
        )

    def _other_values(self) -> Counter[FacetValue]:
        """Counted from the records that fail one facet's filter only. The extractor keeps the best count so far."""
        holders = _by_value([*self._features, *self._extractor.nearly_passed])
        self._extractor.near_misses |= Counter(
            {value: _works_among(copies) for value, copies in holders.items() if self._is_other(value)}
        )
        return self._extractor.near_misses

    def _estimate_unfetched(self, fetched: Counter[FacetValue], works: int) -> Counter[FacetValue]:
        """The further works under each value of which some target has counted more than it has sent."""
        counting = {number: cursor for number, cursor in enumerate(self._cursors) if cursor.counts_hold}
        records = Counter[FacetValue]()
        for number, cursor in counting.items():
            own = not_fetched(cursor.facets, (copy for copy in self._features if copy.cursor == number))
            ended = cursor.state == "ended"
            records.update({value: n for value, n in own.items() if not ended or self._is_other(value)})
        # The other targets are taken to hold each value as often as the works fetched so far do.
        uncounted = sum(each.unfetched for number, each in enumerate(self._cursors) if number not in counting)
        for value, count in records.items():
            if works and value[0] != "repository":
                likely = uncounted * fetched[value] / works
                records[value] = max(round((count + likely) * works / len(self._features)), 1)
        return records
