"""The result of writing a record in a standard: its XML, the values lost, and the required elements missing."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property

from mappings.dialect import Dialect
from mappings.paths import show_path
from mappings.record import Record
from mappings.safexml import Element
from mappings.standards import Requirement, Rule, Standard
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
        return f'{self.concept} "{shorten(self.value.text)}" {self.fate}'

    @property
    def fate(self) -> str:
        if self.role:
            return f"loses its role, {self.role}"
        return f"is kept only as {self.kept_as}" if self.kept_as else "is left out"


def in_brief(losses: Iterable[Loss]) -> list[str]:
    """One sentence for each concept and fate."""
    alike: dict[tuple[str, str], list[Loss]] = {}
    for loss in losses:
        alike.setdefault((loss.concept, loss.fate), []).append(loss)
    return [f"{first} (and {len(more)} more)" if more else str(first) for first, *more in alike.values()]


@dataclass(frozen=True, slots=True)
class Missing(Requirement):
    """An element that the standard's schema requires, and that the written record lacks."""

    def __str__(self) -> str:
        required = show_path(self.path) or "at least one element"
        return f"the schema requires {required}, and the record has no {self.concept} for it"


def _gist(value: Value) -> str:
    """Library standards drop the punctuation between a catalogue's fields, which is no loss."""
    return value.normal.replace(".: ", ": ").replace(",: ", ": ").rstrip(" ,.;:/=")


def _ends_one(subtitle: Value, titles: list[str]) -> bool:
    return any(title.endswith(subtitle.text) for title in titles[:100])


def _place(rule: Rule) -> tuple[str, ...]:
    return tuple(step.name for step in rule.steps)


class Written:
    """A record written in a standard. `lost` is found by reading `element` back and comparing the values."""

    def __init__(
        self,
        element: Element,
        original: Record,
        standard: Standard,
        rules: Sequence[Rule],
        read: Callable[[Element], Record],
    ) -> None:
        self.element = element
        self._original, self._standard, self._rules, self._read = original, standard, rules, read
        self._concepts = original.concepts

    @cached_property
    def missing(self) -> list[Missing]:
        dialect = Dialect(self._standard)
        if self._standard.needs_an_element and not len(self.element):
            return [Missing((), self._standard.rules[0].concept)]
        return [
            Missing(requirement.path, requirement.concept)
            for requirement in self._standard.requirements
            if not dialect.select(self.element, requirement.path)
        ]

    @cached_property
    def lost(self) -> list[Loss]:
        return list(self._losses(self._read(self.element)))

    def _sharing_a_place(self, name: str) -> list[str]:
        """The concepts as which a value of this one may be read back."""
        rules = self._rules
        places = {_place(rule) for rule in rules if rule.concept == name and rule.writes}
        sharing = [rule.concept for rule in rules if rule.reads and _place(rule) in places]
        broader = self._concepts[name].broader
        return [
            other for other in dict.fromkeys([*sharing, *([broader] if broader else [])]) if other != name
        ]

    def _losses(self, again: Record) -> Iterator[Loss]:
        sharing, normals = cache(self._sharing_a_place), cache(lambda name: set(again.normals(name)))
        titles = again.texts("Title")
        for name, values in self._original.by_concept.items():
            kept: dict[str, set[str | None]] = {}
            for value in again.values(name):
                kept.setdefault(_gist(value), set()).add(value.role)
            for value in values:
                if value.derived or (
                    name == "SubTitle" and _gist(value) not in kept and _ends_one(value, titles)
                ):
                    continue
                if _gist(value) not in kept:
                    kept_as = next((other for other in sharing(name) if value.normal in normals(other)), None)
                    if kept_as is None or kept_as != self._concepts[name].broader:
                        yield Loss(name, value, kept_as)
                elif value.role and value.role not in kept[_gist(value)]:
                    yield Loss(name, value, role=value.role)
