"""The LTI routes: login, launch, registration, and the reply that adds a teacher's choices to a course."""

import functools

from aiohttp import web

from gateway.model.links import web_address
from gateway.refusal import Refusal
from gateway.search.engine import SearchEngine
from gateway.services.lti.keys import SigningKey
from gateway.services.lti.logins import Logins
from gateway.services.lti.messages import CourseLink, LtiError, deep_link_reply
from gateway.services.lti.registration import register, tool_addresses
from gateway.services.lti.selections import TITLE_LENGTH
from gateway.services.usage.book import UsageBook
from gateway.services.works.presenting import Presented
from gateway.translatable import N_
from gateway.web.pages.selection import NOT_PICKING, keep_selection, posted_selection
from gateway.web.pages.site import Page, Site
from gateway.web.pages.view import View
from gateway.web.pages.work import presented
from gateway.web.visits import Visitor, Visits

_DESCRIPTION_LENGTH = 500


def add_to(site: Site) -> None:
    site.get("/lti/jwks", _public_keys)
    site.get("/lti/login", _refusing(_login))
    site.post("/lti/login", _refusing(_login), from_platform=True)
    site.post("/lti/launch", _refusing(_launch), from_platform=True)
    site.post("/lti/selection", keep_selection)
    site.post("/lti/reply", _refusing(_reply))
    site.get("/lti/register/{token}", _refusing(_register))


def _refusing(page: Page) -> Page:
    @functools.wraps(page)
    async def refusing(view: View) -> web.StreamResponse:
        try:
            return await page(view)
        except LtiError as error:
            raise Refusal(400, str(error)) from None

    return refusing


async def _public_keys(view: View) -> web.Response:
    return web.json_response({"keys": [await view.node.part(SigningKey).public()]})


async def _login(view: View) -> web.Response:
    parameters = {**view.request.query, **view.form}
    return view.redirect(
        str(await view.node.part(Logins).begin(parameters, tool_addresses(view.base_url)["launch"]))
    )


async def _launch(view: View) -> web.Response:
    visits = view.node.part(Visits)
    platform, launch = await view.node.part(Logins).complete(view.form)
    view = View(view.request, await visits.launched(await visits.launch(platform, launch)) or Visitor())
    work, address = launch.parameter("work"), web_address(launch.parameter("url"))
    if launch.deep_linking or not address:
        return view.redirect(view.url("/"))
    # The launch opens a link that was added earlier. It carries its own title and address, so it works even if the
    # work has expired here.
    known = await view.node.part(SearchEngine).work(work, view.caller)
    return view.page(
        "course_link.html", title=launch.parameter("title") or address, address=address, work=known
    )


async def _reply(view: View) -> web.Response:
    launch, platform = view.visitor.launch, view.visitor.platform
    if launch is None or platform is None or launch.deep_linking is None:
        raise Refusal(403, NOT_PICKING)
    works = [] if "cancel" in view.form else await _chosen(view)
    claims = deep_link_reply(
        launch,
        [_course_link(view, shown) for shown in works],
        issuer=platform.issuer,
        client_id=platform.client_id,
        launch_url=tool_addresses(view.base_url)["launch"],
    )
    token = await view.node.part(SigningKey).sign(claims)
    for shown in works:
        await view.node.part(UsageBook).count("course_links", shown.work)
    return view.page("lti_reply.html", token=token, address=launch.deep_linking.deep_link_return_url)


async def _chosen(view: View) -> list[Presented]:
    """The selection, with what this form adds to it. Two ticks that have since become one work give one link."""
    works: dict[str, Presented] = {}
    for selected in await posted_selection(view):
        try:
            shown = await presented(view, selected.work)
        except Refusal:
            message = view.gettext(
                "“%(title)s” is no longer available. Go back and remove it from the selection."
            )
            raise Refusal(409, message % {"title": selected.title or view.gettext("Untitled")}) from None
        works.setdefault(shown.work.id, shown)
    if not works:
        raise Refusal(400, N_("Go back and select between one and fifty resources."))
    return list(works.values())


def _course_link(view: View, shown: Presented) -> CourseLink:
    addresses = [*shown.addresses, f"{view.base_url}/works/{shown.work.id}"]
    # A work's own page can name one of its copies. The rest of the selection goes with their first addresses.
    named = view.form.get("address") if view.form.get("work") == shown.work.id else None
    address = named or addresses[0]
    if address not in addresses:
        raise Refusal(400, N_("That address is not one of this resource's copies."))
    title = shown.title.text if shown.title else view.gettext("Untitled")
    description = shown.description.text if shown.description else ""
    return CourseLink(shown.work.id, title[:TITLE_LENGTH], address, description[:_DESCRIPTION_LENGTH])


async def _register(view: View) -> web.Response:
    query = view.request.query
    if not query.get("openid_configuration"):
        raise Refusal(
            400, N_("Paste this address into your learning platform's form for registering an LTI tool.")
        )
    token = view.request.match_info["token"]
    platform = await register(
        view.node, token, query["openid_configuration"], query.get("registration_token", ""), view.base_url
    )
    return view.page("lti_registered.html", platform=platform)
