"""What typed text means: which of its words must be found, in which forms, and how many of them.

`read_typed` makes a `TypedText` of what a person typed, and `TypedText.tree` spells that out in ordinary clauses.
In between, a search may add a correction or a thesaurus's labels to a term, or settle for fewer of the words.
"""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, islice, zip_longest
from typing import Literal

from mappings.query.filler import filler_in
from mappings.query.plurals import forms_of
from mappings.query.small_words import FOLDED_SMALL_WORDS, QUESTION_WORDS, is_small, languages_of, means_or
from mappings.words import fold, split
from plql import ALL_RECORDS, Clause, Node, join
from plql.typed import Piece, pieces

# `wanted` is a meaningful word, and `quoted` a phrase that every work must have. A `small` word only ranks.
# A `stressed` one is small but the point of the query (`vitamin a`): it is wanted, but never enough alone.
Role = Literal["wanted", "quoted", "small", "stressed", "excluded"]
Match = Literal["all", "most", "any"]

# These bound the cost of a query of any length. The answer names the words that they leave out.
MAX_TERMS = 20
_MAX_WORDS = 300
_MAX_RANKING_SMALL = 6
_MAX_PHRASE = 300  # characters
# "Most of the words" is spelt out as every such combination. Beyond this many words, any one is enough.
_MAX_COMBINED = 4
# A text of more meaningful words than this is prose, whose quotation marks do not insist on a phrase.
_MOST_KEYWORDS = 8

# Punctuation parts two words, except where it makes one term: 3.14, 1/2, covid-19, x-ray.
_TERM = re.compile(r"(?:[^\W\d_]-(?=[^\W_]))?[^\W_]+(?:(?:(?<=\d)[-.,/:]|[-./](?=\d))[^\W_]+)*")
# An address or a DOI is one term.
_IDENTIFIER = re.compile(r"://|^(?:www\.|doi:|10\.\d{4,}/)|\w@\w")
_SENTENCE = re.compile(r"[^.?!\w]*(\w*)[^.?!]*([.?!]?)")


@dataclass(frozen=True, slots=True)
class Term:
    """A word or phrase of the text, with everything that is searched for in its place."""

    text: str
    start: int  # its offset in the text
    role: Role = "wanted"
    alternative: bool = False  # `or` joins it to the term before
    forms: tuple[str, ...] = ()  # itself in either number, and its correction too
    correction: str = ""
    labels: tuple[str, ...] = ()  # from a thesaurus, for it alone or with its neighbours
    times: int = 1  # how often it was typed, in either number

    @property
    def is_sought(self) -> bool:
        return self.role not in ("small", "excluded")


