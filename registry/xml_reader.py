"""Reads the LODE XML binding. Names match in any letter case and namespace; unknown elements are kept."""

from collections.abc import Callable
from typing import Any

from mappings.safexml import Element
from registry.binding import CLASSES, PARTS, SCHEMA_LOCATION, Form, Part
from registry.elements import child, children, fragment, local_name, text_of, whole_number
from registry.model import (
    Audience,
    Entity,
    Identifier,
    Kind,
    LangString,
    Party,
    Property,
    Reference,
    RegistryError,
    Strength,
    Term,
    Text,
)

MAX_NESTING = 32

_KINDS = {(kind + suffix).lower(): kind for kind in Kind for suffix in ("", "Description")}
_REFERENCES = {f"{kind}Identifier".lower(): kind for kind in Kind}
_PARTS = {kind: {part.element.lower(): part for part in parts} for kind, parts in PARTS.items()}


def _inner(element: Element, name: str) -> str:
    return text_of(child(element, name))


def _identifier(element: Element, place: str) -> Identifier:
    return Identifier(_inner(element, "catalog"), _inner(element, "entry") or text_of(element))


def _lang_string(element: Element, place: str) -> LangString:
    """Each `string` takes the `language` before it, or its own attribute as in LOM."""
    texts, language = [], ""
    for part in element.iterdescendants():
        name = local_name(part).lower()
        if name == "language":
            language = text_of(part)
        elif name == "string":
            texts.append(Text(part.get("language", language), text_of(part)))
            language = ""
    if not texts and text_of(element):
        return (Text("", text_of(element)),)
    return tuple(texts)


def _term(element: Element | None, place: str) -> Term:
    if element is None:
        return Term("", "")
    return Term(_inner(element, "vocabularyID"), _inner(element, "value") or text_of(element))


def _property(element: Element, place: str) -> Property:
    term, strength = _term(element, place), _inner(element, "strength") or element.get("strength", "some")
    try:
        return Property(term.vocabulary, term.value, Strength(strength.lower()))
    except ValueError:
        raise RegistryError(
            f"{place}/strength", f'expected some, most or all, and found "{strength[:40]}"'
        ) from None


def _party(element: Element, place: str) -> Party:
    return Party(_term(child(element, "responsibility"), place), _inner(element, "vcard"))


def _audience(element: Element, place: str) -> Audience:
    names = ("account", "role", "group")
    for part in element:
        if local_name(part).lower() not in names:
            raise RegistryError(
                place, f"holds <account>, <role> and <group> elements, and not <{local_name(part)}>"
            )
    audience = Audience(*(tuple(map(text_of, children(element, name))) for name in names))
    for group in audience.groups:
        if not all(group.partition(":")):
            raise RegistryError(place, f'"{group[:60]}" is no group; write PROVIDER:GROUP')
    return audience


def _implementation(element: Element, place: str) -> str:
    if text_of(element):
        raise RegistryError(place, "holds XML in the protocol's own schema, and not text")
    return "".join(map(fragment, element))


_READERS: dict[Form, Callable[[Element, str], Any]] = {
    Form.STRING: lambda element, place: text_of(element),
    Form.INTEGER: lambda element, place: whole_number(text_of(element), place) if text_of(element) else None,
    Form.IDENTIFIER: _identifier,
    Form.TEXT: _lang_string,
    Form.LANG_STRING: _lang_string,
    Form.TERM: _term,
    Form.PROPERTY: _property,
    Form.PARTY: _party,
    Form.XML: _implementation,
    Form.AUDIENCE: _audience,
}


def _relation(element: Element, part: Part, place: str, depth: int) -> Entity | Reference:
    if len(part.kinds) == 1 and child(element, "identifier") is not None:
        return _entity(element, part.kinds[0], place, depth + 1)
    name = local_name(element[0]).lower() if len(element) == 1 else ""
    if name in _REFERENCES:
        return Reference(_REFERENCES[name], _identifier(element[0], place))
    if name in _KINDS:
        return _entity(element[0], _KINDS[name], place, depth + 1)
    expected = " or ".join(f"<{kind}Description> or <{kind}Identifier>" for kind in part.kinds)
    raise RegistryError(place, f"expected exactly one {expected}")


def _entity(element: Element, kind: Kind, place: str, depth: int) -> Entity:
    if depth > MAX_NESTING:
        raise RegistryError(place, f"is nested more than {MAX_NESTING} deep; give it by reference")
    single: dict[str, Any] = {"schema_location": element.get(SCHEMA_LOCATION, "")}
    repeated: dict[str, list[Any]] = {"extensions": []}
    for each in element:
        part = _PARTS[kind].get(local_name(each).lower())
        if part is None:
            repeated["extensions"].append(fragment(each))
            continue
        values = repeated.setdefault(part.field, []) if part.many else []
        inner = f"{place}/{part.element}" + (f"[{len(values) + 1}]" if part.many else "")
        value: Any = _relation(each, part, inner, depth) if part.kinds else _READERS[part.form](each, inner)
        if part.form is Form.TEXT:
            values.extend(value)
        elif part.many:
            values.append(value)
        elif part.field in single:
            raise RegistryError(inner, "may appear only once")
        else:
            single[part.field] = value
    for part in PARTS[kind]:
        if part.form is Form.IDENTIFIER and part.field not in single:
            raise RegistryError(f"{place}/{part.element}", "is missing")
    return CLASSES[kind](**single, **{field: tuple(values) for field, values in repeated.items()})  # type: ignore[arg-type]


def read_entity(root: Element) -> Entity:
    """Read one collection, target, protocol or access policy."""
    kind = _KINDS.get(local_name(root).lower())
    if kind is None:
        raise RegistryError("", f"the root is <{local_name(root)}>, and must be one of {', '.join(Kind)}")
    if len(root) == 1 and _KINDS.get(local_name(root[0]).lower()) is kind:
        root = root[0]
    return _entity(root, kind, kind.value, 0)
