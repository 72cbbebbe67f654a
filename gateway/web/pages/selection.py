"""The route that keeps a teacher's ticks while they page and search within an LTI launch."""

from aiohttp import web

from gateway.model.links import local_path
from gateway.refusal import Refusal
from gateway.services.lti.selections import Selected, Selections, refuse_too_many
from gateway.translatable import N_
from gateway.web.pages.view import View
from gateway.web.pages.work import presented

NOT_PICKING = N_("To add resources, open this search from where your course adds content.")
# A form has one such field for each work that it shows, so that a box left empty can be told from one not shown.
_TITLE = "title:"


async def posted_selection(view: View) -> tuple[Selected, ...]:
    """Store what the posted form ticked, unticked and removed, and return the launch's whole selection."""
    launch = view.visitor.launch
    if launch is None or launch.deep_linking is None:
        raise Refusal(403, NOT_PICKING)
    shown = {name.removeprefix(_TITLE): title for name, title in view.form.items() if name.startswith(_TITLE)}
    removed = view.form.get("remove")
    posted = (await view.request.post()).getall("work", [])
    ticked = [work for work in posted if isinstance(work, str) and work and work != removed]
    refuse_too_many(ticked)
    return await view.node.part(Selections).change(
        view.visitor.token,
        [Selected(work, shown[work] if work in shown else await _title_of(view, work)) for work in ticked],
        {*shown, removed or ""}.difference(ticked),
        several=launch.deep_linking.takes_several,
    )


async def _title_of(view: View, work: str) -> str:
    title = (await presented(view, work)).title
    return title.text if title else ""


async def keep_selection(view: View) -> web.Response:
    """Answers the script with the selection's part of the page, and a plain form with the page that it was on."""
    selection = await posted_selection(view)
    if "part" in view.request.query:
        return view.page("selection.html", selection=selection)
    return view.redirect(view.root + local_path(view.form.get("from", "")))
