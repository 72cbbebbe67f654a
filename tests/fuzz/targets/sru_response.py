from benchmarks.rig.records import invented
from benchmarks.rig.targets import sru_response
from gateway.model.cuttings import as_document, serialised
from gateway.model.features import FeatureReader
from gateway.model.identity import work_ids
from gateway.protocols.connector import TargetError
from gateway.protocols.sru.response import read_response
from gateway.search.group import Grouping
from mappings.query import Sort, SortBy
from mappings.rulebook import UnknownStandard, load_rulebook
from mappings.safexml import XmlError, parse_xml
from mappings.salvage import parse_salvaging

SEEDS = [
    sru_response([invented("dc", "a"), invented("lom", "a")], 9, "dc"),
    sru_response(
        [invented("dc", "b").replace("<", "&lt;"), "<diagnostic><uri>x</uri></diagnostic>"], 2, "dc"
    ),
    b"<searchRetrieveResponse><nextRecordPosition>1</nextRecordPosition><diagnostics><diagnostic>"
    b"<uri>info:srw/diagnostic/1/61</uri><message>m</message></diagnostic></diagnostics></searchRetrieveResponse>",
]
RULEBOOK = load_rulebook()
DIGESTER = FeatureReader(("data", "analisis"), [Sort(by, False) for by in SortBy])


def run(data: bytes) -> None:
    try:
        root, repairs, broken = parse_salvaging(data)
        hits = read_response(root, 0, b"" if repairs or broken else data).hits
        records = [RULEBOOK.read(hit.element) for hit in hits]
    except (XmlError, TargetError, UnknownStandard):
        return
    for hit in hits:
        assert parse_xml(as_document(hit.xml or serialised(hit.element))).tag == hit.element.tag
    digests = [DIGESTER.digest(record, b"", f"t{n}", 1, None, 0, 0, 0) for n, record in enumerate(records)]
    Grouping(digests).catch_up()
    work_ids(digests)
