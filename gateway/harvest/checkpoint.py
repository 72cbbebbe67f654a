"""Where a harvest stands: the lists still to be read, and how far the first of them has got. No I/O.

A resumption token may die at any time, and OAI-PMH promises no order within a list. So a list that
breaks off is never assumed complete up to some date. It is cut in two at a datestamp that was seen,
and both halves are read. The earlier half is spared only when the repository's own counts show that
all of it has arrived. Each cut makes the lists shorter, so a harvest ends even where every token
expires after a few pages.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from gateway.protocols.oai.datestamps import Granularity

MAX_RESTARTS = 3


@dataclass(frozen=True, slots=True)
class Window:
    """The arguments of one list request. Both times are inclusive."""

    set_spec: str | None = None
    since: int | None = None
    until: int | None = None
    restarts: int = 0
    size_that_spares_next: int | None = None


@dataclass(slots=True)
class Position:
    """What has arrived of one list."""

    token: str | None = None
    token_is_reused: bool = False
    """The repository keeps the place itself, so asking twice with this token would skip a page."""
    failures: int = 0
    listed: int | None = None
    received: int = 0
    lowest: int | None = None
    highest: int | None = None
    below_highest: int = 0
    ascending: bool = True

    def count(self, moments: Iterable[int | None]) -> None:
        for moment in moments:
            if moment is None or (self.highest is not None and moment < self.highest):
                self.ascending = False
            elif moment != self.highest:
                self.highest, self.below_highest = moment, self.received
            if moment is not None and (self.lowest is None or moment < self.lowest):
                self.lowest = moment
            self.received += 1


@dataclass(slots=True)
class Checkpoint:
    """One pass over a repository. It is stored with each page, in that page's transaction."""

    mark: int
    """Left on every record that the pass sees, so that a full pass can tell which have vanished."""
    full: bool
    prefix: str
    granularity: Granularity
    began: int
    """By the repository's clock."""
    windows: list[Window]
    position: Position = field(default_factory=Position)
    newest: int | None = None
    interrupted: bool = False
    """Records may have changed behind the pass, so it must end by asking for those."""

    def advance(self, datestamps: list[int | None], token: str | None, listed: int | None) -> None:
        """Take in a page of the first window. With no token, that window is done."""
        position, window = self.position, self.windows[0]
        if position.token is None:
            position.listed = listed if token else len(datestamps)
            if position.listed is not None and position.listed == window.size_that_spares_next:
                del self.windows[1]
            self.windows[0] = replace(window, size_that_spares_next=None)
        position.count(None if moment is None else self.granularity.floor(moment) for moment in datestamps)
        position.token_is_reused |= token == position.token
        position.token, position.failures = token, 0
        if position.highest is not None:
            self.newest = max(position.highest, self.newest or position.highest)
        if token is None:
            self.windows.pop(0)
            self.position = Position()

    def restart(self) -> bool:
        """Go on without the token. False when this list has broken off too often to try again now."""
        window, seen = self.windows[0], self.position
        self.position, self.interrupted = Position(), True
        cut = self._cut(window, seen)
        if cut is None:
            self.windows[0] = replace(window, restarts=(window.restarts + 1) % (MAX_RESTARTS + 1))
            return window.restarts < MAX_RESTARTS
        rest = seen.listed - seen.below_highest if seen.ascending and seen.listed else None
        self.windows[:1] = [
            Window(window.set_spec, cut, window.until, size_that_spares_next=rest),
            Window(window.set_spec, window.since, cut - self.granularity.step),
        ]
        return True

    def _cut(self, window: Window, seen: Position) -> int | None:
        """A datestamp with records seen on both sides of it."""
        if seen.lowest is None or seen.highest is None or seen.lowest == seen.highest:
            return None
        ignores_since = window.since is not None and seen.lowest < self.granularity.floor(window.since)
        if ignores_since or (window.until is not None and seen.highest > window.until):
            return None
        if seen.ascending:
            return seen.highest
        return self.granularity.floor((seen.lowest + seen.highest) // 2) + self.granularity.step

    def next_since(self, overlap: int) -> int:
        """Where the next incremental pass starts.

        Repositories publish records hours after they date them, or date them in local time. So it
        starts at the newest datestamp seen, but no more than `overlap` before this pass began.
        """
        earliest = self.began - overlap
        return min(self.began, max(earliest, self.newest or earliest))
