"""Counting a query's words in a record without stemming all of the record's."""

import re
from collections.abc import Sequence
from functools import lru_cache

from mappings.words import split, stem, stemmer_name

MAX_TERMS = 32
# Ranking may guess where matching may not: a record that names no language is stemmed in each of these.
_GUESSES = ("english", "spanish")
_MAX_SPELLINGS = 2048
# So few words are found by a search for each, which is quicker than a pattern and needs no compiling.
_SEARCHED_APART = 4


def ranking_words(terms: Sequence[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(word for term in terms for word in split(term)))[:MAX_TERMS]


def _shared_start(one: str, other: str) -> str:
    while not other.startswith(one):
        one = one[:-1]
    return one


class WordFinder(dict[bytes, int]):
    """Maps a spelling to the number of the query's word that shares its stem, or to -1."""

    def __init__(self, words: tuple[str, ...], stemmers: tuple[str, ...]) -> None:
        self._stems = {name: stem(words, name) for name in stemmers}
        # Stemming may change a stem's last letter (study, studies), so the search is for what precedes it.
        starts = {
            _shared_start(word, root[:-1] if len(root) > 3 else root) or word
            for roots in self._stems.values()
            for word, root in zip(words, roots, strict=True)
        }
        self._starts = [
            f" {one}".encode()
            for one in sorted(starts)
            if not any(one != other and one.startswith(other) for other in starts)
        ]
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
                for rest in text.split(start)[1:]:
                    spellings.append(start[1:] + rest.partition(b" ")[0])
        for spelling in spellings:
            if (number := self[spelling]) >= 0:
                counts[number] = counts.get(number, 0) + weight
        return bool(spellings)

    def __missing__(self, spelling: bytes) -> int:
        number = -1
        for name, roots in self._stems.items():
            root = stem([spelling.decode()], name)[0]
            if root in roots:
                number = roots.index(root)
                break
        if len(self) < _MAX_SPELLINGS:
            self[spelling] = number
        return number


@lru_cache(maxsize=256)
def word_finder(words: tuple[str, ...], language: str | None) -> WordFinder:
    name = stemmer_name(language)
    return WordFinder(words, (name,) if name else _GUESSES)
