"""Searching, at once or as a stream."""

import math
from contextlib import aclosing, suppress
from typing import Annotated

import msgspec
from aiohttp import web
from msgspec import UNSET, Meta, UnsetType

import plql
from gateway.doors.api.operations import (
    PROBLEM_TYPE,
    ApiCall,
    ApiOperation,
    Problem,
    json_response,
    problem_of,
)
from gateway.federation.vocabularies import Vocabularies
from gateway.model.facets import FACET_TABLE
from gateway.model.loops import via_of
from gateway.model.outcomes import failure_status
from gateway.model.rewriting import Aid
from gateway.model.search import Order, Page, Progress, SearchRequest
from gateway.model.thesaurus import Thesaurus
from gateway.network.slices import listed
from gateway.refusal import Refusal
from gateway.search.engine import SearchEngine
from gateway.services.search.completion import completions
from gateway.services.search.form import read_filter, refusing_bad_queries
from gateway.services.search.report import Report, report_of, result_of

_LINES = "application/x-ndjson"


class _LaterOptions(msgspec.Struct, kw_only=True):
    """Keyword-only, so that they come after the fields that programs may give by position."""

    count_up_to: Annotated[
        int,
        Meta(ge=0, le=1000, description="Read up to this many more records if that makes every count exact."),
    ] = 0
    off: list[
        Annotated[
            Aid, Meta(description="For `text`: do not correct, use a thesaurus, or list partial matches.")
        ]
    ] = []


class FirstPage(_LaterOptions):
    """The parameters of a search."""

    q: Annotated[
        str, Meta(description="The query. An empty one browses everything.", examples=["algebra"])
    ] = ""
    language: Annotated[
        str, Meta(description="The query's language.", examples=["plql", "text", "cql", "vsql", "lucene"])
    ] = "plql"
    limit: Annotated[int, Meta(ge=0, le=200, description="The most results to return.")] = 25
    filter: list[
        Annotated[
            str, Meta(pattern=f"^({'|'.join(FACET_TABLE)}):.", description="A facet and one of its values.")
        ]
    ] = []
    collection: list[Annotated[str, Meta(description="Search only these collections.")]] = []
    sort: Order | UnsetType = UNSET
    min_rating: Annotated[float, Meta(ge=1, le=5)] | UnsetType = UNSET
    deadline: (
        Annotated[float, Meta(ge=1, le=3600, description="Seconds to wait for targets.")] | UnsetType
    ) = UNSET
    fallback: Annotated[bool, Meta(description="Retry exact clauses as keywords if they find nothing.")] = (
        False
    )


class Beginning(msgspec.Struct):
    """The parameters of a completion."""

    q: Annotated[str, Meta(description="What has been typed so far.", examples=["water cy"])] = ""


class Completions(msgspec.Struct):
    """The typed text with its last word finished, the likeliest first."""

    completions: list[str]


class AnyPage(FirstPage):
    """The parameters of a search, and of the page of it that is wanted."""

    start: Annotated[int, Meta(ge=0, le=1_000_000, description="The first result's place, from 0.")] = 0
    snapshot: Annotated[str, Meta(description="From an earlier page, so that no result repeats.")] = ""


def _request(call: ApiCall, query: FirstPage, snapshot: str = "") -> SearchRequest:
    limits = call.node.settings.query.limits
    return SearchRequest(
        query=plql.parse(query.q, query.language, limits) if query.q.strip() else None,
        caller=call.caller,
        collections=frozenset(query.collection),
        filters=frozenset(map(read_filter, query.filter)),
        min_rating=query.min_rating or None,
        order=query.sort or None,
        deadline=query.deadline or None,
        fallback=query.fallback,
        snapshot=snapshot or None,
        linked=True,
        via=via_of(call.request.headers),
        count_up_to=query.count_up_to,
        off=frozenset(query.off),
    )


async def search(call: ApiCall, query: AnyPage) -> web.Response:
    """Search the federation.

    When no target answers, the status is 502. It is 422 if none of them can run this query, and 503 if the gateway
    was too busy to ask them.
    """
    with refusing_bad_queries():
        page = await call.node.part(SearchEngine).page(
            _request(call, query, query.snapshot), query.start, query.limit
        )
    if problem := _failure(page):
        response = json_response(problem, problem.status, PROBLEM_TYPE)
        if problem.status == 503:
            response.headers["Retry-After"] = str(math.ceil(call.node.settings.search.deadline))
        return response
    return json_response(await _report(page, await call.node.part(Vocabularies).thesaurus()))


async def stream_search(call: ApiCall, query: FirstPage) -> web.StreamResponse:
    """Search, and get the first page as it grows.

    Each line is a `Report`, whose results only add to those of the line before. In the last one `waiting` is
    empty and `snapshot` is set. When no target answers, the last line is a `Problem`.
    """
    searcher, thesaurus = call.node.part(SearchEngine), await call.node.part(Vocabularies).thesaurus()
    with refusing_bad_queries():
        request = _request(call, query)
        await searcher.check(request)
    response = web.StreamResponse(headers={"Content-Type": _LINES, "X-Accel-Buffering": "no"})
    await response.prepare(call.request)
    with suppress(ConnectionResetError):  # the caller has left
        async with aclosing(searcher.stream(request, query.limit, patience=0)) as answers:
            async for answer in answers:
                problem = _failure(answer) if isinstance(answer, Page) else None
                await response.write(msgspec.json.encode(problem or await _report(answer, thesaurus)) + b"\n")
    return response


async def complete(call: ApiCall, query: Beginning) -> web.Response:
    """Complete the last word of a query, from the collections that the caller may see."""
    return json_response(Completions(await completions(call.node, call.caller, query.q)))


async def _report(answer: Page | Progress, thesaurus: Thesaurus) -> Report:
    await listed(map(result_of, answer.works))  # which remembers each, so that the report costs little more
    return report_of(answer, thesaurus)


def _failure(page: Page) -> Problem | None:
    if page.failure is None:
        return None
    return problem_of(Refusal(failure_status(page.outcomes), page.failure), page.outcomes)


OPERATIONS = [
    ApiOperation(
        "GET", "/api/search/complete", complete, public=True, serves={"application/json": [Completions]}
    ),
    ApiOperation("GET", "/api/search", search, public=True, serves={"application/json": [Report]}),
    ApiOperation("GET", "/api/search/stream", stream_search, public=True, serves={_LINES: [Report, Problem]}),
]
