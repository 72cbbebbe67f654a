"""Grouping's precision and recall on real records, copied across standards and set beside near misses."""

import gc
import time
from collections import Counter
from collections.abc import Iterable, Iterator
from math import comb
from random import Random
from statistics import fmean

from lxml import etree

from benchmarks.figures import Figure
from benchmarks.grouping.real_pairs import accuracy_on_real_pairs
from benchmarks.grouping.variations import Description, copy_of, near_misses
from benchmarks.rig.records import DATA, invented, real_elements
from gateway.model.features import FeatureReader, RecordFeatures
from gateway.search.group import Grouping
from gateway.workers import tune_process
from mappings.record import Record
from mappings.rulebook import Rulebook, UnknownStandard, load_rulebook
from mappings.safexml import parse_xml
from mappings.words import split

_STANDARDS = ("dc", "lom", "mods", "datacite")
_CONCEPTS = ("Title", "Creator", "Abstract", "Identifier", "Language")
# The rules were refined on the copies and near misses of seeds 1 to 4. Do not tune on the reported one.
_TUNING_SEED, _REPORTED_SEED = 1, 5
_TURNS = 10
_GLOBAL = ("doi:", "hdl:", "isbn:", "url:")


def _originals(rulebook: Rulebook) -> Iterator[tuple[Record, Description]]:
    """The real records that can be identified at all, less those that may truly repeat an earlier one.

    Records that share only a title, or only a home page, stay: they are the field's own near misses.
    """
    seen: set[object] = set()
    for element in (each for standard in _STANDARDS for each in real_elements(standard)):
        try:
            record = rulebook.read(element)
        except UnknownStandard:
            continue
        described = {concept: record.texts(concept) for concept in _CONCEPTS}
        described["DatePublished"] = sorted(record.normals("DatePublished"))[:1]
        identifiers = [each for each in record.normals("Identifier") if each.startswith(_GLOBAL)]
        title = " ".join(split(" ".join(described["Title"][:1])))
        if title and (identifiers or (described["Creator"] and described["DatePublished"])):
            marks = {each if "/" in each else (each, title) for each in identifiers}
            marks |= {(title, word) for name in described["Creator"] for word in split(name) if len(word) > 2}
            marks |= {(title, abstract) for abstract in described["Abstract"]}
            if seen.isdisjoint(marks):
                yield record, described
            seen |= marks


def labelled_records(
    rulebook: Rulebook, every: int = 1, seed: int = _TUNING_SEED
) -> list[tuple[object, Record]]:
    """Each record with the object that it describes."""
    draw, originals = Random(seed), list(_originals(rulebook))[::every]

    def written(description: Description) -> Record:
        element = rulebook.write(rulebook.record(description), draw.choice(_STANDARDS)).element
        return rulebook.read(parse_xml(etree.tostring(element)))

    records: list[tuple[object, Record]] = []
    for number, (record, described) in enumerate(originals):
        records.append((number, record))
        records += [(number, written(copy_of(described, draw))) for _ in range(draw.choice((0, 1, 1, 2, 3)))]
        if draw.random() < 0.5:
            misses = near_misses(described, draw.choice(originals)[1], draw)
            records += [((number, other), written(miss)) for other, miss in enumerate(misses)]
    draw.shuffle(records)
    return records


def digests_of(records: Iterable[Record]) -> list[RecordFeatures]:
    """Spread over fifty targets."""
    digester = FeatureReader((), ())
    return [digester.digest(record, b"", f"t{n % 50}", n, None, 0, 0, 0) for n, record in enumerate(records)]


def grouped(digests: list[RecordFeatures]) -> list[list[int]]:
    grouping = Grouping(digests)
    grouping.catch_up()
    return list(grouping.waiting.values())


def _pairs(sizes: Iterable[int]) -> int:
    return sum(comb(size, 2) for size in sizes)


def _accuracy(rulebook: Rulebook, quick: bool) -> Iterator[Figure]:
    objects, records = zip(*labelled_records(rulebook, 5 if quick else 1, _REPORTED_SEED), strict=True)
    works = grouped(digests_of(records))
    right = sum(_pairs(Counter(objects[copy] for copy in work).values()) for work in works)
    found, true = _pairs(map(len, works)), _pairs(Counter(objects).values())
    note = f"{len(records):,} records of {len(set(objects)):,} objects"
    yield Figure(
        "Grouping precision, by pairs",
        right / found,
        at_least=0.99,
        note=f"{found - right} wrong of {found:,}",
    )
    yield Figure("Grouping recall, by pairs", right / true, at_least=0.95, note=note)


def _growth(rulebook: Rulebook, count: int) -> Figure:
    """A third of the records are copies, and a third are different objects with one title, year and surname."""
    digests = digests_of(rulebook.read(parse_xml(invented("dc", str(n - n % 3 // 2)))) for n in range(count))
    for number, digest in enumerate(digests[::3]):
        digest.titles, digest.year, digest.creators = (b"introduction",), 2020, (f"Ruiz, Ana{number}",)

    def milliseconds(size: int) -> float:
        began, repeats = time.process_time(), count // size
        for first in range(0, size * repeats, size):
            grouped(digests[first : first + size])
        return (time.process_time() - began) * 1000 / repeats

    # A serving process collects cycles rarely, and never walks what it has loaded.
    tune_process()
    gc.freeze()
    tenth = count // 10
    turns = [(milliseconds(count), milliseconds(tenth)) for _ in range(_TURNS)]
    whole, part = map(fmean, zip(*turns, strict=True))
    return Figure(
        f"CPU to group {count:,} records", whole, "ms", part, f"{tenth:,} records", note="10 is linear"
    )


def measure(quick: bool) -> Iterator[Figure]:
    rulebook = load_rulebook()
    if DATA.is_dir():
        yield from _accuracy(rulebook, quick)
        yield from accuracy_on_real_pairs(rulebook)
    else:
        print(f"The real records are not at {DATA}.")
    yield _growth(rulebook, 3000 if quick else 20_000)
