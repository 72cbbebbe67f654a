"""The rewrite stage: what is searched for beside each typed word. PLQL and CQL are never rewritten.

What it adds depends on what this process has seen, so a snapshot is keyed on the text as it was typed, and
keeps the reading that it was searched with.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import zip_longest

from gateway.model.lexicon import Lexicon
from gateway.model.thesaurus import Naming, Thesaurus, best_namings, label_key
from mappings.query.plurals import PLURAL_LANGUAGES, forms_of
from mappings.query.typed import Term, TypedText
from mappings.words import fold, whole

# Each label is a clause, or at a target with no `or` a request, so their number is bounded.
_LABELS_PER_TERM = 8
_LABELS_PER_TEXT = 48
_TOPICS_PER_TERM = 2
# An author called Flores is not also called Flowers.
_NAME_INDEXES = ("dc.creator", "dc.contributor", "dc.publisher")


def rewrite(text: TypedText, lexicon: Lexicon, thesaurus: Thesaurus) -> TypedText:
    """Give each word the forms of its correction, the accents that records give it, and a thesaurus's labels."""
    terms = [_with_spellings(term, text.languages, lexicon) for term in text.terms]
    if not thesaurus or text.index in _NAME_INDEXES:
        return replace(text, terms=tuple(terms))
    labels: dict[int, list[list[str]]] = {}
    named_in = Counter[str]()
    for places, namings in _named(terms, text.languages, thesaurus):
        named_in.update({each.language for each in namings if each.language})
        for place in places:
            labels.setdefault(place, []).append(_other_labels(namings))
    most = min(_LABELS_PER_TERM, _LABELS_PER_TEXT // max(len(labels), 1))
    for place, lists in labels.items():
        terms[place] = _with_labels(terms[place], lists, most)
    # Where no small word tells the text's language, the labels that it matched do.
    likeliest = sorted(language for language, count in named_in.items() if count == max(named_in.values()))
    return replace(text, terms=tuple(terms), languages=text.languages or tuple(likeliest))


def _with_spellings(term: Term, languages: Sequence[str], lexicon: Lexicon) -> Term:
    """A target may mind accents, so `energia` is also sent as `energía`, if any record has been seen to."""
    if term.role not in ("wanted", "excluded"):
        return term
    forms = (*term.forms, *(forms_of(term.correction, languages) if term.correction else ()))
    accented = (lexicon.spelling(form) for form in forms if form.isascii())
    return replace(term, forms=tuple(dict.fromkeys((*forms, *accented))))


def _named(
    terms: list[Term], languages: Sequence[str], thesaurus: Thesaurus
) -> Iterator[tuple[list[int], list[Naming]]]:
    """Each run of words that is a label: the places of its terms, and what it names."""
    wanted = [place for place, term in enumerate(terms) if term.role == "wanted"]
    for first in range(len(wanted)):
        places = _neighbours(terms, wanted[first:])
        words = [terms[place].correction or terms[place].text for place in places]
        for length, namings in thesaurus.named_by(words):
            # `the red planet` is English, so its `red` is not the Spanish for a network.
            fitting = [
                each for each in namings if not (languages and each.language) or each.language in languages
            ]
            if best := best_namings(fitting, words[:length]):
                yield places[:length], best


def _with_labels(term: Term, lists: list[list[str]], most: int) -> Term:
    """A label of several words stands for each of them, so `solar energy` is enough for `energía solar`."""
    own = set(map(fold, term.forms))
    distinct = {whole(label): label for row in zip_longest(*lists) for label in row if label}
    return replace(
        term, labels=tuple(label for folded, label in distinct.items() if folded not in own)[:most]
    )


def _neighbours(terms: list[Term], places: list[int]) -> list[int]:
    """The first of these terms, and those that follow it with only small words between."""
    run = places[:1]
    for place in places[1:]:
        if terms[place].alternative or any(term.role != "small" for term in terms[run[-1] + 1 : place]):
            break
        run.append(place)
    return run


def _other_labels(namings: list[Naming]) -> list[str]:
    """The other labels of the topics that some words name, the preferred ones first."""
    topics = list({each.topic.uri: each.topic for each in namings}.values())
    typed = {each.words for each in namings}
    rows = zip_longest(*(topic.labels for topic in topics[:_TOPICS_PER_TERM]))
    labels = [label for row in rows for label in row if label and label_key(label[1]) not in typed]
    return [form for language, label in labels for form in _in_both_numbers(label, language)]


def _in_both_numbers(label: str, language: str) -> tuple[str, str]:
    """Thesauri name things in the plural, and records as often in the singular. The last form is the likeliest."""
    forms = forms_of(label, (language,)) if language in PLURAL_LANGUAGES else (label.lower(),)
    return forms[0], forms[-1]
