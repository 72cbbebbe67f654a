"""A work's page, its records, its citation, its rating, and a librarian's merges and splits."""

from aiohttp import web

from gateway.federation.catalogue import Catalogue
from gateway.model.search import Copy
from gateway.records.model import Version, record_key, record_path
from gateway.records.store import RecordStore
from gateway.refusal import Refusal
from gateway.services.usage.book import UsageBook
from gateway.services.works.deciding import Decisions, may_decide
from gateway.services.works.lookup import ORIGINAL, find_work, record_form
from gateway.services.works.presenting import Presented
from gateway.translatable import N_
from gateway.web.pages.search import labels_for
from gateway.web.pages.site import Site
from gateway.web.pages.view import View
from gateway.works.copies import key_of
from gateway.works.ratings import STARS, Ratings


def add_to(site: Site) -> None:
    site.get("/works/{id}", _work)
    site.get(r"/works/{id}/records/{source:[0-9]{1,4}}", _record)
    site.get("/works/{id}/citation.ris", _citation)
    site.post("/works/{id}/rating", _rate)
    site.post("/works/{id}/merge", _merge)
    site.post("/works/{id}/split", _split)
    site.post("/works/{id}/undo", _undo)


async def presented(view: View, identifier: str | None = None) -> Presented:
    work = await find_work(view.node, view.caller, identifier or view.request.match_info["id"])
    return Presented(work, await labels_for(view), view.node.rulebook)


async def _work(view: View) -> web.Response:
    shown, rater = await presented(view), view.visitor.rater
    if shown.work.id != view.request.match_info["id"]:
        # Not a permanent redirect, since a merge can be undone.
        return view.redirect(_page_of(view, shown.work.id))
    federation = await view.node.part(Catalogue).current()
    if "rated" not in view.request.query:
        await view.node.part(UsageBook).count("views", shown.work)
    return view.page(
        "work.html",
        shown=shown,
        labels=shown.labels,
        given=await view.node.part(Ratings).given_by(rater, shown.work) if rater else None,
        versions=[await _versions(view, copy) for copy in shown.work.copies],
        own_copies={
            key_of(c): c for c in shown.work.copies if may_decide(federation, view.caller, c.collection)
        },
        decisions=await view.node.part(Decisions).of(view.caller, shown.work),
    )


async def _versions(view: View, copy: Copy) -> list[tuple[Version, str]]:
    """The stored versions of a record that the gateway holds, each with its fixed address."""
    key = record_key(copy.collection, copy.identifier or "")
    return [(each, record_path(key, each.number)) for each in await view.node.part(RecordStore).versions(key)]


async def _record(view: View) -> web.Response:
    shown, source = await presented(view), int(view.request.match_info["source"])
    standard = view.request.query.get("standard", ORIGINAL)
    form = record_form(shown.work, source, standard, view.node.rulebook)
    if "download" in view.request.query:
        return _download(form.xml, form.media_type, f"{shown.work.id}-{standard}.{form.syntax}")
    return view.page(
        "record.html", shown=shown, labels=shown.labels, source=source, standard=standard, form=form
    )


async def _citation(view: View) -> web.Response:
    shown = await presented(view)
    return _download(shown.ris(), "application/x-research-info-systems", f"{shown.work.id}.ris")


def _download(text: str, media_type: str, name: str) -> web.Response:
    headers = {"Content-Disposition": f'attachment; filename="{name}"'}
    return web.Response(text=text, content_type=media_type, headers=headers)


async def _rate(view: View) -> web.Response:
    rater, given = view.visitor.rater, view.form.get("stars", "")
    if view.visitor.launch is None:
        view.caller.require()
    if rater is None:
        raise Refusal(403, N_("Only teachers and people with an account can rate a resource."))
    stars = {"": None} | {str(number): number for number in STARS}
    if given not in stars:
        raise Refusal(400, N_("A rating is a whole number of stars from 1 to 5."))
    work = (await presented(view)).work
    await view.node.part(Ratings).give(rater, work, stars[given])
    return view.redirect(_page_of(view, work.id, rated=1) + "#rating")


async def _merge(view: View) -> web.Response:
    await view.node.part(Decisions).merge(
        view.caller, view.request.match_info["id"], view.form.get("work", "")
    )
    return await _decided(view)


async def _split(view: View) -> web.Response:
    chosen = map(str, (await view.request.post()).getall("copy", []))
    await view.node.part(Decisions).split(view.caller, view.request.match_info["id"], chosen)
    return await _decided(view)


async def _undo(view: View) -> web.Response:
    await view.node.part(Decisions).undo(view.caller, view.form.get("decision", ""))
    return await _decided(view)


async def _decided(view: View) -> web.Response:
    return view.redirect(_page_of(view, (await presented(view)).work.id) + "#grouping")


def _page_of(view: View, identifier: str, **parameters: object) -> str:
    return view.url(f"/works/{identifier}", back=view.came_from_results, **parameters)
