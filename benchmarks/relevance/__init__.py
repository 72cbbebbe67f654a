"""nDCG@10 of the merged list on Cranfield, split by topic among ten targets that rank differently.

The figures for questions that are typed whole are in `typed`.
"""

import asyncio
import itertools
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from statistics import mean
from urllib.parse import parse_qs, urlsplit

import plql
from benchmarks.figures import Figure
from benchmarks.relevance import typed
from benchmarks.relevance.cranfield import ADDRESS, Document, Question, load, split_by_topic
from benchmarks.relevance.engines import RANKINGS, Engine, bm25
from benchmarks.rig.lodegate import lodegate
from benchmarks.rig.pazpar2 import ABSENT, PROGRAM, pazpar2
from benchmarks.rig.records import DATA, PER_TARGET, plain_dc
from benchmarks.rig.targets import StandIn, sru_response, standing_in

_RRF_K = 60
# Pazpar2 is tuned on the same questions as Lodegate, over its documented ways to rank.
_PAZPAR2_RANKS = [
    {"length": length, "follow": follow} for length in ("linear", "log", "none") for follow in "01"
]


def _target(documents: Sequence[Document], engine: Engine) -> StandIn:
    records = {
        each.number: plain_dc(each.title, each.author, each.abstract, f"{ADDRESS}{each.number}")
        for each in documents
    }

    def answer(head: bytes) -> tuple[float, bytes]:
        asked = {name: value for name, (value,) in parse_qs(urlsplit(head.split()[1].decode()).query).items()}
        found = engine.answer(plql.parse(asked["query"], "cql").root)
        start = int(asked.get("startRecord", 1))
        listed = found[start - 1 :][: int(asked["maximumRecords"])]
        return 0, sru_response([records[number] for number in listed], len(found), "dc", start)

    return StandIn("sru", "dc", answer)


def _query(question: Question) -> str:
    return " or ".join(f'"{word}"' for word in question.words)


def _quality(questions: Sequence[Question], rank: Callable[[Question], list[int]]) -> float:
    return mean(question.ndcg(rank(question)) for question in questions)


def _round_robin(lists: list[list[int]]) -> list[int]:
    return [number for row in itertools.zip_longest(*lists) for number in row if number]


def _reciprocal_rank_fusion(lists: list[list[int]]) -> list[int]:
    scores: dict[int, float] = defaultdict(float)
    for ranked in lists:
        for rank, number in enumerate(ranked, 1):
            scores[number] += 1 / (_RRF_K + rank)
    return sorted(scores, key=lambda number: (-scores[number], number))


def _pazpar2_quality(
    targets: dict[int, StandIn], questions: Sequence[Question], rank: dict[str, str]
) -> float:
    with pazpar2(targets, **rank) as server:

        def ranked(question: Question) -> list[int]:
            hits = server.search(_query(question)).iter("hit")
            return [int(hit.findtext("md-url").removeprefix(ADDRESS)) for hit in hits]

        return _quality(questions, ranked)


def measure(quick: bool) -> Iterator[Figure]:
    archive = DATA / "relevance/cranfield1400.tar.gz"
    if not archive.exists():
        print(f"The Cranfield collection is not at {archive}.")
        return
    documents, questions = load(archive)
    tuning, reported = questions[0::2], questions[1::2][: 20 if quick else None]
    parts = split_by_topic(documents)
    engines = [Engine(part, *ranking) for part, ranking in zip(parts, RANKINGS, strict=True)]
    central = Engine(documents, bm25())

    def lists(question: Question) -> list[list[int]]:
        return [engine.search(question.words)[:PER_TARGET] for engine in engines]

    baselines = {
        "round robin": _quality(reported, lambda question: _round_robin(lists(question))),
        "reciprocal rank fusion": _quality(
            reported, lambda question: _reciprocal_rank_fusion(lists(question))
        ),
    }
    whole = _quality(reported, lambda question: central.search(question.words))
    with standing_in([_target(*each) for each in zip(parts, engines, strict=True)]) as targets:
        with lodegate(targets) as server:

            def ranked(question: Question) -> list[int]:
                results = server.search(_query(question))["results"]
                return [int(result["url"].removeprefix(ADDRESS)) for result in results]

            ours = _quality(reported, ranked)
        typed_figures = asyncio.run(typed.cranfield(documents, reported, targets, whole))
        if PROGRAM:
            sample = tuning[: 2 if quick else 12]
            best = max(_PAZPAR2_RANKS, key=lambda rank: _pazpar2_quality(targets, sample, rank))
            settings = ", ".join(f"{name}={value}" for name, value in best.items())
            baselines[f"Pazpar2 ({settings})"] = _pazpar2_quality(targets, reported, best)
    name = f"nDCG@10, {len(reported)} even-numbered questions"
    yield Figure(
        name, ours, "", whole, "one central BM25 index", at_least=0.97, note="" if PROGRAM else ABSENT
    )
    yield from (Figure(name, ours, "", value, baseline, at_least=1) for baseline, value in baselines.items())
    yield from typed_figures
    yield from typed.other_figures(quick)
