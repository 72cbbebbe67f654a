"""What every page's route does first: find the visitor, and refuse a form that another site sent."""

import hmac
from collections.abc import Awaitable, Callable
from functools import partial

from aiohttp import web
from multidict import MultiDict

from gateway.http.caller import NODE
from gateway.http.door import Door
from gateway.node import Node
from gateway.refusal import Refusal
from gateway.services.deposits.uploads import largest_form
from gateway.store.text import storable
from gateway.translatable import N_
from gateway.web.pages.view import COOKIE, LAUNCH_PARAMETER, View
from gateway.web.visits import Visitor, Visits

Page = Callable[[View], Awaitable[web.StreamResponse]]

_VISITOR = web.RequestKey("visitor", Visitor)
NO_SUCH_PAGE = N_("There is no page at this address.")
STALE_FORM = N_("This form has expired or came from another site. Go back, reload the page and try again.")


class Site:
    """Adds page routes. A page is an async function of a `View`, and refusals are shown as pages."""

    def __init__(self, app: web.Application, node: Node) -> None:
        self.door = Door(app, node, refuse)
        self._settings = node.settings

    def get(self, path: str, page: Page) -> None:
        self.door.get(path, partial(_show, page))

    def upload(self, path: str, page: Page) -> None:
        """Add a route for a form with a file. `page` streams the body, and must call `check_form` first."""
        self.door.post(path, partial(_show, page), max_body=largest_form(self._settings), streamed=True)

    def post(
        self, path: str, page: Page, *, from_platform: bool = False, checks_itself: bool = False
    ) -> None:
        """Add a form's route. `from_platform` skips the CSRF check, for LTI messages, which have their own.

        With `checks_itself`, `page` must call `check_form` before it changes anything.
        """

        async def handle(request: web.Request) -> web.StreamResponse:
            visitor = await _visitor(request)
            form = MultiDict(
                (name, text) for name, text in (await request.post()).items() if isinstance(text, str)
            )
            storable(*form.values())
            if not (from_platform or checks_itself):
                check_form(request, visitor, form.get("csrf", ""))
            return await page(View(request, visitor, form))

        self.door.post(path, handle)


async def _show(page: Page, request: web.Request) -> web.StreamResponse:
    return await page(View(request, await _visitor(request)))


def check_form(request: web.Request, visitor: Visitor, token: str) -> None:
    """Refuse a form without the visitor's CSRF token, or one that the browser says came from another origin."""
    # The header also stops a sibling subdomain, which could have planted a cookie of its own choosing.
    same_origin = request.headers.get("Sec-Fetch-Site", "same-origin") == "same-origin"
    if not (
        same_origin and visitor.token and hmac.compare_digest(token.encode(), visitor.form_token.encode())
    ):
        raise Refusal(403, STALE_FORM)


async def _visitor(request: web.Request) -> Visitor:
    storable(*request.query.values(), *request.match_info.values())
    visits = request.app[NODE].part(Visits)
    if token := request.query.get(LAUNCH_PARAMETER):
        visitor = await visits.launched(token)
        if visitor is None:
            raise Refusal(403, N_("This launch has ended. Open the search again from your course."))
    elif (token := request.cookies.get(COOKIE)) and not request.path.startswith("/lti/"):
        visitor = await visits.signed_in(token)
    else:
        visitor = Visitor()
    request[_VISITOR] = visitor
    return visitor


def refuse(request: web.Request, refusal: Refusal) -> web.Response:
    """Show a refusal as a page. A 401 redirects to the sign-in page, except within an LTI launch."""
    view = View(request, request.get(_VISITOR, Visitor()))
    launched = LAUNCH_PARAMETER in request.query
    if launched and view.visitor.launch is None:
        # Allow framing, so that the course can show that the launch has ended. The page has no form to clickjack.
        view.framed = True
    if refusal.status == 401 and not launched:
        if request.method == "GET":
            return view.redirect(view.url("/sign-in", next=request.rel_url))
        # A form cannot be sent again after signing in, so go back to the page that held it.
        referrer = request.headers.get("Referer", "")
        wanted = referrer.removeprefix(view.base_url) if referrer.startswith(f"{view.base_url}/") else None
        return view.redirect(view.url("/sign-in", next=wanted, problem="ended"))
    status = 403 if refusal.status == 401 else refusal.status
    return view.page("refusal.html", status=status, code=status, message=refusal.message)
