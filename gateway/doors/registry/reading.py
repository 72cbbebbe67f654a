"""What can be read at /registry."""

import asyncio
from dataclasses import asdict
from itertools import islice

import msgspec
from aiohttp import web
from lxml import etree

from gateway.doors.registry import forms
from gateway.federation.catalogue import Catalogue
from gateway.federation.entries import Entry, State
from gateway.federation.federation import Federation
from gateway.federation.publishing import statements_of
from gateway.http.caller import base_url, caller_of
from gateway.node import Node
from gateway.refusal import Refusal
from gateway.services.registry.registrar import Registrar
from registry import rdf
from registry.model import Entity, Identifier, Kind
from registry.protocols import EXTENSION_NAMESPACE, known_protocol, protocol_row
from registry.schema import binding_schema
from registry.xml_writer import write_entity

_PAGE_SIZE, _MAX_PAGE_SIZE = 100, 1000


def _page_size(request: web.Request) -> int:
    given = request.query.get("limit", str(_PAGE_SIZE))
    if not (given.isdecimal() and len(given) < 9 and 1 <= int(given) <= _MAX_PAGE_SIZE):
        raise Refusal(400, f"limit must be a number from 1 to {_MAX_PAGE_SIZE}.")
    return int(given)


class RegistryReading:
    """Answers the registry's GET routes, with only what the caller may see."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._catalogue = node.part(Catalogue)
        self._registrar = node.part(Registrar)

    @property
    def _base(self) -> str:
        return f"{self._node.public_url}/registry"

    async def listing(self, request: web.Request) -> web.Response:
        """The entries that the caller may read, by name, a page at a time."""
        caller, federation = await caller_of(request), await self._catalogue.current()
        form, size, after = forms.form_of(request), _page_size(request), request.query.get("after", "")
        state = request.query.get("state", "").lower()
        if state and state not in tuple(State):
            raise Refusal(400, f"state must be one of {', '.join(State)}.")
        readable = (
            (entry, shown)
            for entry in federation.entries.values()
            if entry.name > after
            and (entry.state == state if state else entry.state is not State.WITHDRAWN)
            and (shown := federation.shown_to(entry, caller))
        )
        page, following = list(islice(readable, size)), None
        if next(readable, None):
            following = f"{base_url(request)}{request.rel_url.update_query(after=page[-1][0].name)}"
        body = await asyncio.to_thread(self._page_body, request, federation, page, form, following)
        return forms.respond(body, form, 200, **{"Link": f'<{following}>; rel="next"'} if following else {})

    def _page_body(
        self,
        request: web.Request,
        federation: Federation,
        page: list[tuple[Entry, Entity]],
        form: str,
        following: str | None,
    ) -> bytes:
        if form == "json":
            listed = [forms.standing_of(request, entry) | {"document": shown} for entry, shown in page]
            return msgspec.json.encode({"entries": listed, "next": following})
        if form != "xml":
            return forms.rdf_body(
                form, (s for each in page for s in statements_of(federation, *each, self._base))
            )
        root = etree.Element(f"{{{EXTENSION_NAMESPACE}}}registry", nsmap={"lg": EXTENSION_NAMESPACE})
        if following:
            root.set("next", following)
        for entry, shown in page:
            about = {"name": entry.name, "state": entry.state.value, "href": forms.address_of(request, entry)}
            etree.SubElement(root, f"{{{EXTENSION_NAMESPACE}}}entry", about).append(write_entity(shown))
        return etree.tostring(root, xml_declaration=True, encoding="UTF-8")

    async def entry(self, request: web.Request) -> web.Response:
        caller, federation = await caller_of(request), await self._catalogue.current()
        name, form = request.match_info["name"], forms.form_of(request)
        entry = federation.entries.get(name)
        shown = None if entry is None else federation.shown_to(entry, caller)
        if entry is None or shown is None:
            raise Refusal(404, f"There is no entry {name[:100]!r}.")
        if entry.state is State.WITHDRAWN:
            raise Refusal(410, f"The entry {name} has been withdrawn; its history is still here.")
        headers = {"ETag": forms.etag_of(entry, form), "Lodegate-State": entry.state.value}
        if headers["ETag"] in request.headers.get("If-None-Match", ""):
            return forms.respond(b"", form, 304, **headers)
        body = await asyncio.to_thread(
            forms.body_of, shown, form, statements_of(federation, entry, shown, self._base)
        )
        return forms.respond(body, form, 200, **headers)

    async def identified(self, request: web.Request) -> web.Response:
        """What an IRI of the RDF form stands for."""
        caller, federation = await caller_of(request), await self._catalogue.current()
        kind, visible = request.match_info["kind"], federation.visible_to(caller)
        identifier = Identifier(request.query.get("catalog", ""), request.query.get("entry", ""))
        if kind == Kind.PROTOCOL and (known := known_protocol(identifier.entry)):
            form, protocol = forms.form_of(request), protocol_row(known).entity
            return forms.respond(
                forms.body_of(protocol, form, rdf.entity_triples(protocol, self._base)), form
            )
        for entry in federation.entries.values():
            if (kind, identifier) in entry.names and federation.is_published(entry, visible):
                raise web.HTTPSeeOther(forms.address_of(request, entry))
        raise Refusal(404, f"There is no {kind[:40]} {identifier}.")

    async def history(self, request: web.Request) -> web.Response:
        changes = await self._registrar.history(await caller_of(request), request.match_info["name"])
        return forms.respond_json([asdict(change) | {"at": forms.moment(change.at)} for change in changes])

    async def version(self, request: web.Request) -> web.Response:
        name, version = request.match_info["name"], int(request.match_info["version"])
        entity, form = (
            await self._registrar.version(await caller_of(request), name, version),
            forms.form_of(request),
        )
        return forms.respond(
            await asyncio.to_thread(forms.body_of, entity, form, rdf.entity_triples(entity, self._base)), form
        )

    async def health(self, request: web.Request) -> web.Response:
        caller, name = await caller_of(request), request.match_info["name"]
        standing = await self._registrar.standing(caller, name)
        hours = await self._registrar.health_history(caller, name)
        times = ("suspended_until", "answered_at", "asked_at")
        return forms.respond_json(
            asdict(standing)
            | {field: forms.moment(getattr(standing, field)) for field in times}
            | {
                "status": standing.status,
                "hours": [asdict(each) | {"hour": forms.moment(each.hour)} for each in hours],
            }
        )

    async def schema(self, _request: web.Request) -> web.Response:
        return forms.respond(etree.tostring(binding_schema(), pretty_print=True), "xml")

    async def vocabulary(self, _request: web.Request) -> web.Response:
        return forms.respond(await asyncio.to_thread(rdf.VOCABULARY.read_bytes), "turtle")
