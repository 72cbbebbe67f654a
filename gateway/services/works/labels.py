"""Names for the values of facets and concepts, in the reader's language."""

from collections.abc import Callable
from functools import lru_cache

import langcodes

from gateway.federation.federation import Federation
from gateway.model.facets import FACET_TABLE, SUBJECT, Facet
from gateway.model.search import Work
from gateway.model.thesaurus import NO_THESAURUS, Thesaurus
from mappings.converters.languages import language_name
from mappings.record import Record
from mappings.rulebook import Rulebook

FACET_NAMES = {facet: row.label for facet, row in FACET_TABLE.items()}
# Concepts that have no list of terms, and whose values are shown by name all the same.
_NAMED = ("Type", "AgeRange", "Language", "Licence")


@lru_cache(maxsize=1024)
def language_tag(code: str | None) -> str:
    """The BCP 47 tag for an ISO 639-3 code; empty when there is none."""
    return langcodes.standardize_tag(code) if code and langcodes.tag_is_valid(code) else ""


class Labels:
    """Turns the keys that records and addresses hold into what one reader is shown.

    `translate` gives a term's name in the reader's language from its English one, or returns it unchanged.
    """

    def __init__(
        self,
        rulebook: Rulebook,
        federation: Federation,
        language: str,
        thesaurus: Thesaurus = NO_THESAURUS,
        translate: Callable[[str], str] = str,
    ) -> None:
        self._translate = translate
        self.thesaurus = thesaurus
        self._concepts = rulebook.concepts
        self._federation = federation
        self._language = language
        # As records state it.
        self.reading_language = langcodes.get(language).to_alpha3()

    def facet(self, facet: Facet, value: str) -> str:
        if facet == SUBJECT:
            return _capitalised(self.thesaurus.label(value, self._language))
        concept = FACET_TABLE[facet].concept
        return self.term(concept, value) if concept else self.repository(value)

    def repository(self, name: str) -> str:
        """The title of a collection, given its name or that of one of its targets."""
        collection = self._federation.collections.get(self._federation.collection_named(name) or "")
        return collection.title(self._language) if collection else name

    def term(self, concept: str, normal: str) -> str:
        if concept == "Language":
            return _capitalised(language_name(normal, self._language))
        if concept == "AgeRange":
            return normal[:-1] + "+" if normal.endswith("-") else normal.replace("-", "–")
        vocabularies = (self._concepts[name] for name in self._concepts[concept].covered)
        known = next((each for each in vocabularies if normal in each.terms), None)
        if known is None:
            return _capitalised(normal)
        return self._name(known.label(normal), known.terms[normal].labels.get(self._language))

    def terms(self, record: Record, concept: str) -> list[str]:
        """A record's distinct values of a concept: free text as it is, and a vocabulary's by their names.

        A value that is none of a closed vocabulary's terms is left out: "Aluno" is no level.
        """
        values, own = record.values(concept), self._concepts[concept]
        if own.terms and concept not in _NAMED:
            values = [
                v for v in values if any(v.normal in self._concepts[name].terms for name in own.covered)
            ]
        named = bool(own.terms) or concept in _NAMED
        return list(dict.fromkeys(self.term(concept, v.normal) if named else v.text for v in values))

    def derived_subjects(self, work: Work) -> list[tuple[str, str]]:
        """The thesaurus's topics that the work's keywords and classifications name, each after its URI."""
        linked = self.thesaurus.links_of(*(copy.summary for copy in work.copies))
        return sorted(((uri, self.facet(SUBJECT, uri)) for uri in linked), key=lambda pair: pair[1])

    def choices(self, concept: str) -> list[tuple[str, str]]:
        """A vocabulary as the options of a form."""
        return [(key, self.term(concept, key)) for key in self._concepts[concept].terms]

    def concept(self, name: str) -> str:
        labels = self._concepts[name].labels
        return self._name(labels.get("en", name), labels.get(self._language))

    def _name(self, english: str, in_rules: str | None) -> str:
        translated = self._translate(english)
        return _capitalised(in_rules if in_rules and translated == english else translated)


def _capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]
