"""The part of a `Rulebook` that ILOX uses for the records that it embeds.

The rulebook reads and writes ILOX through this package, so this package cannot import the rulebook.
"""

from collections.abc import Iterable, Mapping
from typing import Protocol

from mappings.concepts import Concept
from mappings.record import Record
from mappings.safexml import Element
from mappings.standards import Standard
from mappings.value import Value
from mappings.writer import Writer


class Rules(Protocol):
    """Pass a `Rulebook` wherever this is asked for."""

    concepts: Mapping[str, Concept]
    standards: Mapping[str, Standard]

    def standard(self, name: str) -> Standard: ...

    def records_within(self, element: Element) -> Iterable[Record]: ...

    def record(self, values: Mapping[str, Iterable[str | Value] | str]) -> Record: ...

    def writer(self, standard: str) -> Writer: ...
