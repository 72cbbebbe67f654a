"""A request made definite: the query to run, the targets to ask, and its keys for snapshots and caches."""

from dataclasses import dataclass, replace
from functools import lru_cache
from hashlib import blake2b

from gateway.federation.federation import Federation
from gateway.model.facets import FacetValue
from gateway.model.members import TargetSelection
from mappings.query import BoundQuery, Condition, SortBy
from mappings.query.conditions import EVERYTHING, Words


@dataclass(frozen=True, slots=True)
class PreparedQuery:
    """What `pipeline.prepare` makes of a request. Every later stage works from this alone."""

    query: BoundQuery
    words: tuple[str, ...]  # to rank and highlight by
    filters: frozenset[FacetValue]  # without `repository`, which has narrowed the selection
    min_rating: float | None
    deadline: float
    via: tuple[str, ...]  # ending with this federation
    account: str | None
    selection: TargetSelection
    federation: Federation
    visible: frozenset[str]  # the collections that the caller may see
    key: str  # a fingerprint of what is asked, whoever asks it
    audience: str  # a fingerprint of `visible`
    filter_condition: Condition = EVERYTHING  # `filters` as clauses, for the targets that can run them
    count_up_to: int = 0  # see `SearchRequest`
    notices: tuple[str, ...] = ()  # how the query was rewritten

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
        """The same query with its exact clauses read as keywords, for the keyword fallback."""
        assert self.query.fallback is not None
        return replace(self, query=replace(self.query, condition=self.query.fallback, fallback=None))


def fingerprint(*parts: object) -> str:
    """A short hash that is the same in every process, as long as the parts' `repr` is."""
    return blake2b(ascii(parts).encode(), digest_size=16).hexdigest()


@lru_cache(maxsize=64)
def audience_of(visible: frozenset[str]) -> str:
    """Callers who may see the same collections are one audience, and share cached answers."""
    return fingerprint(sorted(visible))
