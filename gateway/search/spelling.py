"""Finds the typed words that look like slips, and the federation's words that were meant.

Besides the lexicon, it reads the records that the query's other words have just found. So `water cycel` is
corrected from the works about water, even at a live repository that has never been searched before.
"""

from collections import Counter
from dataclasses import replace
from itertools import chain

from gateway.model.lexicon import Lexicon, WordCounts, spellings_in
from gateway.search.run import SearchRun
from mappings.query.typed import Term, TypedText
from mappings.words import split

# Each correction scans the lexicon.
_MAX_CORRECTIONS = 6
_RECORDS_READ = 300
_ABSTRACT_READ = 3000
# Records have slips too. A word that only one holds is doubted if this many hold a word one slip away.
_FAR_COMMONER = 10


def unknown_terms(run: SearchRun, lexicon: Lexicon) -> list[Term]:
    """The words that neither this run's records, nor the index, the lexicon or a thesaurus has."""
    query, held = run.query, run.ranking.holders()
    found = {
        word for number, word in enumerate(query.words) if held[number] or run.index.frequencies.get(word)
    }
    return [
        term
        for term in _words(run)
        if not (term.labels or found.issuperset(split(term.text)) or lexicon.holders(term.text))
    ][:_MAX_CORRECTIONS]


def corrections(run: SearchRun, lexicon: Lexicon) -> dict[str, str]:
    """For each unknown word that is near a known one, that word."""
    if not (unknown := unknown_terms(run, lexicon)):
        return {}
    fetched = range(min(len(run.records.digests), _RECORDS_READ))
    texts = (
        (*each.titles, *each.keywords, " ".join(each.abstracts)[:_ABSTRACT_READ])
        for each in run.summaries(fetched)
    )
    lexicon += WordCounts(Counter(chain.from_iterable(map(spellings_in, texts))).items())
    return {term.text: meant for term in unknown if (meant := lexicon.nearest(term.text))}


def suggestions(run: SearchRun, lexicon: Lexicon) -> dict[str, str]:
    """`corrections`, and one for each word that is known but far rarer than its neighbour."""
    rare = [term.text for term in _words(run) if lexicon.holders(term.text) == 1][:_MAX_CORRECTIONS]
    near = {word: lexicon.nearest(word) for word in rare}
    likelier = {
        word: meant for word, meant in near.items() if meant and lexicon.holders(meant) >= _FAR_COMMONER
    }
    return likelier | corrections(run, lexicon)


def corrected(text: TypedText, meant: dict[str, str]) -> TypedText:
    """The typed word is still searched beside its correction, so a wrong guess hides nothing."""
    terms = (
        replace(term, correction=meant.get(term.text, "")) if term.role == "wanted" else term
        for term in text.terms
    )
    return replace(text, terms=tuple(terms))


def _words(run: SearchRun) -> list[Term]:
    return [term for text in run.query.query.typed for term in text.terms if term.role == "wanted"]
