"""Released functions whose work is now divided differently. Each calls the code that replaced it."""

from collections import Counter
from collections.abc import Sequence

from gateway.federation.federation import Federation
from gateway.model.facets import FacetValue, most_common
from gateway.model.features import RecordFeatures
from gateway.model.outcomes import Outcome
from gateway.model.search import SearchRequest
from gateway.search.bind import bind
from gateway.search.count import totals_of
from gateway.search.cursors import INDEX, Cursor
from gateway.search.facet_counts import count_fetched, not_fetched
from gateway.search.prepared import PreparedQuery
from gateway.search.select import select
from gateway.search.snapshot import IndexCounts, SearchTotals
from gateway.settings.search import SearchSettings
from mappings.rulebook import Rulebook


def pose(
    request: SearchRequest, federation: Federation, rulebook: Rulebook, settings: SearchSettings
) -> PreparedQuery:
    return select(request, bind(request, rulebook), federation, settings)


def count_facets(
    works: Sequence[Sequence[int]],
    digests: Sequence[RecordFeatures],
    cursors: Sequence[Cursor],
    index: IndexCounts,
) -> Counter[FacetValue]:
    from_index = [copy for copy in digests if cursors[copy.cursor].target == INDEX]
    return count_fetched(works, digests) + not_fetched(index.facets, from_index)


def tally_of(
    outcomes: tuple[Outcome, ...],
    known: int,
    copies: int,
    cursors: Sequence[Cursor],
    facets: Counter[FacetValue],
    fell_back: bool,
) -> SearchTotals:
    totals = totals_of(outcomes, known, copies, cursors, fell_back=fell_back)
    totals.facets = most_common(facets)
    return totals
