"""The way of a search, from top to bottom. Each stage is the module of its name.

    bind → select → rewrite → plan → fetch → extract → group → rank → rerank → place → present
                       │               └───── until the page is full ────┘
                       └── typed text that fills no page comes here again, corrected or loosened: see `typed`

The way is cut in two places. After `prepare`, a request may find its list in a snapshot or join an identical
search. And `place_works` also runs while `find_works` is still waiting, to show the first results early.
"""

from collections.abc import Callable
from time import monotonic

from gateway.federation.catalogue import Catalogue
from gateway.federation.vocabularies import Vocabularies
from gateway.model.search import SearchRequest
from gateway.network.slices import give_way
from gateway.node import Node
from gateway.search.bind import bind
from gateway.search.fetch import ParallelFetcher
from gateway.search.goals import first_goals, further_goals, goals_again
from gateway.search.other_values import sampling_other_values
from gateway.search.place import place
from gateway.search.prepared import PreparedQuery
from gateway.search.rerank import rerank
from gateway.search.run import SearchRun
from gateway.search.select import select
from gateway.works.curation import Curator

# How often within the deadline the targets that have answered are read further without waiting for the rest.
_ROUNDS = 5
_GROUPED_AT_ONCE = 250


async def prepare(node: Node, request: SearchRequest) -> PreparedQuery:
    """Bind and select. `TypedSearch` then rewrites any typed text, and `SearchRun(node, query, …)` plans."""
    federation = await node.part(Catalogue).current()
    await give_way()
    bound = bind(request, node.rulebook, await node.part(Vocabularies).thesaurus())
    return select(request, bound, federation, node.settings.search, await node.part(Curator).current())


async def find_works(
    run: SearchRun, wanted: int, until: float, first_count: int, on_reply: Callable[[], None]
) -> None:
    """Fetch, extract, group and rank, until the first `wanted` works are known, no more exist, or time is up."""
    is_first, round_seconds = run.earlier is None, (until - monotonic()) / _ROUNDS
    fetcher = ParallelFetcher(
        run.node, run.query, run.cursors, run.planner.routes, run.extractor, run.index, on_reply
    )
    async with sampling_other_values(run, run.planner.samples, until), fetcher:
        await give_way()
        await _group_and_rank(run)
        goals = first_goals(run, wanted) if is_first else goals_again(run)
        goals = goals or further_goals(run, wanted, fetcher.idle())
        while (goals or fetcher.busy) and (is_first or monotonic() < until):
            fetcher.read(goals, first_count, until)  # each reply is extracted as it arrives
            await fetcher.wait(min(round_seconds, until - monotonic()))
            if monotonic() >= until:
                break
            await _group_and_rank(run)
            goals = further_goals(run, wanted, fetcher.idle())


async def place_works(run: SearchRun, end: int) -> None:
    """Rerank the works found so far, and give the best the places up to `end`. `Presenter` then presents them."""
    await _group_and_rank(run)
    rerank(run)
    place(run, end)


async def _group_and_rank(run: SearchRun) -> None:
    """Costs nothing unless records have arrived since the last call."""
    for _ in range(run.grouping.behind // _GROUPED_AT_ONCE):
        run.grouping.catch_up(_GROUPED_AT_ONCE)
        await give_way()
    if run.query.uses_ratings:
        await run.ranking.ratings.catch_up()
    # With no wait in between, so that the ranking is of the works as they now are.
    run.grouping.catch_up()
    run.ranking.update(run.grouping.waiting, run.cursors, run.index)
