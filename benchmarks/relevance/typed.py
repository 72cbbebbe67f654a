"""Questions typed whole in the language `text`: ranking, typos, other languages, plurals, and what it all costs."""

import asyncio
import itertools
import random
import re
import string
import tempfile
import time
from collections.abc import AsyncIterator, Callable, Iterator, Mapping, Sequence
from contextlib import asynccontextmanager
from pathlib import Path
from statistics import mean

import plql
from benchmarks.figures import Figure
from benchmarks.relevance import titles, xquad
from benchmarks.relevance.cranfield import ADDRESS, Document, Question
from benchmarks.relevance.engines import Engine, bm25
from benchmarks.rig.lodegate import lodegate, register
from benchmarks.rig.records import DATA, QUERY_WORDS, plain_dc, real_shelves
from benchmarks.rig.targets import StandIn, sru_target, standing_in
from gateway.accounts import ANONYMOUS
from gateway.federation.vocabularies import Vocabularies
from gateway.model.members import IMPORTS
from gateway.model.search import SearchRequest, Work
from gateway.node import Node, open_node
from gateway.records.model import Incoming
from gateway.records.store import RecordStore
from gateway.search.engine import SearchEngine
from gateway.services.vocabularies.skos import read_scheme
from gateway.settings.loading import load_settings
from mappings.words import split

_THESAURUS = DATA / "skos/unesco-thesaurus.ttl.gz"
_SHORTEST_MISTYPED = 4
_SETTLING = 0.3

# Picks the questions to measure on: the odd-numbered to tune, the even-numbered to report.
Half = Callable[[Sequence[Question]], Sequence[Question]]


@asynccontextmanager
async def gateway_of(
    records: Sequence[tuple[str, str]] = (),
    targets: Mapping[int, StandIn] | None = None,
    thesaurus: bool = False,
) -> AsyncIterator[Node]:
    """A gateway in this process that holds these records, each given after its standard, and asks these targets."""
    with tempfile.TemporaryDirectory() as data:
        await register(Path(data), targets or {})
        overrides = {
            "store.data": data,
            "network.allow_private": True,
            "search.deadline": 60,
            "search.cache_seconds": 0,
        }
        async with open_node(load_settings(None, overrides, {})) as node:
            if thesaurus:
                scheme = read_scheme(_THESAURUS.read_bytes(), _THESAURUS.name)
                await node.part(Vocabularies).add("unesco", scheme.title, scheme.topics)
            if records:
                store = node.part(RecordStore)
                held = [Incoming(str(n), xml.encode(), standard) for n, (standard, xml) in enumerate(records)]
                await store.wait_searchable((await store.put(IMPORTS, held)).sequence)
            yield node


async def first_works(node: Node, text: str, count: int, **options: object) -> Sequence[Work]:
    """The first page of a search for typed text."""
    request = SearchRequest(query=plql.parse(text, "text"), caller=ANONYMOUS, **options)
    return (await node.part(SearchEngine).page(request, 0, count)).works


async def quality(
    node: Node, questions: Sequence[Question], mistyped: bool = False, **options: object
) -> float:
    """Mean nDCG@10."""
    scores = []
    for question in questions:
        works = await first_works(node, with_typo(question) if mistyped else question.text, 10, **options)
        addresses = (work.copies[0].summary.stated_identifiers[0] for work in works)
        scores.append(question.ndcg([int(address.removeprefix(ADDRESS)) for address in addresses]))
    return mean(scores)


def with_typo(question: Question) -> str:
    """One content word has a letter dropped, added, replaced, or swapped with the next. It may be the first."""
    draw = random.Random(question.number)
    word = draw.choice(
        [each for each in question.words if len(each) >= _SHORTEST_MISTYPED and each.isalpha()]
    )
    slip = word
    while slip == word:
        at, letter = draw.randrange(len(word) - 1), draw.choice(string.ascii_lowercase)
        head, tail = word[:at], word[at + 2 :]
        slip = (
            head
            + draw.choice(
                (word[at + 1], letter + word[at : at + 2], letter + word[at + 1], word[at + 1] + word[at])
            )
            + tail
        )
    return re.sub(rf"\b{word}\b", slip, question.text)


