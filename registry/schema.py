"""An XML schema of the binding as Lodegate writes it. It is ours: IMS's own is not at hand."""

from lxml import etree

from mappings.safexml import Element
from registry.binding import PARTS, Form, Part
from registry.elements import add
from registry.model import Kind, Strength
from registry.protocols import REGISTRY_NAMESPACE

_XS = "http://www.w3.org/2001/XMLSchema"
_ANY_NUMBER = {"minOccurs": "0", "maxOccurs": "unbounded"}
_TERM = {"vocabularyID": "xs:string", "value": "xs:string"}
_SEQUENCES = {
    "Identifier": {"catalog": "xs:string", "entry": "xs:string"},
    "LangString": {"language": "xs:string", "string": "xs:string"},
    "Term": _TERM,
    "Property": {**_TERM, "strength": "Strength"},
    "Party": {"responsibility": "Term", "vcard": "xs:string"},
}
_TYPES = {
    Form.STRING: "xs:string",
    Form.INTEGER: "xs:long",
    Form.IDENTIFIER: "Identifier",
    Form.TEXT: "LangString",
    Form.LANG_STRING: "LangString",
    Form.TERM: "Term",
    Form.PROPERTY: "Property",
    Form.PARTY: "Party",
    Form.XML: "AnyXml",
}


def _part(sequence: Element, part: Part) -> None:
    element = add(sequence, "element", name=part.element, minOccurs=str(int(part.required)))
    if part.many and part.form is not Form.TEXT:
        element.set("maxOccurs", "unbounded")
    if part.form is not Form.RELATION:
        element.set("type", _TYPES[part.form])
        return
    choice = add(add(element, "complexType"), "choice")
    for kind in part.kinds:
        add(choice, "element", name=f"{kind}Description", type=kind.value)
        add(choice, "element", name=f"{kind}Identifier", type="Identifier")


def binding_schema() -> Element:
    """The schema's root element."""
    schema = etree.Element(f"{{{_XS}}}schema", nsmap={"xs": _XS, None: REGISTRY_NAMESPACE})
    schema.attrib.update({"targetNamespace": REGISTRY_NAMESPACE, "elementFormDefault": "qualified"})
    strengths = add(add(schema, "simpleType", name="Strength"), "restriction", base="xs:string")
    for strength in Strength:
        add(strengths, "enumeration", value=strength.value)
    for name, elements in _SEQUENCES.items():
        sequence = add(
            add(schema, "complexType", name=name), "sequence", **_ANY_NUMBER if name == "LangString" else {}
        )
        for element, kind_name in elements.items():
            add(sequence, "element", name=element, type=kind_name)
    add(
        add(add(schema, "complexType", name="AnyXml"), "sequence"),
        "any",
        processContents="skip",
        **_ANY_NUMBER,
    )
    for kind, parts in PARTS.items():
        add(
            schema,
            "element",
            name="targetDescription" if kind is Kind.TARGET else kind.value,
            type=kind.value,
        )
        sequence = add(add(schema, "complexType", name=kind.value), "sequence")
        for part in parts:
            if part.form is not Form.AUDIENCE:
                _part(sequence, part)
        add(sequence, "any", namespace="##other", processContents="skip", **_ANY_NUMBER)
    return schema
