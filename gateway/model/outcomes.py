"""What became of each target in a search. These go unchanged into the store and the JSON answer."""

from collections.abc import Iterable
from typing import Literal

import msgspec

FailureKind = Literal[
    "unreachable",  # no connection, a reset, or an address that policy forbids
    "http",  # an HTTP error status with no answer in the target's protocol
    "refused",  # a diagnostic or fault in the target's own protocol
    "garbled",  # not the protocol's answer: HTML, truncated XML, too large a body
    "suspended",  # it kept failing, and is left alone for a while
    "resting",  # it limits how often it may be asked, and that limit has been reached
    "busy",  # no fault of the target: the search spent its time waiting behind others at this gateway
    "internal",  # Lodegate's own fault; the log has the traceback
]


class Asked(msgspec.Struct, frozen=True):
    """How the query was put to one target."""

    sent: tuple[str, ...] = ()
    checked: str | None = None  # the part of the query that the gateway checked itself
    lost: tuple[str, ...] = ()  # meaning that neither side could honour


class _Outcome(msgspec.Struct, frozen=True, kw_only=True, tag_field="status"):
    name: str

    @property
    def status(self) -> str:
        return str(self.__struct_config__.tag)


class Answered(_Outcome, frozen=True, kw_only=True, tag="answered"):
    """The target sent its hits, which may be none."""

    asked: Asked = Asked()
    seconds: float = 0.0
    hits: int | None = None  # the target's own count, if it gives one
    fetched: int = 0
    kept: int = 0  # of those fetched, the records that passed the checks made here
    exhausted: bool = True
    problems: tuple[str, ...] = ()  # unreadable records, warnings, and a deeper fetch that failed


class Skipped(_Outcome, frozen=True, kw_only=True, tag="skipped"):
    """The target was not asked."""

    reason: str
    # True when the target may hold matches but cannot be asked for them, so the answer is partial.
    unable: bool = False
    needs_words: bool = False  # it is unable only because it takes nothing but words, and the query has none


class TimedOut(_Outcome, frozen=True, kw_only=True, tag="timed_out"):
    """The target had not answered by the deadline."""

    asked: Asked = Asked()
    seconds: float = 0.0


class Failed(_Outcome, frozen=True, kw_only=True, tag="failed"):
    """The target could not be reached, or answered with an error."""

    kind: FailureKind
    reason: str
    asked: Asked = Asked()
    seconds: float = 0.0


Outcome = Answered | Skipped | TimedOut | Failed


def is_partial(outcome: Outcome) -> bool:
    """Whether matches that this target holds may be missing however deep the client pages."""
    if isinstance(outcome, Answered):
        return bool(outcome.problems or outcome.asked.lost)
    return outcome.unable if isinstance(outcome, Skipped) else True


def is_busy_here(outcome: Outcome) -> bool:
    """Whether the target is missing only because this gateway had too many searches."""
    return isinstance(outcome, Failed) and outcome.kind == "busy"


def failure_status(outcomes: Iterable[Outcome]) -> int:
    """The HTTP status of a search that no target answered: whose fault that was."""
    asked = [outcome for outcome in outcomes if not isinstance(outcome, Skipped)]
    return 422 if not asked else 503 if all(map(is_busy_here, asked)) else 502


def explain(outcome: Outcome) -> str:
    """One line for a person, without the target's name."""
    match outcome:
        case Answered(hits=hits, fetched=fetched, kept=kept, problems=problems, asked=asked):
            found = f"answered with {fetched if hits is None else hits} hits ({fetched} fetched, {kept} kept)"
            return "; ".join((found, *problems, *asked.lost))
        case Skipped(reason=reason):
            return f"skipped: {reason}"
        case TimedOut(seconds=seconds):
            return f"timed out after {seconds:.1f} s"
        case Failed(kind="busy", reason=reason):
            return f"missed: {reason}"
        case Failed(reason=reason):
            return f"failed: {reason}"
