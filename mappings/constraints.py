"""Profiles and their integrity rules as data, compiled from Turtle."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from mappings.concepts import Concept
from mappings.ontology import term_row, term_rows
from mappings.turtle import Described, RuleFile

Severity = Literal["error", "warning"]

# The profile that every other includes.
INTEGRITY = "ontovc"


@dataclass(frozen=True, slots=True)
class Constraint:
    """One rule about `concept`. It applies to a record that meets all `premises` and none of the `exemptions`."""

    name: str
    message: str
    concept: str
    severity: Severity = "error"
    premises: tuple[tuple[str, frozenset[str]], ...] = ()
    # If given, the concept may have only these values. Otherwise it must have a value.
    allowed: frozenset[str] | None = None
    # The value must have one of these roles.
    roles: frozenset[str] = frozenset()
    # Each value of this other concept must have a value that belongs to it.
    for_each: str | None = None
    # Any one of these values makes the rule hold.
    exemptions: tuple[tuple[str, frozenset[str]], ...] = ()


@dataclass(frozen=True, slots=True)
class Profile:
    """A named set of constraints, with those of the profiles that it includes."""

    name: str
    label: str
    constraints: tuple[Constraint, ...]


def compile_profiles(files: Sequence[RuleFile], concepts: Mapping[str, Concept]) -> dict[str, Profile]:
    entries: dict[str, Described] = {}
    for entry in (entry for file in files for entry in file.all("Profile")):
        entry.allow("label", "requires", "recommends", "constraint", "includes")
        if entries.setdefault(entry.name, entry) is not entry:
            entry.fail(f"the profile is already defined in {entries[entry.name].file.path}")
    profiles = {}
    for name, entry in entries.items():
        included = list(dict.fromkeys([name, INTEGRITY]))
        for other in included:
            included += [more for more in entries[other].choices("includes", entries) if more not in included]
        constraints = [constraint for other in included for constraint in _own(entries[other], concepts)]
        profiles[name] = Profile(name, entry.labels().get("en", name), tuple(constraints))
    return profiles


def _own(profile: Described, concepts: Mapping[str, Concept]) -> list[Constraint]:
    levels: tuple[tuple[str, Severity], ...] = (("requires", "error"), ("recommends", "warning"))
    listed = [
        Constraint(
            f"{profile.name}-{verb}-{name}", f"the {profile.name} profile {verb} {name}", name, severity
        )
        for verb, severity in levels
        for name in profile.choices(verb, concepts)
    ]
    named = zip(profile.texts("constraint"), profile.parts("constraint"), strict=True)
    return [*listed, *(_constraint(Described(part.file, part.node, name), concepts) for name, part in named)]


def _constraint(entry: Described, concepts: Mapping[str, Concept]) -> Constraint:
    entry.allow("label", "when", "unless", "needs", "allows", "role", "forEach", "warning")
    needs, allows = entry.choice("needs", concepts), entry.rows("allows", 2)
    if len(allows) + bool(needs) != 1:
        entry.fail("a constraint has one vc:needs or one vc:allows")
    return Constraint(
        name=entry.name,
        message=entry.labels().get("en") or entry.fail("vc:label, the message to show, is missing"),
        concept=needs or allows[0][0],
        severity="warning" if entry.flag("warning") else "error",
        premises=term_rows(entry, "when", concepts),
        exemptions=term_rows(entry, "unless", concepts),
        allowed=frozenset(term_row(entry, "allows", allows[0], concepts)) if allows else None,
        roles=frozenset(entry.texts("role")),
        for_each=entry.choice("forEach", concepts),
    )
