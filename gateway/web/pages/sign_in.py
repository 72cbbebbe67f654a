"""Signing in, with an account's name and secret or through an identity provider, and out again.

Whatever happens on the way, a person ends on the page that they came from, in the language that they chose.
"""

import logging

from aiohttp import web
from yarl import URL

from gateway.accounts import Role
from gateway.http.caller import peer_of
from gateway.model.links import local_path
from gateway.refusal import Refusal
from gateway.services.accounts.logins import Destination, ProviderLogins
from gateway.services.accounts.openid import ProviderError
from gateway.services.accounts.providers import Provider, Providers
from gateway.translatable import N_
from gateway.web.pages.site import NO_SUCH_PAGE, Site, check_form
from gateway.web.pages.view import COOKIE, LANGUAGE_PARAMETER, View
from gateway.web.visits import Visitor, Visits, new_token

_HOMES = {Role.OPERATOR: "/repositories", Role.PARTNER: "/repositories", Role.DEPOSITOR: "/deposit"}
# A stranger's destination is stored, so its size is bounded.
_LONGEST_PAGE = 8000
# What the sign-in page says, by its `problem` parameter.
_PROBLEMS = {
    "wrong": N_("That name and secret do not match an account."),
    "ended": N_("Your sign-in has ended, so nothing was changed. Sign in, and then do it again."),
    "stale": N_("That sign-in took too long, or began in another browser. Please try again."),
    "denied": N_("The sign-in was cancelled, or your institution did not allow it."),
    "failed": N_("Signing in through your institution did not work. Try again, or tell the operator."),
    "barred": N_("Your institution's account has no access here. The operator can tell you more."),
}
log = logging.getLogger(__name__)


def add_to(site: Site) -> None:
    site.get("/sign-in", _ask)
    # These two change the cookie, so a double click's second form comes with a CSRF token that no longer fits.
    site.post("/sign-in", _sign_in, checks_itself=True)
    site.post("/sign-out", _sign_out, checks_itself=True)
    site.get("/sign-in/{provider}", _go_to_provider)
    site.get("/sign-in/{provider}/callback", _return_from_provider)


async def _ask(view: View) -> web.Response:
    # Set a cookie before sign-in too, since the form's CSRF token is derived from it.
    if not view.visitor.token:
        view.visitor = Visitor(new_token())
    query = view.request.query
    response = await _page(view, await _nearest_page(view, query.get("next", "")), query.get("problem", ""))
    if view.visitor.launch is None:
        view.set_cookie(response, view.visitor.token)
    return response


async def _page(view: View, wanted: str, problem: str, status: int = 200) -> web.Response:
    # A provider's pages refuse to be framed, and a launch has no cookie to come back to.
    providers = [] if view.framed else await view.node.part(Providers).all()
    return view.page(
        "sign_in.html", status=status, next=wanted, problem=_PROBLEMS.get(problem), providers=providers
    )


async def _nearest_page(view: View, wanted: str) -> str:
    """`wanted`, unless only a form can be sent there, as to a step of a longer job: then the page above it."""
    address = URL(local_path(wanted))
    # aiohttp cannot clone a request whose body has been read.
    while address.path != "/" and not view.request.body_exists:
        match = await view.request.app.router.resolve(view.request.clone(rel_url=address))
        if not isinstance(match.http_exception, web.HTTPMethodNotAllowed):
            break
        address = address.parent
        wanted = str(address)
    return "" if address.path == "/sign-in" else wanted


def _destination(view: View, wanted: str) -> Destination:
    return Destination(
        wanted if len(wanted) <= _LONGEST_PAGE else "", view.carried.get(LANGUAGE_PARAMETER, "")
    )


async def _sign_in(view: View) -> web.Response:
    wanted, name = view.form.get("next", ""), view.form.get("name", "")
    if view.visitor.signed_in and name.strip().lower() == str(view.caller.name).lower():
        return await _arrive(view, view.visitor.token, _destination(view, wanted))
    check_form(view.request, view.visitor, view.form.get("csrf", ""))
    token = await view.node.part(Visits).sign_in(name, view.form.get("secret", ""), peer_of(view.request))
    if token is None:
        return await _page(view, wanted, "wrong", status=403)
    return await _arrive(view, token, _destination(view, wanted))


async def _provider(view: View) -> Provider:
    provider = await view.node.part(Providers).named(view.request.match_info["provider"])
    if provider is None or view.framed:
        raise Refusal(404, NO_SUCH_PAGE)
    return provider


async def _go_to_provider(view: View) -> web.Response:
    provider, browser = await _provider(view), view.visitor.token or new_token()
    destination = _destination(view, view.request.query.get("next", ""))
    try:
        address = await view.node.part(ProviderLogins).begin(
            provider, browser, view.base_url, destination, view.language
        )
    except ProviderError as error:
        return _failed(view, provider, error, destination)
    response = view.redirect(address)
    view.set_cookie(response, browser)
    return response


async def _return_from_provider(view: View) -> web.Response:
    provider, answer, logins = await _provider(view), view.request.query, view.node.part(ProviderLogins)
    login = await logins.find(provider, view.visitor.token, answer.get("state", ""))
    if answer.get("error") == "access_denied":
        return _ask_again(view, "denied", login.destination)
    if login.attempt is None:
        # Back, or a second tab, brings an old answer to someone who has signed in meanwhile.
        if view.visitor.signed_in:
            return await _arrive(view, view.visitor.token, login.destination)
        return _ask_again(view, "stale", login.destination)
    try:
        name = await logins.complete(provider, login.attempt, answer)
    except ProviderError as error:
        return _failed(view, provider, error, login.destination)
    if name is None:
        return _ask_again(view, "barred", login.destination)
    return await _arrive(view, await view.node.part(Visits).sign_in_as(name), login.destination)


def _failed(view: View, provider: Provider, error: ProviderError, destination: Destination) -> web.Response:
    log.warning("A sign-in through %s failed: %s", provider.name, error)
    return _ask_again(view, "failed", destination)


def _ask_again(view: View, problem: str, destination: Destination) -> web.Response:
    """A redirect, so that a reload does not send the provider's answer again."""
    language = {LANGUAGE_PARAMETER: destination.language or None}
    return view.redirect(view.url("/sign-in", next=destination.page or None, problem=problem, **language))


async def _arrive(view: View, token: str, destination: Destination) -> web.Response:
    role = (await view.node.part(Visits).signed_in(token)).caller.role
    address = URL(local_path(destination.page or (_HOMES.get(role, "/") if role else "/")), encoded=True)
    if destination.language:
        address = address.update_query({LANGUAGE_PARAMETER: destination.language})
    response = view.redirect(view.root + str(address))
    view.set_cookie(response, token)
    return response


async def _sign_out(view: View) -> web.Response:
    response = view.redirect(view.url("/"))
    if view.visitor.token:
        check_form(view.request, view.visitor, view.form.get("csrf", ""))
        await view.node.part(Visits).end(view.visitor.token)
        response.del_cookie(COOKIE, path=view.root or "/")
    return response
