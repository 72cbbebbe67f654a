"""The select stage: the targets that the caller may see, has chosen, and that could hold a match."""

from dataclasses import replace

from gateway.federation.federation import Federation
from gateway.model.loops import MAX_HOPS
from gateway.model.members import RuledOut, TargetSelection
from gateway.model.search import SearchError, SearchRequest
from gateway.model.terms import ranking_words
from gateway.search.bind import BoundRequest
from gateway.search.prepared import PreparedQuery, audience_of, fingerprint
from gateway.settings.search import SearchSettings
from gateway.works.curation import NO_CURATION, Curation
from mappings.query import BoundQuery
from mappings.query.conditions import EVERYTHING


def select(
    request: SearchRequest,
    bound: BoundRequest,
    federation: Federation,
    settings: SearchSettings,
    curation: Curation = NO_CURATION,
) -> PreparedQuery:
    """Raises `SearchError` for a collection that does not exist, or that the caller may not see."""
    query, visible = bound.query, federation.visible_to(request.caller)
    looped = federation.identifier in request.via or len(request.via) >= MAX_HOPS
    return PreparedQuery(
        query=query,
        words=ranking_words(query.terms),
        filters=bound.filters,
        min_rating=request.min_rating,
        deadline=min(request.deadline or settings.deadline, max(settings.max_deadline, settings.deadline)),
        via=(*request.via, federation.identifier),
        account=request.caller.name,
        selection=TargetSelection() if looped else _targets(request, query, federation),
        federation=federation,
        visible=visible,
        key=fingerprint(
            (query.condition, query.fallback, query.terms, query.sort),
            (query.collections is None, sorted(query.collections or ()), sorted(query.excluded_collections)),
            (sorted(request.collections), sorted(request.filters), request.min_rating, request.via),
            # Only for typed text, so that other queries keep the keys of their stored snapshots.
            *((query.typed, sorted(request.off)) if query.typed else ()),
        ),
        audience=audience_of(visible),
        filter_condition=bound.filter_condition,
        count_up_to=request.count_up_to,
        off=request.off,
        thesaurus=bound.thesaurus,
        unfiltered=_unfiltered(request, bound, federation, settings, curation),
        curation=curation,
    )


def _unfiltered(
    request: SearchRequest,
    bound: BoundRequest,
    federation: Federation,
    settings: SearchSettings,
    curation: Curation,
) -> PreparedQuery | None:
    if not (bound.query.typed and (request.filters or request.min_rating is not None)):
        return None
    plain = replace(request, filters=frozenset(), min_rating=None)
    return select(
        plain,
        replace(bound, filters=frozenset(), filter_condition=EVERYTHING),
        federation,
        settings,
        curation,
    )


def _targets(request: SearchRequest, query: BoundQuery, federation: Federation) -> TargetSelection:
    selection = federation.select(request.caller, query, request.collections)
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
