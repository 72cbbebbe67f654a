"""A JSON record as elements, so that rules read it as they read XML.

A key becomes an element, and an array repeats it. The JSON itself is kept, in an attribute of the root.
"""

import re
from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import Any

import msgspec

from mappings.dialect import Memo
from mappings.paths import PARENT, Path
from mappings.safexml import ILLEGAL_CHARACTERS, Element, XmlError, parse_xml
from mappings.standards import Standard

_ORIGINAL = "json"
_NOT_IN_A_NAME = re.compile(r"[^\w.-]|[^\x00-\x7f\u00c0-\u1fff\u3041-\ud7ff]|^(?=[\d.-]|$)")
# "id" is Indonesian too, but as a key it nearly always means an identifier.
_LANGUAGE_TAG = re.compile(r"(?!id\Z)[a-z]{2}(?:[-_][A-Za-z]{2,4})?")


def element_name(key: str) -> str:
    """What rules call a key: `@id` is `_id`, `dc:title` is `dc_title`, and `250` is `_250`."""
    return _NOT_IN_A_NAME.sub("_", key)


def original_json(element: Element) -> str | None:
    """The JSON that a record was made from, or None for a record that came as XML."""
    return element.get(_ORIGINAL)


def _escaped(text: str) -> str:
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


class _Place:
    """A key that the rules' paths pass through. With `keeps_all`, the keys that they do not are written too."""

    def __init__(self, aliases: Mapping[str, str], keeps_all: bool) -> None:
        self._aliases, self._keeps_all = aliases, keeps_all
        self._below: dict[str, _Place] = {}
        self._named: Memo[str, tuple[str, _Place] | None] = Memo(self._find)
        self.holds_text = False

    def at(self, name: str) -> "_Place":
        return self._below.setdefault(name.lower(), _Place(self._aliases, self._keeps_all))

    def _find(self, key: str) -> "tuple[str, _Place] | None":
        name = element_name(key)
        place = self._below.get(self._aliases.get(name.lower(), name.lower()))
        if place is None and self._keeps_all:
            place = _Place(self._aliases, True)
        return None if place is None else (name, place)

    def write_keys(self, values: Mapping[str, Any], out: list[str]) -> None:
        named = self._named
        for key, value in values.items():
            if found := named[key]:
                found[1].write(found[0], value, out)

    def write(self, name: str, value: Any, out: list[str]) -> None:
        if isinstance(value, str):
            out.append(f"<{name}>{_escaped(value)}</{name}>")
        elif isinstance(value, list):
            for item in value:
                self.write(name, item, out)
        elif isinstance(value, dict):
            if self.holds_text and all(map(_LANGUAGE_TAG.fullmatch, value)):
                out += (
                    f'<{name} xml:lang="{tag}">{_escaped(text)}</{name}>' for tag, text in _by_language(value)
                )
            else:
                out.append(f"<{name}>")
                self.write_keys(value, out)
                out.append(f"</{name}>")
        elif value is not None:
            out.append(f"<{name}>{str(value).lower()}</{name}>")


def _by_language(texts: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    for tag, held in texts.items():
        yield from (
            (tag, text) for text in (held if isinstance(held, list) else [held]) if isinstance(text, str)
        )


def _mark(line: list[_Place], path: Path, standard: Standard) -> list[_Place]:
    """Note that the path, from the last place in `line`, is read. Returns the places down to its end."""
    for step in path:
        if not step.is_attribute:
            line = line[:-1] if step.name == PARENT else [*line, line[-1].at(step.name)]
        for condition in step.conditions:
            _mark(line, condition.path, standard)
    line[-1].holds_text = True
    for wrapper in standard.wrappers:
        line[-1].at(wrapper)
    return line


@lru_cache(maxsize=256)
def _root_of(standard: Standard, keeps_all: bool) -> tuple[_Place, str, str]:
    root = _Place(standard.aliases, keeps_all)
    for rule in standard.rules:
        line = _mark([root], rule.path, standard)
        for piece in rule.pieces:
            _mark(line[:-1], piece, standard)
        for detail in rule.details.values():
            _mark(line, detail.path, standard)
    name = standard.root.rpartition("}")[2]
    return root, f'<{name} xmlns="{_escaped(standard.namespace)}" {_ORIGINAL}=\'', f"</{name}>"


def as_elements(
    record: object, standard: Standard, *, added: Mapping[str, str] | None = None, keep_all: bool = False
) -> tuple[Element, bytes]:
    """The record's root, and its XML. Raises `ValueError` for anything but an object that XML can carry.

    `added` are further keys for the rules to read. Without `keep_all`, only the keys that they read become
    elements, which halves the work for most services.
    """
    if not isinstance(record, dict):
        raise ValueError("the record is not a JSON object")
    root, opening, closing = _root_of(standard, keep_all)
    try:
        out = [opening, _escaped(msgspec.json.encode(record).decode()).replace("'", "&apos;"), "'>"]
        root.write_keys(record | dict(added) if added else record, out)
    except RecursionError:
        raise ValueError("the record is nested too deeply") from None
    out.append(closing)
    xml = "".join(out).encode()
    try:
        return parse_xml(xml), xml
    except XmlError:
        xml = ILLEGAL_CHARACTERS.sub(" ", "".join(out)).encode()
        return parse_xml(xml), xml
