"""What mapping a real record costs, beside lxml's bare parse of it. A full run takes about 20 seconds."""

import time
from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

from lxml import etree

from benchmarks.figures import Figure
from benchmarks.rig.records import real_shelves
from mappings.ilox import Copy, arrange, write_work
from mappings.rulebook import load_rulebook
from mappings.safexml import parse_xml

T = TypeVar("T")


def _microseconds_each(work: Callable[[T], object], items: Sequence[T], rounds: int) -> float:
    """The best round, so that neither warming up nor a busy machine counts."""
    times = []
    for _ in range(rounds):
        start = time.process_time()
        for item in items:
            work(item)
        times.append(time.process_time() - start)
    return min(times) / len(items) * 1e6


def measure(quick: bool) -> Iterable[Figure]:
    rulebook = load_rulebook()
    rounds = 2 if quick else 7
    for standard in ("dc", "lom"):
        texts = [text.encode() for shelf in real_shelves(standard, 5 if quick else 40) for text in shelf]
        elements = [parse_xml(text) for text in texts]
        parse = _microseconds_each(parse_xml, texts, rounds)
        steps = {
            "Reading the summary of": lambda element: rulebook.read(element).summary,
            "Reading every concept of": lambda element: rulebook.read(element).by_concept,
            "Reading, arranging and writing as ILOX": lambda element: etree.tostring(
                write_work(arrange([Copy(rulebook.read(element))], rulebook), rulebook)
            ),
        }
        for name, work in steps.items():
            cost = _microseconds_each(work, elements, rounds)
            yield Figure(f"{name} a real {standard.upper()} record", cost, "µs", parse, "lxml's parse")
