"""The home page, the results, the advanced form and browsing.

Results are one HTML response, sent piece by piece as repositories answer, so they appear with no script. A
piece is only ever added after those before it. The parts that do change, the count and the facets, are sent
again as inert templates that a script may show, and once more for good at the end.
"""

from contextlib import aclosing
from dataclasses import replace

from aiohttp import web

from gateway.federation.catalogue import Catalogue
from gateway.model.outcomes import Answered
from gateway.model.search import Page, Progress, SearchRequest, SnapshotGone
from gateway.refusal import Refusal
from gateway.search.engine import SearchEngine
from gateway.services.search.form import ACCESS_POINTS, SearchForm, refusing_bad_queries
from gateway.services.works.labels import FACET_NAMES, Labels
from gateway.services.works.presenting import Presented
from gateway.web.highlighting import highlighted
from gateway.web.pages.site import Site
from gateway.web.pages.view import View

_RESULTS_GO_HERE = "<!--results-->"
# Live repositories list no headings, so they are taken from this many works. The index counts all of its own.
_BROWSED_WORKS = 500
_SEARCH_PARAMETERS = frozenset({"q", "filter", "collection", *ACCESS_POINTS})


def add_to(site: Site) -> None:
    site.get("/", _home)
    site.get("/advanced", _advanced)
    site.get("/browse", _browse)
    site.get("/opensearch.xml", _opensearch_description)


async def labels_for(view: View) -> Labels:
    return Labels(view.node.rulebook, await view.node.part(Catalogue).current(), view.language)


async def _searchable(view: View) -> list[tuple[str, str]]:
    """The name and title of each registered collection that the visitor may search."""
    federation = await view.node.part(Catalogue).current()
    collections = (federation.collections[name] for name in federation.visible_to(view.caller))
    named = [
        (c.name, c.title(view.language)) for c in collections if c.targets and c.entry in federation.entries
    ]
    return sorted(named, key=lambda pair: pair[1].casefold())


async def _home(view: View) -> web.StreamResponse:
    if _SEARCH_PARAMETERS.isdisjoint(view.request.query):
        return view.page(
            "home.html", asking=SearchForm(), labels=await labels_for(view), held=await _searchable(view)
        )
    return await _Results(view, SearchForm.read(view.request.query), await labels_for(view)).respond()


async def _advanced(view: View) -> web.Response:
    asking, labels = SearchForm.read(view.request.query), await labels_for(view)
    return view.page(
        "advanced.html", asking=asking, labels=labels, points=ACCESS_POINTS, held=await _searchable(view)
    )


async def _browse(view: View) -> web.Response:
    everything = SearchRequest(query=None, caller=view.caller)
    searcher, depth = view.node.part(SearchEngine), min(_BROWSED_WORKS, view.node.settings.search.max_depth)
    page = await searcher.page(everything, 0, 1)
    if page.more and not page.exact:
        page = await searcher.page(replace(everything, snapshot=page.snapshot), depth - 1, 1)
    labels = await labels_for(view)
    return view.page("browse.html", answer=page, labels=labels, facet_names=FACET_NAMES)


async def _opensearch_description(view: View) -> web.Response:
    return web.Response(
        text=view.html("opensearch.xml"), content_type="application/opensearchdescription+xml"
    )


class _Results:
    def __init__(self, view: View, asking: SearchForm, labels: Labels) -> None:
        self._view, self._asking, self._labels = view, asking, labels
        self._searcher = view.node.part(SearchEngine)
        self._size = view.node.settings.web.page_size
        self._number = view.page_number
        self._shown = 0
        # The repositories still awaited when the first results took their places.
        self._awaited: tuple[str, ...] = ()

    async def respond(self) -> web.StreamResponse:
        view, node = self._view, self._view.node
        try:
            with refusing_bad_queries():
                request = self._asking.request(view.caller, node.rulebook, node.settings.query.limits)
                await self._searcher.check(request)
        except Refusal as refusal:
            return view.page(
                "bad_query.html", status=refusal.status, asking=self._asking, message=refusal.message
            )
        if "wait" in view.request.query:
            # A search of its own, with more time for slow repositories and no place taken early.
            request = replace(request, deadline=2 * node.settings.search.deadline)
        if (
            self._number > 1
            or view.request.method == "HEAD"
            or {"snapshot", "wait"} & set(view.request.query)
        ):
            return self._whole(await self._page(request))
        async with aclosing(
            self._searcher.stream(request, self._size, node.settings.web.patience)
        ) as answers:
            answer = await anext(answers)
            if isinstance(answer, Page):
                return self._whole(answer)
            response = web.StreamResponse(headers=view.headers() | {"X-Accel-Buffering": "no"})
            await response.prepare(view.request)
            head, tail = self._frame(streamed=True)
            await response.write((head + self._piece(answer)).encode(errors="replace"))
            async for answer in answers:
                await response.write(self._piece(answer).encode(errors="replace"))
            await response.write(tail.encode(errors="replace"))
            return response

    async def _page(self, request: SearchRequest) -> Page:
        start, snapshot = (self._number - 1) * self._size, self._view.request.query.get("snapshot") or None
        try:
            return await self._searcher.page(replace(request, snapshot=snapshot), start, self._size)
        except SnapshotGone:
            # A bookmark outlives its snapshot.
            return await self._searcher.page(request, start, self._size)

    def _whole(self, page: Page) -> web.Response:
        head, tail = self._frame(streamed=False)
        body = (head + self._piece(page) + tail).encode(errors="replace")
        return web.Response(status=502 if page.failure else 200, body=body, headers=self._view.headers())

    def _frame(self, streamed: bool) -> tuple[str, str]:
        head, _, tail = self._html("results.html", streamed=streamed).partition(_RESULTS_GO_HERE)
        return head, tail

    def _piece(self, answer: Page | Progress) -> str:
        new = [
            Presented(work, self._labels, self._view.node.rulebook) for work in answer.works[self._shown :]
        ]
        self._shown += len(new)
        if new and isinstance(answer, Progress):
            self._awaited = self._awaited or answer.waiting
        answered = {each.name for each in answer.outcomes if isinstance(each, Answered) and each.kept}
        return self._html(
            "results_piece.html",
            answer=answer,
            works=new,
            final=isinstance(answer, Page),
            number=self._number,
            placed_early=bool(self._awaited),
            answered_late=not answered.isdisjoint(self._awaited),
            highlighted=highlighted,
        )

    def _html(self, template: str, **context: object) -> str:
        return self._view.html(
            template,
            asking=self._asking,
            labels=self._labels,
            facet_names=FACET_NAMES,
            points=ACCESS_POINTS,
            **context,
        )
