"""The partner's and the operator's pages: register by address, check, approve and watch."""

import time
from collections import Counter
from collections.abc import Sequence

from aiohttp import web

from gateway.accounts import Role
from gateway.federation.entries import State
from gateway.federation.health import Hour
from gateway.protocols.webapi.loading import Profiles
from gateway.refusal import Refusal
from gateway.services.registry.oversight import Oversight
from gateway.services.registry.registrar import Registrar
from gateway.translatable import N_
from gateway.web.pages.site import Site
from gateway.web.pages.view import View
from registry.credentials import Credentials
from registry.descriptions import WebApiDescription
from registry.model import Audience

_ENTRIES_PER_PAGE = 25
_HOURS = 48
_HOUR = 3600


def add_to(site: Site) -> None:
    site.get("/repositories", _entries)
    site.get("/register", _ask_address)
    site.post("/register", _register)
    site.get("/repositories/{name}", _entry)
    site.post("/repositories/{name}/conformance", _conformance)
    site.post("/repositories/{name}/access", _restrict)
    site.post("/repositories/{name}/{decision:approve|reject|withdraw}", _decide)


def _every_hour(known: Sequence[Hour]) -> list[Hour]:
    """The last `_HOURS` hours, with empty ones filled in, so that a chart's bars are evenly spaced in time."""
    by_start, now = {hour.hour: hour for hour in known}, int(time.time()) // _HOUR * _HOUR
    return [by_start.get(start) or Hour(start) for start in range(now - (_HOURS - 1) * _HOUR, now + 1, _HOUR)]


async def _hours(view: View, targets: Sequence[str]) -> dict[str, list[Hour]]:
    registrar = view.node.part(Registrar)
    return {name: _every_hour(await registrar.health_history(view.caller, name, _HOURS)) for name in targets}


async def _entries(view: View) -> web.Response:
    registrar, sought = view.node.part(Registrar), view.request.query.get("name", "").strip()
    entries, standings = await registrar.entries(view.caller), await registrar.standings(view.caller)
    failing = {name for name, standing in standings.items() if standing.failures}
    listed = sorted(
        (entry for entry in entries if sought.casefold() in f"{entry.name} {entry.title}".casefold()),
        # What needs attention comes first.
        key=lambda entry: (
            entry.state is not State.PENDING,
            failing.isdisjoint(entry.names.values()),
            entry.name,
        ),
    )
    end = view.page_number * _ENTRIES_PER_PAGE
    shown = await view.node.part(Oversight).statuses(view.caller, listed[end - _ENTRIES_PER_PAGE : end])
    return view.page(
        "repositories.html",
        entries=shown,
        hours=await _hours(
            view, [target.name for entry in shown for target in entry.targets if target.protocol]
        ),
        states=Counter(entry.state.value for entry in entries),
        failing=len(failing),
        sought=sought,
        more=end < len(listed),
    )


async def _ask_address(view: View) -> web.Response:
    view.caller.require(Role.PARTNER)
    return _address_form(view)


def _address_form(view: View, refusal: Refusal | None = None) -> web.Response:
    profiles = [(name, name) for name in view.node.part(Profiles).names]
    status, problem = (refusal.status, refusal.message) if refusal else (200, None)
    return view.page("register.html", status=status, problem=problem, profiles=profiles)


async def _register(view: View) -> web.Response:
    view.caller.require(Role.PARTNER)
    form = view.form
    credentials = Credentials(form.get("user", ""), form.get("password", ""), key=form.get("key", "").strip())
    try:
        saved = await view.node.part(Registrar).register_address(
            view.caller,
            form.get("address", ""),
            form.get("name") or None,
            form.get("protocol") or None,
            credentials,
            WebApiDescription(form["profile"]) if form.get("profile") else None,
        )
    except Refusal as refusal:
        return _address_form(view, refusal)
    if saved.warnings:
        return await _entry_page(view, saved.entry.name, saved.warnings)
    return view.redirect(view.url(f"/repositories/{saved.entry.name}"))


async def _entry(view: View) -> web.Response:
    return await _entry_page(view, view.request.match_info["name"], ())


async def _entry_page(view: View, name: str, warnings: Sequence[str]) -> web.Response:
    oversight = view.node.part(Oversight)
    entry = await oversight.status(view.caller, name)
    watched = [each for each in entry.targets if each.protocol and entry.state is not State.WITHDRAWN]
    return view.page(
        "repository.html",
        entry=entry,
        warnings=warnings,
        hours=await _hours(view, [each.name for each in watched]),
        harvests={each.name: await oversight.harvests(view.caller, each.name) for each in watched},
        history=await view.node.part(Registrar).history(view.caller, name),
    )


async def _conformance(view: View) -> web.Response:
    registrar = view.node.part(Registrar)
    entry = await registrar.entry(view.caller, view.request.match_info["name"])
    report = await registrar.doctor(view.caller, view.form.get("target") or entry.name)
    return view.page("conformance.html", entry=entry, report=report)


async def _restrict(view: View) -> web.Response:
    name, accounts = view.request.match_info["name"], view.form.get("accounts", "").replace(",", " ").split()
    roles = tuple(role.value for role in Role if f"role-{role}" in view.form)
    audience = Audience(accounts=tuple(accounts), roles=roles) if accounts or roles else None
    await view.node.part(Registrar).restrict(view.caller, name, audience)
    return view.redirect(view.url(f"/repositories/{name}"))


async def _decide(view: View) -> web.Response:
    registrar, name, seen = (
        view.node.part(Registrar),
        view.request.match_info["name"],
        view.form.get("version", ""),
    )
    # The form sends the version that it showed, so that nobody approves a change that they have not seen.
    if not (seen.isdecimal() and len(seen) < 10):
        raise Refusal(
            400,
            N_("This form has expired or came from another site. Go back, reload the page and try again."),
        )
    match view.request.match_info["decision"]:
        case "approve":
            await registrar.approve(view.caller, name, int(seen))
        case "reject":
            await registrar.reject(view.caller, name, view.form.get("reason", ""), int(seen))
        case _:
            await registrar.withdraw(view.caller, name, int(seen))
    return view.redirect(view.url(f"/repositories/{name}"))
