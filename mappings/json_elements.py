"""A JSON record as elements, so that rules read it as they read XML.

A key becomes an element, and an array repeats it. The JSON itself is kept, in an attribute of the root.
"""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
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
_IS_LANGUAGE: Memo[str, bool] = Memo(lambda key: bool(_LANGUAGE_TAG.fullmatch(key)))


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
        # For each key as records spell it: its start tag, its end tag and its place.
        self._named: Memo[str, tuple[str, str, _Place] | None] = Memo(self._find)
        self.holds_text = False

    def at(self, name: str) -> "_Place":
        return self._below.setdefault(name.lower(), _Place(self._aliases, self._keeps_all))

    def _find(self, key: str) -> "tuple[str, str, _Place] | None":
        name = element_name(key)
        place = self._below.get(self._aliases.get(name.lower(), name.lower()))
        if place is None and self._keeps_all:
            place = _Place(self._aliases, True)
        return None if place is None else (f"<{name}>", f"</{name}>", place)

    def write_keys(self, values: Mapping[str, Any], out: list[str]) -> None:
        """This runs for every key of every hit, so a text, which is the usual value, takes no further call."""
        named = self._named
        for key, held in values.items():
            if (found := named[key]) is not None:
                start, end, place = found
                for value in held if type(held) is list else (held,):
                    if type(value) is not str:
                        place.write(start, end, value, out)
                    elif "&" in value or "<" in value or ">" in value:
                        out += start, _escaped(value), end
                    else:
                        out += start, value, end

    def write(self, start: str, end: str, value: Any, out: list[str]) -> None:
        if type(value) is dict:
            if self.holds_text and all(map(_IS_LANGUAGE.__getitem__, value)):
                for tag, text in _by_language(value):
                    out += f'{start[:-1]} xml:lang="{tag}">', _escaped(text), end
            else:
                if "@language" in value and "_value" in self._below:
                    value = _with_language_map(value)
                out.append(start)
                self.write_keys(value, out)
                out.append(end)
        elif type(value) is list:
            for item in value:
                self.write(start, end, item, out)
        elif value is not None:
            out += start, _escaped(value) if type(value) is str else str(value).lower(), end


def _with_language_map(value: dict[str, Any]) -> dict[str, Any]:
    """A JSON-LD value object, with its text under its language as in a language map."""
    tag, text = value["@language"], value.get("@value")
    is_tagged = isinstance(tag, str) and isinstance(text, str) and _IS_LANGUAGE[tag]
    return value | {"@value": {tag: text}} if is_tagged else value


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
        line[-1].at(wrapper).holds_text = True
    return line


@lru_cache(maxsize=256)
def _root_of(standard: Standard, keeps_all: bool) -> _Place:
    root = _Place(standard.aliases, keeps_all)
    for rule in standard.rules:
        line = _mark([root], rule.path, standard)
        for piece in rule.pieces:
            _mark(line[:-1], piece, standard)
        for detail in rule.details.values():
            _mark(line, detail.path, standard)
    return root


def _parts(record: object, root: _Place, added: Mapping[str, str] | None) -> tuple[bytes, bytes]:
    """The record's JSON as an attribute's value, and the elements below its root."""
    if not isinstance(record, dict):
        raise ValueError("the record is not a JSON object")
    out: list[str] = []
    try:
        original = msgspec.json.encode(record)
        root.write_keys({**record, **added} if added else record, out)
    except RecursionError:
        raise ValueError("the record is nested too deeply") from None
    return original.replace(b"&", b"&amp;").replace(b"<", b"&lt;").replace(b"'", b"&apos;"), "".join(
        out
    ).encode()


def _document(standard: Standard, original: bytes, inner: bytes) -> bytes:
    name = standard.name.encode()
    return b"<%b xmlns='%b' json='%b'>%b</%b>" % (name, standard.namespace.encode(), original, inner, name)


def as_elements(
    record: object, standard: Standard, *, added: Mapping[str, str] | None = None, keep_all: bool = False
) -> tuple[Element, bytes]:
    """The record's root, and its XML. Raises `ValueError` for anything but an object that XML can carry.

    `added` are further keys for the rules to read. Without `keep_all`, only the keys that they read become
    elements, which halves the work for most services.
    """
    xml = _document(standard, *_parts(record, _root_of(standard, keep_all), added))
    try:
        return parse_xml(xml), xml
    except XmlError:
        xml = ILLEGAL_CHARACTERS.sub(" ", xml.decode()).encode()
        return parse_xml(xml), xml


def all_as_elements(
    records: Sequence[object], standard: Standard, added: Iterable[Mapping[str, str] | None]
) -> list[tuple[Element, bytes]]:
    """As `as_elements` for each, in about half the time. Only the XML has the JSON: the elements are for reading.

    Raises `ValueError` if any one record needs mending or cannot be read.
    """
    root, name = _root_of(standard, False), standard.name.encode()
    parts = [_parts(record, root, more) for record, more in zip(records, added, strict=False)]
    # Beyond the control characters, which JSON escapes, XML forbids only U+FFFE and U+FFFF.
    if any(b"\xef\xbf" in original for original, _inner in parts):
        raise ValueError("a record may hold a character that XML forbids")
    together = b"".join([b"<%b>%b</%b>" % (name, inner, name) for _original, inner in parts])
    elements = parse_xml(b"<all xmlns='%b'>%b</all>" % (standard.namespace.encode(), together))
    return [(element, _document(standard, *part)) for element, part in zip(elements, parts, strict=True)]
