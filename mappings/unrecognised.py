"""The values that a record states and that no vocabulary or normal form knows, for a librarian to mend."""

from mappings.reader import Unread
from mappings.record import Record
from mappings.rulebook import Rulebook


def unrecognised(record: Record, rulebook: Rulebook) -> list[tuple[str, str]]:
    """Pairs of a concept and a text as the record has it, each once. None of them reaches a facet."""
    outside = (
        (name, value.text)
        for name, values in record.by_concept.items()
        if (terms := record.concepts[name].terms)
        for value in values
        if value.normal not in terms
    )
    unread: Unread = []
    rulebook.stated(record, unread)
    return list(dict.fromkeys([*outside, *unread]))
