"""The operator's page for learning platforms."""

from aiohttp import web

from gateway.accounts import Role
from gateway.services.lti.platforms import Invitation, Platform, Platforms
from gateway.services.lti.registration import tool_addresses
from gateway.web.pages.site import Site
from gateway.web.pages.view import View

_REQUIRED = ("name", "issuer", "client_id", "authorization_url", "keys_url")


def add_to(site: Site) -> None:
    site.get("/platforms", _page)
    site.post("/platforms", _add)
    site.post("/platforms/invitation", _invite)
    site.post("/platforms/{id}/remove", _remove)


def _platforms(view: View) -> Platforms:
    view.caller.require(Role.OPERATOR)
    return view.node.part(Platforms)


async def _page(view: View, invitation: Invitation | None = None) -> web.Response:
    platforms = await _platforms(view).all()
    return view.page(
        "platforms.html", platforms=platforms, tool=tool_addresses(view.base_url), invitation=invitation
    )


async def _invite(view: View) -> web.Response:
    return await _page(
        view, await _platforms(view).invite(view.form.get("invited_account", "").strip() or None)
    )


async def _add(view: View) -> web.Response:
    given = {name: view.form.get(name, "").strip() for name in _REQUIRED}
    deployment, account = (view.form.get(name, "").strip() or None for name in ("deployment", "account"))
    await _platforms(view).add(Platform(**given, deployment=deployment, account=account, trusted=False))
    return view.redirect(view.url("/platforms"))


async def _remove(view: View) -> web.Response:
    await _platforms(view).remove(view.request.match_info["id"])
    return view.redirect(view.url("/platforms"))
