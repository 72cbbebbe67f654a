"""What planning costs with 10,000 collections registered and 100 of them asked.

docs/internals/performance.md gives the method.
"""

import itertools
import statistics
import tempfile
import time
from collections.abc import Awaitable, Callable, Iterable, Iterator, Sequence

import plql
from benchmarks.figures import Figure
from benchmarks.rig.records import QUERY_WORDS, invented_shelves
from benchmarks.rig.targets import sru_target, standing_in
from gateway.accounts import ANONYMOUS
from gateway.federation.catalogue import Catalogue
from gateway.model.search import SearchRequest
from gateway.node import Node, open_node
from gateway.search.engine import SearchEngine
from gateway.search.pipeline import prepare
from gateway.search.plan import TargetPlanner
from gateway.settings.loading import load_settings
from gateway.workers import collect_by_the_clock, run_loop, tune_process
from registry.composing import compose
from registry.descriptions import SruDescription
from registry.model import Identifier, Kind, MetadataCollection, Property, Reference, Strength
from registry.protocols import CATALOG

ASKED = 100
# The others differ in language, context and ages, which makes 200 kinds of collection to judge.
_LANGUAGES = ("fr", "de", "it", "pt", "nl", "pl", "cs", "fi", "sv", "el")
_CONTEXTS = ("school", "higher education", "training", "other")
_AGES = ("3-5", "6-8", "9-12", "13-17", "18-")
# No query comes twice, so no plan or page is ever found in a cache.
_words = (" and ".join(pair) for pair in itertools.permutations(QUERY_WORDS, 2))

_WAYS: dict[str, Callable[[str], str]] = {
    "the rest ruled out by their content": lambda words: (
        f"{words} and (dc.language = es or dc.language = en)"
    ),
    "chosen as one collection's parts": lambda words: f"{words} and lode.collection = asked",
}


def _all(value: str) -> tuple[Property, ...]:
    return (Property("", value, Strength.ALL),)


def _collections(ports: Iterable[int], registered: int) -> Iterator[MetadataCollection]:
    description = SruDescription(record_schema="dc", standard="dc")
    names = []
    for port in ports:
        names.append(Identifier(CATALOG, f"asked-{port}"))
        yield compose(names[-1].entry, [((f"http://127.0.0.1:{port}/sru",), description)])
    parts = tuple(Reference(Kind.METADATA_COLLECTION, name) for name in names)
    yield MetadataCollection(Identifier(CATALOG, "asked"), contains=parts)
    kinds = itertools.cycle(itertools.product(_LANGUAGES, _CONTEXTS, _AGES))
    for number, (language, context, ages) in zip(range(registered - len(names)), kinds, strict=False):
        content = {"languages": _all(language), "contexts": _all(context), "typical_age_ranges": _all(ages)}
        yield compose(f"other-{number}", [(("http://127.0.0.1:1/sru",), description)], content=content)


async def _plan(node: Node, text: str) -> None:
    """Everything from the query's text to the statement for each target, and the account of those skipped."""
    request = SearchRequest(query=plql.parse(text, "cql"), caller=ANONYMOUS)
    prepared = await prepare(node, request)
    TargetPlanner(node, prepared).begin()


async def _search(node: Node, text: str) -> None:
    page = await node.part(SearchEngine).page(
        SearchRequest(query=plql.parse(text, "cql"), caller=ANONYMOUS), 0, 20
    )
    answered = [each for each in page.outcomes if each.status == "answered" and each.name.startswith("asked")]
    if len(answered) != ASKED or page.partial:
        raise RuntimeError(f"{len(answered)} targets answered, and {ASKED} should have")


async def _milliseconds(work: Awaitable[object]) -> float:
    began = time.process_time()
    await work
    return (time.process_time() - began) * 1000


async def _measure(ports: Sequence[int], registered: int, turns: int) -> list[Figure]:
    with tempfile.TemporaryDirectory() as data:
        settings = load_settings(
            None, {"store.data": data, "search.deadline": 60, "search.cache_seconds": 0}, {}
        )
        async with open_node(settings) as node:
            catalogue, figures = node.part(Catalogue), []
            await catalogue.put(*_collections(ports, registered))
            first = await _milliseconds(catalogue.current())
            tune_process()
            node.spawn(collect_by_the_clock())
            for way, query in _WAYS.items():
                await _search(node, query(next(_words)))
                costs = [
                    (
                        await _milliseconds(_plan(node, query(next(_words)))),
                        await _milliseconds(_search(node, query(next(_words)))),
                    )
                    for _ in range(turns)
                ]
                planning, search = map(statistics.median, zip(*costs, strict=True))
                name = f"Planning, {registered:,} collections, {ASKED} asked, {way}"
                figures.append(Figure(name, planning, "ms", search, "the whole search", at_most=0.1))
            await catalogue.add_target("one-more", "http://127.0.0.1:1/sru", SruDescription())
            await catalogue.withdraw("one-more")
            name = f"Taking up one change, {registered:,} collections"
            return [
                *figures,
                Figure(name, await _milliseconds(catalogue.current()), "ms", first, "reading them all"),
            ]


def measure(quick: bool) -> Iterable[Figure]:
    with standing_in([sru_target(shelf, "dc") for shelf in invented_shelves("dc", ASKED)]) as targets:
        return run_loop(_measure(list(targets), 1000 if quick else 10_000, 3 if quick else 9))
