"""An account's alerts: searches whose new matches go to a feed."""

from aiohttp import web

import plql
from gateway.refusal import Refusal
from gateway.services.alerts.saved import Alerts
from gateway.services.search.form import SearchForm, refusing_bad_queries
from gateway.translatable import N_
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
    asking, node = SearchForm.read(view.request.query), view.node
    with refusing_bad_queries():
        query = asking.request(view.caller, node.rulebook, node.settings.query.limits).query
        if query is None:
            raise Refusal(400, N_("An alert needs something to search for."))
        try:
            language, statement = "cql", plql.render(query, "cql")
        except plql.NotExpressibleError:
            language, statement = "plql", plql.render(query, "plql")
    title = " ".join([asking.text, *(text for _, text in asking.fields)]).strip()
    await _owned(view).create(view.caller, statement, language, title[:100])
    return view.redirect(view.url("/alerts"))


async def _delete(view: View) -> web.Response:
    await _owned(view).delete(view.caller, view.request.match_info["id"])
    return view.redirect(view.url("/alerts"))
