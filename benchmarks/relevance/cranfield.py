"""The Cranfield collection, its judgements, and an uneven split by topic."""

import math
import random
import re
import tarfile
from collections import Counter, defaultdict
from dataclasses import dataclass
from pathlib import Path

from mappings.words import split, stems

# A person types the content words of a question; every system compared gets the same ones.
_FUNCTION_WORDS = frozenset(
    split(
        "a about an and any anyone are as at be been being by can could did do does for from has have how i "
        "if in into is it its not of on or over should so such than that the their there these this to under "
        "very was were what when where which while who why will with within would"
    )
)
ADDRESS = "https://documents.example/"
SHARES = (380, 280, 200, 150, 120, 90, 70, 50, 35, 25)


@dataclass(frozen=True)
class Document:
    """One abstract or passage of a judged collection."""

    number: int
    title: str
    author: str
    abstract: str


@dataclass(frozen=True)
class Question:
    """A question, its content words, and the gain of each relevant document."""

    number: int  # by position, as the judgements count
    words: tuple[str, ...]
    gains: dict[int, int]
    text: str  # as it was asked

    def ndcg(self, ranked: list[int], depth: int = 10) -> float:
        def discounted(gains: list[int]) -> float:
            return sum(gain / math.log2(rank + 2) for rank, gain in enumerate(gains[:depth]))

        ideal = discounted(sorted(self.gains.values(), reverse=True))
        return discounted([self.gains.get(number, 0) for number in ranked]) / ideal


def load(archive: Path) -> tuple[list[Document], list[Question]]:
    """The documents and the questions, from the collection's archive."""
    with tarfile.open(archive) as files:
        texts = {member.name: files.extractfile(member).read().decode() for member in files}
    documents = [
        Document(number, entry["T"], entry["A"], entry["W"])
        for number, entry in enumerate(_entries(texts["cran.all.1400"]), 1)
    ]
    gains: dict[int, dict[int, int]] = defaultdict(dict)
    for line in texts["cranqrel"].splitlines():
        question, document, grade = map(int, line.split())
        # Grade 1 is the best and 4 the weakest. The undocumented -1 counts as not relevant.
        if grade > 0:
            gains[question][document] = 5 - grade
    questions = [
        Question(
            number,
            tuple(dict.fromkeys(word for word in split(entry["W"]) if word not in _FUNCTION_WORDS)),
            gains[number],
            entry["W"],
        )
        for number, entry in enumerate(_entries(texts["cran.qry"]), 1)
    ]
    return documents, questions


def _entries(text: str) -> list[dict[str, str]]:
    entries = []
    for entry in re.split(r"(?m)^\.I .*$", text)[1:]:
        parts, fields = re.split(r"(?m)^\.([TABW])\s*$", entry), defaultdict(str)
        for tag, content in zip(parts[1::2], parts[2::2], strict=True):
            fields[tag] = " ".join([*fields[tag].split(), *content.split()])
        entries.append(fields)
    return entries


def split_by_topic(documents: list[Document]) -> list[list[Document]]:
    """Spherical k-means on tf-idf vectors, with each cluster held to its size in `SHARES`."""
    counts = [Counter(stems(f"{document.title} {document.abstract}", "en")) for document in documents]
    spread = Counter(word for count in counts for word in count)
    vectors = [
        _unit({word: n * math.log(len(counts) / spread[word]) for word, n in count.most_common()})
        for count in counts
    ]
    centres = random.Random(1).sample(vectors, len(SHARES))
    for _ in range(5):
        likeness = sorted(
            (-sum(weight * centre.get(word, 0) for word, weight in vector.items()), index, cluster)
            for index, vector in enumerate(vectors)
            for cluster, centre in enumerate(centres)
        )
        clusters, placed = [[] for _ in SHARES], set()
        for _, index, cluster in likeness:
            if index not in placed and len(clusters[cluster]) < SHARES[cluster]:
                clusters[cluster].append(index)
                placed.add(index)
        centres = [_centre([vectors[index] for index in cluster]) for cluster in clusters]
    return [[documents[index] for index in sorted(cluster)] for cluster in clusters]


def _centre(vectors: list[dict[str, float]]) -> dict[str, float]:
    total: Counter[str] = Counter()
    for vector in vectors:
        total.update(vector)
    return _unit(total)


def _unit(vector: dict[str, float]) -> dict[str, float]:
    length = math.hypot(*vector.values()) or 1
    return {word: weight / length for word, weight in vector.items()}
