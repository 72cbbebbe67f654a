"""A record's format, and the other versions and formats that it names, as evidence for grouping."""

from collections.abc import Sequence

from gateway.model.identifiers import global_identifiers
from mappings.converters.identifiers import normalise_identifier
from mappings.record import Record, Summary
from mappings.rulebook import Rulebook


def other_versions(summary: Summary) -> tuple[str, ...]:
    """Their identifiers, in normal form."""
    return global_identifiers([_in_full(text, summary.identifiers) for text in summary.versions])


def format_of(record: Record, rulebook: Rulebook | None) -> str | None:
    """The first that the record states, in normal form."""
    formats = rulebook.skimmer(("Format",))(record)[0] if rulebook else record.normals("Format")
    return formats[0] if formats else None


def _in_full(text: str, own: Sequence[str]) -> str:
    """A bare number names a neighbour: `108`, in the record of `host/documents/106`, is `host/documents/108`."""
    if text.isdigit():
        for identifier in own:
            folder, slash, number = identifier.rpartition("/")
            if slash and number.isdigit():
                return f"{folder}/{text}"
    return normalise_identifier(text)
