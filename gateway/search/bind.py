"""The bind stage: a request's query and filters, as conditions on the ontology's concepts."""

from dataclasses import dataclass, replace
from functools import lru_cache

from gateway.model.facets import FACET_TABLE, FacetValue, filter_condition
from gateway.model.search import SORTS, SearchError, SearchRequest
from gateway.model.thesaurus import NO_THESAURUS, Thesaurus
from mappings import query as binding
from mappings.query import BoundQuery, Condition, Sort, SortBy
from mappings.query.conditions import EVERYTHING
from mappings.rulebook import Rulebook
from plql import Query

_BEST_FIRST = Sort(SortBy.RELEVANCE, descending=True)


@dataclass(frozen=True, slots=True)
class BoundRequest:
    """What to find, whoever asks and wherever it is held."""

    query: BoundQuery
    filters: frozenset[FacetValue]  # without `repository`, which is no condition on a record
    filter_condition: Condition
    thesaurus: Thesaurus


def bind(request: SearchRequest, rulebook: Rulebook, thesaurus: Thesaurus = NO_THESAURUS) -> BoundRequest:
    """Raises `BindingError` or `SearchError` for a name that means nothing here."""
    bound = _bound(request.query, rulebook)
    sort = bound.sort if request.order is None else SORTS[request.order]
    if _BEST_FIRST in sort[-1:]:
        sort = sort[:-1]  # every order ends in relevance anyway
    if unknown := sorted({facet for facet, _ in request.filters}.difference(FACET_TABLE)):
        raise SearchError(f"There is no facet {unknown[0]!r}. The facets are {', '.join(FACET_TABLE)}.")
    filters = frozenset(chosen for chosen in request.filters if chosen[0] != "repository")
    return BoundRequest(
        replace(bound, sort=sort, fallback=bound.fallback if request.fallback else None),
        filters,
        filter_condition(filters, rulebook.concepts, thesaurus),
        thesaurus,
    )


@lru_cache(maxsize=256)
def _bound(query: Query | None, rulebook: Rulebook) -> BoundQuery:
    return BoundQuery(EVERYTHING) if query is None else binding.bind(query, rulebook)
