"""What the search probes ask for, and what they make of the records that come back."""

from collections import Counter
from collections.abc import Sequence

from gateway.protocols.probing.context import ProbeContext
from mappings.safexml import Element

# Tried in turn until one finds a record. Most records hold an address; the rest are common in our languages.
COMMON_WORDS = ("de", "the", "http", "https", "a", "learning", "educación", "text")
ABSENT_WORD = "qzxjvkwq"
OVERCLAIM_FIX = "Support it, or register the address again so that the entry stops claiming it."


def same_record(one: Element, other: Element) -> bool:
    """Whether two records have the same text, whatever their markup and spacing."""
    return "".join(one.itertext()).split() == "".join(other.itertext()).split()


def standard_among(visit: ProbeContext, records: Sequence[Element]) -> str:
    """The standard of most of the records, or nothing if none has rules."""
    detected = Counter(standard.name for standard in map(visit.node.rulebook.detect, records) if standard)
    return detected.most_common(1)[0][0] if detected else ""


def check_records(visit: ProbeContext, records: Sequence[Element]) -> None:
    """Add the check that the records are in a known standard and have titles."""
    name, rulebook = "Records can be read", visit.node.rulebook
    if unknown := [record for record in records if rulebook.detect(record) is None]:
        fix = f"Offer one of {', '.join(rulebook.standards)}, or ask the operator to add rules for yours."
        visit.failed(name, f"no rules read a record whose root is {unknown[0].tag!s}", fix)
    elif untitled := sum(not rulebook.read(record).values("Title") for record in records):
        visit.warned(
            name, f"{untitled} of {len(records)} records have no title", "Give every record a title."
        )
    else:
        visit.passed(name, f"they are {standard_among(visit, records)}, with titles")


def warn_of_no_sample(visit: ProbeContext) -> None:
    """Add the warning that no record was found to check."""
    detail = f"none of the words {', '.join(COMMON_WORDS)} finds a record, so no record could be checked"
    visit.warned("Finds records", detail, "If the collection is not empty, check that its index is built.")
