"""Invented records, a source whose timing a test controls, and a listener that keeps what it is sent."""

import asyncio

import pytest

from gateway.doors.sqi import mount_sqi
from gateway.doors.sqi.offer import SqiOffer
from gateway.model.outcomes import Answered
from gateway.model.search import Copy, Page, Work
from gateway.model.source import batches_of_pages
from sqi.client import SqiClient
from sqi.faults import SqiFault
from sqi.listener import answer_listener_call
from sqi.results import read_results
from sqi.soap.transport import AiohttpTransport

ANSWERED = (Answered(name="shelf"),)


def lom(number, words="algebra"):
    return (
        f'<lom xmlns="http://ltsc.ieee.org/xsd/LOM"><general><identifier><catalog>URI</catalog>'
        f"<entry>https://samples.example/{number}</entry></identifier>"
        f'<title><string language="en">Sample {number}</string></title><language>en</language>'
        f'<keyword><string language="en">{words}</string></keyword></general>'
        f"<technical><location>https://samples.example/{number}</location></technical></lom>"
    )


def numbers(*results):
    """Which samples these pages or batches hold, in order."""
    titles = (
        record.xpath("string(.//*[starts-with(text(), 'Sample ')])") for r in results for record in r.records
    )
    return [int(title.split()[1]) for title in titles]


async def fault_of(call):
    with pytest.raises(SqiFault) as raised:
        await call
    return raised.value.fault


async def until(condition):
    async with asyncio.timeout(60):
        while not condition():
            await asyncio.sleep(0.01)


class Shelf:
    """Answers any query with the same samples. From the position `stall_at` on, it waits for `resume`."""

    def __init__(self, node, samples, stall_at=None, outcomes=ANSWERED):
        self.works = [Work(f"w{n}", (Copy("shelf", lom(n).encode(), node.rulebook),), 1 / n) for n in samples]
        self.stall_at, self.outcomes, self.resume, self.requests = stall_at, outcomes, asyncio.Event(), []

    async def check(self, request):
        pass

    async def page(self, request, start, size):
        self.requests.append(request)
        if self.stall_at is not None and start >= self.stall_at:
            await self.resume.wait()
        works = self.works[: request.max_results]
        more = start + size < len(works)
        return Page(
            works=tuple(works[start : start + size]),
            start=start,
            total=len(works),
            more=more,
            outcomes=self.outcomes,
        )

    def batches(self, request, size):
        return batches_of_pages(self, request, size)

    def door(self, **offer):
        return lambda app, node: mount_sqi(app, node, self, "/sqi", SqiOffer(**offer))


class Inbox:
    """`script` holds an exception or a response for each of the first calls; later ones are taken."""

    def __init__(self, *script):
        self.script, self.calls, self.taken = list(script), [], []

    async def handle(self, request):
        step = self.script.pop(0) if self.script else None

        async def receive(query_id, text):
            self.calls.append(text)
            if isinstance(step, Exception):
                raise step
            if step is None:
                self.taken.append((query_id, text))

        response = await answer_listener_call(await request.read(), request.headers["Content-Type"], receive)
        return response if step is None or isinstance(step, Exception) else await step(request)

    @property
    def batches(self):
        """Each batch once, in the order of its first arrival."""
        return [read_results(text) for text in dict.fromkeys(text for _, text in self.taken)]

    async def finished(self):
        await until(lambda: self.taken and read_results(self.taken[-1][1]).account.last)
        return self.batches


def client_of(http, url, path="/sqi"):
    return SqiClient(url + path, AiohttpTransport(http))
