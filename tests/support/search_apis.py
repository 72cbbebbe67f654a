"""Search APIs of AMB records for tests, which answer by the one evaluator."""

import json
from dataclasses import replace

from aiohttp import web

import plql
from gateway.federation.catalogue import Catalogue
from mappings.amb import write_amb
from mappings.json_elements import original_json
from mappings.query import bind, matches
from mappings.rulebook import load_rulebook
from plql import Boolean, Query
from registry.descriptions import WebApiDescription

_INDEXES = {
    "name": "dc.title",
    "headline": "dc.title",
    "description": "dc.description",
    "abstract": "dc.description",
    "inLanguage": "dc.language",
}

# Words only, with filters beside them, paged by number.
SIMPLE_PROFILE = """
standard = "amb"
[request]
path = "simple"
[request.parameters]
words = "{query}"
page = "{page}"
size = "{count}"
language = "{Language}"
author = "{Creator}"
years = "{DatePublished.from}..{DatePublished.to}"
licence = "{Licence}"
[query]
everything = ""
[filters]
Language = { converter = "language-shortest", repeat = true }
Licence = { join = ",", values = { cc-by = "by", cc-by-sa = "by-sa" } }
[paging]
size = 3
[response]
hits = "found"
total = "count"
"""


def amb(**values):
    """An AMB record with these values of concepts."""
    rulebook = load_rulebook()
    return json.loads(original_json(write_amb(rulebook.record(values), rulebook).element))


def _in_concepts(node):
    if isinstance(node, Boolean):
        return replace(node, operands=tuple(map(_in_concepts, node.operands)))
    return replace(node, index=_INDEXES.get(node.index, node.index))


class AmbIndex:
    """Answers at `_search` as Elasticsearch does, and at `simple` as `SIMPLE_PROFILE` says."""

    def __init__(self, values):
        self._rulebook = load_rulebook()
        written = [write_amb(self._rulebook.record(each), self._rulebook).element for each in values]
        self.records = list(map(self._rulebook.read, written))

    def _found(self, *queries):
        conditions = [bind(query, self._rulebook).condition for query in queries]
        found = (record for record in self.records if all(matches(each, record) for each in conditions))
        return [json.loads(original_json(record.source)) for record in found]

    async def answer(self, request):
        if request.path.endswith("/simple"):
            return self._simple(request.query)
        if request.method != "POST":
            return web.json_response({"lessons": {"mappings": {}}})
        asked = await request.json()
        found = self._found(
            Query(_in_concepts(plql.parse(asked["query"]["query_string"]["query"], "lucene").root))
        )
        hits = [{"_source": each} for each in found[asked["from"] :][: asked["size"]]]
        return web.json_response({"hits": {"total": {"value": len(found)}, "hits": hits}})

    def _simple(self, asked):
        clauses = [f'"{word}"' for word in asked.get("words", "").split()]
        clauses += [f'dc.language any "{" ".join(asked.getall("language"))}"'] if "language" in asked else []
        clauses += [f'dc.creator = "{asked["author"]}"'] if "author" in asked else []
        clauses += [f'dc.date within "{asked["years"].replace("..", " ")}"'] if "years" in asked else []
        clauses += [f'lode.licence any "{asked["licence"].replace(",", " ")}"'] if "licence" in asked else []
        found, size = self._found(*(plql.parse(each, "cql") for each in clauses)), int(asked["size"])
        return web.json_response(
            {"count": len(found), "found": found[(int(asked["page"]) - 1) * size :][:size]}
        )


async def add_service(node, url, profile, name="service", **options):
    """Register a service without probing it. `profile` is a name, or a profile's text."""
    description = WebApiDescription("own", profile) if "\n" in profile else WebApiDescription(profile)
    return await node.part(Catalogue).add_target(name, url, description, **options)
