"""Chooses and writes the format of a /registry response: LODE XML, JSON or RDF."""

from collections.abc import Iterable
from datetime import UTC, datetime
from typing import Any
from urllib.parse import quote

import msgspec
from aiohttp import web
from pyoxigraph import RdfFormat

from gateway.federation.entries import Entry
from gateway.http.caller import base_url
from gateway.http.negotiation import preferred_types
from gateway.refusal import Refusal
from registry import rdf
from registry.documents import to_json, to_xml
from registry.model import Entity

MEDIA_TYPES = {
    "xml": "application/xml",
    "json": "application/json",
    "turtle": "text/turtle",
    "jsonld": "application/ld+json",
    "rdfxml": "application/rdf+xml",
    "ntriples": "application/n-triples",
}
_BY_TYPE = {media_type: form for form, media_type in MEDIA_TYPES.items()} | {"text/xml": "xml"}


def form_of(request: web.Request) -> str:
    """The key in `MEDIA_TYPES` that `?format=` names, or else the best that `Accept` allows."""
    if (named := request.query.get("format")) is not None:
        if named.lower() not in MEDIA_TYPES:
            raise Refusal(400, f"{named[:40]!r} is no format; use {', '.join(MEDIA_TYPES)}.")
        return named.lower()
    allowed = preferred_types(request.headers.get("Accept", ""), list(_BY_TYPE))
    if not allowed:
        raise Refusal(406, f"The registry answers in {', '.join(MEDIA_TYPES.values())}.")
    return _BY_TYPE[allowed[0]]


def rdf_body(form: str, statements: Iterable[rdf.Statement]) -> bytes:
    rdf_format = RdfFormat.from_media_type(MEDIA_TYPES[form])
    assert rdf_format is not None
    return rdf.written(statements, rdf_format)


def body_of(entity: Entity, form: str, statements: Iterable[rdf.Statement]) -> bytes:
    """Serialise an entity. `statements` is its RDF, and is read only for the RDF formats."""
    return (
        to_xml(entity) if form == "xml" else to_json(entity) if form == "json" else rdf_body(form, statements)
    )


def respond(body: bytes, form: str, status: int = 200, **headers: str) -> web.Response:
    common = {"Vary": "Accept, Authorization", "Cache-Control": "private, no-cache"}
    return web.Response(
        status=status, body=body, content_type=MEDIA_TYPES[form], charset="utf-8", headers=common | headers
    )


def respond_json(value: Any, status: int = 200, **headers: str) -> web.Response:
    return respond(msgspec.json.encode(value), "json", status, **headers)


def etag_of(entry: Entry, form: str) -> str:
    """An ETag made of the entry's version and the format. `If-Match` compares only the version."""
    return f'"{entry.version}-{form}"'


def address_of(request: web.Request, entry: Entry) -> str:
    return f"{base_url(request)}/registry/entries/{quote(entry.name)}"


def moment(seconds: float | None) -> datetime | None:
    return datetime.fromtimestamp(int(seconds), UTC) if seconds else None


def standing_of(request: web.Request, entry: Entry) -> dict[str, Any]:
    """An entry's name, state and version for a JSON response. It holds nothing that is private to the owner."""
    return {
        "name": entry.name,
        "href": address_of(request, entry),
        "state": entry.state,
        "version": entry.version,
        "updated": moment(entry.updated_at),
        "targets": list(entry.targets),
    }
