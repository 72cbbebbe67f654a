"""The interface that the SQI and SRU doors search: the federation, the registry or a single repository."""

from collections.abc import AsyncGenerator
from typing import Protocol

from gateway.model.search import Batch, Page, SearchRequest


class SearchSource(Protocol):
    """Something that can be searched. A faulty request raises `SearchError` or a `QueryError`."""

    async def check(self, request: SearchRequest) -> None:
        """Raise now what searching would raise later, so that an asynchronous query is refused at once."""

    async def page(self, request: SearchRequest, start: int, size: int) -> Page:
        """Return `size` works from `start`, counted from 0. A size of 0 asks only for the count."""

    def batches(self, request: SearchRequest, size: int) -> AsyncGenerator[Batch, None]:
        """Yield batches of at most `size` works as they are found, and always a last one."""


async def batches_of_pages(
    source: SearchSource, request: SearchRequest, size: int
) -> AsyncGenerator[Batch, None]:
    """`batches` for a source that has all of its results at once."""
    number, start, last = 0, 0, False
    while not last:
        page = await source.page(request, start, size)
        number, last = number + 1, not (page.more and page.works)
        yield Batch(
            works=page.works,
            start=start,
            total=page.total,
            exact=page.exact,
            at_least=page.at_least,
            outcomes=page.outcomes,
            capped=page.capped,
            fell_back=page.fell_back,
            notices=page.notices,
            query_id=page.query_id,
            number=number,
            last=last,
        )
        start += len(page.works)
