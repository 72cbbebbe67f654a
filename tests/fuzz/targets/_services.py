"""What the targets for search APIs share. Requests are only built, and never sent."""

import asyncio
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

from multidict import CIMultiDict
from yarl import URL

from gateway.network import HttpReply
from gateway.node import open_node
from gateway.protocols.connector import TargetError
from gateway.protocols.webapi.loading import Profiles
from gateway.protocols.webapi.paging import Range
from gateway.protocols.webapi.profile import paging_style
from gateway.protocols.webapi.request import call_for
from gateway.protocols.webapi.response import Answer
from gateway.protocols.webapi.syntax import QueryWriter
from mappings.query import Plan, bind, plan
from plql import parse
from registry.credentials import Credentials
from tests.fuzz.targets._records import use
from tests.mappings.samples import RULEBOOK
from tests.support.nodes import settings_for

LOCATION = "https://service.example/api"
_QUERIES = [
    bind(parse(text, "cql"), RULEBOOK)
    for text in (
        'water and "solar energy" not vol*',
        'dc.title any "a b" and dc.language = es and dc.date within "2001 2010" and lode.licence = cc-by',
    )
]


@cache
def profiles():
    async def of_a_new_node(folder):
        async with open_node(settings_for(Path(folder))) as node:
            return Profiles(node)

    with TemporaryDirectory() as folder:
        return asyncio.run(of_a_new_node(folder))


def _first_range(profile):
    return Range.of(profile.paging, paging_style(profile), 0, 20, None)


def build_requests(profile, location=LOCATION):
    writer = QueryWriter(profile, RULEBOOK)
    for query in _QUERIES:
        planned = plan(query, writer.abilities, RULEBOOK)
        for statement in planned.statements if isinstance(planned, Plan) else ():
            values = writer.values(statement.query) | _first_range(profile).values()
            call_for(profile.request, URL(location), Credentials(key="k"), values)


def read_answer(profile, body, status=200):
    try:
        answer = Answer(HttpReply(status, CIMultiDict(), body, URL(LOCATION)), profile, LOCATION, RULEBOOK)
        hits = answer.hits(first_range=True, with_facets=True)
    except TargetError:
        return
    _first_range(profile).conclude(hits, answer.text(profile.paging.next))
    for hit in hits.hits:
        use(RULEBOOK.read(hit.element, profile.standard), len(body))
