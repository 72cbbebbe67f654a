"""pycsw on loopback, from the Python environment that LODEGATE_PYCSW_PREFIX names."""

import os
from contextlib import contextmanager
from pathlib import Path

import pytest

from tests.support.programs import ROOT, free_port, running

_SETTINGS = """
[server]
home={folder}
url={url}
maxrecords=10
[manager]
transactions=false
[metadata:main]
identification_title=School maps
identification_abstract=Maps for lessons
identification_keywords=maps
provider_name=Sample School
contact_name=Sample Desk
contact_email=desk@schools.example
[repository]
database=sqlite:///{folder}/records.db
table=records
"""
# Its own server listens on every interface, so it runs under the standard library's.
_SERVE = """
import sys
from wsgiref.simple_server import make_server
from pycsw.core import admin, config
from pycsw.wsgi import application
folder, port = sys.argv[1:]
admin.setup_db(f"sqlite:///{folder}/records.db", "records", folder)
admin.load_records(config.StaticContext(), f"sqlite:///{folder}/records.db", "records", f"{folder}/records")
make_server("127.0.0.1", int(port), application).serve_forever()
"""
_RECORD = """<csw:Record xmlns:csw="http://www.opengis.net/cat/csw/2.0.2" xmlns:dc="http://purl.org/dc/elements/1.1/"
  xmlns:dct="http://purl.org/dc/terms/"><dc:identifier>map-{0}</dc:identifier><dc:title>{1}</dc:title>
  <dct:abstract>{2}</dct:abstract></csw:Record>"""


@contextmanager
def pycsw_server(folder, records):
    """`records` are abstracts by title. Yields the address of its OpenSearch description."""
    python = Path(os.environ.get("LODEGATE_PYCSW_PREFIX") or ROOT / ".venv-pycsw") / "bin/python"
    if not python.exists():
        pytest.skip("pycsw is not installed; see .ci/run")
    port = free_port()
    url = f"http://127.0.0.1:{port}/csw"
    (folder / "records").mkdir()
    for number, record in enumerate(records.items()):
        (folder / f"records/{number:03}.xml").write_text(_RECORD.format(number, *record), encoding="utf-8")
    (folder / "pycsw.cfg").write_text(_SETTINGS.format(folder=folder, url=url))
    with running(
        [python, "-c", _SERVE, folder, port],
        port,
        cwd=folder,
        env={"PYCSW_CONFIG": str(folder / "pycsw.cfg")},
    ):
        yield f"{url}?mode=opensearch&service=CSW&version=2.0.2&request=GetCapabilities"
