"""The SQI door: SOAP in every deployed dialect, and ARIADNE's REST binding, over any `SearchSource`."""

from aiohttp import web

from gateway.doors.sqi.offer import Offer
from gateway.doors.sqi.routes import mount_sqi
from gateway.node import Node

__all__ = ["Offer", "install", "mount_sqi"]


def install(app: web.Application, node: Node) -> None:
    # Imported here, since a lone repository mounts this door without the federation behind it.
    from gateway.doors.sqi.callbacks import mount_callbacks
    from gateway.search.searcher import Searcher

    mount_sqi(app, node, node.part(Searcher))
    mount_callbacks(app, node)
