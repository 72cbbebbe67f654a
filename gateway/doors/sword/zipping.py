"""A container's files as one ZIP, made while it is sent."""

import io
import zipfile
from collections.abc import Generator, Sequence
from pathlib import Path
from typing import Any

from gateway.deposit.folder import CHUNK


class _Outlet(io.RawIOBase):
    def __init__(self) -> None:
        self._waiting = bytearray()

    def write(self, data: Any) -> int:
        self._waiting += data
        return len(data)

    def take(self) -> bytes:
        taken, self._waiting = bytes(self._waiting), bytearray()
        return taken


def zipped(files: Sequence[tuple[str, Path]]) -> Generator[bytes, None, None]:
    """Each step blocks. A name that is taken goes into a numbered folder."""
    outlet = _Outlet()
    with zipfile.ZipFile(outlet, "w") as archive:
        for number, (name, path) in enumerate(files, 1):
            member = zipfile.ZipInfo.from_file(
                path, f"{number}/{name}" if name in archive.namelist() else name
            )
            with path.open("rb") as source, archive.open(member, "w") as packed:
                while chunk := source.read(CHUNK):
                    packed.write(chunk)
                    yield outlet.take()
    yield outlet.take()
