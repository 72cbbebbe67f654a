"""Checks a record against the integrity rules and a profile. It reports, and never changes the record."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from mappings.constraints import INTEGRITY, Constraint, Severity
from mappings.dialect import Dialect
from mappings.paths import show_briefly
from mappings.record import Record
from mappings.rulebook import Rulebook
from mappings.standards import Standard

_EXAMPLES = 3


class UnknownProfile(ValueError):
    """No profile has this name."""


@dataclass(frozen=True, slots=True)
class Finding:
    """One broken rule in a record, and the element where it can be fixed."""

    rule: str
    severity: Severity
    concept: str
    # Where the record's standard keeps the concept; the concept's name if it has no place for it.
    element: str
    message: str

    def __str__(self) -> str:
        return f"{self.rule} at {self.element}: {self.message}"


@dataclass(slots=True)
class RuleTotal:
    """How many records break one rule, and the first few of them with what was said of each."""

    rule: str
    severity: Severity
    concept: str
    element: str
    records: int = 0
    examples: list[tuple[str, str]] = field(default_factory=list)


class RuleTotals:
    """Sums the findings of many records by rule."""

    def __init__(self) -> None:
        self._totals: dict[str, RuleTotal] = {}

    def add(self, record_name: str, findings: Iterable[Finding]) -> None:
        for rule, first in {finding.rule: finding for finding in reversed(list(findings))}.items():
            total = self._totals.setdefault(
                rule, RuleTotal(rule, first.severity, first.concept, first.element)
            )
            total.records += 1
            if len(total.examples) < _EXAMPLES:
                total.examples.append((record_name, first.message))

    def worst_first(self) -> list[RuleTotal]:
        """Errors before warnings, and then by the number of records."""
        return sorted(
            self._totals.values(), key=lambda each: (each.severity != "error", -each.records, each.rule)
        )


def check(record: Record, rulebook: Rulebook, profile: str | None = None) -> list[Finding]:
    """Every broken rule. The integrity rules apply under any profile, and with none."""
    chosen = rulebook.profiles.get(INTEGRITY if profile is None else profile.lower())
    if chosen is None:
        raise UnknownProfile(f'"{profile}" is not a profile; there are {", ".join(rulebook.profiles)}')
    standard = rulebook.standards.get(record.standard)
    return [
        Finding(rule.name, rule.severity, rule.concept, _element(rule.concept, standard, rulebook), message)
        for rule in chosen.constraints
        if all(not terms.isdisjoint(record.normals(concept)) for concept, terms in rule.premises)
        and all(terms.isdisjoint(record.normals(concept)) for concept, terms in rule.exemptions)
        for message in _breaches(rule, record, standard)
    ]


def _breaches(rule: Constraint, record: Record, standard: Standard | None) -> Iterator[str]:
    values = record.values(rule.concept)
    if rule.allowed is not None:
        for value in values:
            if _readings(rule.concept, value.normal, standard).isdisjoint(rule.allowed):
                yield f"{rule.message}, and this is {value.normal}"
    elif rule.for_each:
        owners = {value.owner for value in values}
        yield from (
            f"{rule.message}, and {name} has none"
            for name in record.texts(rule.for_each)
            if name not in owners
        )
    elif not values:
        if not _held_less_exactly(rule.concept, record, standard):
            yield rule.message
    elif (
        rule.roles and _holds_roles(rule.concept, standard) and rule.roles.isdisjoint(v.role for v in values)
    ):
        yield rule.message


def _readings(concept: str, normal: str, standard: Standard | None) -> set[str]:
    """The terms that the record's standard writes alike: LOM's `draft` may mean submitted."""
    tables = (
        [rule.table for rule in standard.rules_for(concept) if rule.table and rule.reads] if standard else []
    )
    return {normal} | {key for t in tables for key in t.rows if t.write(key) == t.write(normal)}


def _held_less_exactly(concept: str, record: Record, standard: Standard | None) -> bool:
    """Simple Dublin Core cannot say which date is the defence, so any date may be it."""
    if standard is None or record.source is None:
        return False
    blurred = [rule for rule in standard.rules_for(concept) if rule.lossy and not rule.reads]
    return any(Dialect(standard).select(record.source, rule.steps) for rule in blurred if not rule.table)


def _holds_roles(concept: str, standard: Standard | None) -> bool:
    return (
        standard is None
        or bool(standard.embeds)
        or any("role" in r.details for r in standard.rules_for(concept))
    )


def _element(concept: str, standard: Standard | None, rulebook: Rulebook) -> str:
    if standard is None:
        return concept
    holder = rulebook.standards[standard.embeds] if standard.embeds else standard
    rules = [rule for name in rulebook.concepts[concept].covered for rule in holder.rules_for(name)]
    rule = next((rule for rule in rules if rule.writes), rules[0] if rules else None)
    return show_briefly(rule.steps) if rule else concept
