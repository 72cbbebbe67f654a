"""Counting a query's words in a record without stemming all of the record's."""

import re
from collections.abc import Sequence
from functools import lru_cache

from mappings.query.plurals import folded_forms
from mappings.query.small_words import FOLDED_SMALL_WORDS
from mappings.words import split, stem, stemmer_name

MAX_TERMS = 64
# Ranking may guess where matching may not: a record that names no language is stemmed in each of these.
_GUESSES = ("english", "spanish")
_MAX_SPELLINGS = 2048
# So few words are found by a search for each, which is quicker than a pattern and needs no compiling.
_SEARCHED_APART = 4


def ranking_words(terms: Sequence[str]) -> tuple[str, ...]:
    """The distinct folded words of a query's terms. A word's place here is its number in a record's counts."""
    return tuple(dict.fromkeys(word for term in terms for word in split(term)))[:MAX_TERMS]


def _shared_start(one: str, other: str) -> str:
    while not other.startswith(one):
        one = one[:-1]
    return one


class WordFinder(dict[bytes, int]):
    """Maps a spelling to the number of the query's word that it is a form of, or shares a stem with, or to -1."""

    def __init__(self, words: tuple[str, ...], stemmers: tuple[str, ...]) -> None:
        numbered = list(enumerate(words))[::-1]  # so that the first of two like words wins
        meaningful = [(number, word) for number, word in numbered if word not in FOLDED_SMALL_WORDS]
        # Too many words begin like a small one, so it is counted only as it stands.
        self._small = {word.encode(): number for number, word in numbered if word in FOLDED_SMALL_WORDS}
        self._small_pattern = re.compile(b" (%s)(?= |$)" % b"|".join(self._small)) if self._small else None
        self._forms = {form: number for number, word in meaningful for form in folded_forms(word)}
        self._stems: dict[str, dict[str, int]] = {name: {} for name in stemmers}
        starts = set(self._forms)
        for name, roots in self._stems.items():
            for number, word in meaningful:
                [root] = stem([word], name)
                roots[root] = number
                # Stemming may change a stem's last letter (study, studies), so the search is for what precedes it.
                starts.add(_shared_start(word, root[:-1] if len(root) > 3 else root) or word)
        self._starts: list[bytes] = []
        for start in sorted(f" {one}".encode() for one in starts):
            if not (self._starts and start.startswith(self._starts[-1])):
                self._starts.append(start)
        self._pattern = None
        if len(self._starts) > _SEARCHED_APART:
            choices = b"|".join(re.escape(start[1:]) for start in self._starts)
            self._pattern = re.compile(b" ((?:%s)[^ ]*)" % choices)

    def count(self, text: bytes, weight: float, counts: dict[int, float]) -> bool:
        """Add `weight` for each of the query's words in a `spaced` text that begins with a space."""
        if self._pattern:
            spellings = self._pattern.findall(text)
        else:
            spellings = []
            for start in self._starts:
                # Not `in`, which for bytes first raises and catches a TypeError.
                if text.find(start) >= 0:
                    for rest in text.split(start)[1:]:
                        spellings.append(start[1:] + rest.partition(b" ")[0])
        for spelling in spellings:
            if (number := self[spelling]) >= 0:
                counts[number] = counts.get(number, 0) + weight
        if self._small_pattern is None:
            return bool(spellings)
        small = self._small_pattern.findall(text)
        for spelling in small:
            counts[self._small[spelling]] = counts.get(self._small[spelling], 0) + weight
        return bool(spellings or small)

    def __missing__(self, spelling: bytes) -> int:
        word = spelling.decode()
        number = self._forms.get(word, -1)
        for name, roots in self._stems.items():
            if number < 0:
                number = roots.get(stem([word], name)[0], -1)
        if len(self) < _MAX_SPELLINGS:
            self[spelling] = number
        return number


@lru_cache(maxsize=256)
def word_finder(words: tuple[str, ...], language: str | None) -> WordFinder:
    """The finder of these words in records of this language."""
    name = stemmer_name(language)
    return WordFinder(words, (name,) if name else _GUESSES)
