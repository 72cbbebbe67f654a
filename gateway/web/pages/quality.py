"""The partner's pages for one collection: its quality report, and a repair with its effect."""

import asyncio
from collections.abc import Awaitable, Mapping
from typing import Any, TypeVar

import msgspec
from aiohttp import web

from gateway.federation.catalogue import Catalogue
from gateway.model.facets import FACET_TABLE
from gateway.refusal import Refusal
from gateway.services.quality.effect import RepairEffect
from gateway.services.quality.export import report_csv
from gateway.services.quality.repairing import Edit, Repairing
from gateway.services.quality.reports import QualityReports
from gateway.services.quality.survey import own_collection
from gateway.services.usage.spreadsheet import csv_download
from gateway.services.works.labels import Labels
from gateway.web.pages.site import STALE_FORM, Site
from gateway.web.pages.view import View
from mappings.constraints import INTEGRITY
from mappings.repairs import Repair, repairable
from mappings.words import whole

T = TypeVar("T")

# Seconds that a page waits for its figures. It then says that they are coming, and reloads itself.
_PATIENCE = 8.0
_RELOAD = "3"
_VERSIONS_SHOWN = 20


def add_to(site: Site) -> None:
    site.get("/collections/{name}/quality", _report)
    site.get("/collections/{name}/quality.csv", _export)
    site.get("/collections/{name}/repair", _preview)
    site.post("/collections/{name}/repair", _save)


async def _context(view: View) -> dict[str, Any]:
    """What both pages show. It refuses a collection that is not the caller's."""
    federation, rulebook = await view.node.part(Catalogue).current(), view.node.rulebook
    collection = own_collection(federation, view.caller, view.request.match_info["name"])
    labels = Labels(rulebook, federation, view.language)
    return {
        "collection": collection,
        "here": f"/collections/{collection.name}",
        "labels": labels,
        "words": view.request.query.get("words", ""),
        "choices": {name: _choices(view, labels, name) for name in repairable(rulebook.concepts)},
    }


def _choices(view: View, labels: Labels, name: str) -> list[tuple[str, str]]:
    """A concept's terms by their labels. Of two with one label, the later vocabulary's is the more widely used."""
    concepts = view.node.rulebook.concepts
    keys = (key for each in concepts[name].covered for key in concepts[each].terms)
    by_label = {labels.term(name, key): key for key in keys}
    return [(by_label[label], label) for label in sorted(by_label, key=whole)]


async def _page(view: View, template: str, figures: Awaitable[T] | None, **context: Any) -> web.Response:
    """A page whose figures may be slow, or refused for a reason that the reader can mend on it."""
    made, problem, waiting = None, None, False
    try:
        made = await asyncio.wait_for(figures, _PATIENCE) if figures else None
    except TimeoutError:
        waiting = True
    except Refusal as refusal:
        problem = refusal
    page = view.page(
        template,
        status=problem.status if problem else 200,
        made=made,
        problem=problem,
        waiting=waiting,
        **context,
    )
    if waiting:
        page.headers["Refresh"] = _RELOAD
    return page


async def _report(view: View) -> web.Response:
    context, profile = await _context(view), view.request.query.get("profile", "")
    name, rulebook = context["collection"].name, view.node.rulebook
    history = await view.node.part(Repairing).history(view.caller, name, _VERSIONS_SHOWN)
    return await _page(
        view,
        "quality.html",
        view.node.part(QualityReports).report(view.caller, name, profile, context["words"]),
        history=history,
        profile=profile,
        profiles=[(key, key) for key in rulebook.profiles if key != INTEGRITY],
        **context,
    )


async def _export(view: View) -> web.Response:
    query, name = view.request.query, view.request.match_info["name"]
    report = await view.node.part(QualityReports).report(
        view.caller, name, query.get("profile"), query.get("words", "")
    )
    return csv_download(report_csv(report), f"{report.collection}-quality.csv")


async def _edit(view: View, fields: Mapping[str, str]) -> Edit:
    """The change that a form asks for. Its button gives the action."""
    repairing, action = view.node.part(Repairing), fields.get("action", "")
    concept, stated, term = (fields.get(name, "") for name in ("concept", "stated", "term"))
    if action == "remove":
        return repairing.removing(concept, stated)
    try:
        if action == "restore":
            version = msgspec.convert(fields.get("version"), int, strict=False)
            return await repairing.restoring(view.caller, view.request.match_info["name"], version)
        given = {
            "action": action,
            "concept": concept,
            "stated": stated,
            "term": "" if action == "ignore" else term,
        }
        return repairing.adding(msgspec.convert(given, Repair))
    except msgspec.ValidationError:
        raise Refusal(400, STALE_FORM) from None


async def _preview(view: View) -> web.Response:
    context, query = await _context(view), view.request.query
    asked = {name: query.get(name, "") for name in ("action", "concept", "stated", "term", "version")}
    if asked["action"] != "restore" and asked["concept"] not in context["choices"]:
        raise Refusal(400, STALE_FORM)

    async def effect() -> RepairEffect:
        edit = await _edit(view, asked)
        return await view.node.part(QualityReports).effect(
            view.caller, context["collection"].name, edit, context["words"]
        )

    return await _page(
        view, "repair.html", effect() if asked["action"] else None, asked=asked, facets=FACET_TABLE, **context
    )


async def _save(view: View) -> web.Response:
    name = (await _context(view))["collection"].name
    await view.node.part(Repairing).change(view.caller, name, await _edit(view, view.form))
    return view.redirect(
        view.url(f"/collections/{name}/quality", words=view.form.get("words") or None, saved=1)
    )
