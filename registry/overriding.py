"""Changes single fields of a target's description: the choices that no probe can make."""

import dataclasses
from collections.abc import Mapping
from typing import Any, get_type_hints

import msgspec

from registry.description_xml import write_description
from registry.descriptions import Description
from registry.integrity import description_of
from registry.model import RegistryError, Target

_LOCATIONS = "locations"
_SETTABLE = (str, bool, int | None, tuple[str, ...], tuple[int, ...])


def _converted(name: str, text: str, kind: Any) -> Any:
    listed = kind in (tuple[str, ...], tuple[int, ...])
    value = list(filter(None, map(str.strip, text.split(",")))) if listed else text.strip()
    try:
        return msgspec.convert(None if kind == int | None and not value else value, kind, strict=False)
    except msgspec.ValidationError as error:
        raise RegistryError(name, str(error)) from None


def _described(target: Target, description: Description, changes: dict[str, Any]) -> Target:
    if not changes:
        return target
    location = target.locations[0] if target.locations else ""
    written = write_description(dataclasses.replace(description, **changes), location)
    return msgspec.structs.replace(target, implementation=written)


def overridden(target: Target, values: Mapping[str, str]) -> Target:
    """Values are as typed: a list has commas between its items, and an empty value clears the field."""
    description = description_of(target)
    hints = get_type_hints(type(description)) if description else {}
    kinds = {_LOCATIONS: tuple[str, ...]} | {name: kind for name, kind in hints.items() if kind in _SETTABLE}
    changes = {}
    for given, text in values.items():
        name = given.strip().lower().replace("-", "_")
        if name not in kinds:
            raise RegistryError(given, f"is no field of this target; it has {', '.join(kinds)}")
        changes[name] = _converted(given, text, kinds[name])
    # The description is written first, so that a password in a new location is in no other place.
    locations = changes.pop(_LOCATIONS, target.locations)
    changed = _described(target, description, changes) if description else target
    return msgspec.structs.replace(changed, locations=locations)


def keeping_choices(old: Target, new: Target) -> Target:
    """The newly probed target, with what a person chose for the old one."""
    before, after = description_of(old), description_of(new)
    if after is None or type(before) is not type(after):
        return new
    usual = type(after)()
    chosen = {
        each.name: getattr(before, each.name)
        for each in dataclasses.fields(after)
        if each.metadata.get("chosen")
    }
    return _described(
        new, after, {name: value for name, value in chosen.items() if value != getattr(usual, name)}
    )
