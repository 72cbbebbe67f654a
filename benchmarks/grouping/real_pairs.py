"""Grouping's precision and recall on model-labelled pairs of real records.

The pairs are hard ones. Records were put in blocks that share an identifier, a stated version or the first four
words of a title, and one pair was drawn from each block. A language model labelled a random 130 of those 256 pairs
from their titles, creators, years, addresses, formats and the beginnings of their abstracts. It left out the five
that it could not decide. Versions and formats of one thing count as the same work.

`pairs.tsv` names a record by its standard and its place among that standard's real records, with its first identifier.
"""

import csv
from collections.abc import Iterator
from pathlib import Path

from benchmarks.figures import Figure
from benchmarks.rig.records import real_elements
from gateway.model.features import FeatureReader, RecordFeatures
from gateway.model.grouping import Grouping
from mappings.rulebook import Rulebook


def _features(rulebook: Rulebook) -> dict[str, RecordFeatures]:
    """The records of one standard count as one target's."""
    reader = FeatureReader((), (), rulebook=rulebook)
    return {
        f"{standard}:{place}": reader.digest(rulebook.read(element), b"", standard, place, None, 0, 0, 0)
        for standard in ("dc", "lom", "mods", "datacite")
        for place, element in enumerate(real_elements(standard))
    }


def accuracy_on_real_pairs(rulebook: Rulebook) -> Iterator[Figure]:
    """All the real records are grouped together, so a pair may be joined through a third record."""
    features = _features(rulebook)
    grouping, names = Grouping(list(features.values())), list(features)
    grouping.catch_up()
    work_of = {names[copy]: leader for leader, copies in grouping.waiting.items() for copy in copies}
    with Path(__file__).with_name("pairs.tsv").open(encoding="utf-8") as file:
        pairs = list(csv.DictReader(file, delimiter="\t"))
    for pair in pairs:
        for side in ("one", "other"):
            if pair[f"{side} identifier"] not in features[pair[side]].identifiers:
                raise ValueError(f"{pair[side]} is not the record that was labelled")
    joined = [pair for pair in pairs if work_of[pair["one"]] == work_of[pair["other"]]]
    right, same = (sum(pair["label"] == "same" for pair in some) for some in (joined, pairs))
    yield Figure(
        "Grouping precision, on model-labelled real pairs",
        right / len(joined),
        at_least=0.9,
        note=f"{right} of {len(joined)} joined, among {len(pairs)} hard pairs",
    )
    yield Figure(
        "Grouping recall, on model-labelled real pairs",
        right / same,
        at_least=0.85,
        note=f"{right} of {same}",
    )
