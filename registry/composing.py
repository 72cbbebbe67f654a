"""Makes the usual entry: one collection, reached through the targets that were found for it."""

from collections.abc import Mapping, Sequence

from registry.description_xml import write_description
from registry.descriptions import Description
from registry.model import (
    AccessPolicy,
    Audience,
    ContentCollection,
    Identifier,
    MetadataCollection,
    Party,
    Property,
    Target,
    Term,
    Text,
)
from registry.protocols import CATALOG, protocol_row

Service = tuple[Sequence[str], Description]


def policy_for(identifier: Identifier, audience: Audience) -> AccessPolicy:
    """An access policy that admits only this audience."""
    prose = "Only the accounts and roles that this policy names may search the collection."
    return AccessPolicy(identifier, (Text("en", prose),), audience)


def administrator(name: str, email: str) -> Party:
    """The party responsible for a collection, with a vCard of this name and address."""

    def escaped(text: str) -> str:
        return " ".join(text.split()).replace("\\", "\\\\").replace(",", "\\,").replace(";", "\\;")

    lines = ("BEGIN:VCARD", "VERSION:3.0", f"FN:{escaped(name)}", f"EMAIL:{escaped(email)}", "END:VCARD")
    return Party(Term(CATALOG, "administrator"), "\n".join(lines))


def compose(
    name: str,
    services: Sequence[Service],
    *,
    catalog: str = CATALOG,
    title: str = "",
    audience: Audience | None = None,
    content: Mapping[str, tuple[Property, ...]] | None = None,
    responsible: tuple[Party, ...] = (),
) -> MetadataCollection:
    """The first target takes the collection's name, and the others add their protocol's to it.

    `content` holds the properties of the objects, by the field names of `ContentCollection`.
    """
    identifier, description = Identifier(catalog, name), (Text("", title or name),)
    targets = tuple(
        Target(
            Identifier(catalog, f"{name}-{service.protocol}") if position else identifier,
            protocol_row(service.protocol).entity.identifier,
            tuple(locations),
            write_description(service, locations[0] if locations else ""),
            access_policy=None if audience is None else policy_for(identifier, audience),
        )
        for position, (locations, service) in enumerate(services)
    )
    objects = Identifier(catalog, f"{name}-content")
    return MetadataCollection(
        identifier,
        description,
        responsible=responsible,
        targets=targets,
        content_collections=(ContentCollection(objects, description, **content),) if content else (),  # type: ignore[arg-type]
    )
