"""A record's format, and the other versions and formats that it names, as evidence for grouping."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

from gateway.model.identifiers import global_identifiers
from mappings.converters.identifiers import normalise_identifier
from mappings.reader import Reader
from mappings.record import Record, Value
from mappings.rulebook import Rulebook
from mappings.skimmer import gives_a_kind_of_relation

# The kinds of relation that stay within one work. A part, a source or a supplement is another work.
_WITHIN_A_WORK = frozenset(
    [
        "isversionof",
        "hasversion",
        "isnewversionof",
        "ispreviousversionof",
        "isformatof",
        "hasformat",
        "isidenticalto",
    ]
)


def other_versions(record: Record, rulebook: Rulebook | None) -> tuple[str, ...]:
    """Their identifiers, in normal form. Given the rulebook, only the record's relations are mapped."""
    named = [value.text for value in _relations(record, rulebook) if value.role in _WITHIN_A_WORK]
    if not named:
        return ()
    return global_identifiers([_in_full(text, record.summary.identifiers) for text in named])


def format_of(record: Record, rulebook: Rulebook | None) -> str | None:
    """The first that the record states, in normal form."""
    formats = rulebook.skimmer(("Format",))(record)[0] if rulebook else record.normals("Format")
    return next(iter(formats), None)


def _relations(record: Record, rulebook: Rulebook | None) -> Sequence[Value]:
    if rulebook is None or record.is_read or record.source is None:
        return record.values("Relation")
    reader = _relation_reader(rulebook, record.standard)
    return reader.stated(record.source).get("Relation", ()) if reader else ()


@lru_cache(maxsize=64)
def _relation_reader(rulebook: Rulebook, name: str) -> Reader | None:
    """None for a standard that does not say what kind a relation is, such as simple Dublin Core."""
    standard = rulebook.standards[name]
    rules = tuple(
        replace(rule, details={"role": rule.details["role"]})
        for rule in standard.rules
        if gives_a_kind_of_relation(rule)
    )
    return Reader(replace(standard, rules=rules), rulebook.concepts) if rules else None


def _in_full(text: str, own: Sequence[str]) -> str:
    """A bare number names a neighbour: `108`, in the record of `host/documents/106`, is `host/documents/108`."""
    if text.isdigit():
        for identifier in own:
            folder, slash, number = identifier.rpartition("/")
            if slash and number.isdigit():
                return f"{folder}/{text}"
    return normalise_identifier(text)
