"""Compiles the ontology's concepts, terms and derivations from Turtle."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache

from mappings.concepts import Concept, Derivation, Kind, Term, last_segment, spelling_key, term_spelt
from mappings.converters import CONVERTERS, NORMAL_FORMS
from mappings.turtle import Described, RuleFile
from mappings.words import whole

Normaliser = Callable[[str], str | None]

_BETWEEN_WORDINGS = re.compile(r" / |; |, | \(.*")
_LONGEST_LOOSE = 120


def compile_concepts(files: Sequence[RuleFile]) -> dict[str, Concept]:
    described: dict[str, Described] = {}
    additions: list[Described] = []
    for entry in (entry for file in files for entry in file.all("Concept")):
        if described.setdefault(entry.name, entry) is not entry:
            if entry.names != {"term"}:
                path = described[entry.name].file.path
                entry.fail(f"the concept is already defined in {path}, so only vc:term can be added to it")
            additions.append(entry)
    terms = {
        name: {term.key: term for term in map(_term, entry.parts("term"))}
        for name, entry in described.items()
    }
    for entry in additions:
        _add_terms(entry, described, terms)
    concepts = {name: _concept(entry, described, terms[name]) for name, entry in described.items()}
    for name, concept in list(concepts.items()):
        above = [name]
        while broader := concepts[above[-1]].broader:
            if broader in above:
                described[name].fail("vc:broader leads back to the concept itself")
            above.append(broader)
            concepts[broader] = replace(
                concepts[broader], narrower=(*concepts[broader].narrower, concept.name)
            )
    return {name: _with_narrower_terms(concept, concepts) for name, concept in concepts.items()}


def _add_terms(
    entry: Described, described: Mapping[str, Described], terms: dict[str, dict[str, Term]]
) -> None:
    """Spellings go to the term with their key, here or in a narrower concept. Any other key is a new term."""
    if described[entry.name].text("form") != "vocabulary":
        entry.fail("terms can be added only to a concept whose vc:form is vocabulary")
    homes = [entry.name, *(name for name, each in described.items() if each.text("broader") == entry.name)]
    for term in map(_term, entry.parts("term")):
        home = terms[next((name for name in homes if term.key in terms[name]), entry.name)]
        known = home.get(term.key, Term(term.key, {}))
        home[term.key] = Term(term.key, {**known.labels, **term.labels}, (*known.spellings, *term.spellings))


def _concept(entry: Described, known: Mapping[str, Described], terms: Mapping[str, Term]) -> Concept:
    entry.allow(
        "label",
        "form",
        "broader",
        "pattern",
        "term",
        "termPrefix",
        "index",
        "queryName",
        "foundIn",
        "converter",
        "loose",
    )
    form_name = entry.choice("form", NORMAL_FORMS) or "text"
    form = NORMAL_FORMS[form_name]
    normalise, recognise = form.normalise, form.recognise or form.normalise
    if form_name == "vocabulary":
        recognise = _term_finder(terms, entry.texts("termPrefix"))
        recognise = _loosely(recognise) if entry.flag("loose") else recognise
        normalise = _open_vocabulary([recognise], terms)
    if pattern := entry.pattern("pattern"):
        recognise = lambda text: form.normalise(text) if pattern.search(text) else None  # noqa: E731
    found_in, finder = entry.choices("foundIn", known), entry.choice("converter", CONVERTERS)
    if finder and not (found_in and CONVERTERS[finder].read):
        entry.fail("a concept's vc:converter must be one that reads, and needs vc:foundIn")
    return Concept(
        name=entry.name,
        kind=form.kind,
        labels=entry.labels(),
        normalise=normalise,
        recognise=recognise,
        span=form.span,
        broader=entry.choice("broader", known),
        terms=terms,
        indexes=tuple(entry.texts("index")),
        paths=tuple(entry.texts("queryName")),
        found_in=tuple(found_in),
        finder=finder,
    )


def _term(entry: Described) -> Term:
    entry.allow("key", "label", "spelling")
    return Term(entry.required("key"), entry.labels(), tuple(entry.texts("spelling")))


def _term_finder(terms: Mapping[str, Term], prefixes: Sequence[str]) -> Normaliser:
    keys = {spelling_key(spelling): term.key for term in terms.values() for spelling in term.spellings}
    keys |= {spelling_key(prefix + key): key for key in terms for prefix in ("", *prefixes)}
    keys |= {
        spelling_key(prefix + spelling): term.key
        for term in terms.values()
        for spelling in term.spellings
        for prefix in prefixes
    }
    return lambda text: term_spelt(keys, text) or term_spelt(keys, last_segment(text))


def _loosely(find: Normaliser) -> Normaliser:
    """Also knows a term in the plural, with a remark after it, or beside its translation: `Revue / Journal`."""

    def found(text: str) -> str | None:
        parts = _BETWEEN_WORDINGS.split(text, maxsplit=3)[:3] if len(text) < _LONGEST_LOOSE else [text]
        singulars = (part.strip().removesuffix(end) for part in parts for end in ("", "s", "es"))
        return find(text) or next(filter(None, map(find, singulars)), None)

    return found


def _open_vocabulary(finders: Sequence[Normaliser], terms: Mapping[str, Term]) -> Normaliser:
    labelled = {
        spelling_key(label): term.key
        for term in reversed(list(terms.values()))
        for label in term.labels.values()
    }

    @lru_cache(maxsize=2048)
    def normalise(text: str) -> str | None:
        found = next(filter(None, (find(text) for find in finders)), None)
        return found or term_spelt(labelled, text) or whole(text) or None

    return normalise


def _with_narrower_terms(concept: Concept, concepts: Mapping[str, Concept]) -> Concept:
    """A broader vocabulary, such as Type, knows the terms of all its narrower ones."""
    if concept.kind is not Kind.VOCABULARY or not concept.narrower:
        return concept
    covered = [concepts[name] for name in concept.covered]
    terms = {key: term for narrower in covered for key, term in narrower.terms.items()}
    return replace(concept, terms=terms, normalise=_open_vocabulary([c.recognise for c in covered], terms))


def term_row(entry: Described, name: str, row: Sequence[str], concepts: Mapping[str, Concept]) -> list[str]:
    """Check a list of the form `( vc:Concept "term" "term" )`, and return the terms' normal forms."""
    concept = concepts[entry.among(row[0], concepts, f"vc:{name}")]
    # A broader concept, such as Type, also holds values that are in none of its vocabularies.
    if concept.terms and not (concept.narrower and name == "unless"):
        return [entry.among(key, concept.terms, f"vc:{name}") for key in row[1:]]
    return [concept.normalise(text) or entry.fail(f'"{text}" is not a {concept.name}') for text in row[1:]]


