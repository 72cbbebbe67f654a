"""A condition in the engines' terms.

Each condition becomes two filters: the records that surely match it, and those that possibly do. For nearly
every query they are the same filter. Where they differ (a path into the source XML, a masked phrase), the
evaluator decides the records between them, so the answer always has the evaluator's meaning.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from gateway.index import layout as fields
from gateway.index.documents import clamped
from gateway.index.filters import (
    ALL,
    NONE,
    AnyToken,
    Between,
    Filter,
    Phrase,
    Wildcard,
    any_token,
    every,
    some,
    without,
)
from gateway.index.layout import LARGEST, MARKS, SLOTS, Layout, hashed
from mappings.concepts import Kind
from mappings.query.conditions import (
    And,
    AtPath,
    Condition,
    Equals,
    Exact,
    NodeText,
    Not,
    Or,
    Ordered,
    Pattern,
    Range,
    ValueTest,
    Words,
)
from mappings.words import split, stem, stemmer_name, whole

# The engines build an automaton for a pattern, which grows fast with its length and its masks.
_MAX_PATTERN_LENGTH = 40
_MAX_MASKS = 3
# The kinds of concept for which the index holds what each test needs. Queries hardly ever ask another.
_INDEXED_FOR: dict[type[ValueTest], set[Kind]] = {
    Words: {Kind.TEXT},
    Exact: {Kind.TEXT},
    Ordered: {Kind.TEXT},
    Pattern: set(Kind),
    Equals: set(Kind) - {Kind.TEXT},
    Range: {Kind.DATE, Kind.NUMBER},
}


class Bounds(NamedTuple):
    """The records that surely match a condition, and those that possibly do."""

    surely: Filter
    possibly: Filter


def _exactly(wanted: Filter) -> Bounds:
    return Bounds(wanted, wanted)


def _marked(*marks: str) -> Filter:
    return any_token(MARKS, marks)


class Translator:
    """Turns conditions into `Bounds`, for one layout of the index."""

    def __init__(self, layout: Layout, stemmers: Sequence[str | None]) -> None:
        """`stemmers` are those that some record in the index uses."""
        self._layout, self._stemmers = layout, stemmers

    def bounds(self, condition: Condition) -> Bounds:
        match condition:
            case And(operands):
                return self._joined(every, operands)
            case Or(operands):
                return self._joined(some, operands)
            case Not(operand):
                surely, possibly = self.bounds(operand)
                return Bounds(without(possibly), without(surely))
            case AtPath():
                return self._at_path(condition)
            case NodeText():
                return Bounds(NONE, ALL)
        return self._modified(condition)

    def _joined(self, join: Callable[[list[Filter]], Filter], operands: Sequence[Condition]) -> Bounds:
        each = [self.bounds(operand) for operand in operands]
        return Bounds(join([one.surely for one in each]), join([one.possibly for one in each]))

    def _at_path(self, leaf: AtPath) -> Bounds:
        walked = _marked(fields.standard_mark(leaf.root or ""), fields.standard_mark("ilox"))
        if leaf.mapped is None:
            return Bounds(NONE, walked)
        surely, possibly = self.bounds(leaf.mapped)
        return Bounds(every([surely, without(walked)]), possibly)

    def _modified(self, test: ValueTest) -> Bounds:
        """Marks say that a record has a language or a source, but seldom which of its values has it."""
        surely, possibly = self._unmodified(test)
        if test.language:
            spoken = _marked(fields.language_mark(test.language))
            told_by_stemmer = without(_marked(fields.SHARED_STEMMER)) if isinstance(test, Words) else NONE
            surely, possibly = every([surely, spoken, told_by_stemmer]), every([possibly, spoken])
        if test.source and not (isinstance(test, Equals) and whole(test.source)):
            source = whole(test.source)
            sourced = _marked(*(hashed(name, "source", source) for name in self._covered(test.concept)))
            surely, possibly = NONE, every([possibly, sourced if source else ALL])
        return Bounds(surely, possibly)

    def _unmodified(self, test: ValueTest) -> Bounds:
        if any(
            self._layout.concepts[name].kind not in _INDEXED_FOR[type(test)]
            for name in self._covered(test.concept)
        ):
            return Bounds(NONE, ALL)
        match test:
            case Words(concept, text, language):
                return self._words(concept, split(text), language)
            case Pattern(concept, words):
                runnable = [word for word in words if _is_runnable(word)]
                found = every(self._masked(concept, word) for word in runnable)
                return Bounds(found if len(words) == len(runnable) == 1 else NONE, found)
            case Exact(concept, text):
                if concept is None or len(split(text)) > fields.MAX_EXACT_WORDS:
                    return Bounds(NONE, self._words(concept, split(text), None).possibly)
                return _exactly(
                    _marked(*(hashed(name, "exact", whole(text)) for name in self._covered(concept)))
                )
            case Equals():
                return self._equals(test)
            case Range():
                return self._range(test)
            case Ordered():
                return self._ordered(test)

    def _covered(self, concept: str | None) -> tuple[str, ...]:
        return () if concept is None else self._layout.concepts[concept].covered

    def _places(self, concept: str | None) -> Iterator[tuple[str, str]]:
        """Each field that may hold the concept's words, with what its tokens begin with there."""
        if concept is None:
            yield from ((field, "") for field in fields.WEIGHTS)
        for name in self._covered(concept):
            if name in fields.FIELD_OF:
                yield fields.FIELD_OF[name], ""
            yield fields.VALUES, self._layout.prefix_of[name]

    def _words(self, concept: str | None, words: list[str], language: str | None) -> Bounds:
        if not words:
            return Bounds(NONE, ALL)
        stemmers = [stemmer_name(language)] if language else self._stemmers
        stems = [(fields.STEMMER_PREFIX[stemmer], stem(words, stemmer)) for stemmer in stemmers]
        spellings: dict[str, list[tuple[str, ...]]] = {}
        for field, prefix in self._places(concept):
            spelt = (tuple(prefix + number + root for root in roots) for number, roots in stems)
            spellings.setdefault(field, []).extend(spelt)
        if len(words) == 1:
            return _exactly(some(any_token(field, (t for (t,) in each)) for field, each in spellings.items()))
        return _exactly(some(Phrase(field, tokens) for field, each in spellings.items() for tokens in each))

    def _masked(self, concept: str | None, word: str) -> Filter:
        plain = "*" not in word and "?" not in word
        return some(
            AnyToken(fields.unstemmed(field), (prefix + word,))
            if plain
            else Wildcard(fields.unstemmed(field), prefix + word)
            for field, prefix in self._places(concept)
        )

    def _equals(self, test: Equals) -> Bounds:
        covered = self._covered(test.concept)
        source = [whole(test.source)] if test.source and whole(test.source) else []
        return _exactly(_marked(*(hashed(name, "key", test.key, *source) for name in covered)))

    def _range(self, test: Range) -> Bounds:
        layout, covered = self._layout, self._covered(test.concept)
        surely, possibly = [], []
        for name in covered:
            for slot in range(SLOTS):
                low, high = layout.ends(name, slot)
                ends = Between(low, -LARGEST, clamped(test.high)), Between(high, clamped(test.low), LARGEST)
                overlaps = every([_marked(layout.slot_mark(name, slot)), *ends])
                spans_gaps = _marked(layout.slot_mark(name, SLOTS)) if slot == SLOTS - 1 else NONE
                possibly.append(overlaps)
                surely.append(every([overlaps, without(spans_gaps)]))
        return Bounds(some(surely) if test.low <= test.high else NONE, some(possibly))

    def _ordered(self, test: Ordered) -> Bounds:
        text, covered = whole(test.text), self._covered(test.concept)
        place = min(ord(text[:1] or " "), 128)
        beyond = range(place) if test.relation.startswith("<") else range(place + 1, 129)
        surely = [self._layout.initial_mark(name, chr(initial)) for name in covered for initial in beyond]
        level = [self._layout.initial_mark(name, text) for name in covered]
        return Bounds(_marked(*surely), _marked(*surely, *level)) if place > ord(" ") else Bounds(NONE, ALL)


def _is_runnable(word: str) -> bool:
    return len(word) <= _MAX_PATTERN_LENGTH and word.count("*") + word.count("?") <= _MAX_MASKS
