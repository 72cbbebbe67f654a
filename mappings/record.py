"""A record: the values of each concept, read from the source only when they are asked for."""

from collections.abc import Mapping, Sequence
from typing import Protocol

import msgspec

from mappings.concepts import Concept
from mappings.safexml import Element
from mappings.value import Value

__all__ = ["Record", "RepairedRecord", "Summary", "Value", "Values"]

Values = Mapping[str, Sequence[Value]]


class Summary(msgspec.Struct, gc=False):
    """The few fields that ranking, grouping and facets read, as plain strings.

    The first four are texts, and may repeat. The rest are normal forms, derived ones included.
    """

    titles: Sequence[str]
    creators: Sequence[str]
    keywords: Sequence[str]
    abstracts: Sequence[str]
    identifiers: Sequence[str]
    year: int | None
    languages: tuple[str, ...]
    # Values of Type, from the most telling vocabulary that the record has. Like the next three, they are terms
    # that the ontology knows, and never a stray word.
    types: tuple[str, ...]
    contexts: tuple[str, ...]
    ages: tuple[str, ...]
    licences: tuple[str, ...]
    # The texts of Discipline.
    classifications: Sequence[str] = ()
    # `identifiers` as the record spells them.
    stated_identifiers: Sequence[str] = ()
    # The other versions and formats of its work that the record names, as it spells them.
    versions: Sequence[str] = ()


class Reading(Protocol):
    """What a record needs in order to be lazy."""

    @property
    def concepts(self) -> Mapping[str, Concept]: ...

    def values(self, source: Element) -> Values: ...

    def summary(self, record: "Record") -> Summary: ...


class Record:
    """Made by `Rulebook.read` from XML, or by `Rulebook.record` from values."""

    __slots__ = ("_by_concept", "_reading", "_summary", "source", "standard")

    def __init__(
        self, standard: str, source: Element | None, reading: Reading, values: Values | None = None
    ) -> None:
        # A key of `Rulebook.standards`; empty, and with no source, for a record built from values.
        self.standard = standard
        self.source = source
        self._reading = reading
        self._by_concept = values
        self._summary: Summary | None = None

    @property
    def concepts(self) -> Mapping[str, Concept]:
        return self._reading.concepts

    @property
    def summary(self) -> Summary:
        if self._summary is None:
            self._summary = self._reading.summary(self)
        return self._summary

    @property
    def by_concept(self) -> Values:
        """Every value, stated or derived, under its narrowest concept. No entry is empty."""
        if self._by_concept is None:
            self._by_concept = {} if self.source is None else self._reading.values(self.source)
        return self._by_concept

    @property
    def original(self) -> "Record":
        """The record as its source has it, before any repair."""
        return self

    @property
    def repaired(self) -> list[str]:
        """The concepts to which its collection's repairs gave a value."""
        return []

    @property
    def is_read(self) -> bool:
        """Whether `by_concept` is free by now."""
        return self._by_concept is not None

    def values(self, concept: str) -> Sequence[Value]:
        """The values of a concept and of its narrower ones. An unknown concept is a KeyError."""
        found = self.by_concept
        narrower = self._reading.concepts[concept].narrower
        if not narrower:
            return found.get(concept, ())
        return [value for name in (concept, *narrower) for value in found.get(name, ())]

    def texts(self, concept: str) -> list[str]:
        return [value.text for value in self.values(concept)]

    def normals(self, concept: str) -> list[str]:
        return [value.normal for value in self.values(concept)]

    def first(self, concept: str, language: str | None = None) -> Value | None:
        """The first value in that language (ISO 639-3), or else the first of all."""
        values = self.values(concept)
        preferred = (value for value in values if language and value.language == language)
        return next(preferred, values[0] if values else None)

    @property
    def language(self) -> str | None:
        """The language assumed for values that name none."""
        languages = self.original.by_concept.get("Language")
        return languages[0].normal if languages else None


class RepairedRecord(Record):
    """A record whose values its collection's repairs have changed.

    Its words are still matched and stemmed as the original's, since a live target can match them in no other way.
    """

    __slots__ = ("_original",)

    def __init__(self, original: Record, repaired: Record) -> None:
        super().__init__(original.standard, original.source, original._reading, repaired.by_concept)
        self._original, self._summary = original, repaired.summary

    @property
    def original(self) -> Record:
        return self._original

    @property
    def repaired(self) -> list[str]:
        given = (name for name, values in self.by_concept.items() if any(value.repaired for value in values))
        # A repaired licence comes with a statement of it, which is no repair of its own.
        return [name for name in given if name != "RightsStatement"]
