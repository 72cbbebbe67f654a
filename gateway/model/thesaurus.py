"""The SKOS schemes that the operator has loaded, as one thesaurus: topics, their labels and their hierarchy.

A SKOS concept is called a topic here, since a concept is already a field of the ontology.
"""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from functools import lru_cache
from typing import Any, NamedTuple
from zlib import crc32

import msgspec

from gateway.model.packing import decoded
from mappings.query.conditions import EVERYTHING, Condition, Words, any_of
from mappings.query.plurals import folded_forms
from mappings.query.small_words import FOLDED_SMALL_WORDS
from mappings.record import Summary
from mappings.words import fold, spans, split

_LONGEST_LABEL = 6  # meaningful words
_MOST_SENT = 30  # labels
_LONGEST_HEADING = 300
# "Mercury (planet)" is searched and linked as "Mercury".
_QUALIFIER = re.compile(r"\s*\([^()]*\)")
# Cataloguers put several headings, or a path of them, in one value.
_BETWEEN_HEADINGS = re.compile(r"[;,/|>]|::|--| - ")


class Topic(msgspec.Struct, frozen=True, array_like=True):
    """A SKOS concept, or a SKOS collection that stands above some. Languages are BCP 47's first part, or ""."""

    uri: str
    preferred: dict[str, str]  # its label in each language
    synonyms: tuple[tuple[str, str], ...] = ()  # other labels, each after its language
    broader: tuple[str, ...] = ()
    hidden: tuple[tuple[str, str], ...] = ()  # labels that lead to it, but are not searched for

    @property
    def labels(self) -> list[tuple[str, str]]:
        """Each label to search for, after its language. The preferred ones come first."""
        stated = (*self.preferred.items(), *self.synonyms)
        return [(language, _QUALIFIER.sub("", label).strip() or label) for language, label in stated]


class Naming(NamedTuple):
    """That some words are one of a topic's labels."""

    topic: Topic
    language: str
    preferred: bool
    words: tuple[str, ...]


def label_key(label: str) -> tuple[str, ...]:
    """The folded words by which a label is found."""
    return tuple(word for word in split(label) if word not in FOLDED_SMALL_WORDS)


def _meaningful_words(text: str) -> list[str]:
    """The words of `label_key`, in lower case and with their accents."""
    found = [(text[start:end].lower(), word) for start, end, word in spans(text)]
    return [spelt for spelt, word in found if word not in FOLDED_SMALL_WORDS]


