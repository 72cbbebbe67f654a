"""Reading a searchRetrieve response of SRU 1.1, 1.2 or 2.0.

Elements are matched by local name: servers in the field misspell the namespace, and mislabel the record schema.
"""

from collections.abc import Sequence

from gateway.model.cuttings import cut_contents
from gateway.protocols.connector import Hit, Hits, TargetError
from mappings.dialect import Memo
from mappings.safexml import Element, XmlError, parse_xml

_OUT_OF_RANGE = "info:srw/diagnostic/1/61"
_MAX_WARNINGS = 5
_NAMES: Memo[object, str] = Memo(lambda tag: str(tag).rpartition("}")[2])


def _name(element: Element) -> str:
    return _NAMES[element.tag]


def _number(text: str | None) -> int | None:
    digits = (text or "").strip()
    return int(digits) if digits.isascii() and digits.isdigit() and len(digits) < 16 else None


def _diagnostic(element: Element) -> tuple[str, str]:
    """Its URI, and a line for a person."""
    parts = {_name(child): " ".join((child.text or "").split()) for child in element}
    uri = parts.get("uri", "")
    said = ": ".join(filter(None, (parts.get("message"), parts.get("details"))))
    return uri, f"diagnostic {uri} ({said})" if said else f"diagnostic {uri}".strip()


def read_response(root: Element, start: int, body: bytes = b"", broken: Sequence[str] = ()) -> Hits:
    """A diagnostic with no records is the target's error, never zero hits.

    `start` counts from 0. `body` is what `root` was parsed from, to cut the records out of. `broken` has a
    reason for each record that had to be left out of `root`.
    """
    if _name(root) in ("Envelope", "diagnostics", "diagnostic", "explainResponse"):
        root = _unwrapped(root)
    if _name(root) != "searchRetrieveResponse":
        raise TargetError("garbled", f"it sent <{_name(root)}> in place of an SRU searchRetrieveResponse")
    parts = {_name(child): child for child in root}
    diagnostics = [_diagnostic(each) for each in parts.get("diagnostics", ())]
    total = _number(parts["numberOfRecords"].text) if "numberOfRecords" in parts else None
    hits, unreadable = _records(parts["records"], body) if "records" in parts else ([], [])
    unreadable += broken
    received = len(hits) + len(unreadable)
    if not received:
        if fatal := [line for uri, line in diagnostics if uri != _OUT_OF_RANGE or (total and not start)]:
            raise TargetError("refused", "; ".join(fatal[:_MAX_WARNINGS]))
        if total is None and not diagnostics:
            raise TargetError("garbled", "its response has no count, no records and no diagnostic")
        return Hits((), total)
    following = _number(parts["nextRecordPosition"].text) if "nextRecordPosition" in parts else None
    return Hits(
        hits,
        None if total is not None and total < start + received else total,
        unreadable,
        [line for _, line in diagnostics[:_MAX_WARNINGS]],
        # Some servers count from 0. Their own next position is right either way.
        resume=following if following in (start + received, start + received + 1) else None,
    )


def _unwrapped(root: Element) -> Element:
    for inner in root.iter("{*}searchRetrieveResponse"):
        return inner
    for diagnostic in root.iter("{*}diagnostic"):
        raise TargetError("refused", _diagnostic(diagnostic)[1])
    return root


def _records(records: Element, body: bytes) -> tuple[list[Hit], list[str]]:
    hits: list[Hit] = []
    unreadable: list[str] = []
    holders: list[Element] = []
    for record in records[:]:
        data = identifier = None
        for part in record[::-1]:  # so that the first of each name wins
            if (name := _NAMES[part.tag]) == "recordData":
                data = part
            elif name == "recordIdentifier":
                identifier = part
        try:
            content = _content(data)
        except XmlError as error:
            unreadable.append(str(error))
            continue
        hits.append(Hit(content, None if identifier is None else (identifier.text or "").strip() or None))
        if data is not None and len(data):
            holders.append(data)
    if len(holders) == len(hits) and not unreadable:
        for hit, cutting in zip(hits, cut_contents(body, b"recordData", holders) or (), strict=False):
            hit.xml = cutting
    return hits, unreadable


def _content(data: Element | None) -> Element:
    if data is None:
        raise XmlError("the record has no recordData")
    try:
        content = data[0]
    except IndexError:
        content = parse_xml((data.text or "").strip())  # packed as a string
    if str(content.tag).endswith("diagnostic"):
        raise XmlError(_diagnostic(content)[1])
    return content
