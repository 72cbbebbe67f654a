"""A request made definite: the query to run, the targets to ask, and its keys for snapshots and caches."""

from dataclasses import dataclass, replace
from functools import lru_cache
from hashlib import blake2b

from gateway.federation.federation import Federation
from gateway.model.facets import FacetValue
from gateway.model.members import TargetSelection
from gateway.model.rewriting import Aid
from gateway.model.terms import ranking_words
from gateway.model.thesaurus import NO_THESAURUS, Thesaurus
from gateway.works.curation import NO_CURATION, Curation
from mappings.query import BoundQuery, Condition, SortBy, bind
from mappings.query.conditions import EVERYTHING, Words
from mappings.query.typed import TypedText
from mappings.repairs import NO_REPAIRS, Repairs
from mappings.rulebook import Rulebook
from plql import Query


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
    notices: tuple[str, ...] = ()
    off: frozenset[Aid] = frozenset()  # see `SearchRequest`
    thesaurus: Thesaurus = NO_THESAURUS
    unfiltered: "PreparedQuery | None" = None  # for typed text with filters: the same without them
    curation: Curation = NO_CURATION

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

    def repairs_of(self, target: str) -> Repairs:
        """What this target's records are read by."""
        known = self.federation.targets.get(target)
        return self.federation.repairs_of(known.collection) if known else NO_REPAIRS

    def read_as(self, typed: tuple[TypedText, ...], rulebook: Rulebook) -> "PreparedQuery":
        """The same query with another reading of its typed text. Its key stays that of the text as typed."""
        if not typed or typed == self.query.typed:
            return self
        read = _bound_as(self.query.source, typed, rulebook)
        read = replace(read, sort=self.query.sort, fallback=self.query.fallback and read.fallback)
        return replace(self, query=read, words=ranking_words(read.terms))

    def as_keywords(self) -> "PreparedQuery":
        """The same query with its exact clauses read as keywords, for the keyword fallback."""
        assert self.query.fallback is not None
        return replace(self, query=replace(self.query, condition=self.query.fallback, fallback=None))


@lru_cache(maxsize=128)
def _bound_as(source: Query, typed: tuple[TypedText, ...], rulebook: Rulebook) -> BoundQuery:
    return bind(source, rulebook, typed=typed)


def fingerprint(*parts: object) -> str:
    """A short hash that is the same in every process, as long as the parts' `repr` is."""
    return blake2b(ascii(parts).encode(), digest_size=16).hexdigest()


@lru_cache(maxsize=64)
def audience_of(visible: frozenset[str]) -> str:
    """Callers who may see the same collections are one audience, and share cached answers."""
    return fingerprint(sorted(visible))
