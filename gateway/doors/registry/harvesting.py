"""Serves the registry's entries by OAI-PMH, so that another registry can follow this one."""

import asyncio
from functools import partial

from aiohttp import web

from gateway.doors.oai import mount
from gateway.doors.oai.listed import ListedSource
from gateway.doors.oai.names import item_identifier
from gateway.doors.oai.source import ItemSet, MetadataFormat, OaiSource, PublishedItem
from gateway.federation.catalogue import Catalogue
from gateway.federation.entries import Entry
from gateway.federation.federation import Federation
from gateway.federation.publishing import as_record, public_form
from gateway.http.caller import base_url, caller_of
from gateway.node import Node
from gateway.services.registry.following import METADATA_PREFIX, OWN_SET
from mappings.safexml import Element, parse_xml
from registry.protocols import REGISTRY_NAMESPACE, KnownProtocol

_DC = MetadataFormat(
    "oai_dc", "http://www.openarchives.org/OAI/2.0/oai_dc/", "http://www.openarchives.org/OAI/2.0/oai_dc.xsd"
)
_SETS = (ItemSet(OWN_SET, "Entries registered here that another gateway can use"),)


def _write(node: Node, entry: Entry, wanted: MetadataFormat) -> Element:
    if wanted == _DC:
        return node.rulebook.write(as_record(entry.entity, node.rulebook), "dc").element
    return parse_xml(public_form(entry).xml)


def _items(node: Node, federation: Federation, visible: frozenset[str]) -> list[PublishedItem]:
    """The entries that a caller may see, and a deletion for each that was once public and is now hidden."""
    local = {target.entry for target in federation.speaking(KnownProtocol.LOCAL)}
    items = []
    for entry in federation.entries.values():
        published = federation.is_published(entry, visible)
        if published or entry.was_public:
            identifier = item_identifier(f"{federation.catalog}.registry", entry.name)
            sets = () if entry.followed or entry.name in local else (OWN_SET,)
            items.append(
                PublishedItem(
                    identifier, entry.updated_at, sets, partial(_write, node, entry) if published else None
                )
            )
    return items


def mount_harvesting(app: web.Application, node: Node) -> None:
    async def source_for(request: web.Request) -> OaiSource:
        caller, federation = await caller_of(request), await node.part(Catalogue).current()
        visible = federation.visible_to(caller)
        lode = MetadataFormat(METADATA_PREFIX, REGISTRY_NAMESPACE, f"{base_url(request)}/registry/schema.xsd")

        def listed() -> ListedSource:
            items = _items(node, federation, visible)
            return ListedSource("Lodegate's registry", (_DC, lode), items, _SETS, keeps_deletions=True)

        return await asyncio.to_thread(listed)

    mount(app, node, "/registry/oai", source_for)
