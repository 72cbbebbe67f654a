"""The SQI door: SOAP in every deployed dialect, and ARIADNE's REST binding, over any `SearchSource`.

Start at `routes`, which hands each call to `operations`. `writing` turns the works found into a results string.
"""

from functools import partial

from aiohttp import web

from gateway.doors.sqi.offer import SqiOffer
from gateway.doors.sqi.routes import mount_sqi
from gateway.federation.catalogue import Catalogue
from gateway.model.search import Answer
from gateway.node import Node

__all__ = ["SqiOffer", "install", "mount_sqi"]


def install(app: web.Application, node: Node) -> None:
    # Imported here, since a lone repository mounts this door without the federation behind it.
    from gateway.doors.sqi.callbacks import mount_callbacks
    from gateway.search.engine import SearchEngine

    offer = SqiOffer(has_pages=True, collections_in=partial(_collections_in, node))
    mount_sqi(app, node, node.part(SearchEngine), offer=offer)
    mount_callbacks(app, node)


async def _collections_in(node: Node, answer: Answer) -> set[str]:
    """Those of its works, and those of all its targets, whose names and counts are in its account."""
    targets = (await node.part(Catalogue).current()).targets
    asked = {targets[outcome.name].collection for outcome in answer.outcomes if outcome.name in targets}
    return asked | {copy.collection for work in answer.works for copy in work.copies}
