import codecs
from pathlib import Path

import pytest
from hypothesis import given, settings
from lxml import etree

from registry import rdf
from registry.documents import read_document, to_json, to_xml
from registry.integrity import check_entity
from registry.model import Identifier, Kind, Reference, RegistryError, Strength, Text
from registry.schema import binding_schema
from tests.registry.models import entities

SCHEMA = etree.XMLSchema(etree.fromstring(etree.tostring(binding_schema())))
IDENTIFIER = "<identifier><catalog>c</catalog><entry>e</entry></identifier>"


@pytest.fixture(scope="module")
def ariadne(shared_data):
    return (shared_data / "sqi/registry/ariadne-generated-metadataCollection.xml").read_bytes()


def infoset(xml):
    return [
        (each.tag, dict(each.attrib), (each.text or "").strip(), len(each))
        for each in etree.fromstring(xml).iter()
    ]


def test_ariadnes_record_comes_back_with_every_element_attribute_and_text(ariadne):
    entity = read_document(ariadne)
    assert infoset(to_xml(entity)) == infoset(ariadne)
    assert infoset(to_xml(read_document(to_json(entity)))) == infoset(ariadne)
    SCHEMA.assertValid(etree.fromstring(ariadne))


def test_the_parts_that_ariadne_leaves_empty_are_warnings(ariadne):
    places = [warning.partition(":")[0] for warning in check_entity(read_document(ariadne))]
    assert places == [
        "metadataCollection/responsible[1]",
        "metadataCollection/target[3]/protocolImplementationDescription",
    ]


@settings(max_examples=60)
@given(entities)
def test_any_model_comes_back_the_same_from_xml_and_json_and_can_be_said_in_rdf(entity):
    assert read_document(to_xml(entity)) == entity
    assert read_document(to_json(entity)) == entity
    if getattr(entity, "names", True):
        SCHEMA.assertValid(etree.fromstring(to_xml(entity)))
    assert entity.identifier.entry in {
        value.value for _, _, value in rdf.entity_triples(entity, "http://g.example")
    }


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: codecs.BOM_UTF8 + text.encode(),
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("utf-16-be"),
        lambda text: f"\n\n  {text}\n\n".replace("\n", "\r\n").encode(),
    ],
)
@pytest.mark.parametrize("write", [to_xml, to_json])
def test_a_document_reads_the_same_however_it_was_saved(saved, write):
    entity = read_document(
        f"<accessPolicy>{IDENTIFIER}<description>Año</description></accessPolicy>".encode()
    )
    assert entity.description == (Text("", "Año"),)
    assert read_document(saved(write(entity).decode())) == entity


def test_latin_1_is_read_when_declared_and_named_as_the_cause_when_not():
    text = f"<accessPolicy>{IDENTIFIER}<description>Año</description></accessPolicy>"
    declared = f'<?xml version="1.0" encoding="ISO-8859-1"?>{text}'
    assert read_document(declared.encode("latin-1")) == read_document(text.encode())
    with pytest.raises(RegistryError, match=r"(?i)encoding|UTF-8"):
        read_document(text.encode("latin-1"))


def test_names_match_in_any_case_and_a_strength_defaults_to_some():
    entity = read_document(
        f"""<CONTENTCOLLECTION>{IDENTIFIER}<Language><value>es</value><Strength>ALL</Strength></Language>
        <cost><value>no</value></cost>
        <contains><contentCollectionIdentifier><catalog>c</catalog><entry>part</entry></contentCollectionIdentifier></contains>
        </CONTENTCOLLECTION>""".encode()
    )
    assert (entity.languages[0].strength, entity.costs[0].strength) == (Strength.ALL, Strength.SOME)
    assert entity.contains == (Reference(Kind.CONTENT_COLLECTION, Identifier("c", "part")),)


