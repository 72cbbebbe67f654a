"""The browse page: the facets of a search for everything, as headings."""

from aiohttp import web

from gateway.model.facets import FACET_TABLE
from gateway.model.search import SearchRequest
from gateway.search.engine import SearchEngine
from gateway.services.works.labels import Labels
from gateway.web.pages.view import View
from gateway.web.shortfall import Shortfall

# Live repositories list no headings, so they are taken from this many works. The index counts all of its own.
_BROWSED_WORKS = 500
# Nothing can be shown until the search ends, so it waits only this many times `web.patience`.
_PATIENCES = 3


async def browse_page(view: View, labels: Labels) -> web.Response:
    settings = view.node.settings
    everything = SearchRequest(
        query=None,
        caller=view.caller,
        deadline=min(_PATIENCES * settings.web.patience, settings.search.deadline),
        count_up_to=settings.web.count_up_to,
    )
    depth = min(_BROWSED_WORKS, settings.search.max_depth)
    page = await view.node.part(SearchEngine).page(everything, depth - 1, 1)
    headings = {
        facet: row.label for facet, row in FACET_TABLE.items() if row.browsed and page.facets.get(facet)
    }
    return view.page(
        "browse.html", answer=page, labels=labels, headings=headings, shortfall=Shortfall(page, labels)
    )
