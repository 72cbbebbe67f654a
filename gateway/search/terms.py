"""Counting a query's words in a record without stemming all of the record's."""

import re
from collections.abc import Callable, Sequence
from functools import lru_cache

from mappings.words import split, stem, stemmer_name

MAX_TERMS = 32
# Ranking may guess where matching may not: a record that names no language is stemmed in each of these.
_GUESSES = ("english", "spanish")
_MAX_SPELLINGS = 2048
# A pattern that begins with letters skips through a text; one that begins with a space stops at every word.
_SEARCHED_APART = 4


def ranking_words(terms: Sequence[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(word for term in terms for word in split(term)))[:MAX_TERMS]


def _shared_start(one: str, other: str) -> str:
    while not other.startswith(one):
        one = one[:-1]
    return one


def _searches(starts: list[bytes]) -> list[Callable[[bytes], list[bytes]]]:
    """Between them, they find each word that has one of these starts once."""
    shortest = [one for one in starts if not any(one != other and one.startswith(other) for other in starts)]
    escaped = [re.escape(start) for start in shortest]
    if len(escaped) > _SEARCHED_APART:
        return [re.compile(b" ((?:%s)[^ ]*)" % b"|".join(escaped)).findall]
    return [re.compile(b"%s(?<= %s)[^ ]*" % (start, start)).findall for start in escaped]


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
        self._searches = _searches([start.encode() for start in sorted(starts)])

    def count(self, text: bytes, weight: float, counts: dict[int, float]) -> bool:
        """Add `weight` for each of the query's words in a `spaced` text that begins with a space."""
        found = False
        for search in self._searches:
            for spelling in search(text):
                found = True
                if (number := self[spelling]) >= 0:
                    counts[number] = counts.get(number, 0) + weight
        return found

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
