"""The OAI-PMH provider. `/oai` serves the record store; `mount` serves any other `OaiSource`.

Start at `source` for what a provider needs, and at `arguments` for how a request is read.
"""

from aiohttp import web

from gateway.doors.oai.routes import mount
from gateway.doors.oai.source import OaiSource
from gateway.http.caller import base_url, caller_of
from gateway.node import Node

__all__ = ["install", "mount"]


def install(app: web.Application, node: Node) -> None:
    # Imported here, because `lodegate repository` uses only `mount` and should not load the record store.
    from gateway.doors.oai.stored import StoredSource
    from gateway.federation.catalogue import Catalogue

    async def source_for(request: web.Request) -> OaiSource:
        return StoredSource(
            node, await node.part(Catalogue).current(), await caller_of(request), base_url(request)
        )

    mount(app, node, "/oai", source_for)