def term_rows(
    entry: Described, name: str, concepts: Mapping[str, Concept]
) -> tuple[tuple[str, frozenset[str]], ...]:
    return tuple((row[0], frozenset(term_row(entry, name, row, concepts))) for row in entry.rows(name, 2))


def compile_derivations(files: Sequence[RuleFile], concepts: Mapping[str, Concept]) -> tuple[Derivation, ...]:
    derivations = []
    for entry in (entry for file in files for entry in file.all("Derivation")):
        entry.allow("when", "gives", "always", "unless")
        premises = term_rows(entry, "when", concepts)
        given = entry.rows("gives", 2)
        if not premises or not given:
            entry.fail("a derivation needs vc:when and vc:gives")
        for row in (*entry.rows("when"), *given):
            if row[0] in concepts and concepts[row[0]].kind not in (
                Kind.VOCABULARY,
                Kind.LANGUAGE,
                Kind.NUMBER,
            ):
                entry.fail(f"a derivation joins vocabularies, languages and numbers, and {row[0]} is none")
        derivations += [
            Derivation(
                entry.name,
                premises,
                row[0],
                normal,
                entry.flag("always"),
                tuple(entry.choices("unless", concepts)),
            )
            for row in given
            for normal in term_row(entry, "gives", row, concepts)
        ]
    return tuple(derivations)
