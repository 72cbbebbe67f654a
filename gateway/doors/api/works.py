"""One work: its copies, its records in any standard, and its rating."""

from typing import Annotated

import msgspec
from aiohttp import web

from gateway.doors.api.operations import ApiCall, ApiOperation
from gateway.federation.catalogue import Catalogue
from gateway.model.search import Rating
from gateway.services.search.report import Result, result_of
from gateway.services.works.labels import Labels
from gateway.services.works.lookup import ORIGINAL, find_work, record_form
from gateway.services.works.presenting import Presented
from gateway.works.ratings import Rater, Ratings


class Manifestation(msgspec.Struct):
    """One format, and the address of each copy."""

    name: str | None
    parameter: str | None
    items: list[str]


class Expression(msgspec.Struct):
    """One version or translation."""

    dimensions: dict[str, str]
    manifestations: list[Manifestation]


class WholeWork(Result):
    """A search result, with its versions, formats and copies."""

    expressions: list[Expression]
    citation: str


class WhichRecord(msgspec.Struct):
    source: Annotated[int, msgspec.Meta(ge=0, description="A place in the work's `sources`.")] = 0
    standard: Annotated[str, msgspec.Meta(examples=[ORIGINAL, "lom", "dc", "mods", "datacite", "ilox"])] = (
        ORIGINAL
    )


class Stars(msgspec.Struct):
    stars: Annotated[int, msgspec.Meta(ge=1, le=5)]


class Collection(msgspec.Struct):
    name: str
    title: str


async def list_collections(call: ApiCall) -> list[Collection]:
    """List the collections that the caller may search."""
    federation = await call.node.part(Catalogue).current()
    return [
        Collection(name, federation.collections[name].title())
        for name in sorted(federation.visible_to(call.caller))
    ]


async def get_work(call: ApiCall, id: str) -> WholeWork:
    """Get a work that a search has returned."""
    work, rulebook = await find_work(call.node, call.caller, id), call.node.rulebook
    shown = Presented(work, Labels(rulebook, await call.node.part(Catalogue).current(), "en"), rulebook)
    expressions = [
        Expression(
            {dimension.name: dimension.parameter for dimension in expression.dimensions},
            [
                Manifestation(m.name, m.parameter, list(dict.fromkeys(item.uri for item in m.items)))
                for m in expression.manifestations
            ],
        )
        for expression in shown.arranged.expressions
    ]
    return WholeWork(
        **msgspec.structs.asdict(result_of(work)), expressions=expressions, citation=shown.citation()
    )


async def get_record(call: ApiCall, id: str, query: WhichRecord) -> web.Response:
    """Get one source's record of a work, as it came or in another standard."""
    form = record_form(
        await find_work(call.node, call.caller, id), query.source, query.standard, call.node.rulebook
    )
    return web.Response(text=form.xml, content_type=form.media_type)


async def rate_work(call: ApiCall, id: str, body: Stars) -> Rating | None:
    """Give or change the caller's rating, and get the work's."""
    work, ratings = await find_work(call.node, call.caller, id), call.node.part(Ratings)
    await ratings.give(Rater.of_account(str(call.caller.name)), work, body.stars)
    return await ratings.of_work(work)


async def withdraw_rating(call: ApiCall, id: str) -> None:
    """Withdraw the caller's rating."""
    work = await find_work(call.node, call.caller, id)
    await call.node.part(Ratings).give(Rater.of_account(str(call.caller.name)), work, None)


OPERATIONS = [
    ApiOperation("GET", "/api/collections", list_collections, public=True),
    ApiOperation("GET", "/api/works/{id}", get_work, public=True),
    ApiOperation(
        "GET",
        "/api/works/{id}/record",
        get_record,
        public=True,
        serves={"application/xml": [str], "application/json": [dict]},
    ),
    ApiOperation("PUT", "/api/works/{id}/rating", rate_work),
    ApiOperation("DELETE", "/api/works/{id}/rating", withdraw_rating),
]
