import gzip
import io
import stat
import tarfile
import zipfile

import pytest

from mappings.archives import Limits
from mappings.files import Found, Unreadable, read_records, records_in
from mappings.packages import PackageError, read_package
from tests.mappings.samples import RULEBOOK, dc_xml, manifest, titled, zipped

SCORM = 'xmlns:adlcp="http://www.adlnet.org/xsd/adlcp_rootv1p2"'


def seen(outcomes):
    return [each.record.texts("Title")[0] if isinstance(each, Found) else each.reason for each in outcomes]


def within(data, **limits):
    return seen(
        records_in(data if isinstance(data, bytes) else data.encode(), "x", RULEBOOK, Limits(**limits))
    )


def package(members):
    return read_package(io.BytesIO(zipped(members)), RULEBOOK)


def tarred(members):
    data = io.BytesIO()
    with tarfile.open(fileobj=data, mode="w:gz") as tar:
        for name, content in members.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            tar.addfile(member, io.BytesIO(content))
    return data.getvalue()


def test_one_bad_file_in_a_folder_is_reported_and_the_rest_are_read(tmp_path):
    (tmp_path / "deeper").mkdir()
    files = {
        "a.xml": titled("A"),
        "b.xml": "<lom>",
        "deeper/C.XML": titled("C"),
        "._a.xml": "junk",
        "notes.txt": "x",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    (tmp_path / "loop").symlink_to(tmp_path)
    first, bad, last = read_records(tmp_path, RULEBOOK)
    assert seen([first, last]) == ["A", "C"]
    assert bad.origin.endswith("b.xml") and "not well-formed" in bad.reason


def test_a_missing_file_and_an_empty_folder_are_not_silence(tmp_path):
    assert seen(read_records(tmp_path / "gone.xml", RULEBOOK)) == ["No such file or directory"]
    assert seen(read_records(tmp_path, RULEBOOK)) == ["the folder holds no metadata files"]


def test_a_response_accounts_for_every_record_and_deletion():
    def record(identifier, metadata, status=""):
        return f"<record><header {status}><identifier>{identifier}</identifier></header>{metadata}</record>"

    response = (
        '<OAI-PMH xmlns="http://www.openarchives.org/OAI/2.0/"><ListRecords>'
        + record(
            "a",
            f"<metadata>{dc_xml('<title>A</title>')}</metadata><about>{dc_xml('<title>No</title>')}</about>",
        )
        + record("b", "", 'status="deleted"')
        + record("c", "<metadata><ead/></metadata>")
        + "</ListRecords></OAI-PMH>"
    )
    deleted = []
    found, unknown = records_in(response.encode(), "x", RULEBOOK, on_deleted=deleted.append)
    assert (found.identifier, found.origin, deleted) == ("a", "x#1", ["b"])
    assert isinstance(unknown, Unreadable) and "<ead>" in unknown.reason


def test_an_error_response_is_reported_as_that_error():
    assert within('<OAI-PMH><error code="badVerb">No.</error></OAI-PMH>') == [
        "the response is the error badVerb: No."
    ]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_xml_and_json_are_read_as_any_editor_saves_them(encoding):
    for text in ("\r\n" + titled("Año"), '\r\n{"title": "Año", "DatePublished": 2008}'):
        assert within(text.encode(encoding)) == ["Año"]


def test_one_bad_record_in_a_json_list_spoils_no_other():
    first, second = within('[{"Title": {"txt": "A"}}, {"Title": "B"}]')
    assert "txt" in first and second == "B"


def test_a_packages_record_is_that_of_the_whole_and_not_of_its_files():
    resources = f"<resources><resource><metadata>{titled('index.html')}</metadata></resource></resources>"
    found = package({"imsmanifest.xml": manifest(titled("Course"), resources), "other.xml": titled("Other")})
    assert (found.kind, found.record.texts("Title")) == ("imscp_v1p1", ["Course"])


def test_scorm_metadata_may_be_in_a_file_of_its_own_in_a_zipped_folder():
    located = manifest("<adlcp:location>meta\\My%20Course.xml</adlcp:location>", namespaces=SCORM)
    found = package({"course/IMSManifest.xml": located, "course/meta/my course.xml": titled("Course")})
    assert (found.kind, found.record.texts("Title")) == ("scorm_v1p2", ["Course"])


def test_a_common_cartridge_is_known_by_its_namespace():
    cartridge = (
        '<manifest xmlns="http://www.imsglobal.org/xsd/imsccv1p1/imscp_v1p1"><metadata>'
        '<lom xmlns="http://ltsc.ieee.org/xsd/imsccv1p1/LOM/manifest"><general><title><string>Course</string>'
        "</title></general></lom></metadata></manifest>"
    )
    found = package({"imsmanifest.xml": cartridge})
    assert (found.kind, found.record.texts("Title")) == ("imscc_v1p1", ["Course"])


def test_a_package_with_no_metadata_gives_its_organisations_title():
    organisations = "<organizations><organization><title>Course</title></organization></organizations>"
    assert within(zipped({"imsmanifest.xml": manifest(rest=organisations)})) == ["Course"]


def test_archives_of_records_and_packages_are_read_but_not_nested_without_end():
    course = zipped({"imsmanifest.xml": manifest(titled("B"))})
    assert within(tarred({"a.xml": titled("A").encode(), "b.zip": course})) == ["A", "B"]
    assert within(gzip.compress(titled("A").encode())) == ["A"]
    assert within(zipped({"a.zip": zipped({"b.zip": course})})) == ["archives are nested too deeply"]


@pytest.mark.parametrize("name", ["../x.xml", "a/../../x.xml", "/etc/x.xml", "C:\\x.xml", "..\\x.xml"])
def test_an_archive_that_names_a_path_outside_itself_is_refused(name):
    with pytest.raises(PackageError, match="outside itself"):
        package({"imsmanifest.xml": manifest(titled("A")), name: "x"})
    assert "outside itself" in within(tarred({name: b"x"}))[0]


def test_a_link_in_a_package_is_refused():
    link = zipfile.ZipInfo("link")
    link.external_attr = (stat.S_IFLNK | 0o777) << 16
    with pytest.raises(PackageError, match="link"):
        package({link: "../target"})


def test_a_manifest_cannot_name_a_file_outside_its_folder(tmp_path):
    (tmp_path / "private.xml").write_text(titled("Private"))
    (tmp_path / "course").mkdir()
    located = manifest("<adlcp:location>../private.xml</adlcp:location>", namespaces=SCORM)
    (tmp_path / "course/imsmanifest.xml").write_text(located)
    assert "outside the package" in seen(read_records(tmp_path / "course", RULEBOOK))[0]


def test_an_archive_that_expands_without_bound_is_refused():
    zeros = bytes(70 * 1024 * 1024)
    course = {"imsmanifest.xml": manifest(titled("A"))}
    assert within(zipped(course | {"a.bin": zeros[: 60 * 1024 * 1024]})) == ["A"]
    assert within(zipped(course | {"a.bin": zeros})) == [
        "the archive expands to more than 200 times its size"
    ]
    assert within(tarred({"a.bin": zeros})) == ["the archive expands to more than 200 times its size"]


def test_the_limits_on_a_files_size_and_on_members_hold():
    record = titled("A")
    assert within(record, file_bytes=len(record)) == ["A"]
    for data in (
        record + " " * 9999,
        gzip.compress(record.encode() + b" " * 9999),
        zipped({"a.xml": record * 99}),
    ):
        assert "longer than the limit" in within(data, file_bytes=len(record))[0]
    many = zipped({f"{number}.xml": record for number in range(3)})
    assert (within(many, members=3), within(many, members=2)) == (
        ["A"] * 3,
        ["the archive has more than 2 members"],
    )


@pytest.mark.parametrize("name", [b"\0.xml", b"\0\0\0\0\0"])
def test_a_zip_member_with_no_name_does_not_spoil_the_others(name):
    assert within(zipped({"?.xml": "", "a.xml": titled("A")}).replace(b"?.xml", name)) == ["A"]


def test_a_damaged_archive_is_reported():
    assert "cannot be read" in within(zipped({"a.xml": titled("A")})[:-30])[0]
    assert "cannot be read" in within(tarred({"a.xml": titled("A").encode()})[:40])[0]


def test_a_file_that_is_no_kind_of_record_says_so():
    assert within("%PDF-1.7") == ["the file does not begin as XML, JSON or an archive"]
    assert within("\r\n") == ["the file is empty"]
