"""A request made definite: bound to concepts, with its targets chosen and its keys for snapshots and caches."""

from dataclasses import dataclass, replace
from functools import lru_cache
from hashlib import blake2b

from gateway.federation.federation import Federation
from gateway.model.facets import FacetValue
from gateway.model.loops import MAX_HOPS
from gateway.model.members import RuledOut, TargetSelection
from gateway.model.search import FACETS, Order, SearchError, SearchRequest
from gateway.model.terms import ranking_words
from gateway.settings.search import SearchSettings
from mappings.query import BoundQuery, Sort, SortBy, bind
from mappings.query.conditions import EVERYTHING, Words
from mappings.rulebook import Rulebook
from plql import Query

SORTS: dict[Order, tuple[Sort, ...]] = {
    "relevance": (),
    "newest": (Sort(SortBy.DATE, descending=True),),
    "oldest": (Sort(SortBy.DATE, descending=False),),
    "modified": (Sort(SortBy.MODIFIED, descending=True),),
    "title": (Sort(SortBy.TITLE, descending=False),),
    "rating": (Sort(SortBy.RATING, descending=True),),
}
_BEST_FIRST = Sort(SortBy.RELEVANCE, descending=True)


@dataclass(frozen=True, slots=True)
class PreparedQuery:
    query: BoundQuery
    words: tuple[str, ...]
    filters: frozenset[FacetValue]  # without `repository`, which has narrowed the selection
    min_rating: float | None
    deadline: float
    via: tuple[str, ...]  # ending with this federation
    account: str | None
    selection: TargetSelection
    federation: Federation
    visible: frozenset[str]
    key: str  # what is asked, whoever asks it
    audience: str  # what the caller may see

    @property
    def uses_ratings(self) -> bool:
        return self.min_rating is not None or any(key.by is SortBy.RATING for key in self.query.sort)

    @property
    def is_lone_word(self) -> bool:
        """Whether the hits are simply the records that hold the one ranking word."""
        condition = self.query.condition
        return (
            len(self.words) == 1 and isinstance(condition, Words) and not (condition.concept or self.filters)
        )

    def as_keywords(self) -> "PreparedQuery":
        assert self.query.fallback is not None
        return replace(self, query=replace(self.query, condition=self.query.fallback, fallback=None))


def fingerprint(*parts: object) -> str:
    """The same in every process, for parts whose `repr` is."""
    return blake2b(ascii(parts).encode(), digest_size=16).hexdigest()


@lru_cache(maxsize=64)
def audience_of(visible: frozenset[str]) -> str:
    return fingerprint(sorted(visible))


@lru_cache(maxsize=256)
def _bound(query: Query | None, rulebook: Rulebook) -> BoundQuery:
    return BoundQuery(EVERYTHING) if query is None else bind(query, rulebook)


def prepare(
    request: SearchRequest, federation: Federation, rulebook: Rulebook, settings: SearchSettings
) -> PreparedQuery:
    bound = _bound(request.query, rulebook)
    sort = bound.sort if request.order is None else SORTS[request.order]
    if _BEST_FIRST in sort[-1:]:
        sort = sort[:-1]
    bound = replace(bound, sort=sort, fallback=bound.fallback if request.fallback else None)
    if unknown := sorted({facet for facet, _ in request.filters}.difference(FACETS)):
        raise SearchError(f"There is no facet {unknown[0]!r}. The facets are {', '.join(FACETS)}.")
    looped = federation.identifier in request.via or len(request.via) >= MAX_HOPS
    visible = federation.visible_to(request.caller)
    return PreparedQuery(
        query=bound,
        words=ranking_words(bound.terms),
        filters=frozenset(chosen for chosen in request.filters if chosen[0] != "repository"),
        min_rating=request.min_rating,
        deadline=min(request.deadline or settings.deadline, max(settings.max_deadline, settings.deadline)),
        via=(*request.via, federation.identifier),
        account=request.caller.name,
        selection=TargetSelection() if looped else _select(request, bound, federation),
        federation=federation,
        visible=visible,
        key=fingerprint(
            (bound.condition, bound.fallback, bound.terms, sort),
            (bound.collections is None, sorted(bound.collections or ()), sorted(bound.excluded_collections)),
            (sorted(request.collections), sorted(request.filters), request.min_rating, request.via),
        ),
        audience=audience_of(visible),
    )


def _select(request: SearchRequest, bound: BoundQuery, federation: Federation) -> TargetSelection:
    selection = federation.select(request.caller, bound, request.collections)
    if selection.unknown:
        raise SearchError(f"There is no collection {', '.join(map(repr, selection.unknown))} to search.")
    if repositories := {value for facet, value in request.filters if facet == "repository"}:
        selection = _narrowed(selection, repositories)
    return selection


def _narrowed(selection: TargetSelection, names: set[str]) -> TargetSelection:
    return TargetSelection(
        live=tuple(targets for targets in selection.live if any(target.name in names for target in targets)),
        indexed=tuple(target for target in selection.indexed if target.name in names),
        ruled_out=tuple(
            RuledOut(each.reason, kept)
            for each in selection.ruled_out
            if (kept := tuple(name for name in each.targets if name in names))
        ),
    )
