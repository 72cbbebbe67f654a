"""Writes the `.po` file from which a translator starts."""

import io
from functools import cache

from babel.messages.catalog import Catalog
from babel.messages.pofile import read_po, write_po

from gateway.web.languages import LOCALES, TERM
from mappings.rulebook import Rulebook

# A test keeps each shipped catalogue to exactly the texts that the pages use, so any of them is the list of those.
_COMPLETE = LOCALES / "es.po"


@cache
def page_texts() -> Catalog:
    """A catalogue that has every English text of the pages."""
    with _COMPLETE.open("rb") as file:
        return read_po(file)


def term_names(rulebook: Rulebook) -> list[str]:
    """The English names of the concepts and of their vocabularies' terms, the operator's own included."""
    concepts = rulebook.concepts.values()
    names = [concept.labels.get("en", concept.name) for concept in concepts]
    names += [concept.label(key) for concept in concepts for key in concept.terms]
    return list(dict.fromkeys(names))


def starter_catalogue(language: str, rulebook: Rulebook) -> bytes:
    """Every text of the pages and every term's name, each with an empty translation."""
    catalogue = Catalog(locale=language, project="Lodegate", header_comment="", fuzzy=False)
    for message in page_texts():
        if message.id:
            catalogue.add(message.id)
    for name in term_names(rulebook):
        catalogue.add(name, context=TERM)
    written = io.BytesIO()
    write_po(written, catalogue)
    return written.getvalue()
