"""A collection's quality report: what its records lack, what was not understood, and what to mend first."""

import difflib
from collections import Counter
from collections.abc import Iterator
from typing import Literal

import msgspec

from gateway.model.identifiers import PERSISTENT, global_identifiers
from gateway.services.quality.survey import Basis
from mappings.concepts import Concept
from mappings.profiles import RuleTotal, RuleTotals, check
from mappings.record import Record
from mappings.repairs import MAX_STATED, Repair, Repairs, broadest, repairable
from mappings.rulebook import Rulebook
from mappings.unrecognised import unrecognised
from mappings.words import split, whole

# The concepts whose completeness is given, and what a teacher loses by a record without each. A record with no
# title or address is of no use, and one with no type, level, language or licence is hidden by that filter.
WEIGHTS = {
    **dict.fromkeys(("Title", "Identifier"), 5.0),
    **dict.fromkeys(("Type", "Context", "Language", "Licence"), 3.0),
    **dict.fromkeys(("Subject", "Description", "DatePublished"), 2.0),
    **dict.fromkeys(("Creator", "AgeRange"), 1.0),
    **dict.fromkeys(("Publisher", "Format"), 0.5),
}
_RULE_WEIGHTS = {"error": 1.0, "warning": 0.25}
_DUPLICATE_WEIGHT, _UNREADABLE_WEIGHT, _LEAST_WEIGHT = 1.0, 5.0, 0.25
# A value that the record already states is nearer to being mended than one that somebody has to find out.
_STATED_BONUS = 2

_MOST_VALUES = 2000  # distinct unrecognised ones of one concept
_MOST_FIXES, _MOST_DUPLICATES, _MOST_SUGGESTED, _EXAMPLES = 10, 100, 100, 3


class Completeness(msgspec.Struct):
    """How many records have a recognised value of the concept, and how many of those owe it to a repair."""

    concept: str
    records: int
    repaired: int


class UnrecognisedValue(msgspec.Struct):
    """A stated value that reaches no filter. `suggestion` is the term that is spelt most like it, if any is close."""

    concept: str
    value: str
    example: str
    repairable: bool
    records: int = 0
    # Of those, the records that have no other value of the concept.
    only_value_in: int = 0
    suggestion: str | None = None


class Duplicates(msgspec.Struct):
    """Records that share a DOI or handle, or else a title, authors, year and format."""

    shared: Literal["identifier", "title"]
    value: str
    records: int
    examples: list[str]


class Fix(msgspec.Struct):
    """One thing to do. `value` is the stated value to repair, or the rule that is broken."""

    kind: Literal["repair", "correct", "default", "add", "rule", "duplicates", "unreadable"]
    records: int
    advice: str
    concept: str = ""
    value: str = ""
    suggestion: str | None = None


class QualityReport(msgspec.Struct):
    """The records as they are after the collection's `repairs`. `fixes` has the most useful first.

    `unlisted_values` counts the unrecognised values past the first 2,000 different ones of a concept, and
    `duplicate_records` every record that repeats an earlier one.
    """

    collection: str
    made_at: float
    basis: Basis
    profile: str | None
    fixes: list[Fix]
    completeness: list[Completeness]
    unrecognised: list[UnrecognisedValue]
    unlisted_values: int
    broken_rules: list[RuleTotal]
    duplicates: list[Duplicates]
    duplicate_records: int
    repairs: tuple[Repair, ...]


def name_of(identifier: str, record: Record) -> str:
    """What a librarian can find the record by. An SQI target gives no identifier of its own."""
    first = record.first("Identifier") or record.first("Title")
    return (identifier or (first.text if first else ""))[:300]


def open_values(record: Record, repairs: Repairs, rulebook: Rulebook) -> dict[tuple[str, str], str]:
    """A repaired record's unrecognised values that no repair covers, by their broadest concept and folded text."""
    found = [(broadest(name, rulebook.concepts), text) for name, text in unrecognised(record, rulebook)]
    if not record.values("Licence"):
        found += (
            ("Licence", text) for name in rulebook.concepts["Licence"].found_in for text in record.texts(name)
        )
    return {(name, whole(text)): text for name, text in found if not repairs.covers(name, text, rulebook)}


