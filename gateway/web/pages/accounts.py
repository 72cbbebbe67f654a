"""The operator's pages for accounts. They do what `lodegate account` does.

Every form ends in a redirect and can be sent twice with one effect, so that a reload or a double click does no harm.
"""

import base64
import hmac
from collections.abc import Awaitable, Callable
from urllib.parse import quote

from aiohttp import web

from gateway.accounts import SECRET_PREFIX, Account, Role
from gateway.refusal import Refusal
from gateway.services.accounts.erasure import erase
from gateway.services.accounts.providers import Providers
from gateway.translatable import N_
from gateway.web.pages.site import STALE_FORM, Site
from gateway.web.pages.view import View
from gateway.web.visits import new_token

_PER_PAGE = 50
_FROM_PROVIDER = "provider"
_NO_SUCH_ACCOUNT = N_("There is no such account. It may have been erased.")
# Why an account could not be added, by the refusal's status.
_NOT_ADDED = {
    "400": N_("A name has up to 64 letters, digits and . @ + - _ and starts with a letter or digit."),
    "409": N_("Another account has that name, or that fixed session identifier."),
}
# What a page says after a change, by its `done` parameter.
_DONE = {
    "save": N_("Saved."),
    "revoke": N_("The account is revoked. Its secret and its sign-ins no longer work."),
    "restore": N_("The account is restored."),
    "erase": N_("The account is erased."),
}


def add_to(site: Site) -> None:
    site.get("/accounts", _list)
    site.post("/accounts", _add)
    site.get("/accounts/{name}", _show)
    site.post(f"/accounts/{{name}}/{{change:{'|'.join(_CHANGES)}}}", _change)


async def _list(view: View) -> web.Response:
    view.caller.require(Role.OPERATOR)
    sought = view.request.query.get("q", "").strip()
    listed = [each for each in await view.node.accounts.all() if sought.casefold() in each.name.casefold()]
    end = view.page_number * _PER_PAGE
    return view.page(
        "accounts.html",
        accounts=listed[end - _PER_PAGE : end],
        more=len(listed) > end,
        sought=sought,
        providers=await view.node.part(Providers).all(),
        problem=_NOT_ADDED.get(view.request.query.get("refused", "")),
        done=_DONE.get(view.request.query.get("done", "")),
        issue=new_token(),
    )


async def _show(view: View) -> web.Response:
    view.caller.require(Role.OPERATOR)
    account = await view.node.accounts.find(view.request.match_info["name"])
    if account is None:
        raise Refusal(404, _NO_SUCH_ACCOUNT)
    secret = _secret(view, account.name, view.request.query.get("issued", ""))
    return view.page(
        "account_details.html",
        account=account,
        here=_path(account.name),
        secret=secret if await view.node.accounts.has_secret(account.name, secret) else None,
        done=_DONE.get(view.request.query.get("done", "")),
        issue=new_token(),
    )


def _path(name: str) -> str:
    return "/accounts/" + quote(name, safe="@")


def _secret(view: View, name: str, issue: str) -> str:
    """The secret that a form issues. It derives from the operator's cookie and the form's random `issue` field.

    So a form that is sent twice sets one secret, and the page after it can show a secret that is stored nowhere.
    """
    digest = hmac.digest(view.visitor.token.encode(), f"secret {name} {issue}".encode(), "sha256")
    return SECRET_PREFIX + base64.urlsafe_b64encode(digest).decode().rstrip("=")


def _issue(view: View) -> str:
    if not view.form.get("issue"):
        raise Refusal(400, STALE_FORM)
    return view.form["issue"]


def _role(view: View) -> Role:
    if view.form.get("role") not in tuple(Role):
        raise Refusal(400, N_("Choose one of the roles."))
    return Role(view.form["role"])


async def _add(view: View) -> web.Response:
    view.caller.require(Role.OPERATOR)
    accounts, name, role = view.node.accounts, view.form.get("name", "").strip(), _role(view)
    secret = _secret(view, name, _issue(view))
    try:
        fixed_session = view.form.get("fixed_session", "").strip() or None
        await accounts.add(name, role, fixed_session=fixed_session, secret=secret)
    except Refusal as refusal:
        if str(refusal.status) not in _NOT_ADDED:
            raise
        if not await accounts.has_secret(name, secret):
            return view.redirect(view.url("/accounts", refused=refusal.status, name=name[:100], role=role))
    return view.redirect(view.url(_path(name), issued=_issue(view)))


async def _change(view: View) -> web.Response:
    view.caller.require(Role.OPERATOR)
    name, change = view.request.match_info["name"], view.request.match_info["change"]
    if name == view.caller.name:
        raise Refusal(409, N_("You cannot change your own account here. Ask another operator."))
    try:
        account = await view.node.accounts.find(name)
        if account is None:
            raise Refusal(404, _NO_SUCH_ACCOUNT)
        await _CHANGES[change](view, account)
    except Refusal as refusal:
        # The second click on Erase finds the account gone.
        if (change, refusal.status) != ("erase", 404):
            raise
    if change == "reset":
        return view.redirect(view.url(_path(name), issued=_issue(view)))
    return view.redirect(view.url("/accounts" if change == "erase" else _path(name), done=change))


async def _save(view: View, account: Account) -> None:
    accounts = view.node.accounts
    await accounts.grant(account.name, None if view.form.get("role") == _FROM_PROVIDER else _role(view))
    await accounts.trust(account.name, "trusted" in view.form)
    await accounts.read_as_text(account.name, "reads_text" in view.form)


async def _reset(view: View, account: Account) -> None:
    await view.node.accounts.reset(account.name, _secret(view, account.name, _issue(view)))


async def _revoke(view: View, account: Account) -> None:
    await view.node.accounts.revoke(account.name)


async def _restore(view: View, account: Account) -> None:
    """For an account that signs in through a provider. Its new secret is shown to nobody."""
    if account.revoked_at:
        await view.node.accounts.reset(account.name)


async def _erase(view: View, account: Account) -> None:
    if "sure" not in view.form:
        raise Refusal(400, N_("Tick the box to confirm that the account is to be erased."))
    await erase(view.node, account.name)


_CHANGES: dict[str, Callable[[View, Account], Awaitable[None]]] = {
    "save": _save,
    "reset": _reset,
    "revoke": _revoke,
    "restore": _restore,
    "erase": _erase,
}
