"""A work's title, link, date and licence. Pages, JSON, the shell, alerts, LTI and SQI all take them from here.

They come from the copies' summaries where those suffice, since mapping a record in full would be most of
the cost of a page of JSON results.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from gateway.model.links import web_address
from gateway.model.search import Copy
from mappings import ilox
from mappings.converters.identifiers import address_of, normalise_identifier
from mappings.ilox.placement import Placement, placements
from mappings.ilox.renditions import renditions
from mappings.value import Value

# The ILOX manifestations that show what a work looks like, and do not open it.
PICTURES = ("thumbnail", "preview")
# The ways to open a work, best first: in the browser, through its repository's page, or as a package.
_OPENING_ORDER = {"experience": 0, "landing page": 1, "package in": 2}


@dataclass(frozen=True)
class Heading:
    """What names a work to a reader: `Heading(work.copies).title`. Earlier copies are preferred."""

    copies: Sequence[Copy]

    @property
    def title(self) -> str | None:
        """On one line."""
        titles = (title for copy in self.copies for title in copy.summary.titles[:1])
        return next((" ".join(title.split()) for title in titles), None)

    def title_in(self, language: str) -> Value | None:
        """`title`, or its translation if the same record has one in this language (ISO 639-3)."""
        return next(filter(None, (copy.record.first("Title", language) for copy in self.copies)), None)

    @property
    def link(self) -> str | None:
        """The best http or https address at which to open the work."""
        return self._opening[0] if self._opening else None

    @property
    def year(self) -> int | None:
        """Of publication."""
        return next(filter(None, (copy.summary.year for copy in self.copies)), None)

    @property
    def licences(self) -> tuple[str, ...]:
        """Keys of the Licence vocabulary."""
        return self.licensed.summary.licences

    @cached_property
    def licensed(self) -> Copy:
        """The copy whose licence is shown: the one that `link` opens, unless only another states a licence."""
        opened = self._opening[1] if self._opening else self.copies[0]
        return next((copy for copy in (opened, *self.copies) if copy.summary.licences), opened)

    @cached_property
    def _opening(self) -> tuple[str, Copy] | None:
        """The link, and the copy that gives it."""
        offering = list(with_new_identifiers(self.copies))
        if len(offering) == 1 and (address := _only_address(offering[0])):
            return address, offering[0]
        offers = []
        for copy in offering:
            for rank, address in _ranked(_placements(copy)):
                if rank == 0:
                    return address, copy
                offers.append((rank, address, copy))
        return min(offers, key=lambda offer: offer[0])[1:] if offers else None


def with_new_identifiers(copies: Iterable[Copy]) -> Iterator[Copy]:
    """The copies worth reading: a work held by fifty targets mostly has the same identifiers in each."""
    known: set[str] = set()
    for copy in copies:
        if not (copy.known_as and known.issuperset(copy.known_as)):
            known.update(copy.known_as)
            yield copy


def _only_address(copy: Copy) -> str | None:
    addresses = set(filter(None, map(address_of, copy.summary.stated_identifiers)))
    return web_address(addresses.pop()) if len(addresses) == 1 else None


def _ranked(placed: Iterable[Placement]) -> Iterator[tuple[int, str]]:
    for name, _, uri in placed:
        if name not in PICTURES and (address := web_address(uri)):
            yield _OPENING_ORDER.get(name, len(_OPENING_ORDER)), address


def _placements(copy: Copy) -> list[Placement]:
    """The record's addresses, each under its ILOX manifestation."""
    record, rulebook = copy.record, copy.rulebook
    if rulebook.standards[record.standard].embeds:
        offered = renditions(ilox.Copy(record), rulebook)
        return [address.placement for rendition in offered for address in rendition.addresses]
    locations, identifiers, formats = rulebook.skimmer(("Location", "Identifier", "Format"))(record)
    return placements(
        {
            "Location": [Value(text, normalise_identifier(text)) for text in locations],
            "Identifier": [Value(text, normalise_identifier(text)) for text in identifiers],
            "Format": [Value(normal, normal) for normal in formats],
        }
    )
