"""Stable links to the records that the gateway holds: the latest version, a fixed one, and the list of them.

This door also starts what keeps those records current: the harvest schedule and the indexer.
"""

import asyncio
import hashlib
from datetime import UTC, datetime

from aiohttp import web
from lxml import etree

from gateway.federation.catalogue import Catalogue
from gateway.harvest.harvester import Harvester
from gateway.http.caller import NODE, base_url, caller_of
from gateway.http.door import Door
from gateway.index.indexer import Indexer
from gateway.index.rereading import Rereader
from gateway.node import Node
from gateway.records.model import StoredRecord, record_path
from gateway.records.store import RecordStore
from gateway.refusal import Refusal
from mappings.rulebook import Rulebook, UnknownStandard

# A record's XML may embed XHTML. The sandbox keeps a browser from treating it as one of our pages.
_HEADERS = {
    "Content-Security-Policy": "sandbox; default-src 'none'; style-src 'unsafe-inline'",
    # Even a fixed version can be taken down, so a cache must ask each time.
    "Cache-Control": "private, no-cache",
}


def install(app: web.Application, node: Node) -> None:
    door = Door(app, node)
    door.get("/records/{key}", _serve_record)
    door.get("/records/{key}/versions", _list_versions)
    door.get("/records/{key}/versions/{version:[0-9]{1,9}}", _serve_record)
    node.run_while_serving(node.part(Indexer).serve)
    node.run_while_serving(node.part(Rereader).keep_up)
    node.run_while_serving(node.part(Harvester).keep_schedule)


async def _visible_record(request: web.Request) -> StoredRecord:
    node, version = request.app[NODE], request.match_info.get("version")
    visible = (await node.part(Catalogue).current()).visible_to(await caller_of(request))
    record = await node.part(RecordStore).get(request.match_info["key"], int(version) if version else None)
    if record is None or record.collection not in visible:
        raise Refusal(404, "There is no such record or version, or none that you may see.")
    if not record.live:
        raise Refusal(410, f"The record was {record.state}.")
    return record


async def _serve_record(request: web.Request) -> web.Response:
    record, xml = await _visible_record(request), b""
    if standard := request.query.get("format"):
        xml = await asyncio.to_thread(_converted, request.app[NODE].rulebook, record, standard)
    xml, latest = xml or record.xml, base_url(request) + record_path(record.key)
    links = {
        "latest-version": latest,
        "version-history": f"{latest}/versions",
        "cite-as": base_url(request) + record_path(record.key, record.version),
    }
    headers = _HEADERS | {
        "ETag": f'"{hashlib.blake2b(xml, digest_size=8).hexdigest()}"',
        "Link": ", ".join(f'<{address}>; rel="{relation}"' for relation, address in links.items()),
    }
    if headers["ETag"] in request.headers.get("If-None-Match", ""):
        return web.Response(status=304, headers=headers)
    return web.Response(body=xml, content_type="application/xml", charset="utf-8", headers=headers)


def _converted(rulebook: Rulebook, record: StoredRecord, standard: str) -> bytes:
    try:
        if rulebook.standard(standard).name == record.standard:
            return record.xml
        return etree.tostring(rulebook.write(record.read(rulebook), standard).element, encoding="utf-8")
    except UnknownStandard as error:
        raise Refusal(400, f"The format cannot be written: {error}.") from None


async def _list_versions(request: web.Request) -> web.Response:
    record, base = await _visible_record(request), base_url(request)
    versions = [
        {
            "version": version.number,
            "url": base + record_path(record.key, version.number),
            "received": datetime.fromtimestamp(version.changed, UTC).isoformat(timespec="seconds"),
            "datestamp": version.datestamp or None,
        }
        for version in await request.app[NODE].part(RecordStore).versions(record.key)
    ]
    described = {"collection": record.collection, "identifier": record.identifier}
    latest = base + record_path(record.key)
    return web.json_response(described | {"latest": latest, "versions": versions}, headers=_HEADERS)
