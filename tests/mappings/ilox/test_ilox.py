import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from lxml import etree

from mappings.ilox import NAMESPACE, SCHEMA, Copy, arrange, read_work, values_of_items, write_work
from mappings.value import Value
from tests.mappings.samples import RULEBOOK, lom_xml, read, select, through, titled

OURS = etree.XMLSchema(file=str(SCHEMA))
BY = "https://creativecommons.org/licenses/by/4.0/"
BY_NC = "https://creativecommons.org/licenses/by-nc/4.0/"


def copy(repository, **values):
    return Copy(
        RULEBOOK.record({"Title": "Fractions"} | values), repository, "1", f"https://{repository}.example/r/1"
    )


def outline(work):
    return [
        (
            [dimension.parameter for dimension in expression.dimensions],
            [(m.name, m.parameter, [item.uri for item in m.items]) for m in expression.manifestations],
        )
        for expression in work.expressions
    ]


def test_translations_and_versions_are_expressions_formats_manifestations_and_copies_items():
    copies = [
        copy("a", Language="en", Edition="1.0", Location="https://a.example/f.pdf"),
        copy("b", Language="en", Location="https://b.example/f", Format="application/pdf"),
        copy("c", Location="https://c.example/f.html", Thumbnail="https://c.example/f.png"),
        copy("d", Language="fr", Identifier="doi:10.1000/f"),
        copy("e", Language="en", Edition="2.0", Location="https://e.example/f-scorm1.2.zip"),
    ]
    assert outline(arrange(copies, RULEBOOK)) == [
        (
            ["en", "1.0"],
            [
                ("experience", "application/pdf", ["https://a.example/f.pdf", "https://b.example/f"]),
                ("experience", "text/html", ["https://c.example/f.html"]),
                ("thumbnail", "image/png", ["https://c.example/f.png"]),
            ],
        ),
        (["fr"], [("landing page", None, ["https://doi.org/10.1000/f"])]),
        (["en", "2.0"], [("package in", "scorm_v1p2", ["https://e.example/f-scorm1.2.zip"])]),
    ]


def test_three_repositories_with_the_same_address_are_all_named():
    work = arrange([copy(name, Location="https://x.example/f.pdf") for name in "abc"], RULEBOOK)
    assert select(write_work(work, RULEBOOK), "//i:item/i:identifier/i:catalog/text()") == ["a", "b", "c"]


def test_a_record_with_no_address_for_the_object_points_to_itself():
    assert outline(arrange([copy("a")], RULEBOOK)) == [
        (["und"], [("metadata in", None, ["https://a.example/r/1"])])
    ]
    assert [each.concept for each in RULEBOOK.write(copy("a").record, "ilox").missing] == ["Location"]


def test_the_best_copy_describes_the_work_and_the_others_fill_its_gaps():
    best = copy("a", Title=[Value("Fractions", "", "eng")], Creator="Team One", Identifier="doi:10.1000/f")
    other = copy(
        "b",
        Title=[Value("Fracciones", "", "spa")],
        Creator="One, T.",
        Abstract="Parts.",
        Identifier="hdl:1/2",
    )
    record = arrange([best, other], RULEBOOK).descriptions[0].record
    assert record.texts("Title") == ["Fractions", "Fracciones"]
    assert (record.texts("Creator"), record.texts("Abstract")) == (["Team One"], ["Parts."])
    assert record.normals("Identifier") == ["doi:10.1000/f", "hdl:1/2"]


def test_a_copy_under_another_licence_says_so_itself():
    copies = [
        copy(name, Location=f"https://{name}.example/f", UriLicense=uri)
        for name, uri in (("a", BY), ("b", BY_NC))
    ]
    work = read_work(write_work(arrange(copies, RULEBOOK), RULEBOOK), RULEBOOK)
    assert [[value.normal for value in item["UriLicense"]] for item in values_of_items(work, RULEBOOK)] == [
        [BY],
        [BY_NC],
    ]


def test_a_work_from_another_gateway_keeps_its_manifestations():
    original = copy("a", Location="https://a.example/f.imscc", Format="IMS CC 1.1", Language="en")
    again = Copy(through(original.record, "ilox"), "gateway", "7")
    assert outline(arrange([again], RULEBOOK)) == [
        (["en"], [("package in", "imscc_v1p1", ["https://a.example/f.imscc"])])
    ]


def relayed(*copies):
    return Copy(RULEBOOK.read(write_work(arrange(copies, RULEBOOK), RULEBOOK)), "gateway", "7")


def test_a_work_from_another_gateway_keeps_its_translations_and_other_copies_join_them():
    theirs = relayed(
        copy("a", Language="en", Location="https://a.example/en.pdf"),
        copy("b", Language="es", Title="Fracciones", Location="https://b.example/es.pdf"),
        copy("c", Language="es", Edition="2", Version="draft", Location="https://c.example/es.pdf"),
        copy("d", Language="es", Edition="3", Location="https://d.example/es.pdf"),
    )
    work = arrange([theirs, copy("e", Language="spa", Location="https://e.example/es.pdf")], RULEBOOK)
    assert [(dimensions, uris) for dimensions, [(_, _, uris)] in outline(work)] == [
        (["en"], ["https://a.example/en.pdf"]),
        (["es", "2", "draft"], [f"https://{name}.example/es.pdf" for name in "bce"]),
        (["es", "3"], ["https://d.example/es.pdf"]),
    ]
    assert work.expressions[1].descriptions[0].record.texts("Title") == ["Fracciones"]


