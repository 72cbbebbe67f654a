"""The SRU door: versions 1.1, 1.2 and 2.0, by GET, POST and SOAP, over any `SearchSource`."""

from aiohttp import web

from gateway.doors.sru.offer import SruOffer, learning_offer
from gateway.doors.sru.routes import mount_sru
from gateway.node import Node

__all__ = ["SruOffer", "install", "learning_offer", "mount_sru"]


def install(app: web.Application, node: Node) -> None:
    # A lone repository mounts this door too, without the federation behind it.
    from gateway.search.engine import SearchEngine

    mount_sru(app, node, node.part(SearchEngine), "/sru", learning_offer(node.rulebook, "Lodegate"))
