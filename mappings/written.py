"""A record written in a standard, with what that cost."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

from mappings.concepts import Concept
from mappings.dialect import Dialect
from mappings.paths import show_path
from mappings.record import Record
from mappings.safexml import Element
from mappings.standards import Requirement, Standard
from mappings.value import Value


def shorten(text: str, width: int = 60) -> str:
    return text if len(text) <= width else text[: width - 1] + "…"


@dataclass(frozen=True, slots=True)
class Loss:
    """A stated value that a reader of the written record does not get back."""

    concept: str
    value: Value
    # The concept that it is read back as, when its text is there but its meaning is not.
    kept_as: str | None = None
    # Set when the value is kept, and only its role is not.
    role: str | None = None

    def __str__(self) -> str:
        what = f'{self.concept} "{shorten(self.value.text)}"'
        if self.role:
            return f"{what} loses its role, {self.role}"
        return f"{what} is kept only as {self.kept_as}" if self.kept_as else f"{what} is left out"


@dataclass(frozen=True, slots=True)
class Missing(Requirement):
    def __str__(self) -> str:
        return f"the schema requires {show_path(self.path)}, and the record has no {self.concept} for it"


class Written:
    """`lost` is found by reading the result back, so it cannot disagree with the rules."""

    def __init__(
        self,
        element: Element,
        original: Record,
        standard: Standard,
        concepts: Mapping[str, Concept],
        read: Callable[[Element], Record],
    ) -> None:
        self.element = element
        self._original, self._standard, self._concepts, self._read = original, standard, concepts, read

    @cached_property
    def missing(self) -> list[Missing]:
        dialect = Dialect(self._standard)
        if self._standard.needs_an_element and not len(self.element):
            return [Missing(self._standard.rules[0].steps, self._standard.rules[0].concept)]
        return [
            Missing(requirement.path, requirement.concept)
            for requirement in self._standard.requirements
            if not dialect.select(self.element, requirement.path)
        ]

    @cached_property
    def lost(self) -> list[Loss]:
        return list(self._losses(self._read(self.element)))

    def _losses(self, again: Record) -> Iterator[Loss]:
        concept_of = {v.normal: name for name, values in again.by_concept.items() for v in values}
        titles = again.texts("Title")
        for name, values in self._original.by_concept.items():
            kept: dict[str, set[str | None]] = {}
            for value in again.values(name):
                kept.setdefault(value.normal, set()).add(value.role)
            for value in values:
                if value.derived or (
                    name == "SubTitle" and any(title.endswith(value.text) for title in titles)
                ):
                    continue
                if value.normal not in kept:
                    kept_as = concept_of.get(value.normal)
                    if kept_as is None or kept_as != self._concepts[name].broader:
                        yield Loss(name, value, kept_as)
                elif value.role and value.role not in kept[value.normal]:
                    yield Loss(name, value, role=value.role)
