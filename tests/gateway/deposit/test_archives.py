import gzip
import io
import lzma
import struct
import tarfile
import zipfile
import zlib

import pytest

from gateway.deposit.archives import ArchiveLimits, check_archive
from gateway.model.deposit_refusals import DepositRefused
from tests.support.deposits import pdf_of, zip_of

MIB = 2**20
LIMITS = ArchiveLimits(ratio=100, expanded_bytes=2**30, members=100, depth=4)


@pytest.fixture
def verdict(tmp_path):
    def judge(content):
        (tmp_path / "upload").write_bytes(content)
        try:
            check_archive(tmp_path / "upload", LIMITS)
        except DepositRefused as refusal:
            return str(refusal)
        return "passes"

    return judge


def tar_of(name, **attributes):
    packed, member = io.BytesIO(), tarfile.TarInfo(name)
    for attribute, value in attributes.items():
        setattr(member, attribute, value)
    with tarfile.open(fileobj=packed, mode="w:gz") as archive:
        archive.addfile(member, io.BytesIO())
    return packed.getvalue()


def test_ordinary_packages_and_other_files_pass(verdict):
    package = zip_of(
        {"imsmanifest.xml": "<manifest/>", "a..b/notes.docx": zip_of({"word/document.xml": "<w/>"})}
    )
    for content in (package, tar_of("unit/index.html"), pdf_of(), b"PK is how this text begins", zip_of({})):
        assert verdict(content) == "passes"


@pytest.mark.parametrize(
    "name", ["../x", "a/../../x", "/etc/x", "..\\x", "a\\..\\..\\x", "C:\\x", "\\\\host\\x", ".."]
)
def test_a_path_outside_the_archive_is_refused_however_it_is_wrapped(verdict, name):
    archive = zip_of({name: "x"})
    for content in (
        archive,
        tar_of(name),
        zip_of({"inner.bin": archive}),
        gzip.compress(archive),
        b"#!" + archive,
    ):
        assert "names a path outside itself" in verdict(content)


def test_links_and_devices_are_refused(verdict):
    link = zipfile.ZipInfo("link")
    link.external_attr = 0o120777 << 16
    assert "holds a link" in verdict(zip_of({link: "/"}))
    assert "holds a link" in verdict(tar_of("link", type=tarfile.SYMTYPE, linkname="../x"))
    assert "holds a device" in verdict(tar_of("disk", type=tarfile.BLKTYPE))


def test_expansion_passes_just_below_the_limit_and_is_refused_above(verdict):
    assert verdict(zip_of({"zeros": bytes(16 * MIB)})) == "passes"
    assert "expands to more than 16,777,216 bytes" in verdict(zip_of({"zeros": bytes(16 * MIB + 1)}))
    assert "expands to more than" in verdict(gzip.compress(bytes(MIB)) * 40)


def test_xz_is_read_through_every_stream_and_within_a_bound_on_memory(verdict):
    stream = lzma.compress(bytes(MIB), preset=0)
    assert verdict((stream + bytes(4)) * 16) == "passes"
    assert "expands to more than" in verdict(stream * 17)
    assert "ends in the middle" in verdict(stream[:-20])
    # The block's header, with its dictionary raised to 1 GiB.
    header = stream[12:16] + bytes([36]) + stream[17:20]
    assert "Memory usage limit" in verdict(
        stream[:12] + header + struct.pack("<I", zlib.crc32(header)) + stream[24:]
    )


def test_archives_inside_an_archive_share_its_budget(verdict):
    inner = zip_of({"zeros": bytes(6 * MIB)})
    assert "expands to more than" in verdict(zip_of({f"{n}.zip": inner for n in range(90)}))


def test_a_member_larger_than_its_header_says_is_refused(verdict):
    honest = zip_of({"zeros": bytes(MIB)})
    assert "misstates the size" in verdict(honest.replace(struct.pack("<I", MIB), struct.pack("<I", 10)))


def test_members_and_nesting_pass_at_their_limits_and_not_beyond(verdict):
    assert verdict(zip_of({str(n): "" for n in range(100)})) == "passes"
    assert "more than 100 files" in verdict(zip_of({str(n): "" for n in range(5000)}))
    nested = b"core"
    for depth in range(1, 6):
        nested = zip_of({"inner": nested})
        assert (verdict(nested) == "passes") == (depth <= 4)


def test_an_archive_that_cannot_be_checked_is_refused(verdict):
    assert "is damaged" in verdict(zip_of({"a": "text" * 100})[:-30])
    assert "other than Deflate" in verdict(zip_of({"a": "text"}, zipfile.ZIP_BZIP2))
