"""The SQI door: SOAP in every deployed dialect, and ARIADNE's REST binding, over any `SearchSource`.

Start at `routes`, which hands each call to `operations`. `writing` turns the works found into a results string.
"""

from functools import partial

from aiohttp import web

from gateway.doors.sqi.offer import SqiOffer
from gateway.doors.sqi.routes import mount_sqi
from gateway.node import Node

__all__ = ["SqiOffer", "install", "mount_sqi"]


def install(app: web.Application, node: Node) -> None:
    # Imported here, since a lone repository mounts this door without the federation behind it.
    from gateway.doors.sqi.callbacks import mount_callbacks
    from gateway.search.engine import SearchEngine
    from gateway.works.found import FoundWorks

    keep_pages = partial(FoundWorks(node).keep, audience="sqi")
    mount_sqi(app, node, node.part(SearchEngine), offer=SqiOffer(keep_pages=keep_pages))
    mount_callbacks(app, node)
