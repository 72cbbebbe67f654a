"""What a query means, in the ontology's concepts and no longer in any language's words.

A test on a concept holds when any one value of it, or of a narrower concept, passes. `language` (ISO 639-3)
and `source` (a vocabulary's name, compared by `words.whole`) narrow the values that count; a value that names
no language is in its record's. Where `concept` is None,
the values are the texts of `full_text(record)`.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Literal

Ordering = Literal["<", "<=", ">", ">="]


@dataclass(frozen=True, slots=True)
class Words:
    """The text's words occur together and in order in one value, after `words.stems` in its language."""

    concept: str | None
    text: str
    language: str | None = None
    source: str | None = None


@dataclass(frozen=True, slots=True)
class Pattern:
    """Like `Words`, but unstemmed. The words are folded, `*` is any letters and `?` is one."""

    concept: str | None
    words: tuple[str, ...]
    language: str | None = None
    source: str | None = None
    # The same words with their accents, for targets that mind them.
    typed: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class Exact:
    """`words.whole` of a value's text equals `words.whole(text)`."""

    concept: str | None
    text: str
    language: str | None = None
    source: str | None = None


@dataclass(frozen=True, slots=True)
class Equals:
    """`key` is among `keys_of` a value: for vocabularies, languages and identifiers. `text` is as typed."""

    concept: str
    key: str
    text: str = field(compare=False)
    language: str | None = None
    source: str | None = None


@dataclass(frozen=True, slots=True)
class LocalValue(Equals):
    """A value in one collection's own spelling, which is sent to its target as `text`. See `repairing`."""


@dataclass(frozen=True, slots=True)
class Range:
    """A value's `Concept.span` overlaps the closed range. Dates are epoch seconds; an open end is infinite."""

    concept: str
    low: float
    high: float
    language: str | None = None
    source: str | None = None


@dataclass(frozen=True, slots=True)
class Ordered:
    """`words.whole` of a value's text sorts before or after `words.whole(text)`, by code point."""

    concept: str
    relation: Ordering
    text: str
    language: str | None = None
    source: str | None = None


@dataclass(frozen=True, slots=True)
class NodeText:
    """Within `AtPath` only: a text of the node in hand stands in this relation to the operand.

    Where the node holds a concept, a text that passes one of `tests` as that concept's value does as well.
    """

    relation: Literal["=", "exact"] | Ordering
    text: str
    masks: tuple[int, ...] = ()
    tests: tuple["ValueTest", ...] = ()


@dataclass(frozen=True, slots=True)
class AtPath:
    """Some node of the source XML at this path, of lower-case local names, meets the condition.

    At the top, `root` is a standard's name, or else the name of the document's root element. Inside another
    `AtPath` it is None, and the path starts from the node in hand. Only the evaluator can decide it.

    `mapped` is what a selector says in concepts, which cannot tell one node from another. Every match meets
    it, and a record of another standard need meet nothing more. Without it, such a record never matches.
    """

    root: str | None
    steps: tuple[str, ...]
    condition: "Condition"
    mapped: "Condition | None" = None
    # The path as it was typed, and pairs of a dialect's name and the standard's own.
    typed: str = field(default="", compare=False)
    aliases: tuple[tuple[str, str], ...] = field(default=(), compare=False, repr=False)


@dataclass(frozen=True, slots=True)
class And:
    """Matches a record that every operand matches."""

    operands: tuple["Condition", ...]


@dataclass(frozen=True, slots=True)
class Or:
    """Matches a record that any operand matches."""

    operands: tuple["Condition", ...]


@dataclass(frozen=True, slots=True)
class Not:
    """Matches a record that the operand does not."""

    operand: "Condition"


ValueTest = Words | Pattern | Exact | Equals | Range | Ordered
Leaf = ValueTest | AtPath | NodeText
Condition = Leaf | And | Or | Not

EVERYTHING = And(())
NOTHING = Or(())


def all_of(conditions: Iterable[Condition]) -> Condition:
    """The simplest condition that holds when all of these do."""
    operands = dict.fromkeys(part for condition in conditions for part in conjuncts(condition))
    if NOTHING in operands:
        return NOTHING
    return next(iter(operands)) if len(operands) == 1 else And(tuple(operands))


def any_of(conditions: Iterable[Condition]) -> Condition:
    """The simplest condition that holds when any of these does."""
    operands = dict.fromkeys(part for condition in conditions for part in disjuncts(condition))
    if EVERYTHING in operands:
        return EVERYTHING
    return next(iter(operands)) if len(operands) == 1 else Or(tuple(operands))


def negation(condition: Condition) -> Condition:
    if isinstance(condition, Not):
        return condition.operand
    return NOTHING if condition == EVERYTHING else EVERYTHING if condition == NOTHING else Not(condition)


def conjuncts(condition: Condition) -> tuple[Condition, ...]:
    return condition.operands if isinstance(condition, And) else (condition,)


def disjuncts(condition: Condition) -> tuple[Condition, ...]:
    return condition.operands if isinstance(condition, Or) else (condition,)


def leaves(condition: Condition, wanted: bool = True) -> Iterator[tuple[Leaf, bool]]:
    """Each leaf, with False where it stands under an odd number of negations."""
    if isinstance(condition, And | Or):
        for operand in condition.operands:
            yield from leaves(operand, wanted)
    elif isinstance(condition, Not):
        yield from leaves(condition.operand, not wanted)
    else:
        yield condition, wanted
