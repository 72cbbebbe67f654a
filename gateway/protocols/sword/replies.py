"""Read what a SWORD server sends: its service document, deposit receipts and error documents."""

from dataclasses import dataclass
from urllib.parse import urljoin

from gateway.protocols.sword.servers import EPRINTS_STATUS
from gateway.protocols.sword.terms import ADD, APP, ATOM, NAMESPACES
from mappings.safexml import Element, XmlError, parse_xml
from registry.descriptions import SwordCollection, SwordDescription
from sqi.soap.client import excerpt
from sqi.soap.envelope import local_name


@dataclass(frozen=True, slots=True)
class ServiceDocument:
    """What a server says that it offers to one user."""

    title: str
    description: SwordDescription
    # DSpace can list communities, each with a service document of its own.
    nested: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class DepositReceipt:
    """What a server says of one deposit: its addresses in SWORD, and `page`, the one for people."""

    identifier: str = ""
    edit: str = ""
    edit_media: str = ""
    add: str = ""
    page: str = ""
    treatment: str = ""
    status: str = ""
    """An eprint's state. Other servers give none."""


def _text(parent: Element, path: str) -> str:
    return " ".join((parent.findtext(path, namespaces=NAMESPACES) or "").split())


def _texts(parent: Element, path: str) -> tuple[str, ...]:
    texts = ((element.text or "").strip() for element in parent.iterfind(path, NAMESPACES))
    return tuple(dict.fromkeys(filter(None, texts)))


def _resolved(base: str, reference: str | None) -> str:
    try:
        return urljoin(base, reference.strip()) if reference else ""
    except ValueError:
        raise XmlError(f"{(reference or '')[:200]!r} is not an address") from None


def read_service_document(body: bytes, address: str) -> ServiceDocument:
    """Relative addresses are resolved against `address`. Raises `XmlError`."""
    root = parse_xml(body)
    if root.tag != f"{{{APP}}}service":
        raise XmlError(f"a SWORD service document begins with app:service, not {root.tag!r}")
    # EPrints and SWORD 1.3 use an older namespace, and EPrints puts the version inside the workspace.
    version = _text(root, "{*}version") or _text(root, "app:workspace/{*}version")
    limit = _text(root, "sword:maxUploadSize")
    collections: list[SwordCollection] = []
    nested: list[str] = []
    for element in root.iterfind("app:workspace/app:collection[@href]", NAMESPACES):
        nested += (_resolved(address, service) for service in _texts(element, "sword:service"))
        if accepts := _texts(element, "app:accept"):
            collections.append(
                SwordCollection(
                    href=_resolved(address, element.get("href")),
                    title=_text(element, "atom:title"),
                    accepts=accepts,
                    packagings=_texts(element, "{*}acceptPackaging"),
                    mediation=_text(element, "{*}mediation").lower() == "true",
                    policy=_text(element, "sword:collectionPolicy"),
                    treatment=_text(element, "sword:treatment"),
                )
            )
    # DSpace says 0 or -1 for no limit.
    kilobytes = int(limit) if limit.isascii() and limit.isdigit() and len(limit) < 16 else 0
    description = SwordDescription(version, kilobytes or None, tuple(collections))
    return ServiceDocument(_text(root, "app:workspace/atom:title"), description, tuple(nested))


def read_receipt(body: bytes, address: str) -> DepositReceipt:
    """Relative addresses are resolved against `address`. Raises `XmlError`."""
    root = parse_xml(body)
    if root.tag != f"{{{ATOM}}}entry":
        raise XmlError(f"a deposit receipt is an Atom entry, not {root.tag!r}")
    links: dict[str, str] = {}
    # Of several edit-media links, the one with no type is the media resource itself.
    for link in sorted(root.iterfind("atom:link", NAMESPACES), key=lambda link: "type" in link.attrib):
        links.setdefault(link.get("rel", "alternate"), _resolved(address, link.get("href")))
    status = root.find(f"atom:category[@scheme='{EPRINTS_STATUS}']", NAMESPACES)
    return DepositReceipt(
        identifier=_text(root, "atom:id"),
        edit=links.get("edit", ""),
        edit_media=links.get("edit-media", ""),
        add=links.get(ADD, ""),
        page=links.get("alternate", ""),
        treatment=_text(root, "sword:treatment"),
        status="" if status is None else status.get("term", "")[:100],
    )


def read_error(status: int, body: bytes) -> str:
    """One sentence for a refusal, whether or not it came as an error document."""
    try:
        root = parse_xml(body)
    except XmlError:
        root = None
    if root is None or local_name(root) != "error":
        return f"HTTP {status}: {excerpt(body)}".rstrip(": ")
    name = root.get("href", "").rpartition("/")[2]
    return f"HTTP {status} {name}: {_text(root, 'atom:summary')[:1000]}".rstrip(": ")
