"""A SKOS file is refused with its cause, or else it can be stored, browsed and searched."""

import gzip

from rdflib import Graph

from gateway.model.packing import encoded
from gateway.model.thesaurus import Thesaurus
from gateway.refusal import Refusal
from gateway.services.vocabularies.skos import read_scheme
from tests.gateway.services.test_vocabularies import SCHEME

SEEDS = [
    SCHEME.encode(),
    gzip.compress(SCHEME.encode(), mtime=0),
    *(
        Graph().parse(data=SCHEME).serialize(format=each, encoding="utf-8")
        for each in ("nt", "xml", "json-ld")
    ),
]


def run(data: bytes) -> None:
    try:
        scheme = read_scheme(data, "input")
    except Refusal:
        return
    thesaurus = Thesaurus((encoded(scheme.topics),))
    for uri in thesaurus.topics:
        assert thesaurus.path_to(uri)[-1] == thesaurus.lineage(uri)[0] == uri
        thesaurus.condition(uri)
        list(thesaurus.named_by(thesaurus.label(uri, "es").split()))
