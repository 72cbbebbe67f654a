"""The page of results.

It is one HTML response, sent piece by piece as repositories answer, so results appear with no script. A piece
is only ever added after those before it. The parts that do change, the count and the facets, are sent again as
inert templates that a script may show, and once more for good at the end.
"""

import math
from contextlib import aclosing, suppress
from dataclasses import replace

from aiohttp import web

from gateway.model.facets import shown_facets
from gateway.model.outcomes import failure_status
from gateway.model.search import Page, Progress, SearchRequest, SnapshotGone
from gateway.refusal import Refusal
from gateway.search.engine import SearchEngine
from gateway.services.search.form import SearchForm, refusing_bad_queries
from gateway.services.search.restrictions import restrictions_of
from gateway.services.works.labels import FACET_NAMES, Labels
from gateway.services.works.presenting import Presented
from gateway.web.highlighting import highlighted
from gateway.web.pages.view import View
from gateway.web.shortfall import Shortfall

_RESULTS_GO_HERE = "<!--results-->"


class ResultsPage:
    """Answers one request for a page of results."""

    def __init__(self, view: View, form: SearchForm, labels: Labels) -> None:
        self._view, self._form, self._labels = view, form, labels
        self._engine = view.node.part(SearchEngine)
        self._size = view.node.settings.web.page_size
        self._number = view.page_number
        self._start = (self._number - 1) * self._size
        self._shown = 0
        self._shown_early = False  # works were sent while repositories were still being waited for
        self._next_offered = False

    async def respond(self) -> web.StreamResponse:
        view, node = self._view, self._view.node
        try:
            with refusing_bad_queries():
                request = self._form.request(view.caller, node.rulebook, node.settings.query.limits)
                await self._engine.check(request)
        except Refusal as refusal:
            return view.page(
                "bad_query.html", status=refusal.status, asking=self._form, message=refusal.message
            )
        snapshot = view.request.query.get("snapshot") or None
        request = replace(request, snapshot=snapshot, count_up_to=node.settings.web.count_up_to)
        if "wait" in view.request.query:
            # A search of its own, with more time for slow repositories and no place taken early.
            return await self._whole(
                await self._page(replace(request, deadline=2 * node.settings.search.deadline))
            )
        if view.request.method == "HEAD" or (self._number > 1 and not snapshot):
            return await self._whole(await self._page(request))
        return await self._streamed(request)

    async def _page(self, request: SearchRequest) -> Page:
        try:
            return await self._engine.page(request, self._start, self._size)
        except SnapshotGone:
            # A bookmark outlives its snapshot.
            return await self._engine.page(replace(request, snapshot=None), self._start, self._size)

    async def _streamed(self, request: SearchRequest) -> web.StreamResponse:
        view, patience = self._view, self._view.node.settings.web.patience
        async with aclosing(self._engine.stream(request, self._size, patience, self._start)) as answers:
            answer = await anext(answers)
            if isinstance(answer, Page):
                return await self._whole(answer)
            response = web.StreamResponse(headers=view.headers() | {"X-Accel-Buffering": "no"})
            await response.prepare(view.request)
            head, tail = self._frame(streamed=True)
            with suppress(ConnectionResetError):  # the reader has gone on to a result or to the next page
                await response.write((head + await self._piece(answer)).encode(errors="replace"))
                async for answer in answers:
                    await response.write((await self._piece(answer)).encode(errors="replace"))
                await response.write(tail.encode(errors="replace"))
            return response

    async def _whole(self, page: Page) -> web.Response:
        if last := self._last_page_address(page):
            return self._view.redirect(last)
        head, tail = self._frame(streamed=False)
        body = (head + await self._piece(page) + tail).encode(errors="replace")
        failed = page.failure and Shortfall(page, self._labels).silent
        status = failure_status(page.outcomes) if failed else 200
        return web.Response(status=status, body=body, headers=self._view.headers())

    def _last_page_address(self, answer: Page | Progress) -> str | None:
        """For a page past the end of a list that has results."""
        if answer.works or answer.more or not isinstance(answer, Page):
            return None
        last = math.ceil(min(answer.total, self._view.node.settings.search.max_depth) / self._size)
        if not 0 < last < self._number:
            return None
        return self._view.url("/", self._form.parameters, snapshot=answer.snapshot, page=last)

    def _frame(self, streamed: bool) -> tuple[str, str]:
        frame = self._view.html("results.html", streamed=streamed, **self._context())
        head, _, tail = frame.partition(_RESULTS_GO_HERE)
        return head, tail

    async def _piece(self, answer: Page | Progress) -> str:
        rulebook, final = self._view.node.rulebook, isinstance(answer, Page)
        new = [Presented(work, self._labels, rulebook) for work in answer.works[self._shown :]]
        first = self._start + self._shown
        self._shown += len(new)
        self._shown_early |= bool(new) and not final
        offers_next = answer.more and not (final or self._next_offered)
        self._next_offered |= offers_next
        return await self._view.long_html(
            "results_piece.html",
            answer=answer,
            works=new,
            first=first,
            counted=shown_facets(answer.facets, self._form.filters),
            final=final,
            number=self._number,
            offers_next=offers_next,
            placed_early=self._shown_early,
            last_page=self._last_page_address(answer),
            shortfall=Shortfall(answer, self._labels),
            highlighted=highlighted,
            **self._context(),
        )

    def _context(self) -> dict[str, object]:
        return {
            "asking": self._form,
            "labels": self._labels,
            "facet_names": FACET_NAMES,
            "restrictions": restrictions_of(self._form, self._labels, self._view.gettext),
        }
