"""When two records describe one object, and the identifier that the object gets here.

| Shared | They are one object |
|---|---|
| a DOI or handle | unless one site gives them different addresses and titles: datasets share a series' DOI |
| an ISBN, URL or URN | unless their titles tell them apart: chapters share an ISBN, and lessons a home page |
| a title | with the same year and creators, or with the same abstract |
| a stated version or format | if their titles are alike or translated, or they have the same abstract |
"""

import re
from collections import Counter
from collections.abc import Container, Sequence
from functools import lru_cache
from hashlib import blake2b

from gateway.model.features import RecordFeatures
from gateway.model.identifiers import PERSISTENT, SCHEMES
from gateway.model.text import spaced

_RANKS = {scheme[:3]: rank for rank, scheme in enumerate(SCHEMES)}
_LONGEST_NAME = 120
# One author may give two objects a title this short in one year, and a stock title is no evidence at all.
_SHORT_TITLE_WORDS = 2
_STOCK_TITLES = frozenset(
    b"introduction introduccion introducao introduzione einleitung einfuhrung inleiding preface prefacio foreword "
    b"prologo vorwort editorial presentation presentacion apresentacao conclusion conclusions conclusiones summary "
    b"resumen index indice contents bibliography bibliografia glossary glosario appendix anexo syllabus programa "
    b"exam examen quiz test exercises ejercicios exercices slides notes apuntes untitled".split()
)
_TELLING_TEAM = 3
_NOT_A_NAME = frozenset(b"de del la las los da das do dos van von der den y e and jr dr prof phd".split())
_NUMBER = re.compile(rb"\d+|\b(?:i{1,3}|iv|vi{0,3}|ix)\b")


def same_by_identifier(identifier: str, one: RecordFeatures, other: RecordFeatures) -> bool:
    """For two records that both have this identifier."""
    if not (one.titles and other.titles) or any(title in other.titles for title in one.titles):
        return True
    translated = _in_different_languages(one, other)
    if identifier.startswith(PERSISTENT):
        return translated or not _conflict(one, other, ("url:",))
    authors_agree = not (one.creators and other.creators) or _share_a_creator(one, other)
    if translated and authors_agree:
        return not is_home_page(identifier)
    if one.target == other.target or _conflict(one, other, PERSISTENT):
        return False
    if _titles_agree(one.titles[0], other.titles[0]):
        return True
    # A page's own address outweighs a title that was reworded, but not a differently numbered one.
    collective = identifier.startswith("isbn:") or is_home_page(identifier)
    return not collective and authors_agree and not _numbered_apart(one.titles[0], other.titles[0])


def same_by_title(title: bytes, one: RecordFeatures, other: RecordFeatures) -> bool:
    """For two records with this title and one year, or with no year."""
    credited = bool(one.creators and other.creators)
    if credited and not _same_creators(one, other):
        return False
    described = credited and one.year is not None
    if described and title.count(b" ") >= _SHORT_TITLE_WORDS:
        return True
    # One site gives one object two addresses if it has it in two formats.
    two_formats = None not in (one.format, other.format) and one.format != other.format
    if _conflict(one, other, PERSISTENT if two_formats else SCHEMES):
        return False
    if one.abstract_checksum and other.abstract_checksum:
        return one.abstract_checksum == other.abstract_checksum
    if one.identifiers and other.identifiers:
        return described and title not in _STOCK_TITLES
    return described or (credited and title.count(b" ") >= _SHORT_TITLE_WORDS)


def same_by_relation(identifier: str, one: RecordFeatures, other: RecordFeatures) -> bool:
    """For a record that is a version or format of this identifier, and one that has it or says the same."""
    if is_home_page(identifier):
        return False
    if not (one.titles and other.titles) or _in_different_languages(one, other):
        return identifier in one.identifiers or identifier in other.identifiers
    if one.abstract_checksum and one.abstract_checksum == other.abstract_checksum:
        return True
    return any(_shared_words(mine, theirs) >= 0.5 for mine in one.titles for theirs in other.titles)


def _in_different_languages(one: RecordFeatures, other: RecordFeatures) -> bool:
    return None not in (one.language, other.language) and one.language != other.language


