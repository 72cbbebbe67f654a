"""Words as the federation's records spell them, and how often: for accents, corrections and completion."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from heapq import nlargest

from rapidfuzz import process
from rapidfuzz.distance import OSA

from mappings.query.plurals import folded_forms
from mappings.query.small_words import FOLDED_SMALL_WORDS
from mappings.words import fold

# A run of letters that is long enough to complete or correct, and short enough to be a word.
_WORD = re.compile(r"\b[^\W\d_]{3,30}\b")
_SHORTEST_CORRECTED = 4
_SHORTEST_WITH_TWO_SLIPS = 8
_SHORTEST_PART, _LONGEST = 4, 30


def spellings_in(texts: Iterable[str]) -> set[str]:
    """The distinct meaningful words of these texts, in lower case and with their accents."""
    return set(_WORD.findall(" ".join(texts).lower())) - FOLDED_SMALL_WORDS


class WordCounts:
    """How many records of some collections hold each word."""

    def __init__(self, counts: Iterable[tuple[str, int]] = ()) -> None:
        self.holders: Counter[str] = Counter()  # by the folded word
        self.accented: dict[str, str] = {}  # the first spelling with accents that was seen of it
        for spelling, count in counts:
            self.add(spelling, count)

    def add(self, spelling: str, count: int = 1) -> None:
        word = fold(spelling)
        self.holders[word] += count
        if word != spelling:
            self.accented.setdefault(word, spelling)


class Lexicon:
    """The words that one caller may be shown. It is made only of the counts of collections that they may see."""

    def __init__(self, sources: Sequence[WordCounts]) -> None:
        self._sources = [source for source in sources if source.holders]

    def __add__(self, more: WordCounts) -> "Lexicon":
        return Lexicon([*self._sources, more])

    def holders(self, word: str) -> int:
        """How many records are known to hold this word in either number."""
        forms = folded_forms(word)
        return sum(source.holders.get(form, 0) for source in self._sources for form in forms)

    def spelling(self, word: str) -> str:
        """A folded word with its accents, if a record has been seen to write any."""
        return next((source.accented[word] for source in self._sources if word in source.accented), word)

    def nearest(self, word: str) -> str | None:
        """The word that this one is most likely a slip for: the fewest slips away, and then the commonest."""
        folded, own = fold(word), folded_forms(word)
        if len(folded) < _SHORTEST_CORRECTED or not folded.isalpha():
            return None
        most = 2 if len(folded) >= _SHORTEST_WITH_TWO_SLIPS else 1
        near = {
            (-slips, other)
            for source in self._sources
            for other, slips, _place in process.extract(
                folded, source.holders.keys(), scorer=OSA.distance, score_cutoff=most, limit=None
            )
            if other not in own
        }
        # Few people miss a word's first letter.
        best = max(
            near,
            key=lambda each: (each[0], each[1][0] == folded[0], self.holders(each[1]), each[1]),
            default=None,
        )
        return self.spelling(best[1]) if best else self._parted(folded)

    def _parted(self, word: str) -> str | None:
        """The two known words that this one is without their space."""
        pairs = [
            (word[:at], word[at:])
            for at in range(_SHORTEST_PART, min(len(word), _LONGEST) - _SHORTEST_PART + 1)
        ]
        held = {pair: min(map(self.holders, pair)) for pair in pairs}
        best = max(held, key=held.__getitem__, default=None)
        return " ".join(map(self.spelling, best)) if best and held[best] else None

    def completions(self, beginning: str, count: int) -> Iterator[str]:
        """The commonest words that begin so."""
        folded, found = fold(beginning), Counter[str]()
        for source in self._sources:
            found.update({word: held for word, held in source.holders.items() if word.startswith(folded)})
        return map(self.spelling, nlargest(count, sorted(found), key=found.__getitem__))
