"""A record as the index holds it. See `layout` for the fields."""

from collections import defaultdict
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import msgspec

from gateway.index import layout as fields
from gateway.index.layout import BOUNDARY, LARGEST, SLOTS, Layout, hashed, layout_of
from gateway.model.facets import facet_values
from gateway.model.lexicon import spellings_in
from gateway.model.sorting import SORT_READERS
from gateway.model.thesaurus import NO_THESAURUS, Thesaurus
from gateway.records.model import StoredRecord
from mappings.concepts import Kind, Span
from mappings.query.values import full_text, keys_of, texts_of, unread_texts
from mappings.record import Record, Value
from mappings.rulebook import Rulebook
from mappings.words import split, stem, stemmer_name, whole

# Most short values recur from record to record: types, languages, publishers, licences.
_SHORT = 120
_REMEMBERED = 8192
_SORTED_CHARACTERS = 32

# The stems and the words for each field that the value goes into, and its marks.
_ValueTokens = tuple[tuple[tuple[str, tuple[str, str]], ...], str]


def describe(rulebook: Rulebook, stored: StoredRecord, thesaurus: Thesaurus = NO_THESAURUS) -> str:
    """The document, in JSON."""
    layout, record = layout_of(rulebook), stored.read(rulebook)
    document: dict[str, Any] = {fields.KEY: stored.key, fields.COLLECTION: stored.collection}
    worded, marks = _tokens(layout, record)
    for field, pairs in worded.items():
        document[field] = BOUNDARY.join(filter(None, pairs[::2]))
        document[fields.unstemmed(field)] = " ".join(pairs[1::2])
    for concept in layout.ranged.intersection(record.by_concept):
        ends, slot_marks = _slots(layout, concept, *[value.normal for value in record.by_concept[concept]])
        document.update(ends)
        marks += slot_marks
    document[fields.MARKS] = " ".join(marks)
    _add_labels(document, record, thesaurus)
    return msgspec.json.encode(document).decode()


def _tokens(layout: Layout, record: Record) -> tuple[dict[str, list[str]], list[str]]:
    """For each field, every text's stems followed by its words; and the marks."""
    worded: defaultdict[str, list[str]] = defaultdict(list)
    marks, stated, assumed = [], set(), record.language
    # With no repair and no code, the values' own texts are all that the full text has of them.
    languages, is_plain = {assumed}, record.original is record
    for concept, values in record.by_concept.items():
        own_field = fields.FIELD_OF.get(concept)
        for value in values:
            text, language = value.text, assumed
            if value.language:
                languages.add(language := value.language)
            if is_original := not (value.derived or value.repaired):
                stated.add((text, language))
            if value.code or value.repaired:
                is_plain = False
            if own_field and is_original and not (value.code or value.source):
                # Most of a record's words come this way, and these values seldom recur.
                stems, words, value_marks = _heading_tokens(layout, concept, text, language)
                worded[own_field] += stems, words
            else:
                recurs = len(text) < _SHORT and concept != "Identifier"
                tokenise = _remembered_value if recurs else _value_tokens
                placed, value_marks = tokenise(layout, concept, value, language)
                for field, pair in placed:
                    worded[field] += pair
            marks.append(value_marks)
    for text, language in (
        unread_texts(record, {text for text, _ in stated}) if is_plain else full_text(record)
    ):
        if (text, language) not in stated:
            languages.add(language)
            worded[fields.REST] += (_remembered_text if len(text) < _SHORT else _text_tokens)(text, language)
    marks.append(_record_marks(record.standard, frozenset(languages)))
    return worded, marks


@lru_cache(maxsize=256)
def _stemming(language: str | None) -> Callable[[list[str]], str]:
    """Gives the tokens of words. Stemming a word costs less than finding it in a table of a whole vocabulary."""
    prefix = fields.STEMMER_PREFIX[stemmer_name(language)]
    join = f" {prefix}".join
    return lambda words: prefix + join(stem(words, language)) if words else ""


def _text_tokens(text: str, language: str | None) -> tuple[str, str]:
    """The stems, and the words."""
    words = split(text)
    return _stemming(language)(words), " ".join(words)


