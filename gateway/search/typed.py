"""Searches typed text: all of its words, then with its slips corrected, then most of its words, then any.

Each step is taken only if the one before does not fill a page. The steps are chosen for the query without its
filters, so that choosing a facet's value narrows the very list that was counted.
"""

from dataclasses import replace
from itertools import chain
from typing import NamedTuple

from cachetools import TTLCache

import plql
from gateway.model.lexicon import Lexicon
from gateway.model.thesaurus import NO_THESAURUS
from gateway.node import Node
from gateway.search import spelling
from gateway.search.attempts import NEVER_ENOUGH, Attempts, was_answered
from gateway.search.lexicons import Lexicons
from gateway.search.prepared import PreparedQuery
from gateway.search.rewrite import rewrite
from gateway.search.run import SearchRun
from mappings.query.typed import Match, TypedText

# A fixed number, not the caller's page size, so that a query has one list and one count whoever pages it.
FULL_PAGE = 10
# An attempt that is made to learn from reads no deeper than this, however long a list the caller wants.
_SURVEYED = 50
_LOOSER: tuple[Match, ...] = ("most", "any")


class _Reading(NamedTuple):
    typed: tuple[TypedText, ...]
    suggestion: str | None


class TypedSearch:
    """Get it as `node.part(TypedSearch)`."""

    def __init__(self, node: Node) -> None:
        self._rulebook = node.rulebook
        # A filter is mostly chosen from a list that was made a moment ago, so its steps are remembered.
        self._readings: TTLCache[object, _Reading] = TTLCache(1024, node.settings.search.cache_seconds)

    async def search(self, query: PreparedQuery, attempts: Attempts, wanted: int) -> SearchRun:
        """The run that is the answer. Its query is the reading that was settled on."""
        unfiltered = query.unfiltered or query
        name = (unfiltered.key, query.audience, query.federation.revision, query.thesaurus)
        reading = self._readings.get(name) if query.unfiltered else None
        if reading is None:
            steps = _Steps(unfiltered, attempts, wanted if query is unfiltered else None)
            run = await steps.take()
            reading = self._readings[name] = _Reading(run.query.query.typed, run.suggestion)
            if query is unfiltered:
                return run
        strict, complete = _matching(reading.typed, "all"), None
        if strict != reading.typed:
            complete = await attempts.make(query.read_as(strict, self._rulebook), FULL_PAGE, NEVER_ENOUGH)
        run = await attempts.make(query.read_as(reading.typed, self._rulebook), wanted, 0, complete)
        run.suggestion = reading.suggestion
        return run


class _Steps:
    """The steps of one search. With no `wanted`, none of its attempts is the answer: they only settle the reading."""

    def __init__(self, query: PreparedQuery, attempts: Attempts, wanted: int | None) -> None:
        self._query, self._attempts = query, attempts
        self._is_answer, self._wanted = wanted is not None, max(wanted or 0, FULL_PAGE)
        self._rulebook, self._lexicons = attempts.node.rulebook, attempts.node.part(Lexicons)
        self._survey: SearchRun | None = None
        # Words come only from the collections searched, since whoever may see those may open this list.
        asked = chain(*query.selection.live, query.selection.indexed)
        self._collections = frozenset(target.collection for target in asked)

    async def take(self) -> SearchRun:
        run = await self._all_words(self._query.query.typed)
        if run.has_works(FULL_PAGE) or not self._can_go_on(run):
            return run
        lexicon = await self._lexicons.whole(self._query.federation, self._collections)
        if meant := await self._corrections(run, lexicon):
            typed = tuple(spelling.corrected(text, meant) for text in self._query.query.typed)
            if (found := await self._loosened(await self._all_words(typed))).has_works(1):
                return found
        run = await self._loosened(run)
        meant = {} if meant else spelling.suggestions(run, lexicon)
        box = next((text for text in self._query.query.typed if text.index is None), None)
        if box and (suggestion := spelling.corrected(box, meant).corrected) != box.text:
            run.suggestion = suggestion
        return run

    async def _all_words(self, typed: tuple[TypedText, ...]) -> SearchRun:
        query = self._query
        lexicon = self._lexicons.learnt(self._collections)
        thesaurus = NO_THESAURUS if "thesaurus" in query.off else query.thesaurus
        typed = tuple(rewrite(text, lexicon, thesaurus) for text in typed)
        may_loosen = "partial" not in query.off and any(len(text.groups) > 1 for text in typed)
        return await self._attempt(typed, FULL_PAGE if may_loosen else 1)

    async def _corrections(self, strict: SearchRun, lexicon: Lexicon) -> dict[str, str]:
        """A query is corrected at once only if it finds nothing as it stands."""
        if (
            strict.has_works(1)
            or "spelling" in self._query.off
            or not spelling.unknown_terms(strict, lexicon)
        ):
            return {}
        survey = await self._any_word(strict)
        return spelling.corrections(survey, lexicon) if self._attempts.has_time else {}

    async def _any_word(self, strict: SearchRun) -> SearchRun:
        """The works with any of the words, to look for the misspelt one among their words."""
        typed = _matching(strict.query.query.typed, "any")
        if _trees(typed) == _trees(strict.query.query.typed):
            return strict
        query = self._query.read_as(typed, self._rulebook)
        self._survey = await self._attempts.make(query, min(self._wanted, _SURVEYED), NEVER_ENOUGH)
        return self._survey

    async def _loosened(self, strict: SearchRun) -> SearchRun:
        """The first looser run that finds anything, with the strict one's works at its head."""
        if self._survey and not self._attempts.has_time and not strict.has_works(1):
            return self._survey
        if strict.has_works(FULL_PAGE):
            return strict
        run, steps = strict, self._looser(strict.query.query.typed)
        for typed in steps:
            if not self._can_go_on(run) or (run is not strict and run.has_works(1)):
                break
            run = await self._attempt(typed, 0 if typed is steps[-1] else 1, strict)
        if self._is_answer and run in self._attempts.abandoned:
            # Nothing looser is left to try, so the slow targets are waited for after all.
            run = await self._attempt(run.query.query.typed, 0, None if run is strict else strict)
        return run

    async def _attempt(
        self, typed: tuple[TypedText, ...], enough: int, strict: SearchRun | None = None
    ) -> SearchRun:
        survey = self._survey
        reusable = self._wanted <= _SURVEYED and not (self._is_answer and survey in self._attempts.abandoned)
        if survey and reusable and survey.query.query.typed == typed:
            return survey
        query = self._query.read_as(typed, self._rulebook)
        return await self._attempts.make(
            query, self._wanted, enough if self._is_answer else NEVER_ENOUGH, strict
        )

    def _looser(self, typed: tuple[TypedText, ...]) -> list[tuple[TypedText, ...]]:
        """Each reading that would find more than the one before."""
        if "partial" in self._query.off:
            return []
        by_trees = {_trees(each): each for each in (_matching(typed, match) for match in _LOOSER)}
        return [each for trees, each in by_trees.items() if trees != _trees(typed)]

    def _can_go_on(self, run: SearchRun) -> bool:
        """Where no target answered, a looser query would fare no better."""
        return self._attempts.has_time and was_answered(run)


def _matching(typed: tuple[TypedText, ...], match: Match) -> tuple[TypedText, ...]:
    """A text that this would not loosen, such as a single word, stays as it is."""
    pairs = ((replace(text, match=match), replace(text, match="all")) for text in typed)
    return tuple(strict if loose.tree() == strict.tree() else loose for loose, strict in pairs)


def _trees(typed: tuple[TypedText, ...]) -> tuple[plql.Node, ...]:
    return tuple(text.tree() for text in typed)
