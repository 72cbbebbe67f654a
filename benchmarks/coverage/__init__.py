"""How many of the real records get each facet. docs/use/mapping.md gives the method."""

import csv
import zlib
from collections.abc import Iterator
from pathlib import Path

from lxml import etree

from benchmarks.figures import Figure
from benchmarks.rig.records import real_elements
from gateway.model.facets import facet_values
from mappings.dialect import Dialect
from mappings.record import Record
from mappings.rulebook import Rulebook, load_rulebook

# Model-labelled. A row is a facet, the key of a stated value, and the facet values that would be right for it.
# A sampled value that has no row names nothing that a person would recognise as such a value.
LABELS = Path(__file__).with_name("labels.tsv")
# The concepts in whose places a record states each facet.
STATED_AS = {
    "type": ("Type",),
    "level": ("Context",),
    "language": ("Language",),
    "licence": ("RightsStatement", "UriLicense"),
}


def key_of(text: str) -> int:
    """Stands for a value in the labels, which hold none of the records' text. A third of the keys are sampled."""
    return zlib.crc32(text.lower().encode())


def distinct_records(rulebook: Rulebook) -> list[Record]:
    every = (each for name in ("dc", "lom", "mods", "datacite") for each in real_elements(name))
    return [
        rulebook.read(each) for each in {etree.tostring(e): e for e in every if rulebook.detect(e)}.values()
    ]


def stated(record: Record, facet: str, rulebook: Rulebook) -> set[str]:
    """The texts in the facet's places, whether or not a rule makes anything of them."""
    standard = rulebook.standards[record.standard]
    concepts = {name for concept in STATED_AS[facet] for name in rulebook.concepts[concept].covered}
    dialect, paths = Dialect(standard), {r.steps for r in standard.rules if r.reads and r.concept in concepts}
    return {" ".join(text.split()) for path in paths for text in dialect.select(record.source, path)}


def measure(quick: bool) -> Iterator[Figure]:
    rulebook = load_rulebook()
    records = distinct_records(rulebook)
    with LABELS.open(encoding="utf-8") as file:
        labels = {
            (facet, int(key)): set(right.split("|")) for facet, key, right in csv.reader(file, "excel-tab")
        }
    for facet in STATED_AS:
        given = [{value for name, value in facet_values(record) if name == facet} for record in records]
        verdicts = []
        for record, values in zip(records, given, strict=True):
            keys = ((facet, key_of(text)) for text in stated(record, facet, rulebook))
            if right := set().union(*(labels.get(key, ()) for key in keys)):
                # A record that says both "Text" and "article" is rightly counted as an article alone.
                understood = record.normals("Type") if facet == "type" and values else values
                verdicts.append(not right.isdisjoint(understood))
        yield Figure(
            f"Records with a {facet}",
            100 * sum(map(bool, given)) / len(records),
            "%",
            note=f"of {len(records):,}",
        )
        yield Figure(
            f"Records that state a recognisable {facet} and get it",
            100 * sum(verdicts) / len(verdicts),
            "%",
            at_least=95,
            note=f"of {len(verdicts):,} in the sample",
        )
