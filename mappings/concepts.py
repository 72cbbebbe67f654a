"""The shared vocabulary as typed data: concepts, their terms, and the derivations between them."""

import re
import unicodedata
from collections.abc import Callable, Mapping
from collections.abc import Set as AbstractSet
from dataclasses import dataclass, field
from enum import StrEnum

from mappings.safexml import ILLEGAL_CHARACTERS
from mappings.value import Value

Span = tuple[float, float]

_WORD_START = re.compile(r"(?<=[a-z]{2})(?=[A-Z][a-z])")
_LONGEST_TERM = 1000
_NOT_SIGNIFICANT = re.compile(r"[\W_]+")


def spelling_key(text: str) -> str:
    """What is left of a term when case, accents, spaces and punctuation do not count."""
    return _NOT_SIGNIFICANT.sub("", unicodedata.normalize("NFKD", text.casefold()))


def term_spelt(keys: Mapping[str, str], text: str) -> str | None:
    """What `keys` has for the text's spelling key. A whole licence may stand where a term could, and is none."""
    return keys.get(spelling_key(text)) if len(text) <= _LONGEST_TERM else None


def last_segment(text: str) -> str:
    """Of a term that is given as an address, as ScoLOMFR and EPrints do; any other text as it is."""
    return text.rstrip("/").rpartition("/")[2].rpartition("#")[2] if "://" in text else text


class Kind(StrEnum):
    """How a concept's values are normalised and compared. See `Value`."""

    TEXT = "text"
    VOCABULARY = "vocabulary"
    LANGUAGE = "language"
    IDENTIFIER = "identifier"
    DATE = "date"
    NUMBER = "number"


@dataclass(frozen=True, slots=True)
class Term:
    """One value of a vocabulary."""

    key: str
    # For display, by two-letter language. A query may use them too.
    labels: Mapping[str, str]
    # Other ways that records of any standard spell it.
    spellings: tuple[str, ...] = ()

    @property
    def written_forms(self) -> list[str]:
        """The key and the spellings. Those in camel case are also given apart, and the key also run together."""
        apart = [
            _WORD_START.sub(" ", text).lower() if "/" not in text else text
            for text in (self.key, *self.spellings)
        ]
        together = (text.replace(" ", "") for text in apart[:1] if text.count(" ") == 1 and text.isascii())
        forms = (self.key, *self.spellings, *apart, *together)
        return list({text.lower(): text for text in reversed(forms)}.values())[::-1]


@dataclass(frozen=True, slots=True, eq=False)
class Concept:
    """One thing that a record can say of a resource, such as its title, in no standard's own words."""

    name: str
    kind: Kind
    labels: Mapping[str, str]
    # A text as typed or stated -> its `Value.normal`, or None when it cannot be a value of this concept.
    normalise: Callable[[str], str | None]
    # The same, but None too for a text outside the concept's vocabulary or pattern.
    recognise: Callable[[str], str | None]
    # A `Value.normal` -> both ends of its range, inclusive; dates in epoch seconds. None for other kinds.
    span: Callable[[str], Span | None]
    broader: str | None = None
    # Every concept below this one, at any depth.
    narrower: tuple[str, ...] = ()
    terms: Mapping[str, Term] = field(default_factory=dict)
    # CQL indexes, the preferred one first: `dc.title`.
    indexes: tuple[str, ...] = ()
    # PLQL names that belong to no standard's structure: `lre.author`.
    paths: tuple[str, ...] = ()
    # Concepts in whose texts this one is found: a licence in a rights statement, a subtitle in a title.
    found_in: tuple[str, ...] = ()
    # The converter that finds it there. Manifestations have none: ILOX works them out from addresses.
    finder: str | None = None

    @property
    def covered(self) -> tuple[str, ...]:
        """The concepts that a search on this one looks at."""
        return (self.name, *self.narrower)

    def label(self, normal: str, language: str = "en") -> str:
        """A term's name for display; a value outside the vocabulary is shown as it is."""
        term = self.terms.get(normal)
        return term.labels.get(language, term.key) if term else normal

    def value(self, text: str) -> Value | None:
        """The value that a text is of this concept, or None if it cannot be one."""
        text = " ".join(ILLEGAL_CHARACTERS.sub(" ", text).split())
        normal = self.normalise(text) if text else None
        return None if normal is None else Value(text, normal)


@dataclass(frozen=True, slots=True)
class Derivation:
    """Gives `concept` the value `normal` in a record that states no value of that concept.

    Each premise is a concept and the normal forms of which the record needs one, stated or derived.
    """

    name: str
    premises: tuple[tuple[str, frozenset[str]], ...]
    concept: str
    normal: str
    # It adds its value even beside stated ones, as a broader level goes with a narrower.
    always: bool = False
    # It gives nothing to a record that states any of these concepts.
    unless: tuple[str, ...] = ()

    @property
    def consulted(self) -> tuple[str, ...]:
        """The concepts that decide whether it applies, apart from its own."""
        return (*(name for name, _ in self.premises), *self.unless)

    def applies_beside(self, stated: AbstractSet[str]) -> bool:
        """Whether it may apply to a record that states these concepts."""
        return stated.isdisjoint(self.unless) and (self.always or self.concept not in stated)
