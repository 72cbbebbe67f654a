"""What typed text means: which of its words must be found, in which forms, and how many of them.

`reading` makes a `TypedText` of what a person typed, and `TypedText.tree` spells that out in ordinary clauses.
In between, a search may add a correction or a thesaurus's labels to a term, or settle for fewer of the words.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, islice, zip_longest
from typing import Literal

from mappings.query.small_words import FOLDED_SMALL_WORDS
from mappings.words import split
from plql import ALL_RECORDS, Clause, Node, join

# `wanted` is a meaningful word, and `quoted` a phrase that every work must have. A `small` word only ranks.
# A `stressed` one is small but the point of the query (`vitamin a`): it is wanted, but never enough alone.
Role = Literal["wanted", "quoted", "small", "stressed", "excluded"]
Match = Literal["all", "most", "any"]

_MAX_RANKING_SMALL = 6
# "Most of the words" is spelt out as every such combination. Beyond this many words, any one is enough.
_MAX_COMBINED = 4
# A text of more meaningful words than this is prose, whose quotation marks do not insist on a phrase.
_MOST_KEYWORDS = 8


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