def _prefixed(prefix: str, tokens: str) -> str:
    return tokens and prefix + tokens.replace(" ", f" {prefix}")


def _heading_tokens(layout: Layout, concept: str, text: str, language: str | None) -> tuple[str, str, str]:
    """The stems, words and marks of one text of a text concept."""
    words = split(text)
    if len(words) <= fields.MAX_EXACT_WORDS:
        folded = whole(text)
        marks = f"{hashed(concept, 'exact', folded)} {layout.initial_mark(concept, folded)}"
    else:
        marks = layout.initial_mark(concept, whole(text[:8]) or whole(text))
    return _stemming(language)(words), " ".join(words), marks


def _value_tokens(layout: Layout, concept: str, value: Value, language: str | None) -> _ValueTokens:
    """For any value. A vocabulary's term, a date or an identifier is searched by its key, and has no stems."""
    prefix, is_text = layout.prefix_of[concept], layout.concepts[concept].kind is Kind.TEXT
    own_field = fields.FIELD_OF.get(concept) if value.is_original else None
    placed, marks = [], []
    for text in texts_of(value):
        if is_text:
            stems, words, text_marks = _heading_tokens(layout, concept, text, language)
            marks.append(text_marks)
        else:
            stems, words = _text_tokens(text, language)
        if own_field is None:
            placed.append(
                (fields.VALUES, (_prefixed(prefix, stems) if is_text else "", _prefixed(prefix, words)))
            )
        if value.is_original:
            placed.append((own_field or fields.REST, (stems, words)))
    for key in () if is_text else keys_of(value):
        marks.append(hashed(concept, "key", key))
        if value.source:
            marks.append(hashed(concept, "key", key, whole(value.source)))
    if value.source:
        marks.append(hashed(concept, "source", whole(value.source)))
    return tuple(placed), " ".join(marks)


_remembered_text = lru_cache(_REMEMBERED)(_text_tokens)
_remembered_value = lru_cache(_REMEMBERED)(_value_tokens)


@lru_cache(maxsize=1024)
def _record_marks(standard: str, languages: frozenset[str | None]) -> str:
    stemmers = set(map(stemmer_name, languages))
    marks = [fields.standard_mark(standard), *map(fields.language_mark, languages)]
    marks += map(fields.stemmer_mark, stemmers)
    return " ".join([*marks, fields.SHARED_STEMMER] if len(stemmers) < len(languages) else marks)


@lru_cache(_REMEMBERED)
def _slots(layout: Layout, concept: str, *normals: str) -> tuple[dict[str, float], list[str]]:
    """The fields for the ends of a concept's ranges, and the marks of the slots that they fill."""
    merged: list[Span] = []
    for low, high in sorted(filter(None, map(layout.concepts[concept].span, normals))):
        if merged and low <= merged[-1][1]:
            merged[-1] = (merged[-1][0], max(high, merged[-1][1]))
        else:
            merged.append((low, high))
    marks = [layout.slot_mark(concept, slot) for slot in range(min(len(merged), SLOTS + 1))]
    if len(merged) > SLOTS:
        merged[SLOTS - 1 :] = [(merged[SLOTS - 1][0], merged[-1][1])]
    ends = {}
    for slot, (low, high) in enumerate(merged):
        low_field, high_field = layout.ends(concept, slot)
        ends[low_field], ends[high_field] = clamped(low), clamped(high)
    return ends, marks


def clamped(number: float) -> float:
    """JSON has no infinity."""
    return float(max(-LARGEST, min(number, LARGEST)))


_SORT_FIELDS = [(fields.sort_field(by), SORT_READERS[by]) for by in fields.SORTS]


def _add_labels(document: dict[str, Any], record: Record, thesaurus: Thesaurus) -> None:
    document[fields.WORDS] = sorted(spellings_in((*record.summary.titles, *record.summary.keywords)))
    for facet, label in facet_values(record, thesaurus):
        document.setdefault(fields.facet_field(facet), []).append(label)
    for field, read in _SORT_FIELDS:
        if (value := read(record)) is not None:
            document[field] = value[:_SORTED_CHARACTERS] if isinstance(value, str) else f"{value:020.6f}"
