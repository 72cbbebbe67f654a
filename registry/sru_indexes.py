"""Which concept each of an SRU target's own indexes searches, where they are not Dublin Core's."""

import difflib
import re
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from mappings.query.places import places_of
from registry.descriptions import SruDescription, SruIndex

if TYPE_CHECKING:
    from mappings.rulebook import Rulebook

# Stands for a concept, and marks the index that searches the whole record.
ANYWHERE = "anywhere"

# The indexes of well-known servers. Each counts at a target that lists it, unless the entry says otherwise.
_WELL_KNOWN = {
    "alma.all_for_ui": ANYWHERE,
    "alma.title": "Title",
    "alma.creator": "Creator",
    "alma.subjects": "Subject",
    "alma.publisher": "Publisher",
    "alma.language": "Language",
    "alma.main_pub_date": "Date",
}
_MAPPING = re.compile(r"\s*([\w.-]+)\s*[=:]\s*([\w.]+)\s*")


def _concept_named(name: str, rulebook: "Rulebook") -> str | None:
    """A concept goes by its own name or by its CQL index, in any letter case."""
    by_name = {each.lower(): each for each in (*rulebook.concepts, ANYWHERE)}
    by_index = places_of(rulebook).named(name)
    return by_name.get(name.lower()) or (by_index[0].name if len(by_index) == 1 else None)


def index_concepts(description: SruDescription, rulebook: "Rulebook") -> dict[str, list[SruIndex]]:
    """For each concept, the target's own indexes that search it. A mapping that cannot be read is left out."""
    listed = {index.full_name.lower(): index for index in description.indexes}
    stated: dict[str, list[SruIndex]] = {}
    for mapping in filter(None, map(_MAPPING.fullmatch, description.index_concepts)):
        if concept := _concept_named(mapping[2], rulebook):
            context_set, _, name = mapping[1].rpartition(".")
            stated.setdefault(concept, []).append(listed.get(mapping[1].lower(), SruIndex(context_set, name)))
    mapped = {index for indexes in stated.values() for index in indexes}
    usual = {
        concept: [listed[name]]
        for name, concept in _WELL_KNOWN.items()
        if name in listed and listed[name] not in mapped
    }
    return usual | stated


def slips_in_index_concepts(mappings: Iterable[str], rulebook: "Rulebook") -> Iterator[str]:
    """Why each mapping that `index_concepts` leaves out cannot be read."""
    for text in filter(None, mappings):
        if (mapping := _MAPPING.fullmatch(text)) is None:
            yield f'"{text[:80]}" is not INDEX=CONCEPT, as in pica.tit=Title'
        elif _concept_named(mapping[2], rulebook) is None:
            near = difflib.get_close_matches(mapping[2][:80], [*rulebook.concepts, ANYWHERE], 1)
            advice = f"did you mean {near[0]}?" if near else f"try Title, Creator, Subject or {ANYWHERE}"
            yield f'"{mapping[2][:80]}" is no concept; {advice}'
