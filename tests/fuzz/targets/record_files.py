"""Any file given to `convert`: XML with wrong characters, JSON, packages and archives."""

import gzip

from lxml import etree

from mappings.archives import Limits
from mappings.files import Found, records_in
from mappings.profiles import check
from mappings.rdf import ntriples
from mappings.unmapped import unmapped
from tests.mappings.samples import ARTICLE, COURSE_UNIT, RULEBOOK, manifest, titled, write, zipped

SEEDS = [
    *(etree.tostring(write(ARTICLE | COURSE_UNIT, standard).element) for standard in RULEBOOK.standards),
    '<?xml version="1.0" encoding="ISO-8859-1"?><dc><title>a\x0b & &eacute; ñ</title></dc>'.encode(),
    b'[{"Title": [{"text": "T", "language": "es"}], "DatePublished": 2008}]',
    b'<OAI-PMH><record><header status="deleted"><identifier>a</identifier></header></record></OAI-PMH>',
    zipped({"imsmanifest.xml": manifest("<location>a.xml</location>"), "a.xml": titled("A")}, 0),
    gzip.compress(titled("A").encode(), mtime=0),
]


def run(data: bytes) -> None:
    for outcome in records_in(data, "input", RULEBOOK, Limits(file_bytes=1_000_000)):
        if isinstance(outcome, Found):
            record = outcome.record
            assert record.summary.year is None or record.values("DatePublished")
            check(record, RULEBOOK, "snrd")
            unmapped(record, RULEBOOK)
            ntriples(record, "urn:x")
            standard = list(RULEBOOK.standards)[len(data) % len(RULEBOOK.standards)]
            written = RULEBOOK.write(record, standard)
            assert all(map(str, (*written.lost, *written.missing)))
