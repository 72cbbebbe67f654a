"""The names by which queries reach concepts, worked out once from the ontology and the rules."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache

from mappings.concepts import Concept, spelling_key
from mappings.paths import PARENT, Path
from mappings.rulebook import Rulebook
from mappings.standards import Rule, Standard

Steps = tuple[str, ...]

# Under each of these, every concept also goes by its own name: `lode.difficulty`.
OWN_CONTEXT_SETS = ("lode", "lre")


@dataclass(frozen=True, slots=True)
class Qualifier:
    """A node beside a rule's value that must hold one of `values`, or with `negated` none of them."""

    steps: Steps
    # How many of the rule's steps lead to the node that this qualifies.
    depth: int
    typed: Steps
    values: tuple[str, ...]
    negated: bool

    def accepts(self, text: str) -> bool:
        return (spelling_key(text) in map(spelling_key, self.values)) != self.negated


@dataclass(frozen=True, slots=True, eq=False)
class Place:
    """A rule as a query sees it: lower-case steps from the root, with no wrappers."""

    rule: Rule
    root: str
    steps: Steps
    typed: Steps
    qualifiers: tuple[Qualifier, ...]
    # "language", "source", "code" and "role", where the rule keeps them.
    details: dict[str, Steps]


class Places:
    """Finds the concepts behind an index, and the rules behind a path."""

    def __init__(self, rulebook: Rulebook) -> None:
        self.rulebook = rulebook
        self.concepts = rulebook.concepts
        self._named: dict[str, list[Concept]] = {}
        for concept in rulebook.concepts.values():
            for name in dict.fromkeys(map(str.lower, (*concept.indexes, *concept.paths))):
                self._named.setdefault(name, []).append(concept)
        for concept in rulebook.concepts.values():
            for prefix in OWN_CONTEXT_SETS:
                local = concept.name.lower()
                self._named.setdefault(f"{prefix}.{local}", [concept])
        for name, concepts in list(self._named.items()):
            prefix, _, local = name.partition(".")
            if prefix in ("dc", *OWN_CONTEXT_SETS):
                for own in OWN_CONTEXT_SETS:
                    self._named.setdefault(f"{own}.{local}", concepts)
        self._places = {name: self._compile(standard) for name, standard in rulebook.standards.items()}
        self._at = lru_cache(maxsize=1024)(self._search)

    def named(self, index: str) -> Sequence[Concept]:
        """The concepts that an index, or a path outside any standard's structure, stands for."""
        return self._named.get(index.lower(), ())

    def standard(self, name: str) -> Standard | None:
        """The standard whose paths start with this name, which for a variant is the one that it extends."""
        standard = self.rulebook.standards.get(name.lower())
        return self.rulebook.standards[standard.extends] if standard and standard.extends else standard

    def roots(self, name: str) -> tuple[str, ...]:
        """The first steps of the paths that reach into a standard's records."""
        standard = self.standard(name)
        return () if standard is None else tuple(filter(None, (standard.name, standard.embeds)))

    def of(self, standard: str) -> Sequence[Place]:
        return [place for root in self.roots(standard) for place in self._places[root]]

    def at(self, standard: Standard, steps: Steps) -> Sequence[Place]:
        """The places that a path names. Real queries leave out inner steps, and stop at a compound node."""
        return self._at(standard.name, steps)

    def _search(self, standard: str, steps: Steps) -> Sequence[Place]:
        places = [place for place in self._places[standard] if place.rule.owner is None]
        found = [place for place in places if steps in (place.steps, place.details.get("code"))]
        return found or [place for place in places if steps and _abbreviates(steps, place)]

    def steps(self, standard: Standard | None, names: Iterable[str]) -> Steps:
        lowered = (name.lower() for name in names if name)
        if standard is None:
            return tuple(lowered)
        known = (standard.aliases.get(name, name) for name in lowered)
        return tuple(name for name in known if name not in standard.wrappers)

    def _compile(self, standard: Standard) -> list[Place]:
        return [self._place(standard, rule) for rule in standard.rules if rule.reads]

    def _place(self, standard: Standard, rule: Rule) -> Place:
        def reached(start: Path, relative: Path) -> Steps:
            names = [step.name for step in start]
            for step in relative:
                names = names[:-1] if step.name == PARENT else [*names, step.name]
            return self.steps(standard, names)

        qualifiers = tuple(
            Qualifier(
                reached(rule.steps[:depth], condition.path),
                depth,
                tuple(each.name for each in condition.path),
                condition.values,
                condition.negated,
            )
            for depth, step in enumerate(rule.steps, 1)
            for condition in step.conditions
        )
        details = {name: reached(rule.path, detail.path) for name, detail in rule.details.items()}
        typed = tuple(step.name for step in rule.steps)
        return Place(rule, standard.name, reached(rule.steps, ()), typed, qualifiers, details)


def _abbreviates(steps: Steps, place: Place) -> bool:
    compound = any(place.steps[:-1] == place.details.get(name, ())[:-1] for name in ("code", "source"))
    ends = place.steps[-2:] if compound and len(place.steps) > 2 else place.steps[-1:]
    remaining = iter(place.steps)
    return steps[-1] in ends and all(step in remaining for step in steps)


@lru_cache(maxsize=8)
def places_of(rulebook: Rulebook) -> Places:
    """The rulebook's one `Places`."""
    return Places(rulebook)
