"""What a sample of records in one metadata format gives a searcher, so that formats can be compared. No I/O."""

from collections.abc import Mapping
from itertools import islice
from statistics import fmean

from gateway.records.batch import HarvestBatch
from mappings.rulebook import Rulebook
from mappings.safexml import parse_xml

# One record's distinct values, by concept.
Yield = Mapping[str, frozenset[str]]
# By the records' OAI-PMH identifiers.
Yields = Mapping[str, Yield]

# What people search and filter by. Each counts three times as much as any other concept.
_ESSENTIAL = frozenset(
    {"Title", "Creator", "Description", "Subject", "Language", "DatePublished", "Identifier"}
    | {"Licence", "DcmiType", "Context"}
)
_ESSENTIAL_WEIGHT = 3
# Some servers write a constant for these, as OJS calls each article software in MARC.
_CHECKED = frozenset({"DcmiType", "Language"})
# Where the time of deposit ends up.
_WORTHLESS = frozenset({"DateOther"})
# A concept's further values, such as a translated title, count a little each.
_FURTHER_VALUE, _MOST_FURTHER = 0.1, 5
_RECORDS = 100


def yields_of(batch: HarvestBatch) -> Yields:
    """Read the first records of a page."""
    records = islice(filter(None, batch.latest.values()), _RECORDS)
    return {record.identifier: _yield(record.xml, batch.rulebook) for record in records}


def _yield(xml: bytes, rulebook: Rulebook) -> Yield:
    found: dict[str, frozenset[str]] = {}
    for name, values in rulebook.read(parse_xml(xml)).by_concept.items():
        # Standards differ in which narrower concept they use: one's Location is another's Identifier.
        broader = rulebook.concepts[name].broader
        counted = broader if broader in _ESSENTIAL else name
        # What is derived from a type or an address would count that value again.
        normals = {value.normal for value in values if counted in _ESSENTIAL or not value.derived}
        if normals and name not in _WORTHLESS:
            found[counted] = found.get(counted, frozenset()) | normals
    return found


def gain(sample: Yields, plain: Yields) -> float:
    """How much more a record gives in the sample's format than in `oai_dc`, of which `plain` is a sample."""
    if shared := sample.keys() & plain.keys():
        return fmean(_score(sample[name], plain[name]) - _score(plain[name], {}) for name in shared)
    return _mean_score(sample) - _mean_score(plain)


def _mean_score(sample: Yields) -> float:
    return fmean([_score(record, {}) for record in sample.values()] or [0])


def _score(record: Yield, plain: Yield) -> float:
    """A checked value that contradicts the same item's in `oai_dc` counts against the format."""
    score = 0.0
    for concept, values in record.items():
        weight = _ESSENTIAL_WEIGHT if concept in _ESSENTIAL else 1
        if concept in _CHECKED and values.isdisjoint(plain.get(concept, values)):
            score -= weight
        else:
            score += weight * (1 + _FURTHER_VALUE * min(len(values) - 1, _MOST_FURTHER))
    return score


def fuller_concepts(better: Yields, worse: Yields) -> list[str]:
    """The concepts of which a record has more values in the first sample, the essential ones first."""

    def mean_count(sample: Yields, concept: str) -> float:
        return fmean([len(record.get(concept, ())) for record in sample.values()] or [0])

    concepts = {concept for record in better.values() for concept in record}
    fuller = (concept for concept in concepts if mean_count(better, concept) > mean_count(worse, concept))
    return sorted(fuller, key=lambda concept: (concept not in _ESSENTIAL, concept))
