"""Looks in the index for records that may be copies of a work, whether or not a search has shown them."""

import asyncio
from collections.abc import Sequence
from contextlib import suppress

from gateway.index import layout as fields
from gateway.index.engine import IndexQuery, IndexUnavailable, QueryTooComplex
from gateway.index.filters import any_token
from gateway.index.indexer import Indexer
from gateway.index.searching import IndexSearch
from gateway.model.features import RecordFeatures
from gateway.model.identity import is_home_page
from gateway.node import Node
from mappings.query.conditions import Condition, Equals, Or, Words

_MOST_RECORDS = 50  # for the identifiers, and as many for the titles
_MOST_CLUES = 30
_TITLE_WORDS = 12
_PATIENCE = 2.0


async def candidates(node: Node, copies: Sequence[RecordFeatures], collections: Sequence[str]) -> list[str]:
    """The keys of records with one of the copies' identifiers or titles. With the index down, there are none."""
    identifiers = {each for copy in copies for each in (*copy.identifiers, *copy.relations)}
    titles = {
        b" ".join(title.split()[:_TITLE_WORDS]).decode(errors="replace") for c in copies for title in c.titles
    }
    by_identifier = [
        Equals("Identifier", each, each) for each in sorted(identifiers) if not is_home_page(each)
    ]
    by_title = [Words("Title", title) for title in sorted(titles)]
    clues: Sequence[Sequence[Condition]] = (by_identifier, by_title)
    # Ranked by the titles' words, so that a stock title's own records come before longer titles that contain it.
    words = sorted({word for title in titles for word in title.split()})[:_MOST_CLUES]
    query = IndexQuery(any_token(fields.COLLECTION, collections), 0, _MOST_RECORDS)
    keys: list[str] = []
    with suppress(IndexUnavailable, QueryTooComplex, TimeoutError):
        async with asyncio.timeout(_PATIENCE):
            engine, end = await node.part(Indexer).index.current()
            if end and collections:
                search = IndexSearch(node, engine, await engine.position())
                for conditions in filter(None, clues):
                    answer = await search.search(Or(tuple(conditions[:_MOST_CLUES])), words, query)
                    keys += answer.found.keys
    return keys
