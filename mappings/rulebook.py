"""The ontology and every standard's rules, compiled once: the way in to reading and writing records."""

import hashlib
from collections.abc import Iterable, Mapping, Sequence
from functools import cache, partial
from pathlib import Path

from lxml import etree
from msgspec.structs import replace

from mappings.completion import Completion
from mappings.concepts import Concept, Kind
from mappings.constraints import compile_profiles
from mappings.converters import extensions_of
from mappings.converters.languages import language_spellings, normalise_language
from mappings.detection import Detector
from mappings.ilox import Copy, add_inherited, arrange, write_work
from mappings.ilox.placement import add_manifestations
from mappings.ontology import compile_concepts, compile_derivations
from mappings.reader import Reader, Stated, Unread
from mappings.record import Record, Summary, Values
from mappings.rulecompiler import check_kinds, compile_standards
from mappings.safexml import ILLEGAL_CHARACTERS, Element
from mappings.skimmer import Skimmer
from mappings.standards import Rule, Standard
from mappings.summariser import SUMMARISED, Summariser
from mappings.turtle import RuleError, RuleFile, suggestion
from mappings.value import Value
from mappings.writer import Writer, spell
from mappings.written import Loss, Written

__all__ = ["Loss", "RuleError", "Rulebook", "UnknownStandard", "Written", "load_rulebook"]

BUILT_IN = Path(__file__).parent / "rules"


class UnknownStandard(ValueError):
    """No rules are loaded for this record or name."""


class _Reading:
    """How the records of one standard are read when they are first looked at."""

    def __init__(self, rulebook: "Rulebook", standard: Standard | None) -> None:
        self.concepts = rulebook.concepts
        self._rulebook = rulebook
        self._reader = Reader(standard, rulebook.concepts) if standard else None

    @property
    def reader(self) -> Reader:
        assert self._reader is not None, "a record built from values has nothing to read"
        return self._reader

    def values(self, source: Element) -> Values:
        return self._rulebook.completion.complete(self.stated(source))

    def stated(self, source: Element, unread: Unread | None = None) -> Stated:
        stated = self.reader.stated(source, unread)
        if self.reader.standard.embeds:
            add_inherited(stated, source, self._rulebook)
        else:
            add_manifestations(stated)
        return stated

    def summary(self, record: Record) -> Summary:
        return self._rulebook.summariser.summary(record)


