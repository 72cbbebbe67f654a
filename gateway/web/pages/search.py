"""The routes for searching: the home page, which also takes a search, the advanced form, and browsing."""

from aiohttp import web

from gateway.federation.catalogue import Catalogue
from gateway.federation.vocabularies import Vocabularies
from gateway.services.search.completion import completions
from gateway.services.search.form import ACCESS_POINTS, SearchForm
from gateway.services.works.labels import FACET_NAMES, Labels
from gateway.web.pages.browse import browse_page
from gateway.web.pages.results import ResultsPage
from gateway.web.pages.site import Site
from gateway.web.pages.view import View

_SEARCH_PARAMETERS = frozenset({"q", "filter", "collection", *ACCESS_POINTS})


def add_to(site: Site) -> None:
    site.get("/", _home)
    site.get("/advanced", _advanced)
    site.get("/browse", _browse)
    site.get("/complete", _complete)
    site.get("/opensearch.xml", _opensearch_description)


async def labels_for(view: View) -> Labels:
    """The names of terms and repositories in this visitor's language."""
    node = view.node
    thesaurus = await node.part(Vocabularies).thesaurus()
    return Labels(node.rulebook, await node.part(Catalogue).current(), view.language, thesaurus, view.term)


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
    return await ResultsPage(view, SearchForm.read(view.request.query), await labels_for(view)).respond()


async def _advanced(view: View) -> web.Response:
    asking, labels = SearchForm.read(view.request.query), await labels_for(view)
    return view.page(
        "advanced.html",
        asking=asking,
        labels=labels,
        points=ACCESS_POINTS,
        facet_names=FACET_NAMES,
        held=await _searchable(view),
    )


async def _browse(view: View) -> web.Response:
    return await browse_page(view, await labels_for(view))


async def _complete(view: View) -> web.Response:
    """In the form of OpenSearch suggestions, which a browser's own search bar can read too."""
    text = view.request.query.get("q", "")
    found = await completions(view.node, view.caller, text)
    return web.json_response([text, found], headers={"Cache-Control": "private, no-cache"})


async def _opensearch_description(view: View) -> web.Response:
    return web.Response(
        text=view.html("opensearch.xml"), content_type="application/opensearchdescription+xml"
    )
