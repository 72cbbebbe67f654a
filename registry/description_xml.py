"""A target's implementation description as XML, both ways.

SQI and OAI-PMH use LODE's schemas, with Lodegate's additions in its own namespace. SRU uses ZeeRex.
The other protocols have no published schema, so all of their description is in Lodegate's namespace.
"""

import dataclasses
import re
from functools import cache, lru_cache
from pkgutil import resolve_name
from typing import Any, get_args, get_origin, get_type_hints

from lxml import etree

from mappings.safexml import Element, XmlError, parse_xml
from registry.descriptions import Description, SruDescription
from registry.elements import add, children, fragment, text_of, whole_number
from registry.model import RegistryError
from registry.protocols import EXTENSION_NAMESPACE, protocol_row
from registry.zeerex import read_zeerex, write_zeerex


@dataclasses.dataclass(frozen=True, slots=True)
class _Row:
    """How one field of a description is held in XML."""

    field: str
    element: str
    holds: type
    many: bool
    ours: bool


@cache
def _rows(kind: type) -> tuple[_Row, ...]:
    rows, hints = [], get_type_hints(kind)
    for field in dataclasses.fields(kind):
        hint = hints[field.name]
        camel_case = re.sub("_(.)", lambda letter: letter[1].upper(), field.name)
        element, ours = field.metadata.get("element") or camel_case, field.metadata.get("ours", False)
        # Both `tuple[X, ...]` and `X | None` hold an X.
        holds = (get_args(hint) or (hint,))[0]
        rows.append(_Row(field.name, element, holds, get_origin(hint) is tuple, ours))
    return tuple(rows)


_TRUTH = {"true": True, "1": True, "yes": True, "false": False, "0": False, "no": False}


def _read_value(row: _Row, element: Element) -> Any:
    if dataclasses.is_dataclass(row.holds):
        return _read_rows(row.holds, element)
    text = text_of(element)
    if row.holds is bool:
        if text.lower() not in _TRUTH:
            raise RegistryError(row.element, f'expected "true" or "false", and found "{text[:40]}"')
        return _TRUTH[text.lower()]
    return whole_number(text, row.element) if row.holds is int else text


def _read_rows(kind: type, element: Element) -> Any:
    found = {}
    for row in _rows(kind):
        values = [
            _read_value(row, each) for each in children(element, row.element) if len(each) or text_of(each)
        ]
        if values:
            found[row.field] = tuple(values) if row.many else values[0]
    try:
        return kind(**found)
    except TypeError:
        raise RegistryError(_rows(kind)[0].element, "is missing") from None


def _write_rows(parent: Element, kind: type, source: object) -> None:
    for row in _rows(kind):
        held = getattr(source, row.field)
        name = f"{{{EXTENSION_NAMESPACE}}}{row.element}" if row.ours else row.element
        for value in held if row.many else (held,):
            if dataclasses.is_dataclass(row.holds):
                _write_rows(add(parent, name), row.holds, value)
            elif value not in ("", None):
                add(parent, name, str(value).lower() if row.holds is bool else str(value))


@lru_cache(maxsize=1024)
def read_description(protocol: str, implementation: str) -> Description:
    """Read a target's implementation description. An empty one gives the protocol's defaults."""
    row = protocol_row(protocol)
    kind: type[Description] = resolve_name(row.description)
    root_name = row.element or row.name
    try:
        holder = parse_xml(f"<holder>{implementation}</holder>")
    except XmlError as error:
        raise RegistryError("", str(error)) from None
    if not len(holder):
        return kind()
    root = next((each for parent in holder.iter() for each in children(parent, root_name)), None)
    if root is None:
        raise RegistryError("", f"a target of protocol {protocol} is described by an element <{root_name}>")
    description: Description = read_zeerex(root) if kind is SruDescription else _read_rows(kind, root)
    return description


def write_description(description: Description, location: str = "") -> str:
    """The description as XML text. `location` is the target's, which a ZeeRex record repeats."""
    if isinstance(description, SruDescription):
        return fragment(write_zeerex(description, location))
    row = protocol_row(description.protocol)
    namespace = row.entity.binding_namespace
    prefixes = (
        {None: namespace}
        if namespace == EXTENSION_NAMESPACE
        else {None: namespace, "lg": EXTENSION_NAMESPACE}
    )
    root = etree.Element(f"{{{namespace}}}{row.element or row.name}", nsmap=prefixes)
    _write_rows(root, type(description), description)
    return fragment(root)