class Tally:
    """Is given each record in turn, and then makes the report."""

    def __init__(self, rulebook: Rulebook, repairs: Repairs, profile: str | None) -> None:
        self._rulebook, self._repairs, self._profile = rulebook, repairs, profile
        self._repairable = repairable(rulebook.concepts)
        self._having, self._repaired, self._silent, self._distinct = (Counter[str]() for _ in range(4))
        self._values: dict[tuple[str, str], UnrecognisedValue] = {}
        self._unlisted = 0
        self._rules = RuleTotals()
        # Keyed by hashes, so that memory does not grow with the length of titles.
        self._first_with: dict[int, str] = {}
        self._duplicates: dict[int, Duplicates] = {}

    def add(self, identifier: str, original: Record) -> None:
        record = self._repairs.applied(original, self._rulebook)
        name, values = name_of(identifier, record), open_values(record, self._repairs, self._rulebook)
        misread = {concept for concept, _ in values}
        lacking = [concept for concept in WEIGHTS if not self._count_completeness(concept, record)]
        self._silent.update(each for each in lacking if broadest(each, record.concepts) not in misread)
        for key, text in values.items():
            self._count_value(key, text, name, is_only=key[0] in lacking)
        self._rules.add(name, check(record, self._rulebook, self._profile))
        self._count_duplicate(name, record)

    def _count_completeness(self, concept: str, record: Record) -> bool:
        terms = record.concepts[concept].terms
        known = [value for value in record.values(concept) if not terms or value.normal in terms]
        self._having[concept] += bool(known)
        if known and record.original is not record:
            before = record.original.values(concept)
            self._repaired[concept] += not any(not terms or value.normal in terms for value in before)
        return bool(known)

    def _count_value(self, key: tuple[str, str], text: str, example: str, *, is_only: bool) -> None:
        concept, folded = key
        key = concept, folded[: MAX_STATED + 1]
        if key not in self._values:
            if self._distinct[concept] >= _MOST_VALUES:
                self._unlisted += 1
                return
            self._distinct[concept] += 1
            can_repair = concept in self._repairable and len(text) <= MAX_STATED
            self._values[key] = UnrecognisedValue(concept, text[:MAX_STATED], example, can_repair)
        self._values[key].records += 1
        self._values[key].only_value_in += is_only

    def _count_duplicate(self, name: str, record: Record) -> None:
        """A record counts once, under the first thing that it shares with an earlier one."""
        summary = record.summary
        marks = {
            hash(each): each
            for each in global_identifiers(summary.identifiers)
            if each.startswith(PERSISTENT)
        }
        title_mark = None
        if summary.titles:
            creators = frozenset(frozenset(split(creator)) for creator in summary.creators)
            # One lesson as a PDF and as a package is no duplicate.
            formats = frozenset(record.normals("Format"))
            title_mark = hash((tuple(split(summary.titles[0])), creators, summary.year, formats))
            marks[title_mark] = summary.titles[0][:300]
        if (mark := next((mark for mark in marks if mark in self._first_with), None)) is not None:
            first = Duplicates(
                "title" if mark == title_mark else "identifier", marks[mark], 1, [self._first_with[mark]]
            )
            group = self._duplicates.setdefault(mark, first)
            group.records += 1
            group.examples = [*group.examples, name][:_EXAMPLES]
        for mark in marks:
            self._first_with.setdefault(mark, name)

    def report(self, collection: str, basis: Basis, made_at: float) -> QualityReport:
        values = sorted(self._values.values(), key=lambda each: (-each.records, each.concept, each.value))
        for value in values[:_MOST_SUGGESTED]:
            value.suggestion = _closest_term(value.value, self._rulebook.concepts[value.concept])
        duplicates = sorted(self._duplicates.values(), key=lambda each: (-each.records, each.value))
        repeats = sum(group.records - 1 for group in duplicates)
        fixes = sorted(self._fixes(values, basis, repeats), key=lambda each: (-each[0], each[1].concept))
        return QualityReport(
            collection,
            made_at,
            basis,
            self._profile,
            [fix for _, fix in fixes if fix.records][:_MOST_FIXES],
            [Completeness(concept, self._having[concept], self._repaired[concept]) for concept in WEIGHTS],
            values,
            self._unlisted,
            self._rules.worst_first(),
            duplicates[:_MOST_DUPLICATES],
            repeats,
            self._repairs.rules,
        )

    def _fixes(
        self, values: list[UnrecognisedValue], basis: Basis, repeats: int
    ) -> Iterator[tuple[float, Fix]]:
        """Each after its use: the records that it helps, times the weight of what they gain."""
        for value in values:
            use = (
                value.only_value_in * WEIGHTS.get(value.concept, 0) * _STATED_BONUS
                + value.records * _LEAST_WEIGHT
            )
            what = f'The {value.concept} "{value.value[:100]}" is not recognised.'
            advice = f"{what} {'Map it to a term, or ignore it.' if value.repairable else 'Correct it at the source.'}"
            kind: Literal["repair", "correct"] = "repair" if value.repairable else "correct"
            yield use, Fix(kind, value.records, advice, value.concept, value.value, value.suggestion)
        for concept, records in self._silent.items():
            if concept in self._repairable and concept != "Subject":
                fix = Fix(
                    "default", records, f"No {concept} is stated. Give a default, if one fits.", concept
                )
            else:
                fix = Fix("add", records, f"No {concept} is stated. Add it at the source.", concept)
            yield records * WEIGHTS[concept], fix
        for rule in self._rules.worst_first():
            advice = f"The rule {rule.rule} is broken: {rule.examples[0][1]}."
            yield (
                rule.records * _RULE_WEIGHTS[rule.severity],
                Fix("rule", rule.records, advice, rule.concept, rule.rule),
            )
        yield (
            repeats * _DUPLICATE_WEIGHT,
            Fix("duplicates", repeats, "Records repeat others. Remove them, or tell them apart."),
        )
        advice = "Records could not be read. `lodegate record set-aside` gives the reasons."
        yield basis.unreadable * _UNREADABLE_WEIGHT, Fix("unreadable", basis.unreadable, advice)


def _closest_term(text: str, concept: Concept) -> str | None:
    """A term that the text begins with, or is a misspelling of. A licence is never guessed."""
    if concept.found_in or not (words := split(text[:100])):
        return None
    spelt = {
        whole(spelling): term.key
        for term in concept.terms.values()
        for spelling in (term.key, *term.labels.values(), *term.spellings)
    }
    if close := difflib.get_close_matches(" ".join(words), spelt, n=1, cutoff=0.85):
        return spelt[close[0]]
    starts = (concept.normalise(" ".join(words[:end])) for end in (3, 2, 1) if len(words[0]) > 3)
    return next((key for key in starts if key and (key in concept.terms or not concept.terms)), None)
