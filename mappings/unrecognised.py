"""The values that a record states and that no vocabulary or normal form knows, for a librarian to mend."""

from collections.abc import Iterator

from mappings.concepts import Kind
from mappings.dialect import Dialect
from mappings.places import tidy
from mappings.record import Record
from mappings.rulebook import Rulebook
from mappings.unmapped import places_in

# A text that is none of these gives no value at all, so it is found in the source.
_STRICT = (Kind.LANGUAGE, Kind.DATE, Kind.NUMBER)


def unrecognised(record: Record, rulebook: Rulebook) -> list[tuple[str, str]]:
    """Pairs of a concept and a text as the record has it, each once. None of them reaches a facet."""
    outside = (
        (name, value.text)
        for name, values in record.by_concept.items()
        if (terms := record.concepts[name].terms)
        for value in values
        if value.normal not in terms
    )
    return list(dict.fromkeys([*outside, *_unread(record, rulebook)]))


def _unread(record: Record, rulebook: Rulebook) -> Iterator[tuple[str, str]]:
    standard = rulebook.standards.get(record.standard)
    if standard is None or record.source is None:
        return
    for element, place in places_in(record.source, standard, rulebook, Dialect(standard)):
        # A rule with a pattern reads only some texts by design.
        meant = [rule for rule in place.rules if not (rule.pattern or rule.prefix)]
        if meant and all(rulebook.concepts[rule.concept].kind in _STRICT for rule in meant):
            yield from (
                (meant[0].concept, tidy(text)) for text in place.texts(element) if not place.divide(text)
            )
