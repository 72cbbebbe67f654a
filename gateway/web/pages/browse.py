"""The browse page: the facets of a search for everything, as headings."""

from aiohttp import web

from gateway.model.facets import FACET_TABLE, SUBJECT, shown_facets
from gateway.model.search import SearchRequest
from gateway.refusal import Refusal
from gateway.search.engine import SearchEngine
from gateway.services.search.form import SearchForm
from gateway.services.works.labels import FACET_NAMES, Labels
from gateway.translatable import N_
from gateway.web.pages.view import View
from gateway.web.shortfall import Shortfall

# Live repositories list no headings, so they are taken from this many works. The index counts all of its own.
_BROWSED_WORKS = 500
# Nothing can be shown until the search ends, so it waits only this many times `web.patience`.
_PATIENCES = 3


async def browse_page(view: View, labels: Labels) -> web.Response:
    """With `subject`, it is the page of one of the thesaurus's topics, whose headings are the narrower ones."""
    settings, subject = view.node.settings, view.request.query.get("subject")
    if subject and subject not in labels.thesaurus.topics:
        raise Refusal(404, N_("There is no such subject."))
    filters = [(SUBJECT, subject)] if subject else []
    everything = SearchRequest(
        query=None,
        caller=view.caller,
        filters=frozenset(filters),
        deadline=min(_PATIENCES * settings.web.patience, settings.search.deadline),
        count_up_to=settings.web.count_up_to,
    )
    depth = min(_BROWSED_WORKS, settings.search.max_depth)
    page = await view.node.part(SearchEngine).page(everything, depth - 1, 1)
    trail = labels.thesaurus.path_to(subject) if subject else []
    facets = {
        facet: counts
        for facet, counts in shown_facets(page.facets, filters).items()
        if FACET_TABLE[facet].browsed
    }
    if subject:
        facets[SUBJECT] = tuple(
            each for each in facets.get(SUBJECT, ()) if each.value not in labels.thesaurus.lineage(subject)
        )
    return view.page(
        "browse.html",
        answer=page,
        labels=labels,
        asking=SearchForm(filters=tuple(filters)),
        trail=trail,
        facets={facet: counts for facet, counts in facets.items() if counts},
        facet_names=FACET_NAMES,
        shortfall=Shortfall(page, labels),
    )
