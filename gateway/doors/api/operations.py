"""Declares an operation of the JSON API, reads its arguments and writes its errors.

An operation's function takes an `ApiCall` first. A parameter named `query` or `body` is a struct read from that
part of the request, and any other is a segment of the path. What it returns is sent as JSON.
"""

import codecs
import inspect
from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass, field
from functools import cache, cached_property
from http import HTTPStatus
from typing import Any, get_origin, get_type_hints

import msgspec
from aiohttp import web

from gateway.accounts import Caller
from gateway.http.caller import NODE, caller_of
from gateway.http.door import Handler
from gateway.model.outcomes import Outcome
from gateway.node import Node
from gateway.refusal import Refusal
from gateway.store.text import storable

PROBLEM_TYPE = "application/problem+json"


class Problem(msgspec.Struct, omit_defaults=True):
    """An error, as in RFC 9457. `detail` names the cause. For a failed search, `targets` has each one's outcome."""

    type: str
    title: str
    status: int
    detail: str
    targets: tuple[Outcome, ...] = ()


@dataclass(frozen=True, slots=True)
class ApiCall:
    """The first argument of every operation: the request, the node and who is calling."""

    request: web.Request
    node: Node
    caller: Caller


@dataclass(frozen=True)
class ApiOperation:
    """One route and the function that serves it. Unless it is `public`, the caller needs an account."""

    method: str
    path: str
    function: Callable[..., Awaitable[Any]]
    status: int = 200
    public: bool = False
    serves: Mapping[str, list[Any]] = field(default_factory=dict)
    """For a function that makes its own response: the types that its content may have, by media type."""
    form: Mapping[str, Any] | None = None
    """For a function that reads a multipart form itself: the form's JSON Schema."""

    @cached_property
    def types(self) -> dict[str, Any]:
        return get_type_hints(self.function)

    @property
    def description(self) -> str:
        return inspect.getdoc(self.function) or ""

    async def handle(self, request: web.Request) -> web.StreamResponse:
        # A browser that remembers Basic credentials would add them to another site's form.
        if self.method != "GET" and request.headers.get("Sec-Fetch-Site") in ("cross-site", "same-site"):
            raise Refusal(403, "A page of another site cannot change anything here.")
        caller = await caller_of(request)
        if not self.public:
            caller.require()
        storable(*request.query.values(), *request.match_info.values())
        arguments: dict[str, Any] = dict(request.match_info)
        if "query" in self.types:
            arguments["query"] = _read_query(request, self.types["query"])
        if "body" in self.types:
            arguments["body"] = await _read_body(request, self.types["body"])
        answer = await self.function(ApiCall(request, request.app[NODE], caller), **arguments)
        if isinstance(answer, web.StreamResponse):
            return answer
        return web.Response(status=204) if answer is None else json_response(answer, self.status)


# Cached, because msgspec evaluates a struct's annotations again at each call.
_fields_of = cache(msgspec.structs.fields)


def _read_query(request: web.Request, kind: type[msgspec.Struct]) -> Any:
    given: dict[str, object] = {}
    for parameter in _fields_of(kind):
        values = request.query.getall(parameter.encode_name, [])
        if get_origin(parameter.type) is list:
            given[parameter.encode_name] = values
        elif len(values) > 1:
            raise Refusal(400, f"The parameter {parameter.encode_name} is given more than once.")
        elif values:
            given[parameter.encode_name] = values[0]
    try:
        return msgspec.convert(given, kind, strict=False)
    except msgspec.ValidationError as error:
        raise Refusal(400, f"A parameter is wrong: {error}") from None


async def _read_body(request: web.Request, kind: type) -> Any:
    if request.content_type != "application/json":
        raise Refusal(415, "Send the body as application/json.")
    try:
        body: Any = msgspec.json.decode((await request.read()).removeprefix(codecs.BOM_UTF8), type=kind)
    except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
        raise Refusal(400, f"The body is wrong: {error}") from None
    _check_texts(msgspec.to_builtins(body))
    return body


def _check_texts(value: object) -> None:
    """Refuse a body that holds, at any depth, a string that the database cannot store."""
    if isinstance(value, str):
        storable(value)
    elif isinstance(value, dict | list | tuple):
        for part in value.items() if isinstance(value, dict) else value:
            _check_texts(part)


def json_response(content: object, status: int = 200, media_type: str = "application/json") -> web.Response:
    return web.Response(status=status, body=msgspec.json.encode(content), content_type=media_type)


def problem_of(refusal: Refusal, targets: tuple[Outcome, ...] = ()) -> Problem:
    detail = refusal.message.encode(errors="replace").decode()
    return Problem("about:blank", HTTPStatus(refusal.status).phrase, refusal.status, detail, targets)


def refuse(_request: web.Request, refusal: Refusal) -> web.Response:
    return json_response(problem_of(refusal), refusal.status, PROBLEM_TYPE)


@web.middleware
async def unknown_routes(request: web.Request, handler: Handler) -> web.StreamResponse:
    """Answer a 404 or 405 under /api with a `Problem`, instead of aiohttp's plain text."""
    missed = request.match_info.http_exception
    if missed is None or not f"{request.path}/".startswith("/api/"):
        return await handler(request)
    allowed = missed.headers.get("Allow")
    cause = f"This path takes only {allowed}." if allowed else "No such path; /api/openapi.json lists them."
    response = refuse(request, Refusal(missed.status, cause))
    if allowed:
        response.headers["Allow"] = allowed
    return response
