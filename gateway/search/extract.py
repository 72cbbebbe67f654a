"""Taking in a target's hits: check each record, keep its digest and its XML, and let go of the tree."""

import asyncio
from collections import Counter
from zlib import crc32

from gateway.model.cuttings import serialised
from gateway.model.facets import FacetValue, alternatives
from gateway.model.features import FeatureReader, RecordFeatures
from gateway.model.packing import pack
from gateway.protocols.connector import Hit, Hits, TargetError
from gateway.search.cursors import Cursor
from gateway.search.plan import Route
from gateway.search.prepare import PreparedQuery
from gateway.search.snapshot import FetchedRecords, Skimmed
from gateway.search.statistics import Statistics
from gateway.search.target_client import quotable
from mappings.query import Condition, matches
from mappings.record import Record
from mappings.rulebook import Rulebook

# Records digested before other work on the event loop gets a turn, and packed together.
_SLICE = 50
_SAMPLED_PER_SEARCH = 4
# Summaries are kept for the page if all the records' XML fits in this many bytes, each counted as at least the
# second figure. In a larger search, reading the page's few records again is a small part of the work.
_SUMMARISED_BYTES, _LEAST_SUMMARY = 2_000_000, 5000


def _xml_of(hit: Hit) -> bytes:
    return hit.xml or serialised(hit.element)


class HitExtractor:
    def __init__(
        self, question: PreparedQuery, arrivals: FetchedRecords, rulebook: Rulebook, statistics: Statistics
    ) -> None:
        self._words, self._arrivals, self._rulebook, self._statistics = (
            question.words,
            arrivals,
            rulebook,
            statistics,
        )
        self._digester = FeatureReader(question.words, question.query.sort)
        self._filters = alternatives(question.filters)
        self._seen = {(each.target, each.identifier, each.checksum, each.size) for each in arrivals.digests}
        self._to_sample = _SAMPLED_PER_SEARCH
        self._room_for_summaries = _SUMMARISED_BYTES
        self.skimmed: Skimmed = {}
        # Records that fail one facet's filter only, so that the facet still offers its other values.
        self.near_misses: Counter[FacetValue] = Counter()

    async def take(
        self, hits: Hits, cursor: Cursor, number: int, route: Route | None, asked_for: int
    ) -> None:
        """Add the hits that pass, and move the cursor past the whole reply."""
        received = len(hits.hits) + len(hits.unreadable)
        if hits.total is not None or received:
            cursor.total = hits.total
        cursor.warn(quotable(route, warning) for warning in hits.warnings)
        if not received:
            self._end_early(cursor, hits.total)
            return
        ended = cursor.fetched + received >= hits.total if hits.total is not None else False
        checksum = 0
        if hits.hits and (cursor.fetched or not ended):
            checksum = crc32(
                _xml_of(hits.hits[0]) + _xml_of(hits.hits[-1]) + str(hits.hits[0].identifier).encode()
            )
            if checksum == cursor.last_reply:
                raise TargetError("garbled", "it sent the same records again in place of the next ones")
        unreadable, check = list(hits.unreadable), route.statement.check if route else None
        for first in range(0, len(hits.hits), _SLICE):
            if first:
                await asyncio.sleep(0)
            unreadable += self._take_slice(hits, first, cursor, number, check)
        if route and len(unreadable) == received and not cursor.replies and (ended or received > 1):
            raise TargetError(
                "garbled", f"none of its records could be read: {quotable(route, unreadable[0])}"
            )
        if unreadable:
            cursor.unreadable += len(unreadable)
            cursor.first_unreadable = cursor.first_unreadable or quotable(route, unreadable[0])
        cursor.replies += 1
        cursor.fetched += received
        cursor.resume, cursor.last_reply = hits.resume, checksum
        if ended or (hits.total is None and received < asked_for and hits.resume is None):
            cursor.state = "ended"

    @staticmethod
    def _end_early(cursor: Cursor, total: int | None) -> None:
        if total and not cursor.fetched:
            raise TargetError("garbled", f"it counts {total} hits but sent none of them")
        if total and total > cursor.fetched:
            cursor.warn([f"it counts {total} hits but sends only the first {cursor.fetched}"])
        cursor.state, cursor.replies = "ended", cursor.replies + 1

    def _take_slice(
        self, hits: Hits, first: int, cursor: Cursor, number: int, check: Condition | None
    ) -> list[str]:
        digests, packs = self._arrivals.digests, self._arrivals.packs
        digest_of, seen = self._digester.digest, self._seen
        documents: list[bytes] = []
        kept: list[RecordFeatures] = []
        unreadable: list[str] = []
        for position, hit, record in self._matching(hits, first, cursor.fetched, check, unreadable):
            xml, target = _xml_of(hit), hit.target or cursor.target
            try:
                digest = digest_of(
                    record, xml, target, position, hit.identifier, number, len(packs), len(kept)
                )
            except ValueError as error:
                unreadable.append(str(error))
                continue
            # One record may be a hit of several statements, or slide into the next range.
            identity = (target, hit.identifier, digest.checksum, digest.size)
            if identity in seen or (
                self._filters and not self._passes(digest, count_miss=hit.target is None)
            ):
                continue
            seen.add(identity)
            documents.append(xml)
            kept.append(digest)
            self._room_for_summaries -= max(digest.size, _LEAST_SUMMARY)
            if self._room_for_summaries > 0 and not record.is_read:
                self.skimmed[digest.pack, digest.slot] = record.summary
            if self._to_sample and position % 5 == 0:
                self._to_sample -= 1
                self._statistics.sample(record.summary, digest.checksum, self._words)
        if self._room_for_summaries <= 0:
            self.skimmed.clear()
        if kept:
            packs.append(pack(documents))
            digests += kept
            cursor.kept += len(kept)
        return unreadable

    def _matching(
        self, hits: Hits, first: int, before: int, check: Condition | None, unreadable: list[str]
    ) -> list[tuple[int, Hit, Record]]:
        """A slice's records that pass the check, with their summaries read and their positions."""
        read, matching = self._rulebook.read, []
        for position, hit in enumerate(hits.hits[first : first + _SLICE], before + first + 1):
            try:
                record = read(hit.element)
                if (check is None or matches(check, record)) and record.summary:
                    if record.source is not hit.element and record.source is not None:
                        hit = Hit(record.source, hit.identifier, None, hit.target)  # out of its envelope
                    matching.append((position, hit, record))
            except ValueError as error:
                unreadable.append(str(error))
        return matching

    def _passes(self, digest: RecordFeatures, count_miss: bool) -> bool:
        failed = [chosen for chosen in self._filters if chosen.isdisjoint(digest.facets)]
        if len(failed) == 1 and count_miss:
            facet = next(iter(failed[0]))[0]
            self.near_misses.update(value for value in digest.facets if value[0] == facet)
        return not failed
