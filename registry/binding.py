"""The layout of the LODE XML binding: each entity's elements, in the schema's order. Both ways use it."""

from dataclasses import dataclass
from enum import Enum, auto

from registry.model import AccessPolicy, ContentCollection, Entity, Kind, MetadataCollection, Protocol, Target

SCHEMA_LOCATION = "{http://www.w3.org/2001/XMLSchema-instance}schemaLocation"


class Form(Enum):
    """The kinds of content that an element of the binding can have."""

    STRING = auto()
    INTEGER = auto()
    IDENTIFIER = auto()
    TEXT = auto()
    LANG_STRING = auto()
    TERM = auto()
    PROPERTY = auto()
    PARTY = auto()
    XML = auto()
    AUDIENCE = auto()
    RELATION = auto()


@dataclass(frozen=True, slots=True)
class Part:
    """One element of an entity, and the field of the model that holds it."""

    field: str
    element: str
    form: Form
    many: bool = False
    required: bool = False
    # For a relation, the kinds that may stand at its other end.
    kinds: tuple[Kind, ...] = ()


def _relation(field: str, element: str, *kinds: Kind, many: bool = True) -> Part:
    return Part(field, element, Form.RELATION, many=many, kinds=kinds)


def _properties(**elements: str) -> tuple[Part, ...]:
    return tuple(Part(field, element, Form.PROPERTY, many=True) for field, element in elements.items())


_IDENTIFIER = Part("identifier", "identifier", Form.IDENTIFIER, required=True)
_DESCRIPTION = Part("description", "description", Form.TEXT, many=True, required=True)
_RESPONSIBLE = Part("responsible", "responsible", Form.PARTY, many=True)


def _collection(kind: Kind) -> tuple[Part, ...]:
    return (
        _IDENTIFIER,
        _DESCRIPTION,
        Part("rights", "collectionRights", Form.TEXT, many=True),
        Part("keywords", "keywords", Form.LANG_STRING, many=True),
        Part("average_annual_increase", "averageAnnualIncrease", Form.INTEGER),
        Part("accrual_periodicity", "accrualPeriodicity", Form.TERM),
        _RESPONSIBLE,
        _relation("targets", "target", Kind.TARGET),
        _relation("contains", "contains", kind),
        _relation("is_contained", "isContained", kind),
        *_properties(
            quality_procedures="qualityProcedure",
            languages="language",
            formats="format",
            item_rights="itemRights",
        ),
    )


PARTS: dict[Kind, tuple[Part, ...]] = {
    Kind.PROTOCOL: (
        _IDENTIFIER,
        Part("names", "name", Form.STRING, many=True, required=True),
        Part("version", "version", Form.STRING),
        Part("binding_namespace", "protocolDescriptionBindingNamespace", Form.STRING, required=True),
        Part("binding_location", "protocolDescriptionBindingLocation", Form.STRING, required=True),
    ),
    Kind.ACCESS_POLICY: (_IDENTIFIER, _DESCRIPTION, Part("audience", "audience", Form.AUDIENCE)),
    Kind.TARGET: (
        _IDENTIFIER,
        Part("protocol", "protocolIdentifier", Form.IDENTIFIER, required=True),
        Part("locations", "location", Form.STRING, many=True),
        Part("implementation", "protocolImplementationDescription", Form.XML, required=True),
        _RESPONSIBLE,
        _relation("access_policy", "accessPolicy", Kind.ACCESS_POLICY, many=False),
        _relation("collection", "collection", Kind.METADATA_COLLECTION, Kind.CONTENT_COLLECTION, many=False),
    ),
    Kind.METADATA_COLLECTION: (
        *_collection(Kind.METADATA_COLLECTION),
        _relation("content_collections", "toContentCollection", Kind.CONTENT_COLLECTION),
    ),
    Kind.CONTENT_COLLECTION: (
        *_collection(Kind.CONTENT_COLLECTION),
        _relation("metadata_collections", "toMetadataCollection", Kind.METADATA_COLLECTION),
        *_properties(
            subjects="subject",
            types="type",
            representations="representation",
            intended_user_roles="intendedUserRole",
            contexts="context",
            typical_age_ranges="typicalAgeRange",
            costs="cost",
        ),
    ),
}

CLASSES: dict[Kind, type[Entity]] = {
    each.kind: each for each in (MetadataCollection, ContentCollection, Target, Protocol, AccessPolicy)
}