@pytest.mark.parametrize("language", ["en", "es"])
def test_a_work_from_another_gateway_keeps_each_copys_licence(language):
    theirs = relayed(
        copy("a", Language="en", Location="https://a.example/f", UriLicense=BY),
        copy("b", Language=language, Location="https://b.example/f", UriLicense=BY_NC),
    )
    items = values_of_items(arrange([theirs], RULEBOOK), RULEBOOK)
    assert [[value.normal for value in item["UriLicense"]] for item in items] == [[BY], [BY_NC]]


COPIES = st.builds(
    copy,
    st.sampled_from("abc"),
    Language=st.sampled_from(["", "en", "fr"]),
    Edition=st.sampled_from(["", "1", "2"]),
    Format=st.sampled_from(["", "text/html", "application/pdf"]),
    Location=st.sampled_from(["", "https://x.example/f", "https://y.example/f.pdf"]),
    Identifier=st.sampled_from(["", "doi:10.1000/f", "local-1", "https://x.example/f"]),
    UriLicense=st.sampled_from(["", BY, BY_NC]),
)


@settings(max_examples=60)
@given(st.lists(COPIES, min_size=1, max_size=5))
def test_any_copies_make_a_valid_work_that_names_them_all_and_reads_back(copies):
    work = arrange(copies, RULEBOOK)
    element = write_work(work, RULEBOOK)
    OURS.assertValid(element)
    assert set(select(element, "//i:item/i:identifier/i:catalog/text()")) == {
        each.repository for each in copies
    }
    assert outline(read_work(element, RULEBOOK)) == outline(work)
    assert len({expression.dimensions for expression in work.expressions}) == len(work.expressions)


def described(record, facet="main"):
    return f"<description><facet><value>{facet}</value></facet><metadata>{record}</metadata></description>"


ITEM = "<item><location><uri>https://x.example/f.zip</uri></location></item>"
LICENCE = (
    '<lom xmlns="http://ltsc.ieee.org/xsd/LOM/imslode/ilox/any/rights"><rights><description>'
    f'<string language="x-t-rights-url">{BY}</string></description></rights></lom>'
)


@pytest.mark.parametrize("namespace", [NAMESPACE, "http://www.imsglobal.org/xsd/lodeilox_v1p0/digital_LO"])
def test_a_lower_level_overrides_what_it_states_and_inherits_the_rest(namespace):
    above = lom_xml(
        "<general><title>Fractions</title><keyword>maths</keyword><language>en</language></general>"
    )
    record = read(
        f'<work xmlns="{namespace}">{described(above)}{described(LICENCE, "license")}<expression>'
        "<dimension><name>language</name><parameter>fr</parameter></dimension>"
        "<dimension><name><value>version</value></name><parameter><value>1.0</value></parameter></dimension>"
        f"{described(titled('Les fractions'))}<manifestation><name>package in</name>"
        f"<parameter><vocabularyID>LRE.packageInValues</vocabularyID><value>scorm_v1p2</value></parameter>{ITEM}"
        "</manifestation></expression></work>"
    )
    expected = {
        "Title": ["Les fractions"],
        "Keyword": ["maths"],
        "Language": ["fra"],
        "Edition": ["1.0"],
        "Licence": ["cc-by"],
        "Location": ["url:x.example/f.zip"],
        "ManifestationName": ["package in"],
        "ManifestationParameter": ["scorm_v1p2"],
    }
    assert {name: record.normals(name) for name in expected} == expected
    assert record.summary.titles == ["Les fractions"]


@pytest.mark.parametrize(
    ("level", "inside"),
    [
        ("expression", f"{{}}<manifestation><name>experience</name>{ITEM}</manifestation>"),
        ("manifestation", f"<name>experience</name>{{}}{ITEM}"),
        ("item", "<location><uri>https://x.example/f.zip</uri></location>{}"),
    ],
)
def test_any_level_may_be_the_root(level, inside):
    record = read(f'<{level} xmlns="{NAMESPACE}">{inside.format(described(titled("Fractions")))}</{level}>')
    assert (record.texts("Title"), record.texts("Location")) == (["Fractions"], ["https://x.example/f.zip"])
    assert record.texts("ManifestationName") == ([] if level == "item" else ["experience"])


def test_our_schema_refuses_an_expression_with_no_dimension_below_a_work():
    element = write_work(arrange([copy("a")], RULEBOOK), RULEBOOK)
    (dimension,) = select(element, "//i:dimension")
    dimension.getparent().remove(dimension)
    assert not OURS.validate(element)


def test_a_record_in_another_standard_is_found_by_the_manifestation_it_is_shown_with():
    record = read(lom_xml("<technical><location>https://x.example/scorm12.zip</location></technical>"))
    wanted = ("ManifestationName", "ManifestationParameter")
    assert RULEBOOK.skimmer(wanted)(record) == [["package in"], ["scorm_v1p2"]]
    assert [record.normals(name) for name in wanted] == [
        through(record, "ilox").normals(name) for name in wanted
    ]
