"""The extract stage: check each hit, keep its features and its XML, and let go of its parsed tree."""

from collections import Counter
from contextlib import suppress
from functools import cached_property
from operator import attrgetter
from zlib import crc32

from gateway.model.cuttings import serialised
from gateway.model.facets import FacetValue, alternatives
from gateway.model.features import FeatureReader, RecordFeatures
from gateway.model.packing import pack
from gateway.network.slices import current_slices, next_slice
from gateway.protocols.connector import Hit, Hits, TargetError
from gateway.search.cursors import Cursor
from gateway.search.fetched import FetchedRecords, Skimmed
from gateway.search.plan import Route
from gateway.search.prepared import PreparedQuery
from gateway.search.statistics import Statistics
from gateway.search.target_client import quotable
from mappings.provenance import without_provenance
from mappings.query import Condition, matches
from mappings.record import Record
from mappings.rulebook import Rulebook

# Records that are checked and then packed together.
_PACK = 50
_SAMPLED_PER_SEARCH = 4
_MAX_NEAR_MISSES = 2000
# Summaries are kept for the page, and packs left uncompressed, if all the records' XML fits in this many bytes, each
# counted as at least the second figure. In a larger search, reading the page's few records again is a small
# part of the work.
_SUMMARISED_BYTES, _LEAST_SUMMARY = 2_000_000, 5000


def _xml_of(hit: Hit) -> bytes:
    return without_provenance(hit.xml or serialised(hit.element))


_identity = attrgetter("target", "identifier", "checksum", "size")


def _likeness(features: RecordFeatures) -> object:
    """What is the same when a list is read again, even if the target stamps each reply's records with the time."""
    return features.target, features.identifier or (features.cursor, features.position), features.titles


