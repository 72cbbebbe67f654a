"""A collection's public title and its abstract.

LODE's `description` is what Lodegate shows as the title. The model has no place for a longer text, so the abstract
is a `dcterms:abstract` among the collection's extension elements.
"""

from collections.abc import Mapping

import msgspec
from lxml import etree

from mappings.safexml import parse_xml
from registry.elements import fragment, text_of
from registry.model import Collection, Entity, RegistryError, Text, in_language

MAX_TITLE_LENGTH = 300
MAX_ABSTRACT_LENGTH = 2000
_DCTERMS = "http://purl.org/dc/terms/"
_ABSTRACT = f"{{{_DCTERMS}}}abstract"


def abstract_of(entity: Entity) -> str:
    """What the repository holds and for whom, in its owner's words. Empty if the entry does not say."""
    return next((text_of(each) for each in map(parse_xml, entity.extensions) if each.tag == _ABSTRACT), "")


def other_titles(entity: Entity) -> dict[str, str]:
    """The titles besides the main one, by language."""
    texts = list(getattr(entity, "description", ()))
    if texts:
        texts.remove(_main_title(texts))
    return {text.language: text.string for text in texts}


def presented(
    entity: Entity,
    title: str | None = None,
    abstract: str | None = None,
    translations: Mapping[str, str] | None = None,
) -> Entity:
    """The collection with whatever is given. An empty abstract or translation is removed."""
    if title is None and abstract is None and not translations:
        return entity
    if not isinstance(entity, Collection):
        raise RegistryError(
            "", f"only a collection has a title and a description, and this is a {entity.kind}"
        )
    texts = list(entity.description) or [Text("", entity.identifier.entry)]
    main = _main_title(texts)
    titles = {text.language: text.string for text in texts}
    given = dict(translations or {}) | ({} if title is None else {main.language: title})
    for language, text in given.items():
        # What is left as it was stays as it was, even if it is longer than a new title may be.
        if text.split() != titles.get(language, "").split():
            titles[language] = _one_line("title", text, MAX_TITLE_LENGTH)
    if not titles[main.language]:
        raise RegistryError("title", "cannot be empty")
    if titles != {text.language: text.string for text in texts}:
        description = tuple(Text(language, text) for language, text in titles.items() if text)
        entity = msgspec.structs.replace(entity, description=description)
    if abstract is not None and abstract.split() != abstract_of(entity).split():
        entity = _with_abstract(entity, _one_line("description", abstract, MAX_ABSTRACT_LENGTH))
    return entity


def _main_title(texts: list[Text]) -> Text:
    shown = in_language(tuple(texts))
    return next(text for text in texts if text.string == shown)


def _with_abstract(collection: Collection, abstract: str) -> Collection:
    extensions = [each for each in collection.extensions if parse_xml(each).tag != _ABSTRACT]
    if abstract:
        element = etree.Element(_ABSTRACT, nsmap={"dcterms": _DCTERMS})
        element.text = abstract
        extensions.append(fragment(element))
    return msgspec.structs.replace(collection, extensions=tuple(extensions))


def _one_line(field: str, typed: str, limit: int) -> str:
    text = " ".join(typed.split())
    if len(text) > limit:
        raise RegistryError(field, f"has {len(text):,} characters, and may have {limit:,}")
    if any(character < " " or character in "\ufffe\uffff" for character in text):
        raise RegistryError(field, "holds a control character")
    return text
