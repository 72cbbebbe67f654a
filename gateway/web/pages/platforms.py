"""The operator's page for learning platforms."""

from aiohttp import web

from gateway.accounts import Role
from gateway.refusal import Refusal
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


async def _page(
    view: View, invitation: Invitation | None = None, refusal: Refusal | None = None
) -> web.Response:
    return view.page(
        "platforms.html",
        status=(422 if refusal.status == 404 else refusal.status) if refusal else 200,
        platforms=await _platforms(view).all(),
        tool=tool_addresses(view.base_url),
        invitation=invitation,
        refusal=refusal,
    )


async def _invite(view: View) -> web.Response:
    platforms = _platforms(view)
    try:
        return await _page(view, await platforms.invite(view.form.get("invited_account", "").strip() or None))
    except Refusal as refusal:
        return await _page(view, refusal=refusal)


async def _add(view: View) -> web.Response:
    platforms, given = _platforms(view), {name: view.form.get(name, "").strip() for name in _REQUIRED}
    deployment, account = (view.form.get(name, "").strip() or None for name in ("deployment", "account"))
    try:
        await platforms.add(Platform(**given, deployment=deployment, account=account, trusted=False))
    except Refusal as refusal:
        return await _page(view, refusal=refusal)
    return view.redirect(view.url("/platforms"))


async def _remove(view: View) -> web.Response:
    await _platforms(view).remove(view.request.match_info["id"])
    return view.redirect(view.url("/platforms"))
