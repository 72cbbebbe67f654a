"""A deposited file, as the archive check reads it."""

import gzip
import io
import lzma
import tarfile
import tempfile
from contextlib import suppress
from pathlib import Path

from gateway.deposit.archives import ArchiveLimits, check_archive
from gateway.model.deposit_refusals import DepositRefused
from tests.support.deposits import zip_of


def _tar() -> bytes:
    packed, member = io.BytesIO(), tarfile.TarInfo("unit/" * 30 + "index.html")
    member.size = 4
    with tarfile.open(fileobj=packed, mode="w") as archive:
        archive.addfile(member, io.BytesIO(b"text"))
    return packed.getvalue()[:3072]


SEEDS = [
    zip_of({"a/b.txt": "text", "c.zip": zip_of({"d": "more"}, 0)}, 0),
    _tar(),
    gzip.compress(_tar()),
    lzma.compress(b"x"),
]


def run(data: bytes) -> None:
    with tempfile.NamedTemporaryFile() as file, suppress(DepositRefused):
        file.write(data)
        file.flush()
        check_archive(Path(file.name), ArchiveLimits(ratio=100, expanded_bytes=2**22, members=100, depth=4))
