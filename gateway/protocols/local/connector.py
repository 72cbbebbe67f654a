"""The harvested, imported and deposited records, as one more target."""

import asyncio
import time
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import replace

from gateway.federation.catalogue import Catalogue
from gateway.federation.vocabularies import Vocabularies
from gateway.index import layout as fields
from gateway.index.engine import IndexDamaged, IndexQuery, IndexUnavailable, QueryTooComplex
from gateway.index.filters import Filter, any_token, every
from gateway.index.indexer import Indexer
from gateway.index.rereading import Rereader
from gateway.index.searching import IndexAnswer, IndexSearch
from gateway.model.facets import MAX_VALUES, SUBJECT, Facet, is_offered
from gateway.model.search import SORTS
from gateway.model.terms import ranking_words
from gateway.node import Node
from gateway.protocols.connector import Fetch, Hit, IndexFetch, IndexHits, TargetError
from gateway.records.model import record_key
from gateway.records.store import RecordStore
from mappings.query.conditions import EVERYTHING
from mappings.safexml import parse_xml

# Live targets are not asked until the revision is known, so an index that hangs gets little time for it.
_REVISION_PATIENCE = 0.3
_LEFT_ALONE = 2.0
_CATCH_UP_PATIENCE = 5.0
# Seconds after which a change that is not yet searchable makes an answer partial.
_LATE = 5.0
# A record counts under every topic above its own, so the few that are offered may be far from the commonest.
_MAX_SUBJECTS = 5000


class IndexTarget:
    """The connector that searches the index, for all the collections that it holds in one request."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._indexer = node.part(Indexer)
        self._store = node.part(RecordStore)
        self._search: IndexSearch | None = None
        self._silent_until = 0.0
        # This is made at the first search, which may come long after the server has started.
        self._started_at = self._indexer.serving_since or time.time()

    async def revision(self) -> int:
        engine, end = await self._indexer.index.current()
        if end and time.monotonic() >= self._silent_until:
            with suppress(IndexUnavailable, TimeoutError):
                return hash((engine.name, await asyncio.wait_for(engine.position(), _REVISION_PATIENCE), end))
            self._silent_until = time.monotonic() + _LEFT_ALONE
        return -end

    async def fetch(self, fetch: Fetch | IndexFetch) -> IndexHits:
        if isinstance(fetch, Fetch):
            assert fetch.whole_query is not None
            fetch = replace(fetch.whole_query, start=fetch.start, count=fetch.count)
        try:
            return await self._fetch_or_rebuild(fetch)
        except IndexUnavailable as error:
            raise TargetError("unreachable", str(error)) from None
        except QueryTooComplex as error:
            raise TargetError("refused", f"the query is too complex for the index: {error}") from None

    async def held(self, records: Collection[tuple[str, str]]) -> Collection[tuple[str, str]]:
        targets = (await self._node.part(Catalogue).current()).targets
        pairs = {
            record_key(targets[name].collection, id): (name, id) for name, id in records if name in targets
        }
        return {pairs[key] for key, record in (await self._store.get_many(pairs)).items() if record.live}

    async def _fetch_or_rebuild(self, fetch: IndexFetch) -> IndexHits:
        """A server rebuilds a damaged index in the background. A shell command must start that itself, and wait."""
        try:
            return await self._fetch(fetch)
        except IndexDamaged:
            if self._indexer.serving:
                raise
        await self._indexer.reach(await self._store.last_sequence(), _CATCH_UP_PATIENCE)
        return await self._fetch(fetch)

    async def _fetch(self, fetch: IndexFetch) -> IndexHits:
        if not self._indexer.serving:
            await self._node.part(Rereader).catch_up()
        engine, end = await self._indexer.index.current()
        if not end:
            return IndexHits((), 0)
        if (patience := self._patience()) > 0 and await engine.position() < end:
            await self._indexer.reach(end, patience)
        search, position = self._search, await engine.position()
        if search is None or search.engine is not engine or search.position != position:
            search = self._search = IndexSearch(self._node, engine, position)

        target_of = {target.collection: target.name for target in reversed(fetch.targets)}
        words = ranking_words(fetch.query.terms) if fetch.query else ()
        condition = fetch.query.condition if fetch.query else EVERYTHING
        answer = await search.search(condition, words, _index_query(fetch, target_of))
        facets = _facets(answer, target_of)
        # Choosing a value must not hide the others of its facet, so that facet is counted without its filter.
        for facet in {facet for facet, _ in fetch.filters}:
            others = frozenset(chosen for chosen in fetch.filters if chosen[0] != facet)
            query = _index_query(replace(fetch, filters=others, start=0, count=0), target_of)
            alone = tuple(counted for counted in query.facets if counted[0] == fields.facet_field(facet))
            widened = await search.search(condition, (), replace(query, facets=alone))
            facets[facet] = _facets(widened, target_of)[facet]
        thesaurus = await self._node.part(Vocabularies).thesaurus()
        facets[SUBJECT] = {
            uri: count
            for uri, count in facets[SUBJECT].items()
            if is_offered((SUBJECT, uri), fetch.filters, thesaurus)
        }
        documents, frequencies = await search.frequencies(any_token(fields.COLLECTION, target_of), words)
        stored = await self._store.get_many(answer.found.keys)
        live = [record for key in answer.found.keys if (record := stored.get(key)) and record.live]
        return IndexHits(
            [Hit(parse_xml(r.xml), r.identifier, r.xml, target_of[r.collection]) for r in live],
            answer.found.total,
            ["a record was removed a moment ago"] * (len(answer.found.keys) - len(live)),
            _warnings(answer, end - position if position < end and await self._is_late(position) else 0),
            facets,
            documents,
            frequencies,
        )

    def _patience(self) -> float:
        """Seconds to wait for an index that is behind: in a shell command, and just after a server's start."""
        if not self._indexer.serving:
            return _CATCH_UP_PATIENCE
        return min(self._started_at + _CATCH_UP_PATIENCE - time.time(), _CATCH_UP_PATIENCE / 2)

    async def _is_late(self, position: int) -> bool:
        """Whether it lacks more than the last few seconds' changes, which a harvest always leaves it short of."""
        due = max(time.time() - _LATE, self._started_at)
        return not position or any(
            oldest.changed < due for oldest in await self._store.changes(position, limit=1)
        )


