"""Saves the sound records of an OAI-PMH or SRU response in which others are not well-formed XML."""

import re
from typing import NamedTuple

from mappings.safexml import MAX_BYTES, Element, XmlError, parse_repairing

_PREFIX = rb"(?:[\w.-]{1,40}:)?"
# MARCXML has records too, but only the protocols' own begin with one of these.
_FIRST_PART = rb"(?:header|record(?:Schema|Packing|XMLEscaping|Data|Identifier|Position))"
_RECORD_START = re.compile(rb"<%brecord(?:\s[^<>]*)?>\s*<%b%b[\s>/]" % (_PREFIX, _PREFIX, _FIRST_PART))
_RECORD_END = re.compile(rb"</%brecord\s*>" % _PREFIX)
_DOCUMENT_END = re.compile(rb"</%b(?:OAI-PMH|searchRetrieveResponse)\s*>" % _PREFIX)
_IDENTIFIER = re.compile(rb"<%bidentifier>([^<]*)<" % _PREFIX)
# Each record is parsed inside a copy of the response's envelope. This bounds all the copies.
_MAX_ENVELOPE_BYTES = 16 * 2**20


class BrokenRecord(NamedTuple):
    """A record that is not well-formed. `identifier` is empty if it shows none."""

    identifier: str
    reason: str
    xml: bytes


class Salvaged(NamedTuple):
    """A document without its broken records. `repairs` is as in `Repaired`."""

    root: Element
    repairs: tuple[str, ...] = ()
    broken: tuple[BrokenRecord, ...] = ()


def parse_salvaging(data: bytes, charset: str | None = None, *, max_bytes: int = MAX_BYTES) -> Salvaged:
    """As `parse_repairing`, but one record's broken markup does not cost a response its other records."""
    try:
        return Salvaged(*parse_repairing(data, charset, max_bytes=max_bytes))
    except XmlError:
        if salvaged := _record_by_record(data, charset) if len(data) <= max_bytes else None:
            return salvaged
        raise


def _record_by_record(data: bytes, charset: str | None) -> Salvaged | None:
    """None for a response that is cut short, is followed by another, or whose envelope is broken too."""
    starts = [found.start() for found in _RECORD_START.finditer(data)]
    ends = [found.end() for found in _RECORD_END.finditer(data, starts[-1])] if starts else []
    closing = _DOCUMENT_END.search(data)
    if not (ends and closing) or closing.start() < ends[-1]:
        return None
    head, tail = data[: starts[0]], data[ends[-1] : closing.end()]
    if (len(head) + len(tail)) * len(starts) > _MAX_ENVELOPE_BYTES:
        return None
    try:
        root = parse_repairing(head + tail, charset).root
    except XmlError:
        return None
    listed = next(root.iterchildren("{*}ListRecords", "{*}records"), None)
    if listed is None:
        return None
    broken = []
    for start, end in zip(starts, [*starts[1:], ends[-1]], strict=True):
        record = data[start:end]
        try:
            listed.extend(parse_repairing(head + record + tail, charset).root.findall("*/{*}record"))
        except XmlError as error:
            named = _IDENTIFIER.search(record)
            identifier = named[1].decode(errors="replace").strip().replace("&amp;", "&") if named else ""
            broken.append(BrokenRecord(identifier, str(error), record))
    return Salvaged(root, (), tuple(broken))


def unescaped_record(holder: Element) -> Element | None:
    """The record in an element that holds it as escaped text or CDATA. None if it holds no such thing."""
    text = (holder.text or "").strip()
    try:
        return parse_repairing(text.encode(), "utf-8").root if text.startswith("<") else None
    except XmlError:
        return None
