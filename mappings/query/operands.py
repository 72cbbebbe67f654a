"""Says a test's term in the relations and spellings that a target understands."""

import math
import re
from collections.abc import Callable, Iterable
from datetime import UTC, datetime, timedelta

from mappings.concepts import Concept, Kind
from mappings.query.abilities import Abilities
from mappings.query.conditions import Exact, Ordered, Pattern, Range, Words
from mappings.query.drafts import Formula, both, either
from mappings.words import spans, split
from plql import Clause, Language

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_FIRST_YEAR, _LAST_YEAR = 1000, 9999
# A target with no orderings is asked for each year in turn, up to this many.
_MOST_YEARS = 4
_OLDEST = 100


def moments(test: Range) -> tuple[datetime | None, datetime | None]:
    """The first and last second of a range of dates. An end that is open, or beyond the calendar, is None."""

    def moment(seconds: float, rounded: Callable[[float], int]) -> datetime | None:
        try:
            return _EPOCH + timedelta(seconds=rounded(seconds))
        except OverflowError:
            return None

    return moment(test.low, math.ceil), moment(test.high, math.floor)


def phrase(index: str | None, text: str, together: bool) -> Formula:
    """The text as one term, or else each of its words."""
    if together:
        return Clause(text.strip(), index) if split(text) else True
    bounds = dict.fromkeys((start, end) for start, end, _word in spans(text))
    words = [text[start:end] for start, end in bounds]
    # A ligature or a symbol such as "№" may fold to words that its own letters do not show.
    return both(
        Clause(word, index) for word in (words if split(" ".join(words)) == split(text) else split(text))
    )


def spelt(index: str | None, spellings: Iterable[str], abilities: Abilities) -> Formula:
    """Any one of the spellings, leaving out those that differ only in case or punctuation."""
    distinct: dict[tuple[str, ...], str] = {}
    for spelling in spellings:
        distinct.setdefault(tuple(re.findall(r"\w+", spelling.lower())), spelling)
    return either(phrase(index, spelling, abilities.phrases) for spelling in distinct.values())


def on_text(
    index: str | None, test: Words | Exact | Pattern | Ordered, abilities: Abilities, whole: bool
) -> Formula:
    """`whole` says that the target holds the value as one text, and not in pieces or inside another."""
    if isinstance(test, Pattern):
        return _masked(index, test.typed or test.words, abilities, whole)
    if isinstance(test, Ordered):
        return (
            Clause(test.text, index, test.relation)
            if index and whole and test.relation in abilities.relations
            else True
        )
    if isinstance(test, Exact) and index and whole and "exact" in abilities.relations:
        return Clause(
            test.text, index, "==" if abilities.language in (Language.CQL, Language.XCQL) else "exact"
        )
    # Under its own index, a target reads a name in a vCard or in pieces as we do.
    return phrase(index, test.text, abilities.phrases and (whole or index is not None))


def _masked(index: str | None, words: tuple[str, ...], abilities: Abilities, whole: bool) -> Formula:
    together = whole and abilities.masks and abilities.language is not Language.LUCENE
    clauses = [
        Clause(term, index, masks=tuple(at for at, character in enumerate(term) if character in "*?"))
        for term in ([" ".join(words)] if together else words)
    ]
    # Hardly any engine takes a term that is all wildcard.
    return both(each for each in clauses if not each.masks or (abilities.masks and each.term.strip("*? ")))


def on_range(index: str, test: Range, concept: Concept, abilities: Abilities, knows_values: bool) -> Formula:
    """Most targets compare dates as text, so whole years are sent, and ages cannot be compared at all."""
    if concept.kind is Kind.DATE:
        return _in_years(index, test, abilities.relations)
    if not (knows_values and {">=", "<="} <= abilities.relations):
        return True
    low: Formula = Clause(str(math.floor(test.low)), index, ">=") if 0 <= test.low < _OLDEST else True
    return both([low, Clause(str(math.ceil(test.high)), index, "<=") if 0 <= test.high < _OLDEST else True])


def _in_years(index: str, test: Range, relations: frozenset[str]) -> Formula:
    first, last = (when.year if when else None for when in moments(test))
    bounds = []
    if first is not None and ">=" in relations:
        bounds.append(Clause(f"{first:04}", index, ">="))
    elif first is not None and first > _FIRST_YEAR and ">" in relations:
        bounds.append(Clause(f"{first - 1:04}", index, ">"))
    # As text, "2008-03" is not "<= 2008".
    if last is not None and last < _LAST_YEAR and "<" in relations:
        bounds.append(Clause(f"{last + 1:04}", index, "<"))
    if bounds or first is None or last is None or not 0 <= last - first < _MOST_YEARS:
        return both(bounds)
    return either(Clause(f"{year:04}", index) for year in range(first, last + 1))
