"""The OAI-ORE door. `/ore/ID` identifies a work's aggregation, and redirects to its resource map.

The Accept header chooses the map's format. Start at `install`; `maps` builds the map.
"""

import asyncio

from aiohttp import web

from gateway.doors.ore.maps import as_atom, resource_map
from gateway.http.caller import base_url, caller_of
from gateway.http.door import Door
from gateway.http.negotiation import preferred_types
from gateway.model.search import Work
from gateway.node import Node
from gateway.refusal import Refusal
from gateway.search.engine import SearchEngine
from mappings import ilox

# By file extension: the media type, and rdflib's name for the form. The first is the default.
_FORMS = {
    "rdf": ("application/rdf+xml", "xml"),
    "atom": ("application/atom+xml", "xml"),
    "ttl": ("text/turtle", "turtle"),
    "jsonld": ("application/ld+json", "json-ld"),
}
_AGGREGATION = "/ore/{work:[A-Za-z0-9_-]+}"


def _preferred_form(accept: str) -> str:
    by_type = {media_type: form for form, (media_type, _) in _FORMS.items()}
    return by_type[(preferred_types(accept, list(by_type)) or list(by_type))[0]]


def install(app: web.Application, node: Node) -> None:
    async def work_of(request: web.Request) -> Work:
        work = await node.part(SearchEngine).work(request.match_info["work"], await caller_of(request))
        if work is None:
            raise Refusal(404, "There is no such work. Its identifier comes from a search's results.")
        return work

    async def aggregation(request: web.Request) -> web.Response:
        await work_of(request)
        form = _preferred_form(request.headers.get("Accept", ""))
        location = f"{base_url(request)}{request.path}.{form}"
        return web.Response(status=303, headers={"Location": location, "Vary": "Accept"})

    async def described(request: web.Request) -> web.Response:
        work, form, base = await work_of(request), request.match_info["form"], base_url(request)
        media_type, serialisation = _FORMS[form]
        named = f"{base}/ore/{request.match_info['work']}"

        def write() -> bytes:
            copies = [ilox.Copy(copy.record, copy.target, copy.identifier or "") for copy in work.copies]
            graph = resource_map(
                ilox.arrange(copies, node.rulebook), work.record, f"{named}.{form}", named, base
            )
            return (
                as_atom(graph) if form == "atom" else graph.serialize(format=serialisation, encoding="utf-8")
            )

        return web.Response(body=await asyncio.to_thread(write), content_type=media_type, charset="utf-8")

    door = Door(app, node)
    door.get(_AGGREGATION, aggregation)
    door.get(f"{_AGGREGATION}.{{form:{'|'.join(_FORMS)}}}", described)
