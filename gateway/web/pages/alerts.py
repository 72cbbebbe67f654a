"""An account's alerts: searches whose new matches go to a feed."""

from aiohttp import web

from gateway.refusal import Refusal
from gateway.services.alerts.saved import MAX_TITLE, Alerts
from gateway.services.search.form import SearchForm
from gateway.services.search.restrictions import restrictions_of
from gateway.translatable import N_
from gateway.web.pages.search import labels_for
from gateway.web.pages.site import Site
from gateway.web.pages.view import View


def add_to(site: Site) -> None:
    site.get("/alerts", _alerts)
    site.post("/alerts", _create)
    site.post("/alerts/{id}/delete", _delete)


def _owned(view: View) -> Alerts:
    if not view.visitor.signed_in:
        raise Refusal(401, N_("Alerts need an account."))
    return view.node.part(Alerts)


async def _alerts(view: View) -> web.Response:
    return view.page("alerts.html", alerts=await _owned(view).of(view.caller))


async def _create(view: View) -> web.Response:
    form, labels = SearchForm.read(view.request.query), await labels_for(view)
    parts = [form.text, *(each.text for each in restrictions_of(form, labels, view.gettext))]
    title = " · ".join(filter(None, parts))
    await _owned(view).save(
        view.caller, form, title if len(title) <= MAX_TITLE else title[: MAX_TITLE - 1] + "…"
    )
    return view.redirect(view.url("/alerts"))


async def _delete(view: View) -> web.Response:
    await _owned(view).delete(view.caller, view.request.match_info["id"])
    return view.redirect(view.url("/alerts"))
