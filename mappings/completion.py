"""From what a record states to all that it says: whole titles, values found in texts, and derived ones."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial

from msgspec.structs import replace

from mappings.concepts import Concept, Derivation, Kind
from mappings.converters import CONVERTERS
from mappings.dialect import Memo
from mappings.precedence import by_rank, strictest
from mappings.reader import Stated, keep_publication_date
from mappings.value import Value

SUBTITLE_MARK = ": "

# A concept and a normal form.
Fact = tuple[str, str]


class Completion:
    """Runs the ontology's finders and derivations over what a record states."""

    def __init__(self, concepts: Mapping[str, Concept], derivations: Sequence[Derivation]) -> None:
        self._concepts = concepts
        self._derivations = derivations
        self._involved = {name for d in derivations for name in (d.concept, *d.consulted)}
        self._set_off_by: dict[Fact, list[Derivation]] = {}
        for derivation in derivations:
            for fact in ((name, normal) for name, normals in derivation.premises for normal in normals):
                self._set_off_by.setdefault(fact, []).append(derivation)
        self._findable = [concept for concept in concepts.values() if concept.finder]
        self._found = {concept.name: Memo(partial(_find, concept)) for concept in self._findable}
        self._derived: Memo[tuple[Fact, ...], list[tuple[str, Value]]] = Memo(self._derive_values, 4096)

    def complete(self, values: Stated) -> Stated:
        """Works in place."""
        if "SubTitle" in values:
            _join_subtitles(values)
        if "Affiliation" in values:
            _settle_affiliations(values)
        if len(values.get("DatePublished", ())) > 1:
            keep_publication_date(values, by_rank(values["DatePublished"], ()))
        for concept in self._findable:
            self._add_found(concept, values)
        if len(licences := values.get("Licence", [])) > 1:
            kept = strictest([licence.normal for licence in licences])
            values["Licence"] = [licence for licence in licences if licence.normal in kept]
        for name, stated in values.items():
            if len(stated) > 1:
                values[name] = _distinct(stated, self._concepts[name].kind)
        involved = self._involved
        facts = tuple(
            [(name, v.normal) for name, stated in values.items() if name in involved for v in stated]
        )
        for name, value in self._derived[facts]:
            values.setdefault(name, []).append(value)
        return values

    def _add_found(self, concept: Concept, values: Stated) -> None:
        known = {value.normal for value in values[concept.name]} if concept.name in values else set()
        for source in concept.found_in:
            for value in values.get(source, ()):
                found = self._found[concept.name][value.text]
                if found and found.normal not in known:
                    known.add(found.normal)
                    found = replace(found, language=value.language) if found.text == found.normal else found
                    values.setdefault(concept.name, []).append(found)

    def found_in(self, name: str, text: str) -> Iterator[Fact]:
        """What other concepts a text of this one gives."""
        for concept in self._findable:
            if name in concept.found_in and (value := _find(concept, text)):
                yield concept.name, value.normal

    def derive(self, stated: Iterable[Fact]) -> list[Fact]:
        return [
            (name, value.normal)
            for name, value in self._derived[tuple([f for f in stated if f[0] in self._involved])]
        ]

    def _derive_values(self, stated: tuple[Fact, ...]) -> list[tuple[str, Value]]:
        closed = {name for name, _ in stated}
        known, waiting, derived = set(stated), list(stated), []
        # Each new fact is appended, and so is followed up in its turn.
        for fact in waiting:
            for derivation in self._set_off_by.get(fact, ()):
                given = derivation.concept, derivation.normal
                if given in known or not derivation.applies_beside(closed):
                    continue
                if all(
                    any((name, normal) in known for normal in normals)
                    for name, normals in derivation.premises
                ):
                    known.add(given)
                    waiting.append(given)
                    derived.append(
                        (derivation.concept, Value(derivation.normal, derivation.normal, derived=True))
                    )
        return derived

    def needed_for(self, wanted: Iterable[str]) -> set[str]:
        """The concepts that have to be read in order to know every value of these."""
        needed, size = set(wanted), 0
        while size < (size := len(needed)):
            needed |= {name for d in self._derivations if d.concept in needed for name in d.consulted}
            needed |= {c for concept in self._findable if concept.name in needed for c in concept.found_in}
        return needed


def _find(concept: Concept, within: str) -> Value | None:
    read = CONVERTERS[concept.finder or ""].read
    text = read(within) if read else None
    normal = concept.normalise(text) if text else None
    return Value(text, normal, derived=True) if text and normal else None


def _distinct(values: list[Value], kind: Kind) -> list[Value]:
    if kind is Kind.TEXT or kind is Kind.IDENTIFIER:
        return list(dict.fromkeys(values))
    # Beside 2008-03-19, a year or a month of the same concept is that date again.
    vaguer = (
        {v.normal[:end] for v in values for end in (4, 7) if end < len(v.normal)} if kind is Kind.DATE else ()
    )
    distinct: dict[tuple[str, str | None], Value] = {}
    for value in values:
        if value.normal not in vaguer:
            distinct.setdefault((value.normal, value.source), value)
    return list(distinct.values())


def _join_subtitles(values: Stated) -> None:
    """A title is whole in every standard, so that it can be shown, searched and compared as one text."""
    titles = values.setdefault("Title", [])
    by_text = {title.text: at for at, title in reversed(list(enumerate(titles)))}
    by_language = {title.language: at for at, title in reversed(list(enumerate(titles)))}
    for subtitle in values["SubTitle"]:
        if not titles:
            titles.append(replace(subtitle, owner=None))
            continue
        at = by_text.get(subtitle.owner or "", by_language.get(subtitle.language, 0))
        if not titles[at].text.endswith(subtitle.text) and len(titles[at].text) < 10_000:
            whole = titles[at].text.rstrip(" :") + SUBTITLE_MARK + subtitle.text
            titles[at] = replace(titles[at], text=whole, normal=whole)
    values["SubTitle"] = [replace(subtitle, owner=None) for subtitle in values["SubTitle"]]


def _settle_affiliations(values: Stated) -> None:
    """In `Name. Affiliation` a name may itself hold a full stop. The record's own agents say where it ends."""
    names = {agent.text for concept in ("Creator", "Contributor") for agent in values.get(concept, ())}
    affiliations = values["Affiliation"]
    for at, affiliation in enumerate(affiliations):
        if affiliation.owner and affiliation.owner not in names:
            whole = f"{affiliation.owner}. {affiliation.text}"
            ends = (end for end in range(min(len(whole), 200)) if whole.startswith(". ", end))
            for end in ends:
                name = next((name for name in (whole[:end], whole[: end + 1]) if name in names), None)
                if name:
                    rest = whole[end + 2 :]
                    affiliations[at] = replace(affiliation, text=rest, normal=rest, owner=name)
                    break
