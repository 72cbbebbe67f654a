"""Joining the federation by address: reading what was typed, and naming what was found there."""

import ipaddress
import re
from collections.abc import Sequence
from itertools import count
from urllib.parse import urlsplit

from gateway.federation.editing import refreshed, service_at
from gateway.federation.entries import Entry, State
from gateway.federation.federation import BUILT_IN, Federation
from gateway.federation.naming import slug
from gateway.node import Node
from gateway.printable import printable
from gateway.protocols.probing.report import FoundService
from gateway.protocols.webapi.loading import ProfileError, Profiles
from gateway.protocols.webapi.opensearch import OPENSEARCH
from gateway.refusal import Refusal
from registry.composing import administrator, compose
from registry.credentials import Credentials, split_address
from registry.descriptions import WebApiDescription
from registry.integrity import check_address, description_of
from registry.model import MetadataCollection, RegistryError, Target
from registry.protocols import addressed_protocols, known_protocol, protocol_row

_MAX_ADDRESS_LENGTH = 2000
_MAX_TITLE_LENGTH = 300


def protocol_named(name: str | None) -> str | None:
    """The protocol that a person named, in any of its spellings. Refuses a name that is none."""
    protocol = known_protocol(name) if name else None
    if name and protocol is None:
        *names, last = (row.name for row in addressed_protocols())
        raise Refusal(400, f"{name[:40]!r} is no protocol; use {', '.join(names)} or {last}.")
    return protocol


def _with_scheme(bare: str, protocol: str | None) -> str:
    """An address that was typed without `://`, under the scheme of the protocol that is named or that it suggests."""
    suggested = (
        row for row in addressed_protocols() if row.bare_address and re.match(row.bare_address, bare)
    )
    row = protocol_row(protocol) if protocol else next(suggested, None)
    schemes = (row and row.schemes) or ("http",)
    written, _, rest = bare.partition(":")
    return f"{schemes[0]}://{rest if written in schemes else bare}"


def read_address(typed: str, protocol: str | None) -> tuple[str, Credentials]:
    """The address as people paste it: with spaces around it, a fragment, a password, or no scheme."""
    address = typed.strip().strip("<>").partition("#")[0]
    scheme, _, rest = (address if "://" in address else _with_scheme(address, protocol)).partition("://")
    address = f"{scheme.lower()}://{rest}"
    if len(address) > _MAX_ADDRESS_LENGTH:
        raise Refusal(400, f"The address is longer than {_MAX_ADDRESS_LENGTH} characters.")
    by_scheme = (row.name for row in addressed_protocols() if scheme.lower() in row.schemes)
    try:
        check_address(address, protocol or next(by_scheme, None), "")
    except RegistryError as error:
        raise Refusal(400, f"That is not a usable address: {error}.") from None
    return split_address(address)


def check_profile(node: Node, profile: WebApiDescription, protocol: str | None) -> None:
    """Refuse a profile that is unknown or has mistakes, before any call is made."""
    if protocol not in (None, profile.protocol):
        raise Refusal(
            400, f"A profile describes a service of the protocol {profile.protocol}, and not {protocol}."
        )
    try:
        if profile != WebApiDescription(OPENSEARCH):
            node.part(Profiles).of(profile)
    except ProfileError as error:
        raise Refusal(400, str(error)) from None


def _printable(text: str) -> str:
    return " ".join(printable(text).split())[:_MAX_TITLE_LENGTH]


def _default_name(found: FoundService) -> str:
    parts = urlsplit(found.location)
    host = parts.hostname or ""
    try:
        ipaddress.ip_address("127.0.0.1" if host == "localhost" else host)
    except ValueError:
        return slug(host.removeprefix("www."))
    return slug(found.title[:40] or f"{host}-{parts.port or ''}")


def _same_service(entry: Entry, found: FoundService, named: bool) -> bool:
    """Whether the entry has this service, or the one that was registered when this one was only offered."""
    wanted = found.description
    for target in entry.targets.values():
        if (held := description_of(target)) is None:
            continue
        offered = held.protocol in protocol_row(wanted.protocol).yields_to
        if offered and any(each.startswith(f"{found.location}/") for each in target.locations):
            return True
        alike = held.protocol == wanted.protocol and (named or held.variant() == wanted.variant())
        if alike and service_at(found.location) in map(service_at, target.locations):
            return True
    return False


def entry_for(
    federation: Federation, owner: str | None, name: str | None, services: Sequence[FoundService]
) -> tuple[MetadataCollection, Entry | None]:
    """The document for what was found, and the owner's entry that it refreshes, if there is one."""
    main, name = services[0], _printable(name or "")
    live = [entry for entry in federation.entries.values() if entry.state is not State.WITHDRAWN]
    taken = {each.casefold() for entry in live for each in (entry.name, *entry.names.values())} | set(
        BUILT_IN
    )
    stem = _default_name(main)
    unused = (
        each for number in count(1) if (each := f"{stem}-{number}" if number > 1 else stem) not in taken
    )
    title = _printable(next(filter(None, (each.title for each in services)), ""))
    contact = _printable(next(filter(None, (each.contact for each in services)), ""))
    document = compose(
        name or next(unused),
        [((each.location,), each.description) for each in services],
        catalog=federation.catalog,
        title=title,
        responsible=(administrator(title or contact, contact),) if contact else (),
    )
    for entry in live:
        named = not name or name.casefold() in (entry.name, entry.entity.identifier.entry.casefold())
        mine = entry.owner == owner and entry.followed is None
        if (
            named
            and mine
            and isinstance(entry.entity, MetadataCollection)
            and _same_service(entry, main, bool(name))
        ):
            return refreshed(
                entry.entity, [each for each in document.targets if isinstance(each, Target)]
            ), entry
    if name and not taken.isdisjoint((name.casefold(), slug(name))):
        raise Refusal(409, f"The name {name!r} is taken. Choose another, or withdraw that entry first.")
    return document, None
