"""Which of a record's values lead: the main title, the one publication date, and the strictest licence.

The full reader and the skimmer both go by this, so a record is shown, filtered and sorted by the same values.
"""

from collections.abc import Collection, Iterable, Sequence
from operator import itemgetter
from typing import TypeVar

T = TypeVar("T")

# A value with the `vc:rank` of the rule that read it.
Ranked = tuple[int, T]


def by_rank(usual: Iterable[T], others: Iterable[Ranked[T]]) -> list[Ranked[T]]:
    """The values of rank 0 and the others, lowest rank first and otherwise in the record's order."""
    return sorted([(0, value) for value in usual] + list(others), key=itemgetter(0))


def publication_date(dates: Sequence[Ranked[str]]) -> str:
    """The best ranked date. Among equals it is the earliest, as exactly as any of them gives it."""
    if len(dates) == 1:
        return dates[0][1]
    plain = {(rank, date[:4]) for rank, date in dates if "T" not in date}
    best_plain = min(plain, default=None)
    usual_years = {year for rank, year in plain if rank <= 0}

    def is_deposit(rank: int, date: str) -> bool:
        """A time of day is a repository's own timestamp, if a plain date stands beside it or contradicts it."""
        if "T" not in date or best_plain is None:
            return False
        return best_plain[0] <= rank or bool(usual_years and date[:4] not in usual_years)

    return min(dates, key=lambda each: (is_deposit(*each), each[0], _exact_first(each[1])))[1]


def publication_date_of_equals(dates: Sequence[str]) -> str:
    """`publication_date`, and quicker, for dates of one rank."""
    return min([date for date in dates if "T" not in date] or dates, key=_exact_first)


def _exact_first(date: str) -> str:
    """A sort key that puts 2008-03-19 before 2008, since "~" sorts after "-"."""
    return date + "~"


def strictest(licences: Collection[str]) -> list[str]:
    """Without any licence that another one adds conditions to: `cc-by` beside `cc-by-nc` is its vaguer name."""
    conditions = {key: set(key.split("-")[1:]) if key.startswith("cc-by") else set() for key in licences}
    return [key for key, own in conditions.items() if not any(own < other for other in conditions.values())]
