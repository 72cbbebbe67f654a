"""A metadata standard as typed data: how to know its records, and the rules that say where concepts are."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from mappings.concepts import term_spelt
from mappings.paths import PARENT, Path, for_reading


@dataclass(frozen=True, slots=True, eq=False)
class Table:
    """A standard's own spellings of shared terms."""

    # Term key -> spellings, of which the first is written.
    rows: Mapping[str, tuple[str, ...]]
    # Spelling key -> term key. Where rows share a spelling, it is read as the first of them.
    readings: Mapping[str, str]
    # A role or a source that has no row is written as it is.
    open: bool = False

    def read(self, text: str) -> str | None:
        return term_spelt(self.readings, text)

    def write(self, key: str) -> str | None:
        return self.rows[key][0] if key in self.rows else None


@dataclass(frozen=True, slots=True, eq=False)
class Detail:
    """Where a value's language, source, code or role is kept, from the last step of the rule's path."""

    path: Path
    table: Table | None = None
    converter: str | None = None
    # Written when neither the value nor the converter has one that the standard can spell.
    default: str | None = None


@dataclass(frozen=True, slots=True, eq=False)
class Rule:
    """One place where a standard keeps one concept. It serves reading, writing and query rewriting."""

    name: str
    concept: str
    # From the record's root, as written: `lifeCycle/contribute[role/value='author']/entity`.
    path: Path
    # `path` without the wrappers at its end and at the end of its conditions: what a query names.
    steps: Path
    # The CQL index under which a target of this standard searches this place.
    index: str | None = None
    table: Table | None = None
    converter: str | None = None
    # Only texts that match are read, and the first group, if there is one, is the value.
    pattern: re.Pattern[str] | None = None
    # Written before the value, and needed on reading.
    prefix: str = ""
    # Written in place of any value: a standard's own word for "none of these".
    fixed_text: str | None = None
    # What is written here is read back as something else, or as less.
    lossy: bool = False
    reads: bool = True
    writes: bool = True
    # Takes the texts, inside its vocabulary or not, that no other rule recognises at the same place.
    otherwise: bool = False
    # Writes values that an earlier rule has written too.
    repeats: bool = False
    stated_only: bool = False
    # The position in `path` from which each value gets elements of its own; `len(path)` if one fits.
    each: int = 0
    # Read in place of the last step, and joined into one text.
    pieces: tuple[Path, ...] = ()
    joiner: str = " "
    details: Mapping[str, Detail] = field(default_factory=dict)
    # The rule that reads `Value.owner` from the node that both paths pass through.
    owner: "Rule | None" = None
    # Values are put in the order of their rules' ranks, lowest first. See `precedence`.
    rank: int = 0
    # It reads only a record that has one of these terms of each of these concepts.
    premises: tuple[tuple[str, frozenset[str]], ...] = ()
    # Stands between the values of a text that lists several.
    separator: str = ""

    @property
    def route(self) -> Path:
        """The steps to the element at which the rule is read."""
        return self.steps[:-1] if self.pieces or self.steps[-1].is_attribute else self.steps

    def from_route(self, path: Path, wrappers: frozenset[str]) -> Path:
        """A path that starts at the rule's last step, made to start at the end of `route`."""
        below = self.path[len(self.route) :]
        while below and path[0].name == PARENT:
            below, path = below[:-1], path[1:]
        return for_reading((*below, *path), wrappers)


@dataclass(frozen=True, slots=True)
class Requirement:
    """Something that the standard's schema demands, and the concept that would supply it."""

    path: Path
    concept: str


@dataclass(frozen=True, slots=True, eq=False)
class Standard:
    """A metadata standard, as its rule file describes it."""

    # As in `convert --to`, and the first step of a PLQL path.
    name: str
    label: str
    namespace: str
    schema: str | None
    # The root element that is written, in Clark notation.
    root: str
    # Prefix -> namespace; None is the prefix of the names in paths that have none.
    namespaces: Mapping[str | None, str]
    rules: tuple[Rule, ...]
    # The namespaces, SRU schema identifiers and OAI-PMH prefixes that mean this standard.
    known_as: tuple[str, ...] = ()
    oai_prefix: str = ""
    sru_schema: str = ""
    # Lower-case local names by which a record's root is known.
    root_names: frozenset[str] = frozenset()
    # A root of any name is a record if it has children in one of these namespaces.
    child_namespaces: frozenset[str] = frozenset()
    # Lower-case name in a dialect -> lower-case name in the rules.
    aliases: Mapping[str, str] = field(default_factory=dict)
    # Lower-case names of elements that only hold a text, and that dialects add, nest or leave out.
    wrappers: frozenset[str] = frozenset()
    # Lower-case names of the attributes, and the wrappers' children, that give a text's language.
    language_names: frozenset[str] = frozenset()
    # Elements that are written before their siblings, whenever they come to be written.
    leading: frozenset[str] = frozenset()
    requirements: tuple[Requirement, ...] = ()
    # The schema allows any element, but not none.
    needs_an_element: bool = False
    # The standard that this one is a variant of: it reads the same, and writes more.
    extends: str | None = None
    # The standard of the records that this one arranges, as ILOX does LOM.
    embeds: str | None = None
    # Its records are JSON, which `json_elements` turns into elements. Its rules only read.
    json: bool = False
    # Lower-case element name -> how a report names such an element, with its attributes in braces: `${code}`.
    shown_as: Mapping[str, str] = field(default_factory=dict)

    @property
    def is_written(self) -> bool:
        """Whether `Rulebook.write` can put a record in this standard."""
        return bool(self.embeds or self.extends or any(rule.writes for rule in self.rules))

    def rules_for(self, concept: str) -> tuple[Rule, ...]:
        return tuple(rule for rule in self.rules if rule.concept == concept)
