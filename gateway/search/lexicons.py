"""The federation's own words, kept by collection so that nobody is offered one from a collection hidden from them.

The index gives the words of its records' titles and keywords. A live repository has no such list, so its words
are learnt from the results that it sends. Those are one process's working memory.
"""

import asyncio
from contextlib import suppress
from itertools import islice
from time import monotonic
from typing import NamedTuple

from cachetools import LRUCache

from gateway.federation.federation import Federation
from gateway.index import layout as fields
from gateway.index.engine import IndexQuery, IndexUnavailable, QueryTooComplex
from gateway.index.filters import any_token
from gateway.index.indexer import Indexer
from gateway.model.lexicon import Lexicon, WordCounts, spellings_in
from gateway.node import Node
from gateway.search.run import SearchRun

_INDEX_WORDS = 40_000
_LEARNT_WORDS = 60_000
_LEARNT_RECORDS = 50_000
_LEARNT_FROM_SEARCH, _LEARNT_FROM_BROWSING = 20, 500  # records
_AUDIENCES = 4
# While the index keeps changing, its words are read again after this many times as long as that took.
_REST = 50
_FEW_WORDS = 2000  # are read again at every change
_PATIENCE = 2.0


class _IndexWords(NamedTuple):
    counts: WordCounts
    state: tuple[str, int]  # the build and its position
    good_until: float


class Lexicons:
    """Get it as `node.part(Lexicons)`."""

    def __init__(self, node: Node) -> None:
        self._indexer = node.part(Indexer)
        # The collection that was last learnt from comes last.
        self._learnt: dict[str, WordCounts] = {}
        self._records: LRUCache[int, None] = LRUCache(_LEARNT_RECORDS)
        self._size = 0
        self._indexed: LRUCache[frozenset[str], _IndexWords] = LRUCache(_AUDIENCES)
        self._reading = asyncio.Lock()

    def learn_from(self, run: SearchRun) -> None:
        """Take in the headings of a few of the live records that this run has fetched."""
        features = run.records.digests
        live = (copy for copy, each in enumerate(features) if each.target not in run.index.members)
        most = _LEARNT_FROM_SEARCH if run.query.words else _LEARNT_FROM_BROWSING
        new = list(islice((copy for copy in live if features[copy].checksum not in self._records), most))
        for copy, summary in zip(new, run.summaries(new), strict=True):
            collection = run.collections[features[copy].target]
            self._records[features[copy].checksum] = None
            counts = self._learnt[collection] = self._learnt.pop(collection, WordCounts())
            self._size -= len(counts.holders)
            for spelling in spellings_in((*summary.titles, *summary.keywords)):
                counts.add(spelling)
            self._size += len(counts.holders)
        while self._size > _LEARNT_WORDS:
            self._size -= len(self._learnt.pop(next(iter(self._learnt))).holders)
            self._records.clear()

    def learnt(self, visible: frozenset[str]) -> Lexicon:
        """The words of the live collections alone, which cost nothing to get."""
        return Lexicon([counts for collection, counts in self._learnt.items() if collection in visible])

    async def whole(self, federation: Federation, visible: frozenset[str]) -> Lexicon:
        """With the index's words too, unless it is down: a search is not worth failing for its spelling."""
        held = frozenset(each.collection for each in federation.targets.values() if each.indexed) & visible
        with suppress(IndexUnavailable, QueryTooComplex, TimeoutError):
            async with asyncio.timeout(_PATIENCE), self._reading:
                return self.learnt(visible) + await self._index_words(held)
        return self.learnt(visible)

    async def _index_words(self, collections: frozenset[str]) -> WordCounts:
        engine, end = await self._indexer.index.current()
        if not (end and collections):
            return WordCounts()
        state, known, began = (
            (engine.name, await engine.position()),
            self._indexed.get(collections),
            monotonic(),
        )
        if known is None or (known.state != state and began >= known.good_until):
            scope = any_token(fields.COLLECTION, collections)
            found = await engine.search(IndexQuery(scope, 0, 0, facets=((fields.WORDS, _INDEX_WORDS),)))
            counts = await asyncio.to_thread(WordCounts, found.facets.get(fields.WORDS, {}).items())
            rest = _REST * (monotonic() - began) if len(counts.holders) > _FEW_WORDS else 0
            known = self._indexed[collections] = _IndexWords(counts, state, monotonic() + rest)
        return known.counts
