"""Pazpar2, if it is on the PATH, set up to do the same work: the same fields, five facets, and the top 20."""

import re
import shutil
import tempfile
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlencode

from lxml import etree
from lxml.builder import ElementMaker

from benchmarks.rig.fields import FIELDS, NAMESPACE, stylesheet
from benchmarks.rig.servers import Server, started
from benchmarks.rig.targets import StandIn
from mappings.safexml import Element
from tests.support.programs import free_port

PROGRAM = shutil.which("pazpar2")
ABSENT = "no baseline: pazpar2 is not on the PATH"

_FACETS = ("language", "type", "level", "licence", "date")
_STRIP = "[[:WhiteSpace:][:Punctuation:]] Remove"
_SECONDS_BETWEEN_POLLS = 0.005


class Pazpar2(Server):
    """A running Pazpar2, searched through its web service."""

    name = "Pazpar2"
    _session = ""

    def open_session(self) -> None:
        self._session = re.search(r"<session>(\w+)", self.get("/search.pz2?command=init").decode())[1]

    def search(self, query: str, **more: object) -> Element:
        """In the open session, which keeps its connections. It reuses its answer if the query is the same."""
        self._command("search", query=query, **more)
        while b"<activeclients>0<" not in self._command("stat"):
            time.sleep(_SECONDS_BETWEEN_POLLS)
        shown = etree.fromstring(self._command("show", num=20, sort="relevance"))
        facets = self._command("termlist", name=",".join(_FACETS))
        if not int(shown.findtext("merged")) or b"<frequency>" not in facets:
            raise RuntimeError(f"Pazpar2 found nothing for {query}")
        return shown

    def _command(self, command: str, **arguments: object) -> bytes:
        return self.get(
            "/search.pz2?" + urlencode({"command": command, "session": self._session, **arguments})
        )


def _configuration(
    port: int, targets: Mapping[int, StandIn], unicode: bool, rank: Mapping[str, str]
) -> Element:
    make = ElementMaker(namespace=NAMESPACE, nsmap={None: NAMESPACE})

    def chain(name: str, *steps: Element) -> Element:
        return make.icu_chain(*steps, make.casemap(rule="l"), id=name, locale="en")

    worded = (
        chain(name, make.tokenize(rule="l"), make.transform(rule=_STRIP))
        for name in ("relevance", "mergekey")
    )
    common = {
        "sru": "get",
        "sru_version": "1.2",
        "elements": next(iter(targets.values())).standard,
        "nativesyntax": "xml",
        "xslt": "fields.xsl",
        "maxrecs": "20",
        "cclmap:term": "u=cql.serverChoice s=al",
    }
    service = make.service(
        make.timeout(session="900", z3950_operation="60", z3950_session="900"),
        *((*worded, chain("sort"), chain("facet")) if unicode else ()),
        make.rank(**rank),
        *(
            make.metadata(
                {"merge": "unique", **field.treatment},
                name=name,
                brief="yes",
                termlist="yes" if name in _FACETS else "no",
            )
            for name, field in FIELDS.items()
        ),
        make.settings(
            *(make.set(name=f"pz:{name}", value=value) for name, value in common.items()), target="*"
        ),
        make.settings(
            *(
                make.set(target=f"127.0.0.1:{at}/sru", name="pz:name", value=f"t{n}")
                for n, at in enumerate(targets)
            )
        ),
    )
    return make.pazpar2(make.server(make.listen(host="127.0.0.1", port=str(port)), service))


@contextmanager
def pazpar2(
    targets: Mapping[int, StandIn], *, unicode: bool = True, dialects: bool = False, **rank: str
) -> Iterator[Pazpar2]:
    """`dialects` adds the paths that real LOM needs. `rank` holds the attributes of its `rank` element."""
    with tempfile.TemporaryDirectory() as name:
        folder, port = Path(name), free_port()
        standard = next(iter(targets.values())).standard
        (folder / "fields.xsl").write_bytes(etree.tostring(stylesheet(standard, dialects)))
        (folder / "pazpar2.xml").write_bytes(etree.tostring(_configuration(port, targets, unicode, rank)))
        with started([PROGRAM, "-X", "-v", "none,fatal,warn", "-f", "pazpar2.xml"], port, folder) as process:
            server = Pazpar2(process, port)
            server.open_session()
            yield server