def _same_creators(one: RecordFeatures, other: RecordFeatures) -> bool:
    """Most of the shorter list is in the longer: a repository may name only the first author."""
    fewer, more = sorted((one.creators, other.creators), key=len)
    if fewer == more:
        return True
    shared = sum(any(_same_person(mine, theirs) for theirs in more) for mine in fewer)
    return shared > len(fewer) / 2 or shared >= _TELLING_TEAM


def _share_a_creator(one: RecordFeatures, other: RecordFeatures) -> bool:
    return any(_same_person(mine, theirs) for mine in one.creators for theirs in other.creators)


def name_parts(name: str) -> tuple[frozenset[bytes], frozenset[bytes]]:
    """A name's full words, and the initials of all its words. Order and life dates do not count."""
    return _parts(name[:_LONGEST_NAME])


@lru_cache(maxsize=2048)
def _parts(name: str) -> tuple[frozenset[bytes], frozenset[bytes]]:
    words = [word for word in spaced(name).split() if not word.isdigit()]
    named = [word for word in words if word not in _NOT_A_NAME or len(word) == 1]
    return frozenset(word for word in named if len(word) > 1) or frozenset(words), frozenset(
        word[:1] for word in named
    )


def _same_person(one: str, other: str) -> bool:
    """Ruiz, A. is Ana Ruiz and Ana Ruiz Díaz, but neither Berta Ruiz nor Ruiz, B."""
    (my_words, my_initials), (their_words, their_initials) = name_parts(one), name_parts(other)
    return (
        bool(my_words and their_words)
        and (my_words <= their_words or their_words <= my_words)
        and (my_initials <= their_initials or their_initials <= my_initials)
    )


def _titles_agree(one: bytes, other: bytes) -> bool:
    return _shared_words(one, other) >= 0.8 and not _numbered_apart(one, other)


def _shared_words(one: bytes, other: bytes) -> float:
    """The share of the shorter title's words that the longer has too."""
    mine, theirs = set(one.split()), set(other.split())
    return len(mine & theirs) / min(len(mine), len(theirs))


def _numbered_apart(one: bytes, other: bytes) -> bool:
    mine, theirs = Counter(_NUMBER.findall(one)), Counter(_NUMBER.findall(other))
    return bool(mine - theirs and theirs - mine)


def is_home_page(identifier: str) -> bool:
    return identifier.startswith("url:") and "/" not in identifier.rstrip("/") and "?" not in identifier


def _conflict(one: RecordFeatures, other: RecordFeatures, schemes: tuple[str, ...]) -> bool:
    """Whether one authority, such as a DOI prefix or a web host, gives the two different identifiers."""
    mine, theirs = ({each for each in copy.identifiers if each.startswith(schemes)} for copy in (one, other))
    return not {_authority(each) for each in mine - theirs}.isdisjoint(map(_authority, theirs - mine))


def _authority(identifier: str) -> str:
    return identifier.partition("/")[0] if "/" in identifier else identifier.rpartition(":")[0]


def naming_identifiers(copy: RecordFeatures) -> list[bytes]:
    """What a work's names are made from: a persistent identifier alone, and any other with the title."""
    title = b" " + min(copy.titles, default=b"")
    return [each.encode() + (b"" if each.startswith(PERSISTENT) else title) for each in copy.identifiers]


def work_ids(copies: Sequence[RecordFeatures], taken: Container[bytes] = ()) -> tuple[str, ...]:
    """The names that these copies give their work, the best first. Each may serve as its id.

    `taken` are the naming identifiers that name another work.
    """
    names: set[tuple[int, bytes]] = set()
    for copy in copies:
        own = [(_RANKS[each[:3].decode()], each) for each in naming_identifiers(copy) if each not in taken]
        names.update(own)
        if not own:
            title = min(copy.titles, default=b"")
            names.add((len(SCHEMES), f"{copy.target} {copy.identifier or copy.checksum} ".encode() + title))
    return tuple([short_hash(name) for _, name in sorted(names)])


def short_hash(text: bytes) -> str:
    return blake2b(text, digest_size=10).hexdigest()