class Rulebook:
    """Reads and writes records by the rules of every standard. Get one from `load_rulebook`."""

    def __init__(self, files: Sequence[RuleFile]) -> None:
        for file in files:
            check_kinds(file)
        # Changes with any rule and with the code that reads records, so that held records are indexed again.
        self.fingerprint = hashlib.sha256(
            _code_digest() + b"".join(file.digest for file in files)
        ).hexdigest()
        self.concepts: Mapping[str, Concept] = compile_concepts(files)
        self.derivations = compile_derivations(files, self.concepts)
        self.profiles = compile_profiles(files, self.concepts)
        self.standards: Mapping[str, Standard] = _standards(files, self.concepts)
        self.completion = Completion(self.concepts, self.derivations)
        self._detector = Detector(list(self.standards.values()))
        self.detect = self._detector.detect
        self.standard_named = self._detector.named
        self._readings = {name: _Reading(self, standard) for name, standard in self.standards.items()}
        self._built = _Reading(self, None)
        self._writers: dict[str, Writer] = {}
        self._skimmers: dict[tuple[str, ...], Skimmer] = {}
        self.skim_summary = self.skimmer(SUMMARISED)
        self.summariser = Summariser(self.skim_summary, self.concepts)

    def standard(self, name: str) -> Standard:
        """By its name, namespace, OAI-PMH prefix or SRU schema."""
        found = self.standards.get(name) or self.standard_named(name)
        if found is None:
            raise UnknownStandard(f'"{name}" is not a known standard; there are {", ".join(self.standards)}')
        return found

    def read(self, element: Element, standard: str | None = None) -> Record:
        """Nothing is read until the record is asked. An envelope around one record is looked through."""
        if standard is not None:
            name = self.standard(standard).name
            return Record(name, element, self._readings[name])
        found = self.detect(element)
        if found is None:
            inner = next(self._detector.records_within(element), None)
            if inner is None:
                known = ", ".join(self.standards)
                name = etree.QName(element).localname if isinstance(element.tag, str) else "?"
                raise UnknownStandard(f"<{name}> is not a record in a known standard ({known})")
            element, found = inner
        return Record(found.name, element, self._readings[found.name])

    def records_within(self, element: Element) -> Iterable[Record]:
        """Every record at or below an element, in document order."""
        for root, standard in self._detector.records_within(element):
            yield Record(standard.name, root, self._readings[standard.name])

    def record(self, values: Mapping[str, Iterable[str | Value] | str]) -> Record:
        """A record from values. Blank ones are passed over; a text that cannot be its concept's is a ValueError.

        A `Value` with an empty `normal` is given one. Derived values are derived afresh.
        """
        stated: Stated = {}
        for name, given in values.items():
            if name not in self.concepts:
                raise ValueError(f'"{name}" is not a concept{suggestion(name, self.concepts)}')
            for item in [given] if isinstance(given, str) else given:
                value = Value(item, "") if isinstance(item, str) else item
                if ILLEGAL_CHARACTERS.sub("", value.text).strip() and not value.derived:
                    home, value = self._settled(self.concepts[name], value)
                    stated.setdefault(home, []).append(value)
        return self.completed(stated)

    def stated(self, record: Record, unread: Unread) -> Stated:
        """A fresh copy of what a record states, with nothing derived. What could not be read is added to `unread`."""
        if record.source is None:
            stated = {
                name: [v for v in values if not v.derived] for name, values in record.by_concept.items()
            }
            return {name: values for name, values in stated.items() if values}
        if self.standards[record.standard].embeds:
            for inner in (found for child in record.source for found in self.records_within(child)):
                if inner.standard != record.standard:
                    self.stated(inner, unread)
        return self._readings[record.standard].stated(record.source, unread)

    def completed(self, stated: Stated) -> Record:
        """A record with no source, of these values and what follows from them. It takes `stated` over."""
        return Record("", None, self._built, self.completion.complete(stated))

    def _settled(self, concept: Concept, given: Value) -> tuple[str, Value]:
        if given.normal and (concept.kind is not Kind.TEXT or not ILLEGAL_CHARACTERS.search(given.text)):
            return concept.name, given
        value = concept.value(given.text)
        if value is None:
            raise ValueError(f'"{given.text}" cannot be read as {concept.name}, which is a {concept.kind}')
        value = replace(
            value,
            language=normalise_language(given.language) if given.language else None,
            **{
                detail: " ".join(ILLEGAL_CHARACTERS.sub(" ", getattr(given, detail) or "").split()) or None
                for detail in ("source", "code", "role", "owner")
            },
        )
        homes = (name for name in concept.narrower if value.normal in self.concepts[name].terms)
        return next(homes, concept.name), value

    def skimmer(self, concepts: Sequence[str]) -> Skimmer:
        """The quickest way to a few concepts of many records."""
        key = tuple(concepts)
        if key not in self._skimmers:
            readers = {n: r.reader for n, r in self._readings.items() if not r.reader.standard.embeds}
            self._skimmers[key] = Skimmer(key, self.concepts, self.completion, readers)
        return self._skimmers[key]

    def writer(self, standard: str) -> Writer:
        if standard not in self._writers:
            self._writers[standard] = Writer(self.standard(standard), self.concepts)
        return self._writers[standard]

    def write(self, record: Record, standard: str) -> Written:
        target = self.standard(standard)
        if target.embeds:
            element = write_work(arrange([Copy(record)], self), self)
        else:
            element = self.writer(target.name).write(record.by_concept)
        rules = self.standards[target.embeds or target.name].rules
        return Written(element, record, target, rules, partial(self.read, standard=target.name))

    def spellings(self, rule: Rule, normal: str) -> tuple[str, ...]:
        """How a value may be spelled at a rule's place, the written form first; none if it cannot be there."""
        concept = self.concepts[rule.concept]
        written = spell(rule, concept, Value(normal, normal))
        others = list(rule.table.rows.get(normal, ())) if rule.table else []
        if concept.kind is Kind.LANGUAGE:
            others += language_spellings(normal)
        elif normal in concept.terms and rule.reads and not rule.pattern:
            others += concept.terms[normal].written_forms
        elif concept.kind is Kind.VOCABULARY and concept.recognise(normal):
            others += (
                extension for extension in extensions_of(normal) if concept.recognise(extension) == normal
            )
        elif rule.otherwise and rule.reads:
            others.append(normal)
        return tuple(dict.fromkeys([*([written] if written else []), *others]))


@cache
def _code_digest() -> bytes:
    sources = sorted(Path(__file__).parent.rglob("*.py"))
    return hashlib.sha256(b"".join(source.read_bytes() for source in sources)).digest()


def _standards(files: Sequence[RuleFile], concepts: Mapping[str, Concept]) -> dict[str, Standard]:
    standards: dict[str, Standard] = {}
    for file in files:
        for standard in compile_standards(file, concepts):
            if standards.setdefault(standard.name, standard) is not standard:
                raise RuleError(f'{file.path}: there already is a standard named "{standard.name}"')
            if standard.embeds and file.path.parent != BUILT_IN:
                raise RuleError(f"{file.path}, {standard.name}: vc:embeds is for ILOX alone")
    return standards


def load_rulebook(extra_folders: Iterable[Path | str] = ()) -> Rulebook:
    """The built-in rules and those of every `.ttl` file in the folders. It is compiled once per process."""
    paths: list[Path] = []
    for folder in (BUILT_IN, *map(Path, extra_folders)):
        try:
            files = [path for path in folder.iterdir() if path.suffix.lower() == ".ttl"]
        except OSError as error:
            raise RuleError(f"{folder}: the folder of rules cannot be read: {error.strerror}") from None
        # Editors and macOS leave hidden copies beside the real files.
        paths += sorted(path for path in files if not path.name.startswith("."))
    return _compile(tuple((path, path.stat().st_mtime_ns if path.exists() else 0) for path in paths))


@cache
def _compile(paths: tuple[tuple[Path, int], ...]) -> Rulebook:
    return Rulebook([RuleFile(path) for path, _ in paths])
