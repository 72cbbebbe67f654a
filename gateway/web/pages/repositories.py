"""The partner's and the operator's pages: register by address, check, approve and watch."""

import time
from collections import Counter
from collections.abc import Awaitable, Callable, Sequence

from aiohttp import web

from gateway.accounts import Role
from gateway.federation.editing import has_audience
from gateway.federation.entries import Entry, State
from gateway.federation.health import Hour
from gateway.protocols.webapi.loading import Profiles
from gateway.refusal import Refusal
from gateway.services.accounts.providers import Providers
from gateway.services.registry.oversight import Oversight
from gateway.services.registry.registrar import Registrar
from gateway.web.pages import entry_form
from gateway.web.pages.site import Site
from gateway.web.pages.view import View
from registry.credentials import Credentials
from registry.descriptions import WebApiDescription
from registry.model import Audience

_ENTRIES_PER_PAGE = 25
_HOURS = 48
_HOUR = 3600
_STATE_AFTER = {
    "approve": State.APPROVED,
    "reject": State.REJECTED,
    "withdraw": State.WITHDRAWN,
    "resubmit": State.PENDING,
}


def add_to(site: Site) -> None:
    site.get("/repositories", _entries)
    site.get("/register", _ask_address)
    site.post("/register", _register)
    site.get("/repositories/{name}", _entry)
    site.post("/repositories/{name}/conformance", _conformance)
    site.post("/repositories/{name}/access", _restrict)
    site.post("/repositories/{name}/{decision:approve|reject|withdraw|resubmit}", _decide)
    entry_form.add_to(site)


def _every_hour(known: Sequence[Hour]) -> list[Hour]:
    """The last `_HOURS` hours, with empty ones filled in, so that a chart's bars are evenly spaced in time."""
    by_start, now = {hour.hour: hour for hour in known}, int(time.time()) // _HOUR * _HOUR
    return [by_start.get(start) or Hour(start) for start in range(now - (_HOURS - 1) * _HOUR, now + 1, _HOUR)]


async def _hours(view: View, targets: Sequence[str]) -> dict[str, list[Hour]]:
    registrar = view.node.part(Registrar)
    return {name: _every_hour(await registrar.health_history(view.caller, name, _HOURS)) for name in targets}


async def _entries(view: View) -> web.Response:
    registrar, sought = view.node.part(Registrar), view.request.query.get("name", "").strip()
    entries, standings = (
        await registrar.entries(view.caller),
        await view.node.part(Oversight).standings(view.caller),
    )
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


async def _entry_page(
    view: View,
    name: str,
    warnings: Sequence[str],
    mistyped: Sequence[str] = (),
    stray_groups: Sequence[str] = (),
) -> web.Response:
    oversight = view.node.part(Oversight)
    entry = await oversight.status(view.caller, name)
    watched = [each for each in entry.targets if each.protocol and entry.state is not State.WITHDRAWN]
    return view.page(
        "repository.html",
        status=422 if mistyped or stray_groups else 200,
        entry=entry,
        warnings=warnings,
        mistyped=mistyped,
        stray_groups=stray_groups,
        providers=await view.node.part(Providers).all(),
        saved=view.request.query.get("saved") == str(entry.version),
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
    # One to a line, since a group's name may hold commas and spaces.
    groups = tuple(filter(str.strip, view.form.get("groups", "").splitlines()))
    audience = Audience(tuple(accounts), roles, groups) if accounts or roles or groups else None
    registrar = view.node.part(Registrar)
    # A name that the policy has already may stay: its account may have been revoked for a while.
    known_of = (await view.node.part(Oversight).status(view.caller, name)).unknown_accounts
    if mistyped := [each for each in await registrar.unknown_accounts(audience) if each not in known_of]:
        return await _entry_page(view, name, (), mistyped)
    if strays := await view.node.part(Providers).unknown_groups(audience.groups if audience else ()):
        return await _entry_page(view, name, (), stray_groups=strays)
    entry = await _once(
        view, registrar.restrict(view.caller, name, audience), lambda now: has_audience(now.entity, audience)
    )
    return view.redirect(view.url(f"/repositories/{name}", saved=entry.version))


async def _decide(view: View) -> web.Response:
    registrar, caller, seen = view.node.part(Registrar), view.caller, entry_form.version_shown(view)
    name, decision = view.request.match_info["name"], view.request.match_info["decision"]
    change: Awaitable[object]
    match decision:
        case "approve":
            change = registrar.approve(caller, name, seen)
        case "reject":
            change = registrar.reject(caller, name, view.form.get("reason", ""), seen)
        case "resubmit":
            change = registrar.resubmit(caller, name, seen)
        case _:
            change = registrar.withdraw(caller, name, seen)
    await _once(view, change, lambda now: now.state is _STATE_AFTER[decision])
    return view.redirect(view.url(f"/repositories/{name}"))


async def _once(view: View, change: Awaitable[object], is_done: Callable[[Entry], bool]) -> Entry:
    """Make a change and return the entry. A form that is sent twice finds its own work done, which is no conflict."""
    conflict = None
    try:
        await change
    except Refusal as refusal:
        if refusal.status not in (409, 410, 412):
            raise
        conflict = refusal
    entry = await view.node.part(Registrar).entry(view.caller, view.request.match_info["name"])
    if conflict and not is_done(entry):
        raise conflict
    return entry
