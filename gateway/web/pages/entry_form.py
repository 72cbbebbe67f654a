"""The form in which a partner changes an entry's title, description, addresses and credentials."""

from aiohttp import web

from gateway.refusal import Refusal
from gateway.services.registry.amending import Amendment, ChecksFailed, EntryEditor
from gateway.services.registry.oversight import Oversight
from gateway.web.pages.site import STALE_FORM, Site
from gateway.web.pages.view import View

_TRANSLATION = "title-"


def add_to(site: Site) -> None:
    site.get("/repositories/{name}/edit", _form)
    site.post("/repositories/{name}/edit", _save)


def version_shown(view: View) -> int:
    """The version of the entry that a form showed, so that nobody acts on a change that they have not seen."""
    seen = view.form.get("version", "")
    if not (seen.isdecimal() and len(seen) < 10):
        raise Refusal(400, STALE_FORM)
    return int(seen)


async def _form(view: View, refusal: Refusal | None = None) -> web.Response:
    return view.page(
        "entry_form.html",
        status=refusal.status if refusal else 200,
        entry=await view.node.part(Oversight).status(view.caller, view.request.match_info["name"]),
        refusal=refusal,
        report=refusal.report if isinstance(refusal, ChecksFailed) else None,
    )


async def _save(view: View) -> web.Response:
    form, name = view.form, view.request.match_info["name"]
    # Each target has a form of its own on the page, and its fields' names end with its number.
    field = {key.rpartition("-")[0]: value for key, value in form.items()} if "target" in form else {}
    change = Amendment(
        title=form.get("title"),
        description=form.get("description"),
        translations={
            key.removeprefix(_TRANSLATION): text for key, text in form.items() if key.startswith(_TRANSLATION)
        },
        target=form.get("target", ""),
        addresses=tuple(filter(str.strip, field.get("addresses", "").splitlines())),
        user=field.get("user", ""),
        password=field.get("password", ""),
        key=field.get("key", ""),
        remove_credentials="remove" in field,
        despite_failures="despite" in field,
        version=version_shown(view),
    )
    try:
        saved = await view.node.part(EntryEditor).amend(view.caller, name, change)
    except Refusal as refusal:
        return await _form(view, refusal)
    return view.redirect(view.url(f"/repositories/{name}", saved=saved.entry.version))