def as_records(documents: Sequence[Document], language: str = "en") -> list[tuple[str, str]]:
    """The documents in Dublin Core, for `gateway_of`."""
    return [
        ("dc", plain_dc(each.title, each.author, each.abstract, f"{ADDRESS}{each.number}", language))
        for each in documents
    ]


async def cranfield(
    documents: Sequence[Document],
    questions: Sequence[Question],
    targets: Mapping[int, StandIn],
    central: float,
) -> list[Figure]:
    """The clean and the mistyped questions, at live targets and in the index. `central` is BM25's figure."""
    figures = []
    for place, held, asked in (
        ("over ten targets", (), targets),
        ("in the index", as_records(documents), None),
    ):
        name = f"Cranfield typed whole, {place}"
        # Each gets a gateway of its own, so that the mistyped questions learn no word from the clean ones.
        async with gateway_of(held, asked) as node:
            clean = await quality(node, questions)
        async with gateway_of(held, asked) as node:
            mistyped = await quality(node, questions, mistyped=True)
        figures += [
            Figure(name, clean, "", central, "one central BM25 index", at_least=1.05),
            Figure(f"{name}, one typo in each", mistyped, "", clean, "the clean questions", at_least=0.97),
        ]
    return figures


async def across_languages(half: Half) -> list[Figure]:
    """Spanish questions over English and over Spanish passages, with the UNESCO Thesaurus."""
    english, _ = xquad.load("en")
    spanish, questions = xquad.load("es")
    questions, plain = half(questions), Engine(english, bm25())
    async with gateway_of(as_records(english), thesaurus=True) as node:
        across = await quality(node, questions)
    async with gateway_of(as_records(spanish, "es"), thesaurus=True) as node:
        widened, alone = (
            await quality(node, questions),
            await quality(node, questions, off=frozenset({"thesaurus"})),
        )
    baseline = mean(each.ndcg(plain.search(split(each.text))) for each in questions)
    note = f"{len(questions)} questions; plain BM25 {baseline:.3g}"
    return [
        Figure("XQuAD, Spanish over English, UNESCO Thesaurus", across, at_least=0.70, note=note),
        Figure(
            "XQuAD, Spanish over Spanish, UNESCO Thesaurus", widened, "", alone, "without it", at_least=0.98
        ),
    ]


async def retyped_titles(first: int, most: int) -> Figure:
    """Every second title from the `first`. A work of the same title counts, since nothing typed tells them apart."""
    records = titles.real_records()
    async with gateway_of(records) as node:
        cases = titles.retyped(records, node.rulebook)[first::2][:most]
        found = 0
        for title, typed in cases:
            works = await first_works(node, typed, 3)
            found += any(
                split(title) == split(each)
                for work in works
                for copy in work.copies
                for each in copy.summary.titles
            )
    name = "Real titles, retyped in the other number with no accents, in the top 3"
    return Figure(
        name,
        100 * found / len(cases),
        "%",
        at_least=97,
        note=f"{len(cases)} titles, {len(records):,} records",
    )


def cpu(turns: int) -> Figure:
    """The languages take turns on one server, so that the machine's moods fall on both alike."""
    triples = itertools.cycle(itertools.permutations(QUERY_WORDS, 3))
    spent = {"text": 0.0, "plql": 0.0}
    with (
        standing_in([sru_target(shelf, "dc") for shelf in real_shelves("dc", 10)]) as targets,
        lodegate(targets) as server,
    ):
        for turn in range(turns + 1):
            asked = list(itertools.islice(triples, 10))
            for language, joint in (("text", " "), ("plql", " and ")):
                before = server.cpu_seconds()
                for words in asked:
                    server.search(joint.join(words), language=language)
                time.sleep(_SETTLING)
                # The first turn opens the connections.
                spent[language] += (
                    (server.cpu_seconds() - before) * 1000 / (turns * len(asked)) if turn else 0
                )
    name = "CPU per three-word search, 10 SRU targets, real DC"
    return Figure(name, spent["text"], "ms", spent["plql"], "the same words in PLQL", at_most=1.3)


def other_figures(quick: bool) -> Iterator[Figure]:
    """Those that do not use the Cranfield collection."""
    yield from asyncio.run(across_languages(lambda questions: questions[1::2][:: 15 if quick else 1]))
    yield asyncio.run(retyped_titles(1, 40 if quick else 500))
    yield cpu(2 if quick else 10)
