"""The totals of a search: what became of each target, how many works there are, and notices for the reader."""

from collections.abc import Iterable, Sequence

from gateway.model.features import RecordFeatures
from gateway.model.members import DEPOSITS, IMPORTS
from gateway.model.outcomes import Answered, Failed, Outcome, Skipped, TimedOut
from gateway.search.cursors import INDEX, Cursor, for_each_member, outcomes_of
from gateway.search.snapshot import IndexCounts, SearchTotals
from gateway.translatable import N_

FELL_BACK = N_("The exact clauses selected nothing, so their values were searched as keywords.")
OUT_OF_ORDER = N_(
    "The list is not wholly in this order: some results were found after the earlier ones had been shown."
)


def account_of(
    cursors: Sequence[Cursor],
    unasked: Iterable[Outcome],
    index: IndexCounts,
    digests: Sequence[RecordFeatures],
) -> tuple[Outcome, ...]:
    """An outcome for each target. The index's one cursor gives an outcome to each collection that it holds."""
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


def totals_of(
    outcomes: tuple[Outcome, ...],
    known: int,
    copies: int,
    cursors: Sequence[Cursor],
    *,
    fell_back: bool,
    in_order: bool = True,
    answered_late: bool = False,
) -> SearchTotals:
    """The totals of a search that has made `known` works of `copies` records so far. They have no facets yet."""
    deeper = any(cursor.state == "open" for cursor in cursors)
    unfetched = sum(cursor.unfetched for cursor in cursors) * (known / copies if copies else 1)
    cut = [cursor for cursor in cursors if cursor.state == "cut"]
    unsorted = [
        cursor for cursor in cursors if cursor.state == "open" and cursor.replies and not cursor.sorted
    ]
    notices = [FELL_BACK] if fell_back else []
    if cut:
        notices.append(
            f"Only the first {max(each.fetched for each in cut)} records were read from {_named(cut)}."
        )
    if unsorted:
        notices.append(
            f"The order covers only the records read so far from {_named(unsorted)}, which cannot sort this way."
        )
    elif not in_order:
        notices.append(OUT_OF_ORDER)
    return SearchTotals(
        outcomes=outcomes,
        known=known,
        # While there is more to fetch the count stays ahead of the list, so that a client goes on paging.
        total=known + max(round(unfetched), deeper and known > 0),
        exact=all(cursor.state == "ended" for cursor in cursors) and not any(map(_went_wrong, outcomes)),
        deeper=deeper,
        cut=bool(cut),
        notices=tuple(notices),
        facets={},
        in_order=in_order and not unsorted,
        answered_late=answered_late,
    )


def _went_wrong(outcome: Outcome) -> bool:
    """Whether the same search might find more at this target another time."""
    return isinstance(outcome, Failed | TimedOut) or (
        isinstance(outcome, Answered) and bool(outcome.problems)
    )


def _named(cursors: Sequence[Cursor]) -> str:
    names = list(dict.fromkeys("the index" if each.target == INDEX else each.target for each in cursors))
    return ", ".join(names) if len(names) <= 3 else f"{len(names)} repositories"
