"""Serves a `Shelf` of records through the gateway's own SQI, SRU or OAI-PMH door."""

import asyncio
import re
import socket
import tempfile
import time
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from dataclasses import replace
from functools import partial
from ipaddress import ip_address

from aiohttp import web

from gateway.app import serving
from gateway.doors import oai
from gateway.doors.oai.formats import record_formats, record_writer
from gateway.doors.oai.listed import ListedSource
from gateway.doors.oai.names import item_identifier
from gateway.doors.oai.source import OaiSource, PublishedItem
from gateway.doors.sqi import SqiOffer, mount_sqi
from gateway.doors.sru import learning_offer, mount_sru
from gateway.doors.sru.offer import access_points
from gateway.node import Node, open_node
from gateway.repository.kind import RepositoryError, RepositoryKind
from gateway.repository.shelf import Shelf
from gateway.settings.loading import load_settings
from mappings.record import Record
from plql import Language
from sqi.dialects import DIALECTS
from sqi.formats import FORMATS


def mount_repository(
    app: web.Application, node: Node, records: Sequence[Record], kind: RepositoryKind, folder: str = ""
) -> Shelf:
    """Serve at `folder`/sqi, /sru or /oai. One node can hold many repositories, each in its own folder."""
    shelf = Shelf(records, kind, node.rulebook)
    _MOUNTS[kind.protocol](app, node, shelf, kind, f"{folder}/{kind.protocol}")
    return shelf


@asynccontextmanager
async def running_repository(
    records: Sequence[Record],
    kind: RepositoryKind,
    listener: socket.socket | None = None,
    rule_folders: Sequence[str] = (),
) -> AsyncIterator[str]:
    """Serve on `listener`, or on a free loopback port, and yield the address to give `lodegate add`."""
    local = listener is None or ip_address(listener.getsockname()[0]).is_loopback
    # Only sessions and undelivered results are stored, and they end with the repository.
    with tempfile.TemporaryDirectory(prefix="lodegate-repository-") as data:
        overrides: dict[str, object] = {"store.data": data, "rules.folders": list(rule_folders)}
        if local:
            # On loopback every client is local, so allow local listeners and drop the rate limit.
            overrides |= {"network.allow_private": True, "limits.requests_per_second": 0}
        async with open_node(load_settings(None, overrides | {"server.shutdown_grace": 1}, {})) as node:
            shelf = await asyncio.to_thread(Shelf, records, kind, node.rulebook)
            install = partial(_MOUNTS[kind.protocol], shelf=shelf, kind=kind, path=f"/{kind.protocol}")
            async with serving(node, listener, install) as url:
                yield f"{url}/{kind.protocol}"


def _mount_sqi(app: web.Application, node: Node, shelf: Shelf, kind: RepositoryKind, path: str) -> None:
    formats = [each.name for each in FORMATS if each.standard == shelf.standard]
    if not formats:
        standards = ", ".join(dict.fromkeys(each.standard for each in FORMATS))
        raise RepositoryError(
            f"SQI has no results format for {shelf.standard}; choose a standard from {standards}"
        )
    offer = SqiOffer(
        languages=(kind.query_language,),
        formats=formats,
        modes=kind.modes,
        dialect=DIALECTS[kind.dialect],
        originals=True,
    )
    mount_sqi(app, node, shelf, path, offer)


def _mount_sru(app: web.Application, node: Node, shelf: Shelf, kind: RepositoryKind, path: str) -> None:
    known = {name.lower() for name in access_points(node.rulebook)}
    for index in kind.indexes or ():
        if index.lower() not in known:
            raise RepositoryError(f'"{index}" is not an index; give one with its prefix, such as dc.title')
    offer = learning_offer(node.rulebook, kind.name, held=shelf.standard, indexes=kind.indexes)
    description = replace(offer.description, booleans=kind.operators or offer.description.booleans)
    offer = replace(
        offer,
        description=description,
        versions=kind.sru_versions,
        languages=(Language.CQL,),
        has_accounts=False,
    )
    mount_sru(app, node, shelf, path, offer)


def _mount_oai(app: web.Application, node: Node, shelf: Shelf, kind: RepositoryKind, path: str) -> None:
    rulebook, loaded = node.rulebook, float(int(time.time()))
    own = rulebook.standards[shelf.standard]
    # Offer only oai_dc and the records' own format. A harvester takes the richest, which must not be a conversion.
    formats = [
        each for each in record_formats(rulebook) if each.prefix in ("oai_dc", own.oai_prefix or own.name)
    ]
    repository = re.sub(r"[^a-z0-9]+", "-", kind.name.lower()).strip("-") or "repository"
    items = [
        PublishedItem(item_identifier(repository, work.id), loaded, (), record_writer(rulebook, work.record))
        for work in shelf.works
    ]
    source = ListedSource(kind.name, formats, items)

    async def source_for(_request: web.Request) -> OaiSource:
        return source

    oai.mount(app, node, path, source_for)


_MOUNTS = {"sqi": _mount_sqi, "sru": _mount_sru, "oai": _mount_oai}
