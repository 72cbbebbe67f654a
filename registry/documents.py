"""A registry document as people send it: LODE XML, or its JSON form."""

import json

import msgspec
from lxml import etree

from mappings.safexml import MAX_BYTES, XmlError, parse_xml
from registry.model import Entity, RegistryError
from registry.xml_reader import read_entity
from registry.xml_writer import write_entity

_JSON = msgspec.json.Decoder(Entity)


def checked_by_binding(entity: Entity) -> Entity:
    """The entity as the XML binding holds it. What XML cannot carry is refused here, not when it is served."""
    try:
        return read_entity(parse_xml(etree.tostring(write_entity(entity))))
    except RecursionError:
        raise RegistryError("", "the description is nested too deeply") from None
    except RegistryError:
        raise
    except ValueError as error:
        raise RegistryError("", f"the description cannot be written as XML: {error}") from None


def _read_json(text: str) -> Entity:
    try:
        entity: Entity = _JSON.decode(text)
    except msgspec.DecodeError as error:
        problem, _, place = str(error).partition(" - at ")
        raise RegistryError(place.strip("`"), problem) from None
    except (RecursionError, UnicodeError):
        raise RegistryError("", "the JSON is nested too deeply, or is not text") from None
    return checked_by_binding(entity)


def read_document(data: bytes, max_bytes: int = MAX_BYTES) -> Entity:
    """Read either form, in any Unicode encoding or the one that the XML declares. Raises `RegistryError`."""
    if len(data) > max_bytes:
        raise RegistryError("", f"the document is longer than the limit of {max_bytes:,} bytes")
    encoding = json.detect_encoding(data)
    if data[:4096].decode(encoding, "ignore").lstrip().startswith("{"):
        try:
            return _read_json(data.decode(encoding))
        except UnicodeDecodeError as error:
            raise RegistryError(
                "", f"the JSON is not {encoding} at byte {error.start}; save it as UTF-8"
            ) from None
    try:
        unicode = encoding != "utf-8"
        source = data.decode(encoding, "replace") if unicode else data.lstrip()
        return read_entity(parse_xml(source, max_bytes=max_bytes))
    except XmlError as error:
        raise RegistryError("", str(error)) from None


def to_xml(entity: Entity) -> bytes:
    """The entity as a LODE XML document."""
    return etree.tostring(write_entity(entity), xml_declaration=True, encoding="UTF-8")


def to_pretty_xml(entity: Entity) -> bytes:
    """The same, indented for people."""
    return etree.tostring(write_entity(entity), xml_declaration=True, encoding="UTF-8", pretty_print=True)


def to_json(entity: Entity) -> bytes:
    """The entity in the JSON form that `read_document` takes."""
    return msgspec.json.encode(entity)
