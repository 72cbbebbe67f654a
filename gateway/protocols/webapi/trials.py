"""The searches that a probe puts to a service."""

from contextlib import suppress

from gateway.protocols.connector import Hits, TargetError
from gateway.protocols.probing.context import ProbeContext
from gateway.protocols.probing.samples import COMMON_WORDS
from gateway.protocols.webapi.profile import Profile
from gateway.protocols.webapi.service import Service, Waiting
from gateway.protocols.webapi.syntax import QueryWriter
from mappings.record import Record
from mappings.words import spans
from plql import ALL_RECORDS, Clause, Node, Query


class Trials:
    """One profile at one location, as a probe calls it. Each search may raise `TargetError` or `NetworkError`."""

    def __init__(self, visit: ProbeContext, profile: Profile, location: str) -> None:
        self.visit, self.profile = visit, profile
        self.writer = QueryWriter(profile, visit.node.rulebook)
        self._service = Service(
            visit.node, profile, location, visit.credentials, visit.request, visit.keep_secret
        )

    async def search(self, node: Node, count: int = 2, after: Hits | None = None) -> Hits:
        """The first hits, or those that follow the first range `after`."""
        seconds = self.visit.node.settings.registry.probe_timeout
        start, resume = (len(after.hits), after.resume) if after else (0, None)
        values = self.writer.values(Query(node))
        return await self._service.search(
            values, count, Waiting(seconds, seconds), start=start, resume=resume
        )

    async def finds(self, node: Node) -> bool:
        hits = await self.search(node)
        return bool(hits.hits or hits.total)

    async def sample(self) -> tuple[Node, Hits] | None:
        """A query that finds records here, two if any of the usual ones does, and its first hits."""
        found = None
        everything = [] if self.profile.query.everything is None else [ALL_RECORDS]
        for node in (*everything, *map(Clause, COMMON_WORDS)):
            try:
                hits = await self.search(node)
            except TargetError as error:
                # A service may refuse a word for being too short or too common.
                if error.kind != "refused" or node == ALL_RECORDS:
                    raise
            else:
                if len(hits.hits) > 1 or (hits.hits and node == ALL_RECORDS):
                    return node, hits
                if hits.hits or hits.unreadable or hits.total:
                    found = found or (node, hits)
        return found

    def records(self, hits: Hits) -> list[Record]:
        return [self.visit.node.rulebook.read(hit.element) for hit in hits.hits]

    async def word_in(self, node: Node, hits: Hits) -> Clause | None:
        """A keyword that finds records: the sample's own, or the longest word of its first title."""
        if isinstance(node, Clause) and node != ALL_RECORDS:
            return node
        title = " ".join(text for record in self.records(hits)[:1] for text in record.texts("Title")[:1])
        word = Clause(max((title[start:end] for start, end, _word in spans(title)), key=len, default=""))
        with suppress(TargetError):
            return word if word.term and await self.finds(word) else None
        return None
