"""Which hits to ask for, in the terms that the service pages in, and where the next ones begin."""

from dataclasses import dataclass

from gateway.protocols.connector import Hits
from gateway.protocols.webapi.profile import Paging, PagingStyle
from gateway.protocols.webapi.templates import Value


@dataclass(frozen=True, slots=True)
class Range:
    """One request's hits: `size` of them from `start`, which counts from 0. `token` is a cursor or a link."""

    paging: Paging
    style: PagingStyle
    start: int
    size: int
    token: str = ""

    @classmethod
    def of(
        cls, paging: Paging, style: PagingStyle, start: int, count: int, resume: int | str | None
    ) -> "Range":
        """`resume` is what `conclude` put in the hits before these."""
        size = min(count, paging.size)
        if style == "page" and resume:
            # Pages of one size follow each other even if the service lowers that size or hides some hits.
            start, size = map(int, str(resume).split())
        elif paging.depth:
            size = min(size, paging.depth - start)
        return cls(paging, style, start, size, str(resume or "") if style in ("cursor", "link") else "")

    def values(self) -> dict[str, Value]:
        """What the range gives the request's placeholders."""
        first = self.paging.first
        values: dict[str, Value] = {"count": self.size}
        if self.style == "offset":
            values["offset"] = self.start + int(first or 0)
        elif self.style == "page":
            values["page"] = self.start // self.size + int(1 if first is None else first)
        elif self.style == "cursor" and (self.token or first is not None):
            values["cursor"] = self.token or str(first)
        return values

    def conclude(self, hits: Hits, following: str) -> None:
        """Say in `hits` where the next range starts, or why there is none. `following` is what `paging.next` gave."""
        received, depth = len(hits.hits) + len(hits.unreadable), self.paging.depth
        end = self.start + (self.size if self.style == "page" else received)
        more = hits.total is not None and hits.total > self.start + received
        stopped = self.style == "none" or (bool(self.paging.next) and following in ("", self.token))
        # A service may count no further than it pages, so a total that equals the depth can hide more.
        at_depth = depth is not None and end + (self.size if self.style == "page" else 1) > depth
        if received and at_depth and (more or hits.total == depth or (hits.total is None and not stopped)):
            hits.capped = f"it lets nobody page beyond its first {end:,} hits"
        elif received and stopped and more:
            hits.capped = f"it counts {hits.total:,} hits, and gives no way to page beyond the first {end:,}"
        hits.last = stopped and not hits.capped
        hits.resume = (
            f"{end} {self.size}" if self.style == "page" else end if self.style == "offset" else following
        )