@dataclass(frozen=True, slots=True)
class TypedText:
    """The text of the search box, or with an `index`, that of one field."""

    text: str
    index: str | None
    terms: tuple[Term, ...]
    languages: tuple[str, ...] = ()  # those that it seems to be in
    match: Match = "all"
    left_out: str = ""  # the words that are past the limits

    @property
    def groups(self) -> list[list[Term]]:
        """What is sought: each term with its alternatives."""
        groups: list[list[Term]] = []
        for term in self.terms:
            if term.is_sought and term.alternative and groups:
                groups[-1].append(term)
            elif term.is_sought:
                groups.append([term])
        return groups

    @property
    def corrected(self) -> str:
        """The text with its corrections written in."""
        text = self.text
        for term in reversed(self.terms):
            if term.correction:
                text = text[: term.start] + term.correction + text[term.start + len(term.text) :]
        return text

    @property
    def ranking_texts(self) -> Iterator[str]:
        """What works are ranked and highlighted by, the most telling first."""
        sought = [term for term in self.terms if term.is_sought]
        yield from (term.text for term in sought)
        yield from (term.correction for term in sought if term.correction)
        yield from islice((term.text for term in self.terms if term.role == "small"), _MAX_RANKING_SMALL)
        # Every term gets its first label in before any gets its second.
        for labels in zip_longest(*(term.labels for term in sought)):
            words = (word for label in labels if label for word in split(label))
            yield from (word for word in words if word not in FOLDED_SMALL_WORDS)

    def tree(self) -> Node:
        """The same query in ordinary clauses."""
        excluded = [self._any_of([term]) for term in self.terms if term.role == "excluded"]
        if not self.terms:
            return Clause(self.text, self.index)
        required, optional, needed = self._needs()
        parts = [self._any_of(group) for group in required]
        if needed:
            choices = combinations([self._any_of(group) for group in optional], needed)
            parts.append(join("or", *(join("and", *choice) for choice in choices)))
        return join("not", join("and", *parts) if parts else ALL_RECORDS, *excluded)

    def _needs(self) -> tuple[list[list[Term]], list[list[Term]], int]:
        """The groups that a work must have, the others, and how many of those it needs."""
        groups = self.groups
        quoted = [group for group in groups if all(term.role == "quoted" for term in group)]
        optional = [group for group in groups if any(term.role == "wanted" for term in group)]
        if self.match == "all" or not (quoted or optional):
            return groups, [], 0
        if len(groups) > _MOST_KEYWORDS:
            quoted, optional = [], [*quoted, *optional]
        count = len(quoted) + len(optional)
        most = self.match == "most" and count <= _MAX_COMBINED
        needed = min(count // 2 + 1, len(groups) - 1) if most else 1
        return quoted, optional, max(max(needed, 1) - len(quoted), 0)

    def _any_of(self, terms: Sequence[Term]) -> Node:
        spellings = dict.fromkeys(each for term in terms for each in (*term.forms, *term.labels))
        return join("or", *(Clause(spelling, self.index) for spelling in spellings))


def read_typed(text: str, index: str | None = None) -> TypedText:
    """Any text can be read. One with no letter or digit has no terms, and finds nothing."""
    text = unicodedata.normalize("NFC", text)
    found = list(islice((term for piece in pieces(text) for term in _terms_of(piece)), _MAX_WORDS + 1))
    languages = languages_of([term.text.lower() for term in found if term.role == "wanted"])
    filler = filler_in(text[: found[-1].start + _MAX_PHRASE]) if found else set()
    terms = _with_small_words(found[:_MAX_WORDS], languages, text, filler)
    terms = _with_stressed_words(_with_operators(terms, languages, text, filler), text, filler)
    terms = _without_repeats([_with_forms(term, languages) for term in terms])
    dropped = _least_telling(TypedText(text, index, tuple(terms)))
    left_out = [term.text for term in dropped] + [text[term.start :] for term in found[_MAX_WORDS:]]
    kept = tuple(term for term in terms if term not in dropped)
    return TypedText(text, index, kept, tuple(sorted(languages)), left_out=" ".join(left_out))


def _with_forms(term: Term, languages: frozenset[str]) -> Term:
    inflects = term.role in ("wanted", "excluded") and not term.forms
    return replace(term, forms=forms_of(term.text, languages) if inflects else (term.text.lower(),))


def _without_repeats(terms: list[Term]) -> list[Term]:
    """A word that is typed twice is sought once, and counts for more. One that `or` joins is left in its place."""
    kept: list[Term] = []
    first_with: dict[str, int] = {}
    for term, following in zip_longest(terms, terms[1:]):
        first = first_with.get(fold(term.text)) if term.role == "wanted" else None
        if first is not None:
            kept[first] = replace(kept[first], times=kept[first].times + 1)
        elif term.role == "wanted":
            first_with = dict.fromkeys(map(fold, term.forms), len(kept)) | first_with
        if first is None or term.alternative or (following and following.alternative):
            kept.append(term)
    return kept


def _least_telling(text: TypedText) -> list[Term]:
    """The terms past the limit. Exclusions, phrases and repeated words are kept first, and then the earliest."""
    groups = [[term] for term in text.terms if term.role == "excluded"] + sorted(
        text.groups, key=lambda group: (group[0].role != "quoted", -max(term.times for term in group))
    )
    ordered = [term for group in groups for term in group]
    # Exclusions alone must not use up the limit, or the text would ask for every other work.
    if text.groups and not any(term.is_sought for term in ordered[:MAX_TERMS]):
        ordered.sort(key=lambda term: term is not text.groups[0][0])
    return sorted(ordered[MAX_TERMS:], key=lambda term: term.start)


def _terms_of(piece: Piece) -> Iterator[Term]:
    """A term that comes with its `forms` is searched only as it was typed."""
    parts = list(_TERM.finditer(piece.text))
    # Outside Latin script, marks that are no letters may stand inside a word.
    is_whole = _IDENTIFIER.search(piece.text) or split(piece.text) != [w for m in parts for w in split(m[0])]
    if piece.quoted or is_whole or (piece.dashed and len(parts) > 1):
        role: Role = "excluded" if piece.dashed else "quoted" if piece.quoted else "wanted"
        phrase = piece.text[:_MAX_PHRASE]
        if len(piece.text) > _MAX_PHRASE:
            phrase = phrase.rpartition(" ")[0] or phrase
        if split(phrase):
            yield Term(phrase.strip(), piece.start, role, forms=(phrase,))
        return
    for part in parts:
        if split(part[0]):
            yield Term(
                part[0][:_MAX_PHRASE], piece.start + part.start(), "excluded" if piece.dashed else "wanted"
            )


def _with_small_words(
    terms: list[Term], languages: frozenset[str], text: str, filler: set[int]
) -> list[Term]:
    """Capitals among lower-case words make a name of a small word: `history of the US`."""

    def is_name(word: str) -> bool:
        return len(word) > 1 and word.isupper() and not text.isupper() and word not in ("AND", "OR", "NOT")

    def small(term: Term) -> bool:
        word = term.text.lower()
        return (
            term.start in filler
            or word in ("and", "or", "not")
            or (is_small(word, languages) and not is_name(term.text))
        )

    return [replace(term, role="small") if term.role == "wanted" and small(term) else term for term in terms]


def _with_operators(terms: list[Term], languages: frozenset[str], text: str, filler: set[int]) -> list[Term]:
    """`not` and `or` work on the meaningful word or phrase right after them. Elsewhere they are small words.

    So is a lower-case `not` in a question: `why do oil and water not mix` is about mixing.
    """
    read: list[Term] = []
    for term in terms:
        word = read[-1].text.lower() if read and read[-1].role == "small" and term.is_sought else ""
        if word == "not" and read[-1].start not in filler and not _is_in_question(read[-1], text):
            read[-1] = replace(term, role="excluded")
        elif means_or(word, languages) and len(read) > 1 and read[-2].is_sought:
            read[-1] = replace(term, alternative=True)
        else:
            read.append(term)
    return read


def _is_in_question(term: Term, text: str) -> bool:
    sentence = next(found for found in _SENTENCE.finditer(text) if found.end() > term.start)
    return term.text != "NOT" and (sentence[2] == "?" or sentence[1].lower() in QUESTION_WORDS)


def _with_stressed_words(terms: list[Term], text: str, filler: set[int]) -> list[Term]:
    """Small words are the point where there are no others, or where they end what is no question."""
    if not any(term.is_sought for term in terms):
        first, filler = 0, {term.start for term in terms if _is_possessive(term, text)}
    elif "?" in text or terms[0].text.lower() in QUESTION_WORDS:
        first = len(terms)
    else:
        first = max(place for place, term in enumerate(terms) if term.role != "small") + 1
    return [
        replace(term, role="stressed")
        if place >= first and term.role == "small" and term.start not in filler
        else term
        for place, term in enumerate(terms)
    ]


def _is_possessive(term: Term, text: str) -> bool:
    return text[: term.start].endswith(("'", "’"))
