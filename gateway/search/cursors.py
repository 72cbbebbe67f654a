"""Tracks how far each statement's results have been read, and derives each target's outcome from that."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Literal

import msgspec

from gateway.model.facets import FacetValue
from gateway.model.features import RecordFeatures
from gateway.model.outcomes import Answered, Asked, Failed, Outcome, TimedOut, explain

# The target of the one cursor that reads the gateway's own index. No registered target has this name.
INDEX = "(index)"
_MAX_PROBLEMS = 5


class Cursor(msgspec.Struct, array_like=True):
    """One statement at one target, and how much of its answer has been read. It is stored with the snapshot."""

    target: str
    statement: str
    asked: Asked
    sorted: bool  # the hits come in the order that the query asks for
    # `cut` is a limit on how deep it can be read; `ended` is the end of the target's list.
    state: Literal["open", "ended", "cut", "failed"] = "open"
    replies: int = 0
    fetched: int = 0
    kept: int = 0
    total: int | None = None
    resume: int | str | None = None
    last_reply: int = 0  # a checksum, to notice a target that ignores the offset
    seconds: float = 0.0
    unreadable: int = 0
    first_unreadable: str = ""
    warnings: tuple[str, ...] = ()
    failure: Failed | TimedOut | None = None
    members: tuple[str, ...] = ()  # the targets that the index's cursor stands for
    facets: tuple[tuple[FacetValue, int], ...] = ()  # the target's own counts of all its hits
    # How many records it had asked for and kept when it was rewound, which is how far to read it again.
    read_before: int = 0
    kept_before: int = 0

    def rewound(self, kept: int) -> "Cursor":
        """Back at the start of its list, with this many of its records still at hand."""
        fresh = Cursor(self.target, self.statement, self.asked, self.sorted, kept=kept, members=self.members)
        # Asking for one more finds the end again at a target that gives no total.
        fresh.read_before, fresh.kept_before = self.fetched + (self.state == "ended"), self.kept
        return fresh

    @property
    def counts_hold(self) -> bool:
        """Whether the target's own counts can be used: it gave some, and none of its hits has failed a check."""
        return bool(self.facets) and self.state != "failed" and self.kept + self.unreadable == self.fetched

    @property
    def settled(self) -> bool:
        return bool(self.replies) or self.state != "open"

    @property
    def unfetched(self) -> float:
        """An estimate of the matches still to come, at the rate at which those fetched were kept."""
        if self.state in ("ended", "failed") or not self.fetched:
            return 0
        return 1 if self.total is None else max(self.total - self.fetched, 0) * self.kept / self.fetched

    def warn(self, warnings: Iterable[str]) -> None:
        self.warnings = tuple(dict.fromkeys((*self.warnings, *warnings)))[:_MAX_PROBLEMS]

    def cut(self, reason: str) -> None:
        self.state = "cut"
        self.warn([reason])

    def fail(self, failure: Failed | TimedOut) -> None:
        self.state, self.failure = "failed", failure

    def problems(self) -> Iterator[str]:
        yield from self.warnings
        if self.unreadable:
            yield f"{self.unreadable} of its records could not be read, the first because {self.first_unreadable}"
        if self.failure:
            yield f"a further request {explain(self.failure)}"


def outcomes_of(cursors: Iterable[Cursor]) -> Iterator[Outcome]:
    """One for each target that has answered or failed."""
    by_target: dict[str, list[Cursor]] = {}
    for cursor in cursors:
        by_target.setdefault(cursor.target, []).append(cursor)
    for name, own in by_target.items():
        if any(cursor.replies for cursor in own):
            totals = [cursor.total for cursor in own if cursor.total is not None]
            yield Answered(
                name=name,
                asked=own[0].asked,
                seconds=round(max(cursor.seconds for cursor in own), 4),
                hits=sum(totals) if totals else None,
                fetched=sum(cursor.fetched for cursor in own),
                kept=sum(cursor.kept for cursor in own),
                exhausted=all(cursor.state == "ended" for cursor in own),
                problems=tuple(dict.fromkeys(problem for cursor in own for problem in cursor.problems())),
            )
        elif own[0].failure and all(cursor.failure for cursor in own):
            yield own[0].failure


def for_each_member(
    outcome: Outcome, members: Iterable[str], hits: Mapping[str, int], digests: Sequence[RecordFeatures]
) -> Iterator[Outcome]:
    """Split the index's single outcome into one for each harvested or local target in it."""
    if not isinstance(outcome, Answered):
        yield from (msgspec.structs.replace(outcome, name=name) for name in members)
        return
    kept = Counter(digest.target for digest in digests)
    for name in members:
        count = kept[name] if outcome.exhausted else max(hits.get(name, 0), kept[name])
        yield msgspec.structs.replace(
            outcome, name=name, hits=count, fetched=kept[name], kept=kept[name], exhausted=kept[name] == count
        )
