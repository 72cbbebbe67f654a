"""ILOX: the records about one object, on the four FRBR levels."""

from dataclasses import dataclass

from mappings.record import Record


@dataclass(frozen=True, slots=True)
class Identifier:
    """A name, `entry`, within the naming scheme or repository that `catalog` names."""

    catalog: str
    entry: str


@dataclass(frozen=True, slots=True)
class Description:
    """A metadata record about one level. `facet` says which aspect it describes."""

    record: Record
    # `main`, `license`, `rights`, `accessibility`…
    facet: str | None = None


@dataclass(frozen=True, slots=True)
class Item:
    """One copy."""

    uri: str
    identifiers: tuple[Identifier, ...] = ()
    descriptions: tuple[Description, ...] = ()
    # About the address, when it is not the object itself.
    location_metadata: Record | None = None


@dataclass(frozen=True, slots=True)
class Manifestation:
    """One format: `experience`, `landing page`, `package in`, `preview`, `thumbnail` or `metadata in`."""

    name: str | None
    parameter: str | None
    items: tuple[Item, ...]
    identifiers: tuple[Identifier, ...] = ()
    descriptions: tuple[Description, ...] = ()


@dataclass(frozen=True, slots=True)
class Dimension:
    """What sets an expression apart: `language` and `fr`, or `version` and `1.0`."""

    name: str
    parameter: str


@dataclass(frozen=True, slots=True)
class Expression:
    """One version or translation."""

    dimensions: tuple[Dimension, ...]
    manifestations: tuple[Manifestation, ...]
    identifiers: tuple[Identifier, ...] = ()
    descriptions: tuple[Description, ...] = ()


@dataclass(frozen=True, slots=True)
class Work:
    """The object, whatever its version."""

    expressions: tuple[Expression, ...]
    identifiers: tuple[Identifier, ...] = ()
    descriptions: tuple[Description, ...] = ()


@dataclass(frozen=True, slots=True)
class Copy:
    """One repository's record of an object: what `arrange` makes a work from."""

    record: Record
    # The target's or collection's name, and the record's identifier there.
    repository: str = ""
    identifier: str = ""
    # Where the record itself can be had. It is the item of a record that gives no address for the object.
    address: str | None = None
    # A web page about the object. It is preferred to `address` for that item, since a person can open it.
    page: str | None = None
