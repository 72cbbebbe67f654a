"""One work: its copies, its records in any standard, its rating, and a librarian's merges and splits."""

from typing import Annotated

import msgspec
from aiohttp import web

from gateway.accounts import Role
from gateway.doors.api.operations import ApiCall, ApiOperation
from gateway.federation.catalogue import Catalogue
from gateway.model.search import Copy, Rating
from gateway.services.search.report import Result, result_of
from gateway.services.works.deciding import Decisions
from gateway.services.works.labels import Labels
from gateway.services.works.lookup import ORIGINAL, find_work, record_form
from gateway.services.works.presenting import Presented
from gateway.timestamps import utc_timestamp
from gateway.works.copies import key_of
from gateway.works.curation import Decision
from gateway.works.heading import Heading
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


class WorkCopy(msgspec.Struct):
    """One repository's record of the work, with its own date and licence. `key` names it in a split."""

    key: str
    collection: str
    title: str | None
    url: str | None
    year: int | None
    licences: list[str]


class WholeWork(Result):
    """A search result, with its versions, formats and copies."""

    expressions: list[Expression]
    citation: str
    copies: list[WorkCopy] = msgspec.field(default_factory=list)


class Merge(msgspec.Struct):
    """Says that another work is the same resource as this one."""

    work: Annotated[str, msgspec.Meta(description="The other work's id, or the link to its page.")]


class Split(msgspec.Struct):
    """Says that some of a work's copies are another resource."""

    copies: Annotated[list[str], msgspec.Meta(description="The keys of the copies that are another work.")]


class WorkDecision(msgspec.Struct):
    """A merge or a split. `parts` has the keys of the copies in each work that it made."""

    number: int
    kind: str
    title: str
    parts: list[list[str]]
    account: str | None
    decided_at: str


class WhichRecord(msgspec.Struct):
    """One copy's record, as it came or in a standard."""

    source: Annotated[int, msgspec.Meta(ge=0, description="A place in the work's `sources`.")] = 0
    standard: Annotated[str, msgspec.Meta(examples=[ORIGINAL, "lom", "dc", "mods", "datacite", "ilox"])] = (
        ORIGINAL
    )


class Stars(msgspec.Struct):
    """A rating."""

    stars: Annotated[int, msgspec.Meta(ge=1, le=5)]


class Collection(msgspec.Struct):
    """A collection that the caller may search."""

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
    """Get a work that a search has returned, with every known copy. A former id gives it under its present one."""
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
        **msgspec.structs.asdict(result_of(work)),
        expressions=expressions,
        citation=shown.citation(),
        copies=list(map(_described, work.copies)),
    )


def _described(copy: Copy) -> WorkCopy:
    own = Heading([copy])
    return WorkCopy(key_of(copy), copy.collection, own.title, own.link, own.year, list(own.licences))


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


async def merge_works(call: ApiCall, id: str, body: Merge) -> WorkDecision:
    """Make one work of two. For the operator, or a partner whose collections hold all their copies."""
    return _told(await call.node.part(Decisions).merge(call.caller, id, body.work))


async def split_work(call: ApiCall, id: str, body: Split) -> WorkDecision:
    """Make a work of its own from some copies. For the operator, or the partner whose copies they are."""
    return _told(await call.node.part(Decisions).split(call.caller, id, body.copies))


async def list_work_decisions(call: ApiCall) -> list[WorkDecision]:
    """List the merges and splits that the caller may undo, the latest first."""
    call.caller.require(Role.PARTNER)
    return list(map(_told, await call.node.part(Decisions).of(call.caller)))


async def undo_work_decision(call: ApiCall, id: str) -> None:
    """Undo a merge or a split, by its number."""
    await call.node.part(Decisions).undo(call.caller, id)


def _told(decision: Decision) -> WorkDecision:
    parts, when = list(map(list, decision.parts)), utc_timestamp(decision.decided_at)
    return WorkDecision(decision.number, decision.kind, decision.title, parts, decision.account, when)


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
    ApiOperation("POST", "/api/works/{id}/merge", merge_works),
    ApiOperation("POST", "/api/works/{id}/split", split_work),
    ApiOperation("GET", "/api/work-decisions", list_work_decisions),
    ApiOperation("DELETE", "/api/work-decisions/{id}", undo_work_decision),
]