class HitExtractor:
    """Adds the hits that match to a run's fetched records."""

    def __init__(
        self, question: PreparedQuery, arrivals: FetchedRecords, rulebook: Rulebook, statistics: Statistics
    ) -> None:
        self._words, self._records, self._rulebook, self._statistics = (
            question.words,
            arrivals,
            rulebook,
            statistics,
        )
        self._reader = FeatureReader(question.words, question.query.sort, question.thesaurus, rulebook)
        self._repairs_of = question.repairs_of
        self._curation, self._targets = question.curation, question.federation.targets
        self._filters = alternatives(question.filters)
        self._seen = set(map(_identity, arrivals.digests))
        self._at_hand = len(arrivals.digests)  # when this step began
        self._to_sample = _SAMPLED_PER_SEARCH
        self._room_for_summaries = _SUMMARISED_BYTES
        self.skimmed: Skimmed = {}
        # Records that fail one facet's filter only, so that the facet still offers its other values.
        self.nearly_passed: list[RecordFeatures] = []
        # The works under each of those other values, as counted in this step or an earlier one.
        self.near_misses: Counter[FacetValue] = Counter()

    @cached_property
    def _read_before(self) -> set[object]:
        """Only a rewound cursor asks for this, and most steps have none."""
        return set(map(_likeness, self._records.digests[: self._at_hand]))

    async def take(
        self, hits: Hits, cursor: Cursor, number: int, route: Route | None, asked_for: int
    ) -> None:
        """Add the hits that pass, and move the cursor past the whole reply."""
        received = len(hits.hits) + len(hits.unreadable)
        if hits.total is not None or received:
            cursor.total = hits.total
        cursor.warn(quotable(route, warning) for warning in hits.warnings)
        if not received:
            self._end_early(cursor, hits)
            return
        ended = hits.last or (hits.total is not None and cursor.fetched + received >= hits.total)
        checksum = 0
        if hits.hits and (cursor.fetched or not ended):
            checksum = crc32(
                _xml_of(hits.hits[0]) + _xml_of(hits.hits[-1]) + str(hits.hits[0].identifier).encode()
            )
            if checksum == cursor.last_reply:
                raise TargetError("garbled", "it sent the same records again in place of the next ones")
        unreadable, check = list(hits.unreadable), route.statement.check if route else None
        for first in range(0, len(hits.hits), _PACK):
            matching = await self._matching(hits, cursor.target, first, cursor.fetched, check, unreadable)
            unreadable += self._keep(matching, cursor, number)
        if (
            not cursor.members
            and len(unreadable) == received
            and not cursor.replies
            and (ended or received > 1)
        ):
            raise TargetError(
                "garbled", f"none of its records could be read: {quotable(route, unreadable[0])}"
            )
        if unreadable:
            cursor.unreadable += len(unreadable)
            cursor.first_unreadable = cursor.first_unreadable or quotable(route, unreadable[0])
        # A live target counts its records as they are before any repair.
        if hits.facets and not cursor.replies and check is None and not self._repairs_of(cursor.target):
            cursor.facets = tuple(
                ((facet, value), count)
                for facet, counts in hits.facets.items()
                for value, count in counts.items()
            )
        cursor.replies += 1
        cursor.fetched += received
        cursor.resume, cursor.last_reply = hits.resume, checksum
        if hits.capped and not ended:
            cursor.cut(hits.capped)
        elif ended or (hits.total is None and received < asked_for and hits.resume is None):
            cursor.state = "ended"

    async def take_sample(self, hits: Hits, route: Route) -> None:
        """Note the near misses among hits of the query without its filters. No record is kept."""
        for position, hit, record in await self._matching(
            hits, route.target.name, 0, 0, route.statement.check, []
        ):
            with suppress(ValueError):
                features = self._reader.digest(
                    record, _xml_of(hit), route.target.name, position, hit.identifier, 0, 0, 0
                )
                if _identity(features) not in self._seen and self._curate(features):
                    self._passes(features)

    @staticmethod
    def _end_early(cursor: Cursor, hits: Hits) -> None:
        """For a reply with no records, which ends the list whatever its total says."""
        total = None if hits.capped else hits.total
        if total and not cursor.fetched:
            raise TargetError("garbled", f"it counts {total} hits but sent none of them")
        if total and total > cursor.fetched:
            cursor.warn([f"it counts {total} hits but sends only the first {cursor.fetched}"])
        cursor.state, cursor.replies = "ended", cursor.replies + 1
        if hits.capped:
            cursor.cut(hits.capped)

    def _keep(self, matching: list[tuple[int, Hit, Record]], cursor: Cursor, number: int) -> list[str]:
        """Add the records as one pack, and return why any could not be read."""
        digests, packs = self._records.digests, self._records.packs
        features_of, seen = self._reader.digest, self._seen
        curated = self._curation.decisions or self._curation.taken_down
        documents: list[bytes] = []
        kept: list[RecordFeatures] = []
        unreadable: list[str] = []
        for position, hit, record in matching:
            xml, target = _xml_of(hit), hit.target or cursor.target
            try:
                features = features_of(
                    record, xml, target, position, hit.identifier, number, len(packs), len(kept)
                )
            except ValueError as error:
                unreadable.append(str(error))
                continue
            if curated and not self._curate(features):
                continue
            # One record may be a hit of several statements, or slide into the next range.
            identity = _identity(features)
            if identity in seen or (self._filters and not self._passes(features)):
                continue
            if cursor.read_before and _likeness(features) in self._read_before:
                continue
            seen.add(identity)
            documents.append(xml)
            kept.append(features)
            self._room_for_summaries -= max(features.size, _LEAST_SUMMARY)
            if self._room_for_summaries > 0 and not record.is_read:
                self.skimmed[features.pack, features.slot] = record.summary
            if self._to_sample and position % 5 == 0:
                self._to_sample -= 1
                self._statistics.sample(record.summary, features.checksum, self._words)
        if self._room_for_summaries <= 0:
            self.skimmed.clear()
        if kept:
            packs.append(documents if self._room_for_summaries > 0 else pack(documents))
            digests += kept
            cursor.kept += len(kept)
        return unreadable

    async def _matching(
        self, hits: Hits, target: str, first: int, before: int, check: Condition | None, unreadable: list[str]
    ) -> list[tuple[int, Hit, Record]]:
        """One pack's records that pass the check, with their summaries read and their positions."""
        rulebook, repairs, matching = self._rulebook, self._repairs_of(target), []
        slices = current_slices()
        for position, hit in enumerate(hits.hits[first : first + _PACK], before + first + 1):
            if slices.is_over():
                await next_slice()
            try:
                record = (self._repairs_of(hit.target) if hit.target else repairs).read(rulebook, hit.element)
                if (check is None or matches(check, record)) and record.summary:
                    if record.source is not hit.element and record.source is not None:
                        hit = Hit(record.source, hit.identifier, None, hit.target)  # out of its envelope
                    matching.append((position, hit, record))
            except ValueError as error:
                unreadable.append(str(error))
        return matching

    def _curate(self, features: RecordFeatures) -> bool:
        """Label the record as a librarian has decided. False if it is taken down."""
        collection = self._targets[features.target].collection
        features.label = self._curation.label_of(collection, features)
        return not self._curation.hides(collection, features)

    def _passes(self, features: RecordFeatures) -> bool:
        """Whether the record has a chosen value of every filtered facet. A near miss is noted."""
        failed = sum(chosen.isdisjoint(features.facets) for chosen in self._filters)
        if failed == 1 and len(self.nearly_passed) < _MAX_NEAR_MISSES:
            self._seen.add(_identity(features))
            self.nearly_passed.append(features)
        return not failed
