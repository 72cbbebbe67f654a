"""The pages and files that come from the operator's site folder."""

from aiohttp import web

from gateway.http.caller import NODE
from gateway.refusal import Refusal
from gateway.web.branding.folder import branding_of
from gateway.web.pages.site import NO_SUCH_PAGE, Site
from gateway.web.pages.view import View


def add_to(site: Site) -> None:
    site.get("/contact", _text)
    site.get("/privacy", _text)
    site.door.get("/site/{name}", _file)


async def _text(view: View) -> web.Response:
    name = view.request.path.rpartition("/")[2]
    text = view.branding.text(name, view.language)
    if text is None:
        raise Refusal(404, NO_SUCH_PAGE)
    return view.page("own_text.html", name=name, text=text)


async def _file(request: web.Request) -> web.Response:
    file = request.app[NODE].part(branding_of).files.get(request.match_info["name"].lower())
    if file is None:
        raise Refusal(404, NO_SUCH_PAGE)
    headers = {
        "Cache-Control": "max-age=604800" if "v" in request.query else "max-age=300",
        # A picture in SVG can hold a script, which must not run as one of this site's.
        "Content-Security-Policy": "script-src 'none'",
    }
    return web.Response(body=file.body, content_type=file.media_type, headers=headers)
