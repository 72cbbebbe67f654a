"""Ten small search engines that rank differently, each knowing only its own documents."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence

from benchmarks.relevance.cranfield import Document
from mappings.words import split, stem
from plql import Clause, Node
from plql.tree import walk

_OPERATORS = {"and": set.intersection, "or": set.union, "not": set.difference}


class Engine:
    """Ranks the documents that hold any of some words, or that match a boolean query."""

    def __init__(self, documents: Sequence[Document], weigh: "Weigh", language: str | None = "en") -> None:
        self._weigh, self._language = weigh, language
        self.size = len(documents)
        self.lengths: dict[int, int] = {}
        self._postings: dict[str, dict[int, int]] = defaultdict(dict)
        for document in documents:
            words = stem(split(f"{document.title} {document.author} {document.abstract}"), language)
            self.lengths[document.number] = len(words)
            for word, count in Counter(words).items():
                self._postings[word][document.number] = count
        self.mean_length = sum(self.lengths.values()) / self.size

    def answer(self, query: Node) -> list[int]:
        """The matches, ranked by all the query's words. A phrase is taken as its words in any order."""
        terms = " ".join(node.term for node, _ in walk(query) if isinstance(node, Clause))
        matching = self._matching(query)
        return [number for number in self.search(split(terms)) if number in matching]

    def _matching(self, node: Node) -> set[int]:
        if isinstance(node, Clause):
            words = stem(split(node.term), self._language)
            return set.intersection(*(set(self._postings.get(word, ())) for word in words))
        return _OPERATORS[node.operator](*map(self._matching, node.operands))

    def search(self, words: Sequence[str]) -> list[int]:
        scores: dict[int, float] = defaultdict(float)
        for word in dict.fromkeys(stem(words, self._language)):
            holders = self._postings.get(word, {})
            for number, count in holders.items():
                relative_length = self.lengths[number] / self.mean_length
                scores[number] += self._weigh(count, relative_length, len(holders), self.size)
        return sorted(scores, key=lambda number: (-scores[number], number))


# From a word's count in a document, the document's relative length, the word's holders and all documents.
Weigh = Callable[[int, float, int, int], float]


def bm25(k1: float = 1.2, b: float = 0.75) -> Weigh:
    def weigh(count: int, length: float, holders: int, size: int) -> float:
        rarity = math.log(1 + (size - holders + 0.5) / (holders + 0.5))
        return rarity * count * (k1 + 1) / (count + k1 * (1 - b + b * length))

    return weigh


def _classic(count: int, length: float, holders: int, size: int) -> float:
    return math.sqrt(count / length) * (1 + math.log(size / (holders + 1))) ** 2


def _language_model(count: int, length: float, holders: int, size: int) -> float:
    return math.log(1 + count / length * size / holders / 2)


# In the order of the shares, largest first: a weighting and a stemming language.
RANKINGS: tuple[tuple[Weigh, str | None], ...] = (
    (_classic, "en"),
    (bm25(), None),
    (lambda count, length, holders, size: 1, "en"),  # the number of words matched
    (_language_model, "en"),
    (lambda count, length, holders, size: count, "en"),
    (bm25(2.0, 0.3), "en"),
    (lambda count, length, holders, size: count * math.log(size / holders), None),
    (bm25(), "en"),
    (lambda count, length, holders, size: 1 / length, "en"),
    (lambda count, length, holders, size: 0, "en"),  # in order of accession
)
