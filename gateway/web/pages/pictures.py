"""A work's picture, served from the gateway's own address."""

from aiohttp import web

from gateway.services.works.pictures import Pictures
from gateway.web.pages.site import Site
from gateway.web.pages.view import View
from gateway.web.pages.work import presented


def add_to(site: Site) -> None:
    site.get("/works/{id}/picture", _picture)


async def _picture(view: View) -> web.Response:
    """The reader names a work that they may see, and never an address, so this is no open proxy."""
    address = (await presented(view)).picture if view.node.settings.web.remote_images else None
    picture = await view.node.part(Pictures).at(address) if address else None
    if picture is None:
        return web.Response(status=404, text="This resource has no picture that can be shown.\n")
    headers = {"Cache-Control": "private, max-age=3600"}
    return web.Response(body=picture.content, content_type=picture.media_type, headers=headers)
