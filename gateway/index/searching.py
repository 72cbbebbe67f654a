"""Searches one state of the index: the evaluator's meaning, BM25 with field weights, and facets."""

import asyncio
import math
import threading
from collections.abc import Sequence
from dataclasses import dataclass, replace

from cachetools import LRUCache

from gateway.index import layout as fields
from gateway.index.bounds import Translator
from gateway.index.engine import Boost, Engine, IndexMatches, IndexQuery
from gateway.index.filters import (
    ALL,
    AnyToken,
    Filter,
    Phrase,
    any_token,
    every,
    phrases_in,
    pruned,
    some,
    without,
)
from gateway.index.layout import layout_of
from gateway.node import Node
from gateway.records.model import StoredRecord
from gateway.records.store import RecordStore
from mappings.query.conditions import Condition, Words, any_of
from mappings.query.evaluator import matches
from mappings.query.plurals import folded_forms
from mappings.words import stem

_CHECKED_AT_ONCE = 200
# OpenSearch takes 1,024 clauses in all.
_MAX_BOOSTS = 300
_MAX_PHRASES = 200


@dataclass(frozen=True, slots=True)
class IndexAnswer:
    """The index's matches for a query, and whether there may be more."""

    found: IndexMatches
    unchecked: int
    """Records that may match, but that the limit left unchecked. They are not in `found`."""


class IndexSearch:
    """What it remembers holds only while the index stays as it is, so each position gets a new one."""

    def __init__(self, node: Node, engine: Engine, position: int) -> None:
        self.engine, self.position = engine, position
        self._node = node
        self._counts: LRUCache[Filter, int] = LRUCache(20_000)
        self._checked: LRUCache[object, tuple[Filter, int]] = LRUCache(16)

    async def search(self, condition: Condition, words: Sequence[str], question: IndexQuery) -> IndexAnswer:
        """`question.filter` is the scope: the collections and the facet values that were chosen."""
        surely, possibly = (await self._translator()).bounds(condition)
        if len(phrases := list(phrases_in(possibly))) > _MAX_PHRASES:
            absent = await self._absent(set(phrases))
            surely, possibly = pruned(surely, absent), pruned(possibly, absent)
        question = replace(question, boosts=() if question.sort_field else await self._boosts(words))
        unchecked = 0
        if surely != possibly:
            doubtful = every([question.filter, possibly, without(surely)])
            checked, unchecked = await self._check(condition, replace(question, filter=doubtful))
            surely = some([surely, checked])
        found = await self.engine.search(replace(question, filter=every([question.filter, surely])))
        return IndexAnswer(found, unchecked)

    async def frequencies(self, scope: Filter, words: Sequence[str]) -> tuple[int, dict[str, int]]:
        """How many records are in scope, and how many of them hold each word."""
        translator = await self._translator()
        holding = [every([scope, translator.bounds(_in_either_number(word)).possibly]) for word in words]
        size, *counts = await self._count([scope, *holding])
        return size, dict(zip(words, counts, strict=True))

    async def _absent(self, phrases: set[Phrase]) -> set[Phrase]:
        """A thesaurus's label is a phrase in every field and language, and most of those lack its longest word."""
        listed = list(phrases)
        counts = await self._count([AnyToken(each.field, (max(each.tokens, key=len),)) for each in listed])
        return {phrase for phrase, count in zip(listed, counts, strict=True) if not count}

    async def _count(self, filters: Sequence[Filter]) -> list[int]:
        known = {each: self._counts[each] for each in filters if each in self._counts}
        if missing := [each for each in dict.fromkeys(filters) if each not in known]:
            known.update(zip(missing, await self.engine.counts(missing), strict=True))
            self._counts.update(known)
        return [known[each] for each in filters]

    async def _stemmers(self) -> list[str | None]:
        marks = [AnyToken(fields.MARKS, (fields.stemmer_mark(name),)) for name in fields.STEMMER_PREFIX]
        return [
            name for name, used in zip(fields.STEMMER_PREFIX, await self._count(marks), strict=True) if used
        ]

    async def _translator(self) -> Translator:
        return Translator(layout_of(self._node.rulebook), await self._stemmers())

    async def _boosts(self, words: Sequence[str]) -> tuple[Boost, ...]:
        """An engine weighs a token by its rarity in its own field and language, which would put a common
        word in a rare language first. Each boost swaps that weight for the word's rarity in the whole index.
        """
        stemmers = await self._stemmers()
        tokens = [
            (word, field, fields.STEMMER_PREFIX[stemmer] + root)
            for word in words
            for stemmer in stemmers
            for root in dict.fromkeys(stem(sorted(folded_forms(word)), stemmer))
            for field in fields.WEIGHTS
        ]
        size, *counts = await self._count([ALL, *(AnyToken(field, (token,)) for _, field, token in tokens)])
        holders = dict.fromkeys(words, 0)
        for (word, _, _), count in zip(tokens, counts, strict=True):
            holders[word] += count
        boosts = [
            (
                count,
                Boost(
                    field, token, fields.WEIGHTS[field] * _rarity(holders[word], size) / _rarity(count, size)
                ),
            )
            for (word, field, token), count in zip(tokens, counts, strict=True)
            if count
        ]
        return tuple(boost for _, boost in sorted(boosts, key=lambda each: -each[0])[:_MAX_BOOSTS])

    async def _check(self, condition: Condition, doubtful: IndexQuery) -> tuple[Filter, int]:
        """The doubtful records that the evaluator accepts, best first up to the limit, and how many are left."""
        doubtful = replace(doubtful, start=0, count=self._node.settings.index.checked_records, facets=())
        if known := self._checked.get((condition, doubtful)):
            return known
        rulebook, store = self._node.rulebook, self._node.part(RecordStore)
        # Cancelling a task does not stop its thread, so the thread looks at this before each record.
        given_up = threading.Event()

        def accepted(records: Sequence[StoredRecord]) -> list[str]:
            wanted = (record for record in records if record.live and not given_up.is_set())
            return [r.key for r in wanted if matches(condition, r.read(rulebook))]

        found, keys = await self.engine.search(doubtful), []
        for start in range(0, len(found.keys), _CHECKED_AT_ONCE):
            records = await store.get_many(found.keys[start : start + _CHECKED_AT_ONCE])
            try:
                keys += await asyncio.to_thread(accepted, list(records.values()))
            except asyncio.CancelledError:
                given_up.set()
                raise
        known = self._checked[condition, doubtful] = (
            any_token(fields.KEY, keys),
            found.total - len(found.keys),
        )
        return known


def _in_either_number(word: str) -> Condition:
    return any_of(Words(None, form) for form in sorted(folded_forms(word)))


def _rarity(holders: int, size: int) -> float:
    return math.log(1 + (max(size - holders, 0) + 0.5) / (holders + 0.5))
