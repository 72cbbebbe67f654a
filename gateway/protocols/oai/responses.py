"""Reading OAI-PMH responses as repositories really write them. No I/O."""

from dataclasses import dataclass

from gateway.protocols.oai.datestamps import Granularity, read_datestamp
from gateway.records.batch import EXCERPT_BYTES, HarvestedItem
from gateway.records.model import SetAside
from mappings.safexml import MAX_BYTES, Element, XmlError
from mappings.salvage import parse_salvaging, unescaped_record
from registry.descriptions import OaiFormat
from registry.elements import local_name

# PHP prints its notices with these, wherever in the page it has got to.
_NOTICE_MARKUP = ("br", "b")


class HarvestError(Exception):
    """The repository gave no usable answer. The message names the cause."""


class BadResponse(HarvestError):
    """What came is not an OAI-PMH response, or not all of one."""


class OaiError(HarvestError):
    """An error in the protocol's own terms."""

    def __init__(self, code: str, message: str, response_date: int | None) -> None:
        super().__init__(f"the repository answered {code}: {message}".removesuffix(": "))
        self.code = code
        self.response_date = response_date


@dataclass(frozen=True, slots=True)
class Response:
    """An answer that is no error, with its repairs and the records too broken to parse."""

    body: Element
    """The element named after the verb."""
    date: int | None
    repairs: tuple[str, ...] = ()
    broken: tuple[SetAside, ...] = ()


@dataclass(frozen=True, slots=True)
class Identity:
    """What Identify says."""

    name: str
    base_url: str
    protocol_version: str
    contact: str
    earliest_datestamp: str
    deleted_record: str
    granularity: Granularity
    date: int | None


@dataclass(frozen=True, slots=True)
class ListPage:
    """One page of a list, and the token for the next."""

    items: list[HarvestedItem]
    token: str | None = None
    listed: int | None = None
    """The size of the whole list, if the repository says."""
    repairs: tuple[str, ...] = ()
    broken: tuple[SetAside, ...] = ()


def read_response(data: bytes, verb: str, charset: str | None = None, max_bytes: int = MAX_BYTES) -> Response:
    """Raises `OaiError` for the protocol's errors, and `BadResponse` for anything else but the answer."""
    try:
        root, repairs, broken = parse_salvaging(data, charset, max_bytes=max_bytes)
    except XmlError as error:
        page = b"<html" in data[:1000].lower()
        raise BadResponse("it sent a web page, not OAI-PMH" if page else str(error)) from None
    if local_name(root) != "OAI-PMH":
        found = (
            "a web page" if local_name(root).lower() == "html" else f"a <{local_name(root)[:40]}> document"
        )
        raise BadResponse(f"it sent {found}, not OAI-PMH")
    date = read_datestamp(_text(root, "responseDate"))
    refusal, body = root.find("{*}error"), root.find(f"{{*}}{verb}")
    if refusal is not None:
        raise OaiError(refusal.get("code", "an error")[:40], _text(root, "error")[:300], date)
    if body is None:
        raise BadResponse(f"the response holds neither <{verb}> nor an error")
    set_aside = (
        SetAside(name, why, xml[:EXCERPT_BYTES].decode(errors="replace")) for name, why, xml in broken
    )
    return Response(body, date, repairs, tuple(set_aside))


def identity_of(response: Response) -> Identity:
    body = response.body
    # Every repository must take days, so they are the safe reading of anything unclear.
    in_seconds = "hh:mm:ss" in _text(body, "granularity").lower()
    deletions = _text(body, "deletedRecord").lower()
    return Identity(
        name=_text(body, "repositoryName"),
        base_url=_text(body, "baseURL"),
        protocol_version=_text(body, "protocolVersion"),
        contact=_text(body, "adminEmail"),
        earliest_datestamp=_text(body, "earliestDatestamp"),
        deleted_record=deletions if deletions in ("transient", "persistent") else "no",
        granularity=Granularity.SECOND if in_seconds else Granularity.DAY,
        date=response.date,
    )


def formats_of(response: Response) -> tuple[OaiFormat, ...]:
    return tuple(
        OaiFormat(prefix, _text(offered, "schema"), _text(offered, "metadataNamespace"))
        for offered in response.body.iterfind("{*}metadataFormat")
        if (prefix := _text(offered, "metadataPrefix"))
    )


def page_of(response: Response) -> ListPage:
    """The items of a ListRecords, ListIdentifiers or GetRecord response."""
    items, token, listed = [], None, None
    for child in response.body:
        name = local_name(child)
        if name == "record":
            items.append(_read_record(child))
        elif name == "header":
            items.append(_read_header(child, HarvestedItem()))
        elif name == "resumptionToken":
            token = (child.text or "").strip() or None
            size = child.get("completeListSize", "").strip()
            listed = int(size) if size.isdecimal() and len(size) < 13 else None
    return ListPage(items, token, listed, response.repairs, response.broken)


def _read_record(record: Element) -> HarvestedItem:
    item = HarvestedItem()
    for part in record:
        name = local_name(part)
        if name == "header":
            _read_header(part, item)
        elif name == "metadata":
            content = next((child for child in part if local_name(child) not in _NOTICE_MARKUP), None)
            item.metadata = unescaped_record(part) if content is None else content
    return item


def _read_header(header: Element, item: HarvestedItem) -> HarvestedItem:
    item.deleted = header.get("status", "").strip().lower() == "deleted"
    for part in header:
        name = local_name(part)
        if name == "identifier":
            item.identifier = (part.text or "").strip()
        elif name == "datestamp":
            item.datestamp = (part.text or "").strip()[:40]
    return item


def _text(parent: Element, name: str) -> str:
    return " ".join((parent.findtext(f"{{*}}{name}") or "").split())
