"""SRU targets that page through a fixed list whatever the query, for tests of merging and paging."""

import asyncio
from dataclasses import dataclass, field
from xml.sax.saxutils import escape

from aiohttp import web

import plql
from benchmarks.rig.targets import sru_response
from gateway.accounts import ANONYMOUS
from gateway.federation.catalogue import Catalogue
from gateway.model.search import SearchRequest
from registry.descriptions import SruDescription


def dc(title, **fields):
    """A field may be a list. `dc("Cells", identifier="doi:10.1/x")`."""
    elements = "".join(
        f"<dc:{name}>{escape(str(value))}</dc:{name}>"
        for name, values in {"title": title, **fields}.items()
        for value in (values if isinstance(values, list) else [values])
    )
    return (
        '<oai_dc:dc xmlns:oai_dc="http://www.openarchives.org/OAI/2.0/oai_dc/" '
        f'xmlns:dc="http://purl.org/dc/elements/1.1/">{elements}</oai_dc:dc>'
    )


def numbered(name, count, **fields):
    return [
        dc(f"Algebra {name} {n}", identifier=f"https://{name}.example/{n}", **fields) for n in range(count)
    ]


@dataclass
class Shelf:
    """Answers only while `gate` is set."""

    records: list
    most: int = 1000
    requests: list = field(default_factory=list)
    gate: asyncio.Event = field(default_factory=asyncio.Event)
    open_now: int = 0
    most_open: int = 0

    def __post_init__(self):
        self.gate.set()

    def closed(self):
        self.gate.clear()
        return self

    async def answer(self, request):
        asked = {**request.query, **await request.post()}
        self.requests.append(asked | {"method": request.method, "headers": request.headers})
        self.open_now += 1
        self.most_open = max(self.most_open, self.open_now)
        try:
            await self.gate.wait()
        finally:
            self.open_now -= 1
        start, count = int(asked.get("startRecord", 1)), min(int(asked["maximumRecords"]), self.most)
        listed = self.records[start - 1 :][:count]
        return web.Response(
            body=sru_response(listed, len(self.records), "dc", start), content_type="text/xml"
        )


async def add_shelf(node, serve_handler, name, shelf, description=None, **options):
    """`shelf` is a Shelf, a list of records, or a handler."""
    shelf = Shelf(shelf) if isinstance(shelf, list) else shelf
    url = await serve_handler(getattr(shelf, "answer", shelf))
    await node.part(Catalogue).add_target(name, url, description or SruDescription(standard="dc"), **options)
    return shelf


def asking(text="algebra", language="cql", **options):
    return SearchRequest(**{"query": plql.parse(text, language), "caller": ANONYMOUS} | options)


def titles(answer):
    return [work.record.summary.titles[0] for work in answer.works]


def statuses(answer):
    return {outcome.name: outcome.status for outcome in answer.outcomes}


async def eventually(condition):
    async with asyncio.timeout(30):
        while not condition():
            await asyncio.sleep(0.005)
