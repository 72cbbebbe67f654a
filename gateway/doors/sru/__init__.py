"""The SRU door: versions 1.1, 1.2 and 2.0, by GET, POST and SOAP, over any `SearchSource`.

Start at `routes`, which reads a request with `parameters` and answers with `responses`.
"""

from aiohttp import web

from gateway.doors.sru.offer import SruOffer, learning_offer
from gateway.doors.sru.routes import mount_sru
from gateway.node import Node

__all__ = ["SruOffer", "install", "learning_offer", "mount_sru"]


def install(app: web.Application, node: Node) -> None:
    # Imported here, because `lodegate repository` uses only `mount_sru` and should not load the search engine.
    from gateway.search.engine import SearchEngine

    mount_sru(app, node, node.part(SearchEngine), "/sru", learning_offer(node.rulebook, "Lodegate"))
