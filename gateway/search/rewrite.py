"""The rewrite stage: the query that is run in place of the one that was asked.

A rewriter must give the same result for the same input, because snapshots are keyed on what it gives.
"""

from collections.abc import Awaitable, Callable

from gateway.federation.federation import Federation
from gateway.model.search import SearchRequest
from gateway.node import Node
from gateway.search.bind import BoundRequest

Rewriter = Callable[[Node, SearchRequest, BoundRequest, Federation], Awaitable[BoundRequest]]

# Each takes the result of the one before.
REWRITERS: list[Rewriter] = []


async def rewrite(
    node: Node, request: SearchRequest, bound: BoundRequest, federation: Federation
) -> BoundRequest:
    for rewriter in REWRITERS:
        bound = await rewriter(node, request, bound, federation)
    return bound
