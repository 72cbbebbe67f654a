"""The rerank stage: a second look at the best works that have not been shown yet."""

from collections.abc import Callable

from gateway.search.rank import RankedWork
from gateway.search.run import SearchRun

# Takes the ranked works, best first, and gives the same ones in a new order and with new scores.
Reranker = Callable[[SearchRun, list[RankedWork]], list[RankedWork]]

# Each takes the result of the one before.
RERANKERS: list[Reranker] = []


def rerank(run: SearchRun) -> None:
    """Does nothing for a ranking that it has seen, or for an order other than relevance."""
    ranking = run.ranking
    if not (ranking.reranked or run.query.query.sort):
        for reranker in RERANKERS:
            ranking.works = reranker(run, ranking.works)
    ranking.reranked = True
