"""Mounts the web pages of `gateway.web.pages`, with their static files and the 404 page."""

from aiohttp import web

from gateway.http.door import Handler
from gateway.node import Node
from gateway.refusal import Refusal
from gateway.services.deposits.uploads import Uploads
from gateway.web.branding.folder import branding_of
from gateway.web.pages import (
    accounts,
    alerts,
    deposit,
    lti,
    own,
    pictures,
    platforms,
    quality,
    repositories,
    search,
    sign_in,
    sitemap,
    spreadsheets,
    usage,
    work,
)
from gateway.web.pages.site import NO_SUCH_PAGE, Site, refuse
from gateway.web.pages.view import STATIC

_FILES = {file.name: file for file in STATIC.iterdir()}


def install(app: web.Application, node: Node) -> None:
    site = Site(app, node)
    for pages in (
        search,
        work,
        pictures,
        alerts,
        sign_in,
        accounts,
        repositories,
        quality,
        usage,
        deposit,
        spreadsheets,
        platforms,
        lti,
        own,
        sitemap,
    ):
        pages.add_to(site)
    node.part(branding_of)  # now, so that a mistake in the site folder stops the start
    site.door.get("/static/{name}", _static_file)
    app.middlewares.append(_unknown_pages)
    node.run_while_serving(node.part(Uploads).sweep_forever)


async def _static_file(request: web.Request) -> web.StreamResponse:
    if request.match_info["name"] not in _FILES:
        raise Refusal(404, NO_SUCH_PAGE)
    # Pages put a digest of the file's content in its address, so it is safe to cache for a week.
    return web.FileResponse(_FILES[request.match_info["name"]], headers={"Cache-Control": "max-age=604800"})


@web.middleware
async def _unknown_pages(request: web.Request, handler: Handler) -> web.StreamResponse:
    missed = request.match_info.http_exception
    if missed is None or missed.status != 404 or "text/html" not in request.headers.get("Accept", ""):
        return await handler(request)
    return refuse(request, Refusal(404, NO_SUCH_PAGE))
