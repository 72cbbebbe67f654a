"""How rare a word is in the whole federation, which no target will say.

Four estimates of the share of records that hold a word are averaged, each weighted by the records behind it:
the index's own figure, the targets' hit count when the word was last searched alone, a sample of the records
in past answers, and the records of this answer. They are one process's working memory, and a snapshot keeps
the weights that it was ranked with.
"""

import math
from collections import Counter
from collections.abc import Mapping, Sequence

from cachetools import LRUCache

from gateway.model.text import spaced
from mappings.record import Summary

# A word's first letters stand in for its stem, whatever its language.
_STEM_BYTES = 6
_MAX_SAMPLED_WORDS = 20_000
_MAX_SAMPLED_RECORDS = 4000
_MAX_EVIDENCE = 2000
_ANSWER_EVIDENCE = 100


def _key(word: str) -> bytes:
    return word.encode()[:_STEM_BYTES]


class Statistics:
    """Gathers evidence from each search, and gives the weight of a word in the next."""

    def __init__(self) -> None:
        self._sizes: LRUCache[str, int] = LRUCache(20_000)
        self._lone_hits: LRUCache[bytes, int] = LRUCache(5000)
        self._sampled: set[int] = set()
        self._holders: Counter[bytes] = Counter()
        # The sampled records that were found by a word say nothing of how rare that word is.
        self._selected: Counter[bytes] = Counter()

    def sample(self, summary: Summary, checksum: int, words: Sequence[str]) -> None:
        if checksum in self._sampled:
            return
        if (
            len(self._holders) + len(self._selected) > _MAX_SAMPLED_WORDS
            or len(self._sampled) > _MAX_SAMPLED_RECORDS
        ):
            self._sampled, self._holders, self._selected = set(), Counter(), Counter()
        text = spaced(" ".join((*summary.titles, *summary.keywords, *summary.abstracts))[:4000])
        asked = set(map(_key, words))
        self._sampled.add(checksum)
        self._holders.update({word[:_STEM_BYTES] for word in text.split()} - asked)
        self._selected.update(asked)

    def note_lone_word(self, word: str, hits: int) -> None:
        self._lone_hits[_key(word)] = hits

    def federation_size(self, hits: Mapping[str, int]) -> int:
        """A lower bound: the most hits that each of these targets has ever counted."""
        sizes = {name: max(count, self._sizes.get(name, 0)) for name, count in hits.items()}
        self._sizes.update(sizes)
        return sum(sizes.values())

    def weight(self, word: str, size: int, in_answer: int, in_index: int, index_size: int) -> float:
        """BM25's inverse document frequency. `in_answer` counts the fetched records that hold the word."""
        key = _key(word)
        sampled = len(self._sampled) - self._selected[key]
        estimates = [
            (in_answer, size, _ANSWER_EVIDENCE),
            (self._holders[key], sampled, sampled),
            (in_index, index_size, index_size),
        ]
        if key in self._lone_hits:
            estimates.append((self._lone_hits[key], size, size))
        evidence = [min(records, _MAX_EVIDENCE) for _, _, records in estimates]
        rarities = [math.log(1 + (max(all_ - held, 0) + 0.5) / (held + 0.5)) for held, all_, _ in estimates]
        return sum(rarity * weight for rarity, weight in zip(rarities, evidence, strict=True)) / sum(evidence)
