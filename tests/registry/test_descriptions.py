import pytest
from lxml import etree

from registry import descriptions as typed
from registry.credentials import Credentials, split_target
from registry.description_xml import read_description, write_description
from registry.documents import read_document
from registry.integrity import description_of
from registry.model import Identifier, Target
from registry.zeerex import read_zeerex

SRU = typed.SruDescription(
    version="2.0",
    title="A & B",
    context_sets=(("dc", "info:srw/cql-context-set/1/dc-v1.1"),),
    indexes=(typed.SruIndex("dc", "title", ("=", "=="), sortable=True), typed.SruIndex("dc", "date")),
    schemas=(typed.SruSchema("mods", "info:srw/schema/1/mods-v3.3"),),
    record_schema="mods",
    relations=("<",),
    relation_modifiers=("language",),
    booleans=("and",),
    maximum_records=50,
    standard="mods",
)


@pytest.mark.parametrize(
    "description",
    [
        SRU,
        typed.SruDescription(booleans=()),
        typed.SqiDescription(
            False,
            ("asynchronous",),
            ("VSQL",),
            ("LOM-ES",),
            ("a",),
            ("b",),
            "http://s",
            "http://q",
            "agrega",
            "lom",
        ),
        typed.OaiDescription(
            (typed.OaiFormat("oai_dc", "s", "n"),),
            ("a", "b"),
            "YYYY-MM-DD",
            "2001-01-01",
            "transient",
            "oai_dc",
        ),
        typed.Z3950Description("unimarc", "B", "windows-1250", "iso5426", (4, 1003)),
        typed.SpiDescription("http://s", "ariadne", ("lom",), ("scorm",), "c", "dc", "snrd"),
        typed.SwordDescription(
            "2.0",
            10,
            (typed.SwordCollection("http://c", "T", ("*/*",), ("zip",), True, "p", "t"),),
            "http://c",
        ),
        typed.LocalDescription(),
    ],
    ids=lambda description: description.protocol,
)
def test_a_description_comes_back_the_same(description):
    assert (
        read_description(description.protocol, write_description(description, "http://a.example/x"))
        == description
    )


def test_the_zeerex_that_we_write_is_valid(shared_data):
    schema = etree.XMLSchema(file=shared_data / "xsd/zeerex/zeerex-2.0.xsd")
    schema.assertValid(etree.fromstring(write_description(SRU, "https://a.example/sru")))


def test_ariadnes_three_targets_are_understood(shared_data):
    record = read_document(
        (shared_data / "sqi/registry/ariadne-generated-metadataCollection.xml").read_bytes()
    )
    sqi, oai, spi = map(description_of, record.targets)
    assert sqi.query_languages == ("plql0", "plql1", "vsql")
    assert sqi.session_service == "http://example.org/repository/services/SqiSessionManagement"
    assert (oai.formats[0].prefix, oai.sets, oai.granularity) == (
        "oai_lom",
        ("example",),
        "YYYY-MM-DDThh:mm:ssZ",
    )
    assert spi == typed.SpiDescription()


def test_real_explain_records_are_read_though_they_mix_namespaces(shared_data):
    small, alma = (
        read_zeerex(next(etree.parse(shared_data / f"responses/sru/{name}.xml").iter("{*}explain")))
        for name in ("explain-small", "explain-zr2-namespace")
    )
    assert (small.title, small.maximum_records) == ("Testarchiv Online Search", 99)
    assert [index.name for index in small.indexes] == ["title", "reference", "date", "descriptionlevel"]
    assert alma.indexes[0] == typed.SruIndex("alma", "accompanying_material", ("all", "="))


def test_credentials_are_taken_out_of_addresses_and_descriptions():
    described = "<sqi><password>p&amp;1</password><queryService>http://ann:x@q.example/</queryService></sqi>"
    target = Target(
        Identifier("c", "e"), Identifier("c", "sqi-v1"), ("https://a.example/?db=1&wskey=k%202",), described
    )
    bare, credentials = split_target(target)
    assert credentials == Credentials("ann", "p&1", parameters=(("wskey", "k 2"),))
    assert bare.locations == ("https://a.example/?db=1",)
    assert bare.implementation == "<sqi><queryService>http://q.example/</queryService></sqi>"
    assert repr(credentials) == "Credentials()"
    assert credentials.hidden_in("p&1 p&amp;1 k+2 k%202") == "[hidden] [hidden] [hidden] [hidden]"


def test_a_password_in_an_element_that_the_model_lacks_is_taken_out_too():
    bare, credentials = split_target(
        Target(Identifier("c", "e"), Identifier("c", "spi"), extensions=("<Password>p</Password>",))
    )
    assert (bare.extensions, credentials.password) == ((), "p")
