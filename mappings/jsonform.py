"""A record as JSON: concepts by name, each with its values."""

from typing import Any

import msgspec

from mappings.places import tidier_for
from mappings.record import Record
from mappings.rulebook import Rulebook
from mappings.spreadsheets.cells import places_by_column
from mappings.spreadsheets.columns import column_headed
from mappings.value import Value


class _Given(msgspec.Struct, forbid_unknown_fields=True):
    """A value as someone typed it. Its normal form is worked out again, never trusted."""

    text: str | int | float
    normal: str = ""
    language: str | None = None
    source: str | None = None
    code: str | None = None
    role: str | None = None
    owner: str | None = None
    derived: bool = False


_Item = str | int | float | _Given


def to_json(record: Record) -> dict[str, list[dict[str, Any]]]:
    """In the ontology's order of concepts."""
    values = record.by_concept
    return {name: msgspec.to_builtins(list(values[name])) for name in record.concepts if name in values}


def from_json(data: object, rulebook: Rulebook) -> Record:
    """The inverse of `to_json`. A value may be a bare text, and one value needs no list. Raises ValueError.

    A bare text under a spreadsheet's heading, such as `Licence` or `Título`, is read as it would be there.
    """
    if not isinstance(data, dict):
        raise ValueError('a record in JSON is an object, such as {"Title": "Fractions"}')
    spelled = {name.lower(): name for name in rulebook.concepts}
    values: dict[str, list[Value]] = {}
    shared: list[str] = []
    for key, given in data.items():
        try:
            items = msgspec.convert(given if isinstance(given, list) else [given], list[_Item | None])
        except msgspec.ValidationError as error:
            raise ValueError(f"{key}: {error}") from None
        name = spelled.get(str(key).lower(), str(key))
        if name == "Affiliation":
            shared += [item for item in items if isinstance(item, str)]
            items = [item for item in items if not isinstance(item, str)]
        for item in (item for item in items if item is not None):
            for concept, value in _read(item, name, rulebook):
                values.setdefault(concept, []).append(value)
    if shared:
        values.setdefault("Affiliation", []).extend(_affiliations(shared, values.get("Creator", [])))
    return rulebook.record(values)


def _affiliations(texts: list[str], creators: list[Value]) -> list[Value]:
    """One bare affiliation is every creator's, and so are several if there is one creator."""
    owners: list[str | None] = [creator.text for creator in creators if creator.text.strip()]
    if len(texts) > 1 and len(owners) > 1:
        raise ValueError(
            'Affiliation: with several creators, say whose each is, as {"text": "…", "owner": "the creator"}'
        )
    return [Value(text, "", owner=owner) for text in texts for owner in owners or [None]]


def _read(item: _Item, name: str, rulebook: Rulebook) -> list[tuple[str, Value]]:
    """The values that one item gives, each with its concept. `Rulebook.record` refuses those that are none."""
    column = column_headed(name)
    place = places_by_column(rulebook).get(column.name) if column else None
    if place is None or isinstance(item, _Given):
        return [(name, _value(item, name, rulebook))]
    taken = [(each.rule.concept, Value(each.text, each.normal)) for each in place.divide(str(item))]
    return taken or [(name if name in rulebook.concepts else place.rules[0].concept, Value(str(item), ""))]


def _value(item: _Item, name: str, rulebook: Rulebook) -> Value:
    given = item if isinstance(item, _Given) else _Given(item)
    concept, text = rulebook.concepts.get(name), str(given.text)
    # A standard's own spelling, such as MODS's "moving image", means nothing outside that standard.
    if concept and given.normal in concept.terms and concept.normalise(text) != given.normal:
        text = given.normal
    elif concept:
        text = tidier_for(concept)(text)
    return Value(text, "", given.language, given.source, given.code, given.role, given.owner, given.derived)
