"""The fields of the index, and how a token is spelt. Documents and queries both go by this.

Words are split and stemmed here in Python, by `mappings.words`, and the engines only cut at spaces. So both
engines agree with the evaluator on what a word is. A stem carries its stemmer's number, since a query's
word must be stemmed as the value was. In the one field that many concepts share, a token carries its
concept's number too.
"""

import hashlib
from collections.abc import Mapping
from enum import Enum, auto
from functools import lru_cache

from gateway.model.facets import FACET_TABLE
from mappings.concepts import Kind
from mappings.query import SortBy
from mappings.rulebook import Rulebook
from mappings.words import STEMMERS


class Holds(Enum):
    """The kinds of field. Each engine maps them to types of its own."""

    TEXT = auto()  # tokens in order, between spaces
    TOKENS = auto()  # tokens in no order, between spaces
    LABELS = auto()  # a list of whole strings, to count and sort by
    NUMBER = auto()


KEY, POSITION, COLLECTION, MARKS = "key", "position", "collection", "marks"

# The words of a record's titles and keywords, with their accents, to count for corrections and completion.
WORDS = "words"

# The concepts with a field of their own. These fields and REST hold the full text, each text once.
FIELD_OF = {"Title": "title", "Keyword": "keyword", "Creator": "creator", "Abstract": "abstract"}
REST = "rest"
# The values of every other concept, and derived ones.
VALUES = "values"
WEIGHTS = {"title": 4.0, "keyword": 2.0, "creator": 2.0, "abstract": 1.0, REST: 0.4}

# Stands between two values, so that no phrase runs from one into the next.
BOUNDARY = " | "
# A longer value has no mark for its whole text: its words narrow a search for it well enough.
MAX_EXACT_WORDS = 24
# A record's ranges of one concept each take a slot, so that both ends of a test meet the same range.
SLOTS = 3
LARGEST = 1e18
# Marks a record in which one stemmer serves two languages, so that its number does not tell them apart.
SHARED_STEMMER = "shared-stemmer"

STEMMER_PREFIX: Mapping[str | None, str] = {name: f"{n}:" for n, name in enumerate((None, *STEMMERS))}
COUNTED_FACETS = tuple(facet for facet in FACET_TABLE if facet != "repository")
SORTS = tuple(by for by in SortBy if by is not SortBy.RELEVANCE)


def unstemmed(field: str) -> str:
    """The field that holds the same words as they are spelt, for wildcards."""
    return f"{field}_unstemmed"


def facet_field(facet: str) -> str:
    return f"facet_{facet}"


def sort_field(by: SortBy) -> str:
    return f"sort_{by}"


def stemmer_mark(stemmer: str | None) -> str:
    return f"stemmer={stemmer}"


def language_mark(language: str | None) -> str:
    return hashed("language", language or "")


def standard_mark(standard: str) -> str:
    return hashed("standard", standard)


def hashed(*parts: str) -> str:
    """A mark for something that is only ever compared whole."""
    return hashlib.blake2s("\0".join(parts).encode(errors="replace"), digest_size=8).hexdigest()


class Layout:
    """The fields and token prefixes that follow from one set of rules."""

    def __init__(self, rulebook: Rulebook) -> None:
        self.concepts = rulebook.concepts
        self.prefix_of = {name: f"{number}." for number, name in enumerate(sorted(self.concepts))}
        self.ranged = {name for name, each in self.concepts.items() if each.kind in (Kind.DATE, Kind.NUMBER)}
        worded = (*WEIGHTS, VALUES)
        self.fields: dict[str, Holds] = {
            **dict.fromkeys(worded, Holds.TEXT),
            **dict.fromkeys((*map(unstemmed, worded), MARKS), Holds.TOKENS),
            **dict.fromkeys(
                (COLLECTION, WORDS, *map(facet_field, COUNTED_FACETS), *map(sort_field, SORTS)), Holds.LABELS
            ),
        }
        for concept in sorted(self.ranged):
            for slot in range(SLOTS):
                self.fields.update(dict.fromkeys(self.ends(concept, slot), Holds.NUMBER))

    def ends(self, concept: str, slot: int) -> tuple[str, str]:
        number = self.prefix_of[concept][:-1]
        return f"low_{number}_{slot}", f"high_{number}_{slot}"

    def slot_mark(self, concept: str, slot: int) -> str:
        """The record fills this slot. Slot `SLOTS` says that the last one spans several of its ranges."""
        return f"{self.prefix_of[concept]}slot{slot}"

    def initial_mark(self, concept: str, text: str) -> str:
        """Where a whole text stands in the alphabet. Every letter beyond ASCII has the last place."""
        return f"{self.prefix_of[concept]}{min(ord(text[:1] or ' '), 128)}"


layout_of = lru_cache(maxsize=4)(Layout)
