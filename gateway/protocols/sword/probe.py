"""Finds a SWORD 2.0 service document and reads it into a description. It deposits nothing."""

from dataclasses import replace

from gateway.model.members import RegisteredTarget
from gateway.network.client import HttpReply
from gateway.network.policy import http_url
from gateway.protocols.probing.context import ProbeContext
from gateway.protocols.probing.report import FoundService
from gateway.protocols.sword.replies import ServiceDocument, read_error, read_service_document
from gateway.protocols.sword.service import authorised, collection_of, is_same_service
from mappings.safexml import XmlError
from registry.descriptions import SwordDescription

# Where DSpace, EPrints, Dataverse and Lodegate keep it.
_USUAL_PATHS = (
    "swordv2/servicedocument",
    "server/swordv2/servicedocument",
    "sword-app/servicedocument",
    "dvn/api/data-deposit/v1.1/swordv2/service-document",
    "sword/servicedocument",
)
_MOST_NESTED = 30
_CREDENTIALS = "Give a depositor's user name and password."


async def _get(visit: ProbeContext, address: str, service: str) -> HttpReply:
    url, headers = authorised(http_url(address), service, visit.credentials)
    return await visit.request(
        "GET", url, headers=headers, trusted=visit.trusted and is_same_service(url, service)
    )


async def _read(visit: ProbeContext, address: str) -> ServiceDocument | None:
    reply = await _get(visit, address, address)
    if reply.status != 200:
        fix = _CREDENTIALS if reply.status in (401, 403) else "Give the address of the service document."
        visit.failed("Service document", read_error(reply.status, reply.body), fix)
        return None
    try:
        document = read_service_document(reply.body, address)
    except XmlError as error:
        visit.failed("Service document", str(error), "Give the address of the service document.")
        return None
    if not document.description.version.startswith("2"):
        version = document.description.version or "none"
        visit.failed("Service document", f"its SWORD version is {version}", "Give the address for SWORD 2.0.")
        return None
    collections, waiting = list(document.description.collections), list(document.nested)
    for _ in range(_MOST_NESTED):
        if waiting and (inner := await _get(visit, nested := waiting.pop(0), address)).status == 200:
            part = read_service_document(inner.body, nested)
            collections += part.description.collections
            waiting += part.nested
    return replace(
        document, description=replace(document.description, collections=tuple(dict.fromkeys(collections)))
    )


async def discover(visit: ProbeContext, address: str) -> FoundService | None:
    """The usual paths are tried only with credentials or by name: a service document is never public."""
    search = visit.insist or bool(visit.credentials.user)
    root = http_url(address).with_query(None)
    for candidate in (address, *(str(root / path) for path in _USUAL_PATHS if search)):
        before = len(visit.checks)
        if document := await _read(visit, candidate):
            if len(document.description.collections) > 1:
                first = document.description.collections[0]
                visit.warned(
                    "Collection", f"of its collections, deposits go to the first: {first.title or first.href}"
                )
            return FoundService(candidate, document.description, document.title)
        if visit.checks[-1].fix == _CREDENTIALS:
            return None
        if candidate != address:
            del visit.checks[before:]
    return None


async def examine(visit: ProbeContext, target: RegisteredTarget) -> None:
    """Check that a registered target's service document still offers its collection to our user."""
    assert isinstance(target.description, SwordDescription)
    document = await _read(visit, target.locations[0])
    if document is None:
        return
    offered = document.description.collections
    visit.passed("Service document", f"SWORD {document.description.version}, {len(offered)} collections")
    chosen = collection_of(target.description)
    if chosen is None or all(each.href != chosen.href for each in offered):
        detail = (
            f"{chosen.href} is not open to this user" if chosen else "its registry entry lists no collection"
        )
        visit.failed("Collection", detail, "Let the user submit to a collection, and add the address again.")
    elif not is_same_service(http_url(chosen.href), target.locations[0]):
        detail = f"{chosen.href} is on another host or less secure, so the password is not sent there"
        visit.failed("Collection", detail, "Set the repository's own public address in its SWORD settings.")
    else:
        visit.passed("Collection", chosen.title or chosen.href)
