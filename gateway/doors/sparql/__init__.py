"""The read-only SPARQL 1.1 endpoint, over the registry and the harvested records that a caller may see.

Start at `_Endpoint.handle`. Each query runs in a child process: `process` starts it, and `evaluation` is its code.
"""

import asyncio
from urllib.parse import parse_qsl

from aiohttp import web

from gateway.doors.sparql.dataset import REGISTRY_GRAPH, RegistryGraphs
from gateway.doors.sparql.process import run_query
from gateway.federation.catalogue import Catalogue
from gateway.http.caller import base_url, caller_of
from gateway.http.door import Door
from gateway.http.negotiation import preferred_types
from gateway.index.checkpoints import current_checkpoint, graph_of
from gateway.node import Node
from gateway.refusal import Refusal
from mappings.rdf import ONTOVC
from registry import rdf

_JSON, _XML = "application/sparql-results+json", "application/sparql-results+xml"
_RESULTS = {each: each for each in (_JSON, _XML, "text/csv", "text/tab-separated-values")}
_RESULTS |= {"application/json": _JSON, "application/xml": _XML}
_GRAPHS = {
    each: each
    for each in ("text/turtle", "application/ld+json", "application/rdf+xml", "application/n-triples")
}
_GRAPHS |= {"application/json": "application/ld+json", "application/xml": "application/rdf+xml"}
_PREFIXES = rdf.PREFIXES | {
    "vc": str(ONTOVC),
    "rdfs": "http://www.w3.org/2000/01/rdf-schema#",
    "owl": "http://www.w3.org/2002/07/owl#",
}
_SERVICE_DESCRIPTION = """@prefix sd: <http://www.w3.org/ns/sparql-service-description#> .
[] a sd:Service ; sd:endpoint <{}/sparql> ; sd:supportedLanguage sd:SPARQL11Query ; sd:feature sd:UnionDefaultGraph .
"""


async def _parameters(request: web.Request) -> list[tuple[str, str]]:
    parameters = list(request.query.items())
    try:
        body = (await request.read()).decode("utf-8-sig")
        if request.content_type == "application/x-www-form-urlencoded":
            return parameters + parse_qsl(body, errors="strict")
    except UnicodeDecodeError:
        raise Refusal(400, "The query must be in UTF-8.") from None
    if request.content_type == "application/sparql-update":
        return [*parameters, ("update", body)]
    if body and request.content_type != "application/sparql-query":
        raise Refusal(415, "Post the query as application/sparql-query, or as the form field query.")
    return [*parameters, ("query", body)] if body else parameters


def _best(request: web.Request, offered: dict[str, str]) -> str | None:
    return next(
        (offered[each] for each in preferred_types(request.headers.get("Accept", ""), list(offered))), None
    )


class _Endpoint:
    def __init__(self, node: Node) -> None:
        self._node = node
        self._limits = node.settings.sparql
        self._open = 0

    async def handle(self, request: web.Request) -> web.Response:
        given: dict[str, list[str]] = {}
        for name, value in await _parameters(request):
            given.setdefault(name, []).append(value)
        if not given and request.method != "POST":
            return web.Response(
                text=_SERVICE_DESCRIPTION.format(base_url(request)), content_type="text/turtle"
            )
        if "update" in given:
            raise Refusal(403, "This endpoint is read-only.")
        if len(given.get("query", ())) != 1:
            raise Refusal(400, "Send exactly one query.")
        if len(given["query"][0].encode(errors="replace")) > self._limits.query_bytes:
            raise Refusal(413, f"The query is longer than the limit of {self._limits.query_bytes:,} bytes.")
        if self._open >= self._node.share(self._limits.open_queries):
            raise Refusal(
                503,
                f"The endpoint is at its limit of {self._limits.open_queries} queries at once.",
                retry_after=1,
            )
        self._open += 1
        try:
            media_type, answer = await self._answer(request, given)
        finally:
            self._open -= 1
        return web.Response(
            body=answer, content_type=media_type, charset="utf-8", headers={"Vary": "Accept, Authorization"}
        )

    async def _answer(self, request: web.Request, given: dict[str, list[str]]) -> tuple[str, bytes]:
        caller, federation = await caller_of(request), await self._node.part(Catalogue).current()
        visible = federation.visible_to(caller)
        default = named = allowed = [REGISTRY_GRAPH, *map(graph_of, sorted(visible))]
        if "default-graph-uri" in given or "named-graph-uri" in given:
            default, named = (
                sorted(set(given.get(f"{key}-graph-uri", ())).intersection(allowed))
                for key in ("default", "named")
            )
        triples = b""
        if REGISTRY_GRAPH in default or REGISTRY_GRAPH in named:
            triples = await self._node.part(RegistryGraphs).triples(federation, visible)
        checkpoint = await asyncio.to_thread(current_checkpoint, self._node.settings)
        job = {
            "query": given["query"][0].removeprefix("\ufeff").encode(errors="replace").decode(),
            "prefixes": _PREFIXES,
            "registry_graph": REGISTRY_GRAPH,
            "default_graph": default,
            "named_graphs": named,
            "results_type": _best(request, _RESULTS),
            "graph_type": _best(request, _GRAPHS),
        }
        return await run_query(job, triples, checkpoint, self._limits)


def install(app: web.Application, node: Node) -> None:
    door, endpoint = Door(app, node), _Endpoint(node)
    door.get("/sparql", endpoint.handle)
    # Form encoding can turn each byte of the query into three.
    door.post("/sparql", endpoint.handle, max_body=4 * node.settings.sparql.query_bytes + 4096)
