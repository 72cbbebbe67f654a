"""Reads what a person typed as a `TypedText`: its words and phrases, and the role of each."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice, zip_longest

from mappings.query.filler import filler_in
from mappings.query.plurals import forms_of
from mappings.query.small_words import QUESTION_WORDS, is_small, languages_of, means_or
from mappings.query.typed import Role, Term, TypedText
from mappings.words import fold, split
from plql.typed import Piece, pieces

# These bound the cost of a query of any length. The answer names the words that they leave out.
MAX_TERMS = 20
_MAX_WORDS = 200
_MAX_PHRASE = 300  # characters

# Punctuation parts two words, except where it makes one term: 3.14, 1/2, covid-19, x-ray.
_TERM = re.compile(r"(?:[^\W\d_]-(?=[^\W_]))?[^\W_]+(?:(?:(?<=\d)[-.,/:]|[-./](?=\d))[^\W_]+)*")
# An address or a DOI is one term.
_IDENTIFIER = re.compile(r"://|^(?:www\.|doi:|10\.\d{4,}/)|\w@\w")
_SENTENCE = re.compile(r"[^.?!\w]*(\w*)[^.?!]*([.?!]?)")


def read_typed(text: str, index: str | None = None) -> TypedText:
    """Any text can be read. One with no letter or digit has no terms, and finds nothing."""
    text = unicodedata.normalize("NFC", text)
    found = list(islice((term for piece in pieces(text) for term in _terms_of(piece)), _MAX_WORDS + 1))
    languages = languages_of([term.text.lower() for term in found if term.role == "wanted"])
    filler = filler_in(text[: found[-1].start + _MAX_PHRASE]) if found else set()
    terms = _with_small_words(found[:_MAX_WORDS], languages, text, filler)
    terms = _with_stressed_words(_with_operators(terms, languages, text, filler), text, filler)
    terms = _without_repeats([_with_forms(term, languages) for term in terms])
    dropped = _least_telling(TypedText(text, index, tuple(terms)))
    left_out = [term.text for term in dropped] + [text[term.start :] for term in found[_MAX_WORDS:]]
    starts = {term.start for term in dropped}
    kept = tuple(term for term in terms if term.start not in starts)
    return TypedText(text, index, kept, tuple(sorted(languages)), left_out=" ".join(left_out))


def _with_forms(term: Term, languages: frozenset[str]) -> Term:
    inflects = term.role in ("wanted", "excluded") and not term.forms
    return replace(term, forms=forms_of(term.text, languages) if inflects else (term.text.lower(),))


def _without_repeats(terms: list[Term]) -> list[Term]:
    """A word that is typed twice is sought once, and counts for more. One that `or` joins is left in its place."""
    kept: list[Term] = []
    first_with: dict[str, int] = {}
    for term, following in zip_longest(terms, terms[1:]):
        first = first_with.get(fold(term.text)) if term.role == "wanted" else None
        if first is not None:
            kept[first] = replace(kept[first], times=kept[first].times + 1)
        elif term.role == "wanted":
            for form in term.forms:
                first_with.setdefault(fold(form), len(kept))
        if first is None or term.alternative or (following and following.alternative):
            kept.append(term)
    return kept


def _least_telling(text: TypedText) -> list[Term]:
    """The terms past the limit. Exclusions, phrases and repeated words are kept first, and then the earliest."""
    groups = [[term] for term in text.terms if term.role == "excluded"] + sorted(
        text.groups, key=lambda group: (group[0].role != "quoted", -max(term.times for term in group))
    )
    ordered = [term for group in groups for term in group]
    # Exclusions alone must not use up the limit, or the text would ask for every other work.
    if text.groups and not any(term.is_sought for term in ordered[:MAX_TERMS]):
        ordered.sort(key=lambda term: term is not text.groups[0][0])
    return sorted(ordered[MAX_TERMS:], key=lambda term: term.start)


def _terms_of(piece: Piece) -> Iterator[Term]:
    """A term that comes with its `forms` is searched only as it was typed."""
    parts = list(_TERM.finditer(piece.text))
    # Outside Latin script, marks that are no letters may stand inside a word.
    is_whole = _IDENTIFIER.search(piece.text) or split(piece.text) != [w for m in parts for w in split(m[0])]
    if piece.quoted or is_whole or (piece.dashed and len(parts) > 1):
        role: Role = "excluded" if piece.dashed else "quoted" if piece.quoted else "wanted"
        phrase = piece.text[:_MAX_PHRASE]
        if len(piece.text) > _MAX_PHRASE:
            phrase = phrase.rpartition(" ")[0] or phrase
        if split(phrase):
            yield Term(phrase.strip(), piece.start, role, forms=(phrase,))
        return
    for part in parts:
        if split(part[0]):
            yield Term(
                part[0][:_MAX_PHRASE], piece.start + part.start(), "excluded" if piece.dashed else "wanted"
            )


def _with_small_words(
    terms: list[Term], languages: frozenset[str], text: str, filler: set[int]
) -> list[Term]:
    """Capitals among lower-case words make a name of a small word: `history of the US`."""

    def is_name(word: str) -> bool:
        return len(word) > 1 and word.isupper() and not text.isupper() and word not in ("AND", "OR", "NOT")

    def small(term: Term) -> bool:
        word = term.text.lower()
        return (
            term.start in filler
            or word in ("and", "or", "not")
            or (is_small(word, languages) and not is_name(term.text))
        )

    return [replace(term, role="small") if term.role == "wanted" and small(term) else term for term in terms]


def _with_operators(terms: list[Term], languages: frozenset[str], text: str, filler: set[int]) -> list[Term]:
    """`not` and `or` work on the meaningful word or phrase right after them. Elsewhere they are small words.

    So is a lower-case `not` in a question: `why do oil and water not mix` is about mixing.
    """
    read: list[Term] = []
    for term in terms:
        word = read[-1].text.lower() if read and read[-1].role == "small" and term.is_sought else ""
        if word == "not" and read[-1].start not in filler and not _is_in_question(read[-1], text):
            read[-1] = replace(term, role="excluded")
        elif means_or(word, languages) and len(read) > 1 and read[-2].is_sought:
            read[-1] = replace(term, alternative=True)
        else:
            read.append(term)
    return read


def _is_in_question(term: Term, text: str) -> bool:
    sentence = next(found for found in _SENTENCE.finditer(text) if found.end() > term.start)
    return term.text != "NOT" and (sentence[2] == "?" or sentence[1].lower() in QUESTION_WORDS)


def _with_stressed_words(terms: list[Term], text: str, filler: set[int]) -> list[Term]:
    """Small words are the point where there are no others, or where they end what is no question."""
    if not any(term.is_sought for term in terms):
        first, filler = 0, {term.start for term in terms if _is_possessive(term, text)}
    elif "?" in text or terms[0].text.lower() in QUESTION_WORDS:
        first = len(terms)
    else:
        first = max(place for place, term in enumerate(terms) if term.role != "small") + 1
    return [
        replace(term, role="stressed")
        if place >= first and term.role == "small" and term.start not in filler
        else term
        for place, term in enumerate(terms)
    ]


def _is_possessive(term: Term, text: str) -> bool:
    return text[: term.start].endswith(("'", "’"))