def _index_query(fetch: IndexFetch, target_of: Mapping[str, str]) -> IndexQuery:
    chosen: dict[Facet, set[str]] = {}
    for facet, value in fetch.filters:
        chosen.setdefault(facet, set()).add(value)
    scope: list[Filter] = [any_token(fields.facet_field(facet), chosen[facet]) for facet in sorted(chosen)]
    sort = next(iter(SORTS[fetch.order] or (fetch.query.sort if fetch.query else ())), None)
    counted = [
        (fields.facet_field(facet), _MAX_SUBJECTS if facet == SUBJECT else 2 * MAX_VALUES)
        for facet in fields.COUNTED_FACETS
    ]
    return IndexQuery(
        every([any_token(fields.COLLECTION, target_of), *scope]),
        fetch.start,
        fetch.count,
        sort_field=fields.sort_field(sort.by) if sort and sort.by in fields.SORTS else None,
        descending=bool(sort and sort.descending),
        facets=(*counted, (fields.COLLECTION, max(1, len(target_of)))),
    )


def _facets(answer: IndexAnswer, target_of: Mapping[str, str]) -> dict[Facet, Mapping[str, int]]:
    counted = answer.found.facets
    by_target = {target_of[name]: count for name, count in counted.get(fields.COLLECTION, {}).items()}
    return {
        "repository": by_target,
        **{facet: counted.get(fields.facet_field(facet), {}) for facet in fields.COUNTED_FACETS},
    }


def _warnings(answer: IndexAnswer, behind: int) -> list[str]:
    warnings = []
    if answer.unchecked:
        warnings.append(
            f"{answer.unchecked:,} more records might match, but were not checked; narrow the query"
        )
    if behind:
        warnings.append(f"the index is catching up, with {behind:,} of the changes still to apply")
    return warnings
