"""What search engines are told: robots.txt, and a sitemap of the public records that the gateway holds.

A live repository cannot be asked for a list of everything, so its works are not in the sitemap.
"""

from collections.abc import Iterable
from datetime import UTC, datetime

from aiohttp import web
from lxml.builder import ElementMaker
from lxml.etree import tostring
from sqlalchemy import ColumnElement, func, select

from gateway.accounts import ANONYMOUS
from gateway.federation.catalogue import Catalogue
from gateway.http.caller import NODE, base_url
from gateway.node import Node
from gateway.refusal import Refusal
from gateway.store.tables.records import records
from gateway.web.pages.site import NO_SUCH_PAGE, Site

# A part is a run of the change log, so it costs the same to read however many records come before it.
PART_SIZE = 10_000
_NAMESPACE = "http://www.sitemaps.org/schemas/sitemap/0.9"
_E = ElementMaker(namespace=_NAMESPACE, nsmap={None: _NAMESPACE})
# Each facet link that a crawler followed would query every repository.
_NOT_FOR_CRAWLERS = ("/?", "/browse", "/api/", "/lti/", "/sign-in")


def add_to(site: Site) -> None:
    site.door.get("/robots.txt", _robots)
    site.door.get("/sitemap.xml", _index)
    site.door.get("/sitemap-{part:[0-9]{1,12}}.xml", _part)


async def _robots(request: web.Request) -> web.Response:
    rules = "".join(f"Disallow: {path}\n" for path in _NOT_FOR_CRAWLERS)
    return web.Response(text=f"User-agent: *\n{rules}Sitemap: {base_url(request)}/sitemap.xml\n")


async def _index(request: web.Request) -> web.Response:
    node, base = request.app[NODE], base_url(request)
    part = (records.c.sequence // PART_SIZE).label("part")
    statement = (
        select(part, func.max(records.c.changed).label("changed"))
        .where(*await _public(node))
        .group_by("part")
    )
    rows = await node.database.read(lambda connection: connection.execute(statement).all())
    parts = {row.part: row.changed for row in rows}
    # The first part has the home page, so there is always one.
    listed = ((f"{base}/sitemap-{number}.xml", parts.get(number)) for number in sorted({0, *parts}))
    return _document("sitemapindex", "sitemap", listed)


async def _part(request: web.Request) -> web.Response:
    node, base = request.app[NODE], base_url(request)
    first = int(request.match_info["part"]) * PART_SIZE
    within = records.c.sequence.between(first, first + PART_SIZE - 1)
    statement = select(records.c.key, records.c.changed).where(within, *await _public(node))
    rows = await node.database.read(lambda connection: connection.execute(statement).all())
    if first and not rows:
        raise Refusal(404, NO_SUCH_PAGE)
    home = [] if first else [(f"{base}/", None)]
    return _document("urlset", "url", [*home, *((f"{base}/works/{key}", changed) for key, changed in rows)])


async def _public(node: Node) -> tuple[ColumnElement[bool], ...]:
    federation = await node.part(Catalogue).current()
    indexed = {target.collection for target in federation.targets.values() if target.indexed}
    return records.c.live.is_(True), records.c.collection.in_(indexed & federation.visible_to(ANONYMOUS))


def _document(root: str, item: str, addresses: Iterable[tuple[str, float | None]]) -> web.Response:
    document = _E(root)
    for address, changed in addresses:
        day = [_E.lastmod(datetime.fromtimestamp(changed, UTC).date().isoformat())] if changed else []
        document.append(_E(item, _E.loc(address), *day))
    body = tostring(document, xml_declaration=True, encoding="utf-8")
    return web.Response(body=body, content_type="application/xml", headers={"Cache-Control": "max-age=3600"})
