"""Whether a collection can hold a match for a query, judging by what the registry says of its objects.

A property at strength `all` closes its concept: the objects have no values but those listed for it, at any
strength. Subjects close nothing, since a collection that is all mathematics still holds algebra.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from mappings.concepts import Concept
from mappings.query.conditions import And, Condition, Equals, Not, Or, Range
from registry.model import ContentCollection, Property, Strength

# The field of a content collection, and the concepts that its values may belong to.
_CONCEPTS = {
    "languages": ("Language",),
    "formats": ("Format",),
    "types": ("TypeResource", "Driver", "Snrd", "DcmiType"),
    "intended_user_roles": ("Role",),
    "contexts": ("Context",),
    "typical_age_ranges": ("AgeRange",),
    "costs": ("Cost",),
    "item_rights": ("Rights", "Licence"),
}


@dataclass(frozen=True, slots=True)
class Closed:
    """Every object has the values `shared` for the concept, and none outside `possible`. Both are normal."""

    concept: str
    shared: frozenset[str]
    possible: frozenset[str]


Profile = tuple[Closed, ...]
# A field of a content collection, and its properties.
Stated = tuple[str, tuple[Property, ...]]


def closing_properties(collection: ContentCollection) -> frozenset[Stated]:
    """The collection's fields that have a property of all its items. Only those can rule it out."""
    held = ((field, getattr(collection, field)) for field in _CONCEPTS)
    return frozenset(each for each in held if any(stated.strength is Strength.ALL for stated in each[1]))


def shared_values(stated: Iterable[Stated], concepts: Mapping[str, Concept]) -> Iterator[tuple[str, str]]:
    """Each concept and normal form that every object has, by its properties at strength `all`."""
    for field, properties in stated:
        for text in (each.value for each in properties if each.strength is Strength.ALL):
            for concept in (concepts[concepts[name].broader or name] for name in _CONCEPTS[field]):
                normal = concept.normalise(text)
                if normal and (normal in concept.terms or not concept.terms):
                    yield concept.name, normal


def _close(concept: Concept, properties: Sequence[Property], open_ended: bool) -> Closed | None:
    normals = [(concept.normalise(each.value), each.strength) for each in properties]
    known = [(n, strength) for n, strength in normals if n and (open_ended or n in concept.terms)]
    shared = frozenset(normal for normal, strength in known if strength is Strength.ALL)
    # A value that cannot be read might be the very one that is asked for.
    if not shared or (open_ended and len(known) < len(normals)):
        return None
    return Closed(concept.name, shared, frozenset(normal for normal, _ in known))


def profile_of(stated: Iterable[Stated], concepts: Mapping[str, Concept]) -> Profile:
    """What those properties say of the values that the items can have, concept by concept."""
    found = (
        _close(concepts[name], properties, open_ended=not concepts[name].terms or field == "formats")
        for field, properties in stated
        for name in _CONCEPTS[field]
        if name in concepts
    )
    return tuple(sorted(set(filter(None, found)), key=lambda each: (each.concept, sorted(each.possible))))


def _decide(test: Equals | Range, closed: Closed, concept: Concept) -> bool | None:
    def passes(normal: str) -> bool:
        if isinstance(test, Equals):
            return normal == test.key
        span = concept.span(normal)
        return span is None or (span[0] <= test.high and test.low <= span[1])

    if not any(map(passes, closed.possible)):
        return False
    certain = isinstance(test, Equals) and not (test.language or test.source) and test.key in closed.shared
    return True if certain else None


def _verdict(
    condition: Condition, profile: Profile, concepts: Mapping[str, Concept]
) -> tuple[bool | None, str]:
    """True if every object matches, False if none can, None if that is open; and the fact that decides."""
    if isinstance(condition, And | Or):
        decisive = isinstance(condition, Or)
        verdicts = [_verdict(operand, profile, concepts) for operand in condition.operands]
        for verdict in verdicts:
            if verdict[0] is decisive:
                return verdict
        if verdicts and all(verdict is not None for verdict, _ in verdicts):
            return not decisive, " and ".join(dict.fromkeys(fact for _, fact in verdicts))
    elif isinstance(condition, Not):
        inner, fact = _verdict(condition.operand, profile, concepts)
        return (None if inner is None else not inner), fact
    elif isinstance(condition, Equals | Range):
        for closed in profile:
            if closed.concept == condition.concept:
                decided = _decide(condition, closed, concepts[closed.concept])
                if decided is not None:
                    return decided, f"{closed.concept} {', '.join(sorted(closed.shared))}"
    return None, ""


def rules_out(
    profiles: Iterable[Profile], condition: Condition, concepts: Mapping[str, Concept]
) -> str | None:
    """Why no object can match in a collection whose content has these profiles, or None if one may."""
    verdicts = [_verdict(condition, profile, concepts) for profile in profiles]
    if not verdicts or any(verdict is not False for verdict, _ in verdicts):
        return None
    return "all of its objects have " + " or ".join(sorted({fact for _, fact in verdicts}))
