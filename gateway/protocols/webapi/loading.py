"""Reads a profile from its text, and finds the profiles that ship or that the operator has installed."""

import json
import re
import tomllib
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any, get_args, get_type_hints

import msgspec

from gateway.node import Node
from gateway.protocols.webapi.mistakes import Mistake, mistakes_in, unknown
from gateway.protocols.webapi.profile import SYNTAXES, Profile, Section
from registry.descriptions import WebApiDescription

SHIPPED = Path(__file__).with_name("profiles")
MAX_LENGTH = 50_000
_MOST_MISTAKES = 10
_MOST_ANCESTORS = 5
_UNKNOWN_KEY = re.compile(r"Object contains unknown field `(.*)`", re.DOTALL)
_MISSING_KEY = re.compile(r"Object missing required field `(.*)`")
_TYPE_NAMES = {
    "str": "a text",
    "int": "a whole number",
    "float": "a number",
    "bool": "true or false",
    "object": "a table",
    "array": "a list",
}


class ProfileError(ValueError):
    """A profile cannot be used. The message has a line for each mistake, with its place."""


class _Mistaken(Exception):
    def __init__(self, key: str, problem: str) -> None:
        self.mistake = key, problem


def profile_text(file: Path) -> str:
    """The text of a profile's file, in whichever form of Unicode it was saved. Raises `ProfileError`."""
    try:
        data = file.read_bytes()
        return data.decode(json.detect_encoding(data))
    except OSError as error:
        raise ProfileError(f"{file}: {error.strerror}") from None
    except UnicodeDecodeError as error:
        line = error.object[: error.start].count(b"\n") + 1
        raise ProfileError(f"{file}, line {line}: this is not UTF-8; save the file as UTF-8") from None


class Profiles:
    """The profiles that one node knows: those that ship, and the `.toml` files in its folders of rules."""

    def __init__(self, node: Node) -> None:
        self._node = node
        folders = (SHIPPED, *map(Path, node.settings.rules.folders), node.settings.own_rules)
        files = (file for folder in folders for file in sorted(folder.glob("[!.]*")))
        self._files = {file.stem.lower(): file for file in files if file.suffix.lower() == ".toml"}
        self.read = lru_cache(maxsize=1024)(self._read)
        self.named = lru_cache(maxsize=1024)(self._named)

    @property
    def names(self) -> list[str]:
        return list(self._files)

    def of(self, description: WebApiDescription) -> Profile:
        """The profile that an entry holds or names. Raises `ProfileError`."""
        if description.definition:
            return self.read(description.definition, description.service or "the profile")
        return self.named(description.service)

    def _named(self, name: str) -> Profile:
        if (file := self._files.get(name.lower())) is None:
            raise ProfileError(unknown(name[:80], "a known profile", self._files))
        return self.read(profile_text(file), str(file))

    def _read(self, text: str, origin: str) -> Profile:
        """The profile in the text, checked. `origin` is what messages call it."""
        try:
            profile: Profile = _converted(_expanded(self._table(text, _MOST_ANCESTORS)))
            mistakes = list(dict.fromkeys(mistakes_in(profile, self._node.rulebook)))
        except _Mistaken as error:
            mistakes = [error.mistake]
        except RecursionError:
            mistakes = [("", "it is nested too deeply")]
        if mistakes:
            raise ProfileError("\n".join(_placed(each, text, origin) for each in mistakes[:_MOST_MISTAKES]))
        return profile

    def _table(self, text: str, ancestors: int) -> dict[str, Any]:
        if len(text) > MAX_LENGTH:
            raise _Mistaken("", f"it is longer than the limit of {MAX_LENGTH:,} characters")
        try:
            table = tomllib.loads(text)
        except ValueError as error:  # not always a TOMLDecodeError: a number may be too long to convert
            raise _Mistaken("", f"it is not TOML: {error}") from None
        _read_body(table)
        if (parent := table.pop("extends", None)) is None:
            return table
        if (file := self._files.get(str(parent).lower())) is None:
            raise _Mistaken("extends", unknown(str(parent), "a known profile", self._files))
        if not ancestors:
            raise _Mistaken("extends", "these profiles extend each other in a circle")
        inherited = self._table(profile_text(file), ancestors - 1)
        # The signs of one service are not those of a service that is only like it.
        inherited.pop("recognise", None)
        return _merged(inherited, table)


