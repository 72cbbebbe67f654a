"""Signing in with an account's name and secret, and out again."""

from aiohttp import web

from gateway.accounts import Role
from gateway.http.caller import peer_of
from gateway.model.links import local_path
from gateway.web.pages.site import Site
from gateway.web.pages.view import COOKIE, View
from gateway.web.visits import Visitor, Visits, new_token

_HOMES = {Role.OPERATOR: "/repositories", Role.PARTNER: "/repositories", Role.DEPOSITOR: "/deposit"}


def add_to(site: Site) -> None:
    site.get("/sign-in", _ask)
    site.post("/sign-in", _sign_in)
    site.post("/sign-out", _sign_out)


async def _ask(view: View) -> web.Response:
    # Set a cookie before sign-in too, since the form's CSRF token is derived from it.
    if not view.visitor.token:
        view.visitor = Visitor(new_token())
    response = view.page("sign_in.html", next=view.request.query.get("next", ""), wrong=False)
    if view.visitor.launch is None:
        view.set_cookie(response, view.visitor.token)
    return response


async def _sign_in(view: View) -> web.Response:
    visits, wanted = view.node.part(Visits), view.form.get("next", "")
    token = await visits.sign_in(
        view.form.get("name", ""), view.form.get("secret", ""), peer_of(view.request)
    )
    if token is None:
        return view.page("sign_in.html", status=403, next=wanted, wrong=True)
    role = (await visits.signed_in(token)).caller.role
    home = view.url(_HOMES.get(role, "/") if role else "/")
    response = view.redirect(view.root + local_path(wanted) if wanted else home)
    view.set_cookie(response, token)
    return response


async def _sign_out(view: View) -> web.Response:
    await view.node.part(Visits).end(view.visitor.token)
    response = view.redirect(view.url("/"))
    response.del_cookie(COOKIE, path=view.root or "/")
    return response
