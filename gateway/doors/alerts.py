"""Serves each alert's matches as an Atom feed, and starts the job that checks alerts.

The token in a feed's address is its only credential. Entries are filtered by what the owner may see now.
"""

from typing import Any

import msgspec
from aiohttp import web
from lxml import etree
from lxml.builder import ElementMaker
from sqlalchemy import Connection, Row, select

from gateway.federation.catalogue import Catalogue
from gateway.http.caller import base_url
from gateway.http.door import Door
from gateway.node import Node
from gateway.records.store import RecordStore
from gateway.refusal import Refusal
from gateway.services.alerts.model import Alert, Match, alert_of
from gateway.services.alerts.watching import watch
from gateway.store.tables.alerts import alert_matches, alerts
from gateway.timestamps import utc_timestamp
from gateway.works.curation import Curator
from mappings.safexml import ILLEGAL_CHARACTERS, Element

_ATOM = "http://www.w3.org/2005/Atom"
_E = ElementMaker(namespace=_ATOM, nsmap={None: _ATOM})
_MAX_ENTRIES = 1000


def install(app: web.Application, node: Node) -> None:
    async def feed(request: web.Request) -> web.Response:
        alert, rows = await node.database.read(lambda db: _stored(db, request.match_info["token"]))
        owner = await node.accounts.by_name(alert.owner)
        if owner is None:
            raise Refusal(404, "The feed's account is revoked.")
        visible = (await node.part(Catalogue).current()).visible_to(owner)
        held = await node.part(RecordStore).get_many(row.record for row in rows if row.record)
        taken_down = (await node.part(Curator).current()).taken_down
        shown = [
            row
            for row in rows
            if row.collection in visible
            and row.record not in taken_down
            and (row.record not in held or held[row.record].live)
        ]
        return web.Response(
            body=etree.tostring(
                _feed(alert, shown, base_url(request)), encoding="UTF-8", xml_declaration=True
            ),
            content_type="application/atom+xml",
            headers={"Cache-Control": "private, no-cache", "Referrer-Policy": "no-referrer"},
        )

    Door(app, node).get("/alerts/{token:[A-Za-z0-9_-]+}.atom", feed)
    node.run_while_serving(lambda: node.leases.lead("alerts", lambda: watch(node)))


def _stored(connection: Connection, token: str) -> tuple[Alert, list[Row[Any]]]:
    row = connection.execute(select(alerts).filter_by(feed_token=token)).first()
    if row is None:
        raise Refusal(404, "There is no such feed. Its alert may have been deleted.")
    newest = select(alert_matches).filter_by(alert=row.id).order_by(alert_matches.c.found_at.desc(), "work")
    return alert_of(row), list(connection.execute(newest.limit(_MAX_ENTRIES)))


def _feed(alert: Alert, rows: list[Row[Any]], base: str) -> Element:
    return _E.feed(
        _E.id(f"urn:lodegate:{alert.id}"),
        _E.title(ILLEGAL_CHARACTERS.sub(" ", alert.title)),
        *([_E.subtitle(ILLEGAL_CHARACTERS.sub(" ", alert.problem))] if alert.problem else []),
        _E.updated(utc_timestamp(rows[0].found_at if rows else alert.created_at)),
        _E.author(_E.name("Lodegate")),
        _E.link(rel="self", href=base + alert.feed_path),
        *map(_entry, rows),
    )


def _entry(row: Row[Any]) -> Element:
    match = msgspec.convert(row.entry, Match)
    return _E.entry(
        _E.id(f"urn:lodegate:work:{row.work}"),
        _E.title(match.title),
        _E.updated(utc_timestamp(row.found_at)),
        _E.link(href=match.link),
        *(_E.author(_E.name(creator)) for creator in match.creators),
        *(_E.category(term=source) for source in match.sources),
        _E.summary(match.summary),
    )
