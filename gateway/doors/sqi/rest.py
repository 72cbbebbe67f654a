"""ARIADNE's REST binding: one GET with no session, and errors as plain text in place of results."""

import re

from aiohttp import web

from gateway.doors.sqi.offer import SYNCHRONOUS
from gateway.doors.sqi.operations import QueryOperations, check_range
from gateway.doors.sqi.query import SqiQuery
from gateway.http.caller import base_url, caller_of
from gateway.model.loops import via_of
from gateway.node import Node
from gateway.refusal import Refusal
from sqi.dialects import ARIADNE
from sqi.faults import Fault, SqiFault


def _number(request: web.Request, name: str, default: int, fault: Fault, most: int) -> int:
    text = request.query.get(name, "").strip() or str(default)
    if not re.fullmatch(r"[+-]?[0-9]{1,10}", text):
        raise SqiFault(fault, f"{name} must be a whole number, not {text[:40]!r}")
    check_range(name, int(text), fault, most)
    return int(text)


async def _results(node: Node, operations: QueryOperations, request: web.Request) -> str:
    offer, largest, given = operations.offer, node.settings.sqi.max_page_size, request.query
    offer.require(SYNCHRONOUS)
    caller = await caller_of(request)
    if not node.settings.sqi.anonymous:
        caller.require()
    if "query" not in given:
        raise SqiFault(Fault.INVALID_QUERY_STATEMENT, "give the statement as the parameter `query`")
    language = offer.language_named(given.get("lang") or offer.languages[0])
    chosen = (
        offer.format_named(given["format"])
        if given.get("format")
        else offer.default_format(ARIADNE, language)
    )
    size = _number(
        request, "size", min(ARIADNE.default_page_size, largest), Fault.INVALID_RESULTS_SET_SIZE, largest
    )
    start = _number(request, "start", 1, Fault.INVALID_START_RESULT, 2**31 - 1)
    question = SqiQuery(
        statement=given["query"],
        language=language,
        results_format=chosen.name,
        size=size or largest,
        only_records=True,
        via=via_of(request.headers),
        base_url=base_url(request),
    )
    return await operations.write(
        await operations.page(question, caller, start or 1, question.size), question
    )


async def answer_rest(node: Node, operations: QueryOperations, request: web.Request) -> web.Response:
    try:
        return web.Response(text=await _results(node, operations, request), content_type="text/xml")
    except SqiFault as fault:
        raise Refusal(400 if fault.callers_fault else 502, fault.message) from None
