"""What is kept of a fetched record: the little that ranking, grouping and facets read, and its packed XML."""

import re
from collections.abc import Sequence
from zlib import crc32

import msgspec

from gateway.model.facets import FacetValue, facet_values
from gateway.model.identifiers import global_identifiers
from gateway.model.relations import format_of, other_versions
from gateway.model.sorting import SORT_READERS, SortValue
from gateway.model.terms import WordFinder, word_finder
from gateway.model.text import spaced
from gateway.model.thesaurus import NO_THESAURUS, Thesaurus
from mappings.query import Sort
from mappings.record import Record
from mappings.rulebook import Rulebook

# A word counts this many times more in these fields than in the abstract.
TITLE_WEIGHT = 4.0
KEYWORD_WEIGHT = 2.0
_TYPICAL_TITLE = 70  # bytes
_MAX_TITLES = 4
_LONGEST_TITLE, _RANKED_ABSTRACT = 1000, 3000  # characters
_MAX_CREATORS = 8
_SHORTEST_TELLING_ABSTRACT = 60
# Catalogues append the medium to a title.
_MEDIUM = re.compile(
    r"(?i)\[(?:electronic resource|recurso electr.nico|ressource .lectronique|online|en l.nea)\]"
)
_NO_WORDS: dict[int, float] = {}
_ARTICLES = frozenset(b"the a an el la le lo las les los un una une der die das het".split())


class RecordFeatures(msgspec.Struct, array_like=True, gc=False):
    """One fetched record. Snapshots store these as arrays, so a new field goes last, with a default."""

    target: str
    position: int  # in the target's order, from 1
    identifier: str | None  # the target's own
    cursor: int
    pack: int  # which pack holds the XML, and where in it
    slot: int
    # For ranking: each query word's weighted count in the headings, and its count in the abstract.
    in_headings: dict[int, float]
    in_abstract: dict[int, float]
    abstract_length: int
    in_order: bool  # the title holds the query's words as they were typed
    # For grouping.
    identifiers: tuple[str, ...]
    titles: tuple[bytes, ...]
    creators: tuple[str, ...]
    year: int | None
    language: str | None
    abstract_checksum: int  # 0 for an abstract too short to tell objects apart
    checksum: int  # of the XML
    size: int
    facets: tuple[FacetValue, ...]
    sort_values: tuple[SortValue, ...]
    relations: tuple[str, ...] = ()  # the identifiers of other versions and formats
    label: str | None = None  # the work that a librarian has put it in
    format: str | None = None  # read only for a record that has an abstract to be known by, and no creator


def best_described_first(copy: RecordFeatures) -> tuple[object, ...]:
    """The sort key for a work's copies. The first copy speaks for the work."""
    stated = len(copy.facets) + bool(copy.creators) + bool(copy.abstract_length)
    return not copy.titles, -stated, -copy.abstract_length, copy.target, copy.position


class FeatureReader:
    """Runs for every record that a search fetches, so it makes few calls and few objects."""

    def __init__(
        self,
        words: tuple[str, ...],
        sort: Sequence[Sort],
        thesaurus: Thesaurus = NO_THESAURUS,
        rulebook: Rulebook | None = None,
    ) -> None:
        self._words, self._thesaurus, self._rulebook = words, thesaurus, rulebook
        self._finders: dict[str | None, WordFinder] = {}
        # Most records have the same few counts, and a dict is a fifth of a record's features.
        self._counts: dict[tuple[tuple[int, float], ...], dict[int, float]] = {}
        self._phrase = f" {' '.join(words)} ".encode() if len(words) > 1 else None
        self._sort_readers = [SORT_READERS[key.by] for key in sort]

    def digest(
        self,
        record: Record,
        xml: bytes,
        target: str,
        position: int,
        identifier: str | None,
        cursor: int,
        pack: int,
        slot: int,
    ) -> RecordFeatures:
        summary = record.summary
        language = summary.languages[0] if summary.languages else None
        finder = self._finders.get(language)
        if finder is None:
            finder = self._finders[language] = word_finder(self._words, language)
        in_headings: dict[int, float] = {}
        titles, in_order, count = [], False, finder.count
        for text in summary.titles[:_MAX_TITLES]:
            if words := _title_words(text[:_LONGEST_TITLE]):
                title = b" ".join(words)
                padded = b" %s " % title
                if count(padded, 2 * TITLE_WEIGHT / (1 + len(title) / _TYPICAL_TITLE), in_headings):
                    in_order = in_order or (self._phrase is not None and self._phrase in padded)
                has_article = words[0] in _ARTICLES and len(words) > 1
                titles.append(title[len(words[0]) + 1 :] if has_article else title.removesuffix(b" the"))
        count(spaced(" ".join(["", *summary.keywords, *summary.creators])), KEYWORD_WEIGHT, in_headings)
        in_abstract: dict[int, float] = {}
        abstract = spaced(" ".join(["", *summary.abstracts])[:_RANKED_ABSTRACT])
        count(abstract, 1, in_abstract)
        shared = self._counts.setdefault
        telling = crc32(abstract.translate(None, b" ")) if len(abstract) > _SHORTEST_TELLING_ABSTRACT else 0
        return RecordFeatures(
            target,
            position,
            identifier,
            cursor,
            pack,
            slot,
            shared(tuple(in_headings.items()), in_headings) if in_headings else _NO_WORDS,
            shared(tuple(in_abstract.items()), in_abstract) if in_abstract else _NO_WORDS,
            len(abstract),
            in_order,
            # Tuples of strings, unlike lists, soon cost the garbage collector nothing.
            global_identifiers(summary.identifiers),
            tuple(titles),
            tuple(summary.creators[:_MAX_CREATORS]),
            summary.year,
            language,
            telling,
            crc32(xml),
            len(xml),
            facet_values(record, self._thesaurus),
            tuple([read(record) for read in self._sort_readers]) if self._sort_readers else (),
            other_versions(summary) if summary.versions else (),
            format=format_of(record, self._rulebook) if telling and not summary.creators else None,
        )


def _title_words(text: str) -> list[bytes]:
    if "[" in text:
        text = _MEDIUM.sub("", text)
    if "+" in text or "#" in text:  # C, C++ and C# are three titles
        text = text.replace("++", " plusplus").replace("#", " sharp ")
    return spaced(text).split()