def _read_body(table: dict[str, Any]) -> None:
    request = table.get("request")
    if isinstance(request, dict) and isinstance(request.get("body"), str):
        try:
            request["body"] = json.loads(request["body"])
            msgspec.json.encode(request["body"])  # which refuses half of a surrogate pair
        except ValueError as error:
            raise _Mistaken(
                "request.body", f'is not JSON: {error}. Even a number\'s placeholder has quotes: "{{count}}"'
            ) from None


def _merged(inherited: Mapping[str, Any], own: Mapping[str, Any]) -> dict[str, Any]:
    merged = {**inherited, **own}
    for key in own.keys() & inherited.keys():
        if isinstance(own[key], dict) and isinstance(inherited[key], dict):
            merged[key] = _merged(inherited[key], own[key])
    return merged


def _expanded(table: dict[str, Any]) -> dict[str, Any]:
    """The table with its short forms written out: a named syntax, a field's bare name and a single rate."""
    if isinstance(query := table.get("query"), dict):
        if (name := str(query.pop("syntax", "words")).lower()) not in SYNTAXES:
            raise _Mistaken("query.syntax", unknown(name, "a syntax", SYNTAXES))
        table["query"] = SYNTAXES[name] | query
    if isinstance(fields := table.get("fields"), dict):
        table["fields"] = {
            key: each if isinstance(each, dict) else {"name": each} for key, each in fields.items()
        }
    if isinstance(table.get("rate"), dict):
        table["rate"] = [table["rate"]]
    return table


def _converted(table: Any, kind: Any = Profile, place: str = "") -> Any:
    try:
        return msgspec.convert(table, kind)
    except msgspec.ValidationError as error:
        problem, _, at = str(error).partition(" - at `$")
    # msgspec does not name the key of a table such as `fields`, so the search goes on inside it.
    if at and isinstance(table, dict):
        hints = {
            each.encode_name: get_type_hints(kind, include_extras=True)[each.name] for each in _keys(kind)
        }
        for key, inner in table.items():
            if hint := hints.get(key) or next(iter(get_args(kind)[1:2]), None):
                _converted(inner, hint, f"{place}.{key}")
    if at and isinstance(table, list) and get_args(kind)[1:] == (...,):
        for inner in table:
            _converted(inner, get_args(kind)[0], place)
    if key := _UNKNOWN_KEY.match(problem):
        known = [each.encode_name for each in _keys(kind)] + {"": ["extends"], ".query": ["syntax"]}.get(
            place, []
        )
        raise _Mistaken(f"{place}.{key[1]}"[1:], unknown(key[1], "a key here", known))
    if key := _MISSING_KEY.match(problem):
        raise _Mistaken(f"{place}.{key[1]}"[1:], "is missing")
    words = re.sub(r"`([^`]*)`", lambda types: _in_words(types[1]), problem)
    raise _Mistaken(place[1:], words[0].lower() + words[1:])


def _keys(kind: Any) -> tuple[msgspec.structs.FieldInfo, ...]:
    is_section = isinstance(kind, type) and issubclass(kind, Section)
    return msgspec.structs.fields(kind) if is_section else ()


def _in_words(types: str) -> str:
    return " or ".join(_TYPE_NAMES.get(each, each) for each in types.split(" | ") if each != "null")


def _placed(mistake: Mistake, text: str, origin: str) -> str:
    key, problem = mistake
    line = _line_of(key, text)
    return f"{', '.join(filter(None, (origin, f'line {line}' if line else '', key)))}: {problem}"


def _line_of(key: str, text: str) -> int:
    """The line that sets the most of a dotted key, or 0. A TOML parser keeps no lines, so they are scanned."""
    section, best = "", (0, 0)
    for number, line in enumerate(text.splitlines(), 1):
        if header := re.match(r"\s*\[++([^\]=]++)\]+\s*(#|$)", line):
            name = section = header[1].strip()
        elif setting := re.match(r"""\s*([\w.-]+|"[^"]*")\s*=""", line):
            name = f"{section}.{setting[1]}".lstrip(".")
        else:
            continue
        name = name.replace('"', "")
        if f"{key}.".startswith(f"{name}.") and len(name) > best[0]:
            best = len(name), number
    return best[1]