def target(inside, protocol="sqi-v1"):
    named = f"<protocolIdentifier><entry>{protocol}</entry></protocolIdentifier>"
    return f"{IDENTIFIER}<target><targetDescription>{IDENTIFIER}{named}{inside}</targetDescription></target>"


def implementation(inside):
    return target(f"<protocolImplementationDescription>{inside}</protocolImplementationDescription>")


@pytest.mark.parametrize(
    ("inside", "place", "problem"),
    [
        ("", "identifier", "is missing"),
        ("<identifier><catalog>c</catalog><entry/></identifier>", "identifier", "has no entry"),
        (IDENTIFIER * 2, "identifier", "only once"),
        (IDENTIFIER + "<target><targetDescription/></target>", "target[1]/identifier", "is missing"),
        (IDENTIFIER + "<target/>", "target[1]", "<targetIdentifier>"),
        (
            IDENTIFIER + "<averageAnnualIncrease>many</averageAnnualIncrease>",
            "averageAnnualIncrease",
            "whole number",
        ),
        (IDENTIFIER + "<format><strength>few</strength></format>", "format[1]/strength", "some, most or all"),
        (
            IDENTIFIER + "<contains><contentCollectionIdentifier>x</contentCollectionIdentifier></contains>",
            "contains[1]",
            "must be a metadataCollection",
        ),
        (target("<location>file:///records</location>"), "target[1]/location[1]", "http://"),
        (target("<location>http://a.example:99999/</location>"), "target[1]/location[1]", "http://"),
        (implementation("<oai-pmh/>"), "target[1]/protocolImplementationDescription", "<sqi>"),
        (
            implementation("<sqi><anonymous>maybe</anonymous></sqi>"),
            "target[1]/protocolImplementationDescription/anonymous",
            '"true"',
        ),
        (
            target("") + target("<location>http://a.example/</location>")[len(IDENTIFIER) :],
            "target[2]/identifier",
            "too",
        ),
    ],
)
def test_a_fault_is_refused_with_its_place(inside, place, problem):
    with pytest.raises(RegistryError) as refused:
        check_entity(read_document(f"<metadataCollection>{inside}</metadataCollection>".encode()))
    assert refused.value.place == f"metadataCollection/{place}"
    assert problem in refused.value.problem


@pytest.mark.parametrize(
    ("document", "cause"),
    [
        (b"", "empty"),
        (b"<lom/>", "the root is <lom>"),
        (b'{"type": "target", "identifier": {"catalog": "c", "entry": 1}}', r"\$.identifier.entry"),
        (b'{"type": "protocol", "identifier": {"catalog": "c", "entry": "\\u0000"}}', "XML cannot carry"),
        (b'{"type": "protocol", "identifier": {"catalog": "", "entry": "e"}, "extensions": ["<a>"]}', "XML"),
        (b'{"type":"contentCollection","contains":[' * 50_000, "nested too deeply"),
    ],
    ids=range(6),
)
def test_an_unreadable_document_is_refused_with_the_cause(document, cause):
    with pytest.raises(RegistryError, match=cause):
        read_document(document)


def test_nesting_is_allowed_up_to_its_limit():
    def nested(depth):
        opening = f"<contains><metadataCollectionDescription>{IDENTIFIER}" * depth
        closing = "</metadataCollectionDescription></contains>" * depth
        return f"<metadataCollection>{IDENTIFIER}{opening}{closing}</metadataCollection>".encode()

    assert read_document(nested(32)).contains
    with pytest.raises(RegistryError, match="nested more than 32"):
        read_document(nested(33))


def test_the_manuals_example_is_valid_and_complete_but_for_its_description():
    manual = (Path(__file__).parents[2] / "docs/use/partners.md").read_text()
    example = manual.partition("```xml")[2].partition("```")[0].encode()
    SCHEMA.assertValid(etree.fromstring(example))
    (warning,) = check_entity(read_document(example))
    assert "protocolImplementationDescription" in warning
