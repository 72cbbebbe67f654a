"""The real records' titles as someone might half remember them: with nouns in the other number, and no accents.

The other number comes from simplemma's dictionaries, which Lodegate does not use, and not from Lodegate's own rules.
"""

import random
import re
from collections.abc import Sequence

import simplemma

from benchmarks.rig.records import real_texts
from mappings.rulebook import Rulebook
from mappings.safexml import parse_xml
from mappings.words import fold

_LANGUAGES = {"eng": "en", "spa": "es", "por": "pt", "fra": "fr"}
_SHORTEST = 4
# A plural is whichever of these the dictionary leads back to the word: letters to drop, and letters to add.
_ENDINGS = (
    (0, "s"),
    (0, "es"),
    (0, "x"),
    (1, "ies"),
    (1, "ces"),
    (1, "ns"),
    (1, "is"),
    (1, "ux"),
    (2, "ões"),
    (2, "ones"),
    (2, "anes"),
)


def real_records() -> list[tuple[str, str]]:
    """Every distinct real record that has a title, after its standard."""
    return [(standard, xml) for standard in ("lom", "dc", "mods", "datacite") for xml in real_texts(standard)]


def retyped(records: Sequence[tuple[str, str]], rulebook: Rulebook) -> list[tuple[str, str]]:
    """Each distinct title that has a word to change, and what is typed for it, in a fixed random order."""
    cases = {}
    for _, xml in records:
        summary = rulebook.read(parse_xml(xml)).summary
        stated = [_LANGUAGES.get(language) for language in summary.languages[:1]]
        if summary.titles and None not in stated:
            words = re.findall(r"\w+", summary.titles[0].lower())
            languages = stated or _LANGUAGES.values()
            language = max(languages, key=lambda each: sum(simplemma.is_known(word, each) for word in words))
            if (changed := [_other_number(word, language) for word in words]) != words:
                cases[summary.titles[0]] = fold(" ".join(changed))
    return random.Random(1).sample(sorted(cases.items()), len(cases))


def _other_number(word: str, language: str) -> str:
    if len(word) < _SHORTEST or not simplemma.is_known(word, language):
        return word
    lemma = simplemma.lemmatize(word, language).lower()
    plurals = [lemma[: len(lemma) - dropped] + added for dropped, added in _ENDINGS]
    if lemma != word:
        return lemma if word in plurals else word
    known = (each for each in plurals if simplemma.is_known(each, language))
    return next((each for each in known if simplemma.lemmatize(each, language) == word), word)
