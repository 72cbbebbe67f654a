"""Relevance feedback with no model: a work rises if its words are like those of the best works found.

The best works are probably about what was asked, and they say it in more words than the query does. Each text
is a vector of its words, weighted by their rarity among the texts compared, and likeness is their cosine.
"""

import math
import re
from collections import Counter
from collections.abc import Sequence
from itertools import chain
from operator import mul

from gateway.model.text import spaced
from mappings.query.small_words import FOLDED_SMALL_WORDS
from mappings.record import Summary

# Tuned on the odd-numbered questions of the relevance benchmark.
TRUSTED = 10  # the works that give feedback
TRUST_FALLS = 4  # each in proportion to this power of its score
EFFECT = 5.0
_CHARACTERS = 1000
# A word's first six letters stand in for its stem, whatever its language.
_STEM = re.compile(rb"([^ ]{3,6})[^ ]*")
_SMALL = frozenset(word.encode()[:6] for word in FOLDED_SMALL_WORDS if len(word) <= 6)


def stems_of(summary: Summary) -> Counter[bytes]:
    """The title counts twice."""
    text = " ".join((*summary.titles[:1], *summary.titles, *summary.keywords, *summary.abstracts))
    return Counter(_STEM.findall(spaced(text[:_CHARACTERS])))


def with_feedback(scores: Sequence[float], texts: Sequence[Counter[bytes]]) -> list[float]:
    """New scores for texts that are given best first."""
    holders = Counter(chain.from_iterable(texts))
    rarity = {
        stem: 0.0 if stem in _SMALL else math.log((len(texts) + 1) / held) for stem, held in holders.items()
    }
    # A word that only one text has adds to that text's length, but to no likeness.
    shared = {stem for stem, held in holders.items() if held > 1 and rarity[stem]}
    vectors = []
    for text in texts:
        weights = list(map(mul, map(rarity.__getitem__, text), map(math.sqrt, text.values())))
        length = math.hypot(*weights) or 1.0
        vectors.append(
            {stem: weight / length for stem, weight in zip(text, weights, strict=True) if stem in shared}
        )
    trust = [(score / scores[0]) ** TRUST_FALLS for score in scores[:TRUSTED]]
    centre = dict.fromkeys(shared, 0.0)
    for vector, share in zip(vectors, trust, strict=False):
        for stem, weight in vector.items():
            centre[stem] += share * weight
    rescored, whole = [], sum(trust)
    for place, (score, vector) in enumerate(zip(scores, vectors, strict=True)):
        # A work's likeness to itself says nothing.
        own = trust[place] if place < TRUSTED else 0.0
        with_all = sum(map(mul, vector.values(), map(centre.__getitem__, vector)))
        likeness = with_all - own * math.hypot(*vector.values()) ** 2
        rescored.append(score / scores[0] + EFFECT * likeness / ((whole - own) or 1.0))
    return rescored