class Thesaurus:
    """Made from the schemes as they are stored. With none, it knows no word and links no record."""

    def __init__(self, schemes: tuple[bytes, ...] = ()) -> None:
        self._schemes = schemes
        self.fingerprint = crc32(b"".join(schemes))  # the same in every process
        self.topics = {topic.uri: topic for scheme in schemes for topic in decoded(scheme, list[Topic])}
        self._narrower: dict[str, list[str]] = {}
        # By a label's folded words. The beginning of a longer label is a key too, so a walk can stop early.
        self._named: dict[tuple[str, ...], list[Naming]] = {}
        for topic in self.topics.values():
            for uri in topic.broader:
                self._narrower.setdefault(uri, []).append(topic.uri)
            for place, (language, label) in enumerate((*topic.labels, *topic.hidden)):
                key = label_key(label)
                if 0 < len(key) <= _LONGEST_LABEL:
                    for length in range(1, len(key)):
                        self._named.setdefault(key[:length], [])
                    naming = Naming(topic, language, place < len(topic.preferred), key)
                    self._named.setdefault(key, []).append(naming)
        self._linked = lru_cache(maxsize=20_000)(self._link)
        self.lineage = lru_cache(maxsize=20_000)(self._lineage)

    def __bool__(self) -> bool:
        return bool(self.topics)

    def __reduce__(self) -> tuple[Any, ...]:
        """The indexer sends it to its child processes with every batch, and each builds it only once."""
        return thesaurus_of, (self._schemes,)

    def named_by(self, words: Sequence[str]) -> Iterator[tuple[int, list[Naming]]]:
        """The labels that these words begin with, in either number: how many words, and what they name."""
        keys: list[tuple[str, ...]] = [()]
        for length, word in enumerate(words[:_LONGEST_LABEL], 1):
            forms = sorted(folded_forms(word))
            keys = [longer for key in keys for form in forms if (longer := (*key, form)) in self._named]
            if namings := [naming for key in keys for naming in self._named[key]]:
                yield length, namings

    def links_of(self, *summaries: Summary) -> dict[str, str]:
        """The topics that a record's keywords and classifications name, each with the heading that does."""
        headings = [text for each in summaries for text in (*each.classifications, *each.keywords)]
        return {
            uri: heading for heading in reversed(headings) for uri in self._linked(heading[:_LONGEST_HEADING])
        }

    def condition(self, uri: str) -> Condition:
        """What every record under this topic matches. A large topic is too long to send, and is checked here."""
        family = self._family(uri)
        if len(family) > _MOST_SENT:
            return EVERYTHING
        topics = [self.topics[each] for each in family]
        keys = {
            key
            for topic in topics
            for _, label in (*topic.labels, *topic.hidden)
            if (key := label_key(label))
        }
        if len(keys) > _MOST_SENT:
            return EVERYTHING
        # The longest word of each label is enough to narrow the search.
        words = {form for key in keys for form in folded_forms(max(key, key=len))}
        return any_of(Words("Subject", word) for word in sorted(words))

    def _link(self, heading: str) -> tuple[str, ...]:
        heading = _QUALIFIER.sub("", heading)
        if whole := self._topics_called(heading):
            return whole
        parts = _BETWEEN_HEADINGS.split(heading)
        return tuple(uri for part in parts for uri in self._topics_called(part)) if len(parts) > 1 else ()

    def _topics_called(self, text: str) -> tuple[str, ...]:
        words = _meaningful_words(text)
        # A filter is sent as the forms of the labels' words, so the heading's words must be among those.
        namings = [
            naming
            for length, found in self.named_by(words)
            for naming in found
            if length == len(words)
            and all(fold(word) in folded_forms(own) for word, own in zip(words, naming.words, strict=True))
        ]
        return tuple(dict.fromkeys(naming.topic.uri for naming in best_namings(namings, words)))

    def _lineage(self, uri: str) -> tuple[str, ...]:
        """The topic, then those above it, the nearest first."""
        return self._reached(uri, lambda each: self.topics[each].broader) if uri in self.topics else ()

    def _family(self, uri: str) -> tuple[str, ...]:
        """The topic and all those below it."""
        return self._reached(uri, lambda each: self._narrower.get(each, ())) if uri in self.topics else ()

    def _reached(self, uri: str, neighbours: Callable[[str], Iterable[str]]) -> tuple[str, ...]:
        found, seen = [uri], {uri}
        for each in found:
            new = [other for other in neighbours(each) if other not in seen and other in self.topics]
            found += new
            seen.update(new)
        return tuple(found)

    def has_narrower(self, uri: str) -> bool:
        return uri in self._narrower

    def path_to(self, uri: str) -> list[str]:
        """One way down from the top of the hierarchy to this topic, ending with it."""
        path = [uri]
        while above := next((each for each in self._above(path[0]) if each not in path), None):
            path.insert(0, above)
        return path

    def _above(self, uri: str) -> list[str]:
        topic = self.topics.get(uri)
        return [each for each in topic.broader if each in self.topics] if topic else []

    def is_offered(self, uri: str, chosen: Collection[str]) -> bool:
        """Whether a reader who has chosen these topics is offered this one: the top level, or the next below."""
        if not chosen:
            return not self._above(uri)
        return any(uri in self.lineage(each) or each in self._above(uri) for each in chosen)

    def label(self, uri: str, language: str) -> str:
        """In the reader's language, else in English, else in any."""
        preferred = self.topics[uri].preferred if uri in self.topics else {}
        return preferred.get(language) or preferred.get("en") or next(iter(preferred.values()), uri)


def best_namings(namings: Sequence[Naming], words: Sequence[str]) -> list[Naming]:
    """Where words name several topics, those of which they are the preferred label, just as they are spelt."""
    spelt = tuple(map(fold, words))
    best = max(((each.words == spelt, each.preferred) for each in namings), default=None)
    return [each for each in namings if (each.words == spelt, each.preferred) == best]


@lru_cache(maxsize=1)
def thesaurus_of(schemes: tuple[bytes, ...]) -> Thesaurus:
    """The thesaurus of these stored schemes. Building it takes a moment, so the last one is kept."""
    return Thesaurus(schemes)


NO_THESAURUS = Thesaurus()
