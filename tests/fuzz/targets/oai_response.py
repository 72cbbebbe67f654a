from gateway.index.documents import describe
from gateway.protocols.oai.datestamps import Granularity, read_datestamp
from gateway.protocols.oai.responses import HarvestError, formats_of, identity_of, page_of, read_response
from gateway.records.batch import HarvestBatch
from gateway.records.model import RecordState, StoredRecord
from mappings.rulebook import load_rulebook
from tests.gateway.harvest.provider import Provider, error

_PROVIDER = Provider(3, page=2)
_PROVIDER.put("oai:t:0", None)
_VERBS = ("ListRecords", "Identify", "ListMetadataFormats")
SEEDS = [_PROVIDER.envelope(_PROVIDER.answer({"verb": verb, "metadataPrefix": "oai_dc"})) for verb in _VERBS]
SEEDS += [_PROVIDER.envelope(error("badVerb")), SEEDS[0].replace(b"Title 1", b"<open>")]


def run(data: bytes) -> None:
    for verb in _VERBS:
        try:
            response = read_response(data, verb)
        except HarvestError:
            continue
        identity_of(response)
        formats_of(response)
        intake = HarvestBatch(load_rulebook(), 10_000)
        for item in page_of(response).items:
            intake.take(item, "")
            Granularity.SECOND.write(read_datestamp(item.datestamp) or 0)
        for record in filter(None, intake.latest.values()):
            stored = StoredRecord(
                "k", "c", "i", 1, RecordState.LIVE, record.xml, record.standard, "", "", 0, 1, 1
            )
            describe(intake.rulebook, stored)
