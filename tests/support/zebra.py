"""Zebra with the Caltech records of its own OAI-PMH example. One port speaks both SRU and Z39.50."""

import gzip
import re
import shutil
import subprocess
from contextlib import contextmanager
from pathlib import Path

import pytest

from tests.support.programs import find_program, free_port, running

EXAMPLE = Path("/usr/share/doc/idzebra-2.0/examples/oai-pmh")


def _rewrite(file, pattern, replacement):
    file.write_text(re.sub(pattern, replacement, file.read_text()))


@contextmanager
def zebra_server(folder):
    """Yield the port."""
    indexer, server = find_program("zebraidx"), find_program("zebrasrv")
    if not EXAMPLE.is_dir():
        pytest.skip("Zebra's examples are not installed")
    shutil.copytree(EXAMPLE, folder, dirs_exist_ok=True)
    for packed in folder.rglob("*.gz"):
        packed.with_suffix("").write_bytes(gzip.decompress(packed.read_bytes()))
    (folder / "tmp").mkdir(exist_ok=True)
    port, modules = free_port(), next(Path("/usr/lib").glob("*/idzebra-2.0/modules"))
    _rewrite(folder / "conf/zebra.cfg", r"modulePath:.*", f"modulePath: {modules}")
    _rewrite(folder / "conf/yazserver.xml", "tcp:@:9999", f"tcp:127.0.0.1:{port}")
    for step in (["init"], ["update", "data/oai-caltech.xml"], ["commit"]):
        subprocess.run([indexer, "-c", "conf/zebra.cfg", *step], cwd=folder, check=True, capture_output=True)
    with running([server, "-f", "conf/yazserver.xml"], port, cwd=folder):
        yield port
