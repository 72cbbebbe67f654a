"""A record as the index holds it. See `layout` for the fields."""

from collections import defaultdict
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import msgspec

from gateway.index import layout as fields
from gateway.index.layout import BOUNDARY, LARGEST, SLOTS, Layout, hashed, layout_of
from gateway.records.model import StoredRecord
from gateway.search.digest import SORT_READERS
from gateway.search.facets import facet_values
from mappings.concepts import Kind, Span
from mappings.query.values import full_text, keys_of, texts_of
from mappings.record import Record, Value
from mappings.rulebook import Rulebook
from mappings.safexml import parse_xml
from mappings.words import split, stem, stemmer_name, whole

# Most short values recur from record to record: types, languages, publishers, licences.
_SHORT = 120
_REMEMBERED = 8192
_SORTED_CHARACTERS = 32


def describe(rulebook: Rulebook, stored: StoredRecord) -> str:
    """The document, in JSON."""
    layout, record = layout_of(rulebook), rulebook.read(parse_xml(stored.xml))
    document: dict[str, Any] = {fields.KEY: stored.key, fields.COLLECTION: stored.collection}
    stemmed: defaultdict[str, list[str]] = defaultdict(list)
    marks, placed, assumed = [], set(), record.language
    languages = {assumed}
    for concept, values in record.by_concept.items():
        for value in values:
            language = value.language or assumed
            languages.add(language)
            tokenise = _remembered_value if len(value.text) < _SHORT else _value_tokens
            field, stems, words, value_marks = tokenise(layout, concept, value, language)
            stemmed[field] += (stems, words)
            marks.append(value_marks)
            if field != fields.VALUES:
                placed.add((value.text, language))
        if concept in layout.ranged:
            marks += _fill_slots(document, layout, concept, values)
    for text, language in full_text(record):
        if (text, language) not in placed:
            languages.add(language)
            stemmed[fields.REST] += (_remembered_text if len(text) < _SHORT else _text_tokens)(text, language)
    for field, pairs in stemmed.items():
        document[field] = BOUNDARY.join(pairs[::2])
        document[fields.unstemmed(field)] = " ".join(pairs[1::2])
    marks.append(_record_marks(record.standard, frozenset(languages)))
    document[fields.MARKS] = " ".join(marks)
    _add_labels(document, record)
    return msgspec.json.encode(document).decode()


def _joined(prefix: str, tokens: list[str]) -> str:
    return prefix + f" {prefix}".join(tokens) if tokens else ""


def _text_tokens(text: str, language: str | None) -> tuple[str, str]:
    words = split(text)
    return _joined(fields.STEMMER_PREFIX[stemmer_name(language)], stem(words, language)), " ".join(words)


def _value_tokens(
    layout: Layout, concept: str, value: Value, language: str | None
) -> tuple[str, str, str, str]:
    """The value's field, its stems, its words, and its marks."""
    field = fields.VALUES if value.derived else fields.FIELD_OF.get(concept, fields.VALUES)
    prefix = layout.prefix_of[concept] if field == fields.VALUES else ""
    stem_prefix = prefix + fields.STEMMER_PREFIX[stemmer_name(language)]
    stems, words, marks = [], [], []
    for text in texts_of(value):
        tokens = split(text)
        stems.append(_joined(stem_prefix, stem(tokens, language)))
        words += tokens
        if len(tokens) <= fields.MAX_EXACT_WORDS:
            marks.append(hashed(concept, "exact", folded := whole(text)))
        else:
            folded = whole(text[:_SHORT]) or whole(text)
        marks.append(layout.initial_mark(concept, folded))
    if layout.concepts[concept].kind is not Kind.TEXT:
        for key in keys_of(value):
            marks.append(hashed(concept, "key", key))
            if value.source:
                marks.append(hashed(concept, "key", key, whole(value.source)))
    if value.source:
        marks.append(hashed(concept, "source", whole(value.source)))
    return field, BOUNDARY.join(stems), _joined(prefix, words), " ".join(marks)


_remembered_text = lru_cache(_REMEMBERED)(_text_tokens)
_remembered_value = lru_cache(_REMEMBERED)(_value_tokens)


@lru_cache(maxsize=1024)
def _record_marks(standard: str, languages: frozenset[str | None]) -> str:
    stemmers = set(map(stemmer_name, languages))
    marks = [fields.standard_mark(standard), *map(fields.language_mark, languages)]
    marks += map(fields.stemmer_mark, stemmers)
    return " ".join([*marks, fields.SHARED_STEMMER] if len(stemmers) < len(languages) else marks)


def _fill_slots(document: dict[str, Any], layout: Layout, concept: str, values: Iterable[Value]) -> list[str]:
    merged: list[Span] = []
    for low, high in sorted(filter(None, (layout.concepts[concept].span(value.normal) for value in values))):
        if merged and low <= merged[-1][1]:
            merged[-1] = (merged[-1][0], max(high, merged[-1][1]))
        else:
            merged.append((low, high))
    marks = [layout.slot_mark(concept, slot) for slot in range(min(len(merged), SLOTS + 1))]
    if len(merged) > SLOTS:
        merged[SLOTS - 1 :] = [(merged[SLOTS - 1][0], merged[-1][1])]
    for slot, span in enumerate(merged):
        for field, end in zip(layout.ends(concept, slot), span, strict=True):
            document[field] = clamped(end)
    return marks


def clamped(number: float) -> float:
    """JSON has no infinity."""
    return float(max(-LARGEST, min(number, LARGEST)))


_SORT_FIELDS = [(fields.sort_field(by), SORT_READERS[by]) for by in fields.SORTS]


def _add_labels(document: dict[str, Any], record: Record) -> None:
    for facet, label in facet_values(record):
        document.setdefault(fields.facet_field(facet), []).append(label)
    for field, read in _SORT_FIELDS:
        if (value := read(record)) is not None:
            document[field] = value[:_SORTED_CHARACTERS] if isinstance(value, str) else f"{value:020.6f}"
