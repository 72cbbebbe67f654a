"""The real schemas and records, which lie beside the checkout and are not part of it."""

import os
import tarfile
from functools import cache
from pathlib import Path

import pytest
from lxml import etree

from tests.support.programs import ROOT

DATA = Path(os.environ.get("LODEGATE_TEST_DATA") or ROOT.parent / "shared/data")


def data_folder():
    return DATA if DATA.is_dir() else pytest.skip(f"the real schemas and records are not at {DATA}")


def unpack_records(destination):
    """Lay the real records out as `destination/<standard>/<source>/…`."""
    for file in (data_folder() / "records").glob("*/*"):
        folder = destination / file.parent.name / file.name.partition(".")[0]
        folder.mkdir(parents=True)
        if file.suffix == ".xml":
            (folder / file.name).write_bytes(file.read_bytes())
        else:
            with tarfile.open(file) as archive:
                # Debian 12 has a Python from before the `filter` argument.
                archive.extraction_filter = getattr(tarfile, "data_filter", None)
                archive.extractall(folder)
    return destination


@cache
def schema(*paths):
    """The XSD at this path under xsd/, or several at once, as OAI-PMH needs with its payload's."""
    files = [(data_folder() / "xsd" / path).resolve() for path in paths]
    if len(files) == 1:
        return etree.XMLSchema(file=str(files[0]))
    imports = "".join(
        f'<import namespace="{etree.parse(file).getroot().get("targetNamespace")}" schemaLocation="{file}"/>'
        for file in files
    )
    return etree.XMLSchema(
        etree.fromstring(f'<schema xmlns="http://www.w3.org/2001/XMLSchema">{imports}</schema>')
    )
