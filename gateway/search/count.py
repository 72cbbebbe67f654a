"""Counting a search: its works, its facets, and what the reader should know about both."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

from gateway.model.facets import FacetValue, most_common
from gateway.model.features import RecordFeatures
from gateway.model.members import DEPOSITS, IMPORTS
from gateway.model.outcomes import Answered, Failed, Outcome, Skipped, TimedOut
from gateway.search.cursors import INDEX, Cursor, for_each_member, outcomes_of
from gateway.search.snapshot import IndexCounts, SearchTotals

FELL_BACK = "The exact clauses selected nothing, so their values were searched as keywords."


def account_of(
    cursors: Sequence[Cursor],
    unasked: Iterable[Outcome],
    index: IndexCounts,
    digests: Sequence[RecordFeatures],
) -> tuple[Outcome, ...]:
    outcomes: list[Outcome] = []
    for outcome in outcomes_of(cursors):
        if (
            outcome.name == INDEX
            and isinstance(outcome, Answered)
            and not (index.documents or outcome.fetched or outcome.problems)
        ):
            # An empty index must not pass for a repository that answered while the real ones failed.
            harvested = (name for name in index.members if name not in (IMPORTS, DEPOSITS))
            outcomes += (
                Skipped(name=name, reason="the index holds none of its records") for name in harvested
            )
        elif outcome.name == INDEX:
            outcomes += for_each_member(outcome, index.members, index.members, digests)
        else:
            outcomes.append(outcome)
    outcomes += unasked
    # Every federation has these two, mostly empty, so beside real repositories they are named only with hits.
    named = [each for each in outcomes if each.name not in (IMPORTS, DEPOSITS) or _says_something(each)]
    return tuple(named or outcomes)


def _says_something(outcome: Outcome) -> bool:
    return not isinstance(outcome, Answered) or bool(outcome.hits or outcome.problems)


def count_facets(
    works: Sequence[Sequence[int]],
    digests: Sequence[RecordFeatures],
    cursors: Sequence[Cursor],
    index: IndexCounts,
) -> Counter[FacetValue]:
    """Each work fetched counts once under each of its values. The index adds the matches not yet fetched."""
    alone = [digests[copies[0]] for copies in works if len(copies) == 1]
    counts = Counter(chain.from_iterable([digest.facets for digest in alone]))
    repositories = Counter([digest.target for digest in alone])
    for copies in works:
        if len(copies) > 1:
            counts.update({value for copy in copies for value in digests[copy].facets})
            repositories.update({digests[copy].target for copy in copies})
    counts.update({("repository", name): count for name, count in repositories.items()})
    if index.facets:
        unfetched = Counter(dict(index.facets))
        for digest in digests:
            if cursors[digest.cursor].target == INDEX:
                unfetched.subtract((*digest.facets, ("repository", digest.target)))
        counts.update(+unfetched)
    return counts


def tally_of(
    outcomes: tuple[Outcome, ...],
    known: int,
    copies: int,
    cursors: Sequence[Cursor],
    facets: Counter[FacetValue],
    fell_back: bool,
) -> SearchTotals:
    deeper = any(cursor.state == "open" for cursor in cursors)
    unfetched = sum(cursor.unfetched for cursor in cursors) * (known / copies if copies else 1)
    missed = any(isinstance(outcome, Failed | TimedOut) for outcome in outcomes)
    return SearchTotals(
        outcomes=outcomes,
        known=known,
        # While there is more to fetch the count stays ahead of the list, so that a client goes on paging.
        total=known + max(round(unfetched), deeper and known > 0),
        exact=not missed and all(cursor.state == "ended" for cursor in cursors),
        deeper=deeper,
        cut=any(cursor.state == "cut" for cursor in cursors),
        notices=tuple(_notices(cursors, fell_back)),
        facets=most_common(facets),
    )


def _notices(cursors: Sequence[Cursor], fell_back: bool) -> Iterator[str]:
    if fell_back:
        yield FELL_BACK
    if cut := [cursor for cursor in cursors if cursor.state == "cut"]:
        yield f"Only the first {max(cursor.fetched for cursor in cut)} records were read from {_named(cut)}."
    if unsorted := [
        cursor for cursor in cursors if cursor.state == "open" and cursor.replies and not cursor.sorted
    ]:
        yield f"The order covers only the records read so far from {_named(unsorted)}, which cannot sort this way."


def _named(cursors: Sequence[Cursor]) -> str:
    names = list(dict.fromkeys("the index" if each.target == INDEX else each.target for each in cursors))
    return ", ".join(names) if len(names) <= 3 else f"{len(names)} repositories"
