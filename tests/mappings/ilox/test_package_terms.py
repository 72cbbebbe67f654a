"""LODE's `package in` terms, from what a record or a manifest says and from nothing else."""

import io

import pytest

from mappings.ilox import Copy, arrange
from mappings.packages import read_package
from tests.mappings.samples import RULEBOOK, lom_xml, titled, zipped

IMS = "http://www.imsglobal.org/xsd/"
# Every term of the LODE information model, with a way in which people write it.
SPELLINGS = {
    "imscp_v1p0": "IMS CP 1.0",
    "imscp_v1p1": "IMS Content Packaging v1.1",
    "imscp_v1p1p1": "imscp 1.1.1",
    "imscp_v1p1p2": "IMS Content 1.1.2",
    "imscp_v1p1p3": "IMS-CP version 1.1.3",
    "imscp_v1p1p4": "Content package (1.1.4)",
    "imscc_v1p0": "IMS Common Cartridge 1.0.0",
    "imscc_v1p1": "application/vnd.ims.imsccv1p1",
    "scorm_v1p0": "SCORM 1.0",
    "scorm_v1p1": "ADL SCORM 1.1",
    "scorm_v1p2": "application/zip; SCORMv1.2",
    "scorm_v2004": "SCORM 2004 4th Edition",
    "imsqti_v1p2lite": "QTI Lite 1.2",
    "imsqti_v1p2": "IMS QTI 1.2",
    "imsqti_v1p2p1": "QTI v1.2.1",
    "imsqti_v2p0": "imsqti_item_xmlv2p0",
    "imsqti_v2p1": "QTIv2.1",
}


def manifestations(record):
    (expression,) = arrange([Copy(record)], RULEBOOK).expressions
    return [(each.name, each.parameter) for each in expression.manifestations]


def shown(path, *formats):
    return manifestations(RULEBOOK.record({"Location": f"https://a.example/{path}", "Format": formats}))


@pytest.mark.parametrize("term", SPELLINGS)
def test_each_term_is_derived_from_a_format_and_from_a_file_name(term):
    expected = [("package in", term)]
    assert (
        shown("course.zip", SPELLINGS[term]) == shown("get?id=7", term) == shown(f"a-{term}.zip") == expected
    )


@pytest.mark.parametrize(
    ("path", "formats"),
    [
        ("course.imscc", []),
        ("course-1.1.imscc", []),
        ("course.zip", ["application/vnd.ims.imsccv1p3"]),
        ("course.zip", ["SCORM"]),
        ("scorm_unit_10.zip", []),
        ("scorm/12/unit.zip", []),
        ("course.zip", ["SCORM 1.2", "SCORM 2004"]),
        ("course.imscc", ["SCORM 1.2"]),
        ("item.xml", ["text/x-imsqti-item-xml"]),
    ],
)
def test_a_package_whose_version_is_unstated_or_has_no_term_gets_no_parameter(path, formats):
    assert shown(path, *formats) == [("package in", None)]


@pytest.mark.parametrize(
    ("path", "formats"),
    [
        ("scorm-1.2-guide.pdf", []),
        ("what-is-scorm-1.2", []),
        ("scorm1.2/index.html", []),
        ("play?id=7", ["text/html", "SCORM 1.2"]),
        ("imsmanifest.xml", ["SCORM 1.2"]),
        ("qtips.zip", []),
        ("photos.zip", ["application/zip"]),
    ],
)
def test_a_page_or_file_that_is_no_package_is_not_called_one(path, formats):
    assert [name for name, _ in shown(path, *formats)] == ["experience"]


def test_an_address_that_names_its_version_goes_before_the_formats():
    assert shown("CursoSCORM2004_3.zip", "SCORM 1.2") == [("package in", "scorm_v2004")]
    assert shown("export.php?as=scorm12") == [("package in", "scorm_v1p2")]
    assert shown("course.imscc", "Common Cartridge 1.0") == [("package in", "imscc_v1p0")]


def package(attributes, metadata="", rest="", **files):
    manifest = f"<manifest {attributes}><metadata>{metadata}</metadata>{rest}</manifest>"
    return read_package(io.BytesIO(zipped({"imsmanifest.xml": manifest, **files})), RULEBOOK)


def stating(schema, version):
    return f"<schema>{schema}</schema><schemaversion>{version}</schemaversion>"


CP = f'xmlns="{IMS}imscp_v1p1"'
XSD = f'xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:schemaLocation="{IMS}imscp_v1p1 {{}}"'


@pytest.mark.parametrize(
    ("attributes", "metadata", "kind"),
    [
        ("", "", "imscp"),
        ('xmlns="http://www.imsproject.org/xsd/ims_cp_rootv1p1"', "", "imscp_v1p1"),
        ('xmlns="http://www.imsproject.org/xsd/imscp_rootv1p1p2"', "", "imscp_v1p1p2"),
        (f"{CP} {XSD.format('imscp_v1p1p3.xsd')}", "", "imscp_v1p1p3"),
        (CP, stating("IMS Content", "1.1.4"), "imscp_v1p1p4"),
        (CP, stating("IMS Content", "1.2"), "imscp"),
        (f'xmlns="{IMS}imscc/imscp_v1p1"', "", "imscc_v1p0"),
        (CP, stating("IMS Common Cartridge", "1.0.0"), "imscc_v1p0"),
        (f'xmlns="{IMS}imsccv1p3/imscp_v1p1"', stating("IMS Common Cartridge", "1.3.0"), "imscc"),
        (f'{CP} xmlns:a="http://www.adlnet.org/xsd/adl_cp_rootv1p1"', "", "scorm_v1p1"),
        (f'{CP} xmlns:a="http://www.adlnet.org/xsd/adlcp_v1p3"', "", "scorm_v2004"),
        (CP, stating("ADL SCORM", "CAM 1.3"), "scorm_v2004"),
        (CP, stating("QTIv2.1 Package", "1.0.0"), "imsqti_v2p1"),
    ],
)
def test_a_manifest_gives_the_version_that_it_states(attributes, metadata, kind):
    assert package(attributes, metadata).kind == kind


def test_a_qti_package_is_known_by_its_resources():
    assert package(CP, rest='<resources><resource type="imsqti_xmlv1p2"/></resources>').kind == "imsqti_v1p2"


def test_a_packages_record_names_the_kind_at_the_packages_own_address():
    record = lom_xml("<technical><location>https://a.example/course.zip</location></technical>")
    assert manifestations(package(CP, stating("ADL SCORM", "1.2") + record).record) == [
        ("package in", "scorm_v1p2")
    ]


@pytest.mark.parametrize(
    ("files", "title", "notes"),
    [
        ({}, "Outline", ("read without the metadata file m.xml, which is absent from the package",)),
        (
            {"m.xml": "<a/>"},
            "Outline",
            ("read without the metadata file m.xml, which holds no record in a known standard",),
        ),
        ({"m.xml": titled("Course")}, "Course", ()),
    ],
)
def test_a_metadata_file_that_gives_no_record_is_named(files, title, notes):
    outline = "<organizations><organization><title>Outline</title></organization></organizations>"
    found = package(CP, "<location>m.xml</location>", outline, **files)
    assert (found.record.texts("Title"), found.notes) == ([title], notes)


def test_convert_names_the_metadata_file_that_a_real_package_lacks(lodegate, shared_data):
    done = lodegate("convert", shared_data / "field/scorm-metadata-file-absent", "--to", "json", "--strict")
    assert "Curso de volcanes" in done.stdout
    assert "course-metadata.xml, which is absent" in done.stderr
