"""How far to read each target. A goal is the number of records that a cursor should have kept."""

import math
from collections.abc import Sequence

from gateway.search.cursors import Cursor
from gateway.search.run import SearchRun

# The targets are first asked for this many times their even share of the works wanted.
_SURPLUS = 3
# Loosened text matches far more than it is about, and few targets put its best matches first. So this many
# records are ranked in all, but no more than the second figure from one target.
_LOOSE_MATCHES, _LOOSE_MATCHES_EACH = 600, 100
# A target that gives no total is read on, in case it ends soon, for this part of `count_up_to`.
_UNCOUNTED_SHARE = 3

# By the cursor's number.
Goals = dict[int, int]


def first_goals(run: SearchRun, wanted: int) -> Goals:
    """A target that cannot sort or filter as asked is read deep at once, since any record might come first."""
    settings, cursors = run.node.settings.search, max(len(run.cursors), 1)
    share = max(settings.first_fetch, min(wanted, _SURPLUS * wanted // cursors))
    if any(text.match != "all" for text in run.query.query.typed):
        share = max(share, min(_LOOSE_MATCHES // cursors, _LOOSE_MATCHES_EACH))
    deep = min(settings.sort_depth, _SURPLUS * settings.max_depth // cursors)
    by_rating = run.query.min_rating is not None
    return {
        number: share if cursor.sorted and not by_rating else max(share, deep)
        for number, cursor in enumerate(run.cursors)
    }


def goals_again(run: SearchRun) -> Goals:
    """The cursors of an abridged snapshot are first read as far as they had been."""
    return {
        number: cursor.kept_before
        for number, cursor in enumerate(run.cursors)
        if cursor.state == "open" and cursor.kept < cursor.kept_before
    }


def further_goals(run: SearchRun, wanted: int, idle: Sequence[int]) -> Goals:
    """New goals for those of the `idle` cursors that should be read on, given the works as they now rank."""
    if not idle or run.query.min_rating is not None:
        return {}
    if _few_remain(run.cursors, run.query.count_up_to):
        uncounted = run.query.count_up_to // _UNCOUNTED_SHARE
        return {number: (run.cursors[number].total or uncounted) + 1 for number in idle}
    least = run.node.settings.search.first_fetch
    if (lacking := wanted - len(run.grouping)) > 0:
        more = max(least, math.ceil(lacking / len(idle)))
        return {number: run.cursors[number].kept + more for number in idle}
    # A target is far enough ahead once one of its records ranks at the end of the page or beyond.
    beyond = run.ranking.works[max(wanted - len(run.served) - 1, 0) :]
    features, waiting = run.records.digests, run.grouping.waiting
    ahead = {features[copy].cursor for leader, _ in beyond for copy in waiting[leader]}
    kept = {number: run.cursors[number].kept for number in idle if number not in ahead}
    return {
        number: count + max(least, min(count, wanted - count))
        for number, count in kept.items()
        if 0 < count < wanted and run.cursors[number].sorted
    }


def _few_remain(cursors: Sequence[Cursor], most: int) -> bool:
    """Whether reading on to the end, which makes every count exact, takes at most this many records."""
    unread = [cursor for cursor in cursors if cursor.state == "open" and cursor.replies]
    return 0 < sum(_unread(cursor, most) for cursor in unread) <= most


def _unread(cursor: Cursor, most: int) -> float:
    if cursor.total is not None:
        return cursor.total - cursor.fetched
    return 1 if cursor.fetched < most // _UNCOUNTED_SHARE else math.inf
