"""DSpace's dim and xoai, and OpenAIRE 4. Provenance notes are gone however a record is damaged."""

from mappings.provenance import remove_provenance, without_provenance
from mappings.safexml import XmlError, parse_xml
from tests.fuzz.targets._records import use
from tests.gateway.harvest.forms import DSPACE
from tests.mappings.samples import RULEBOOK

SEEDS = [
    DSPACE["dim"].encode(),
    DSPACE["xoai"].encode(),
    b"""<resource xmlns="http://namespace.openaire.eu/schema/oaire/" xmlns:d="http://datacite.org/schema/kernel-4">
<d:titles><d:title xml:lang="es">A</d:title><d:title titleType="Subtitle">b</d:title></d:titles>
<d:creators><d:creator><d:creatorName>Ruiz, Ana</d:creatorName></d:creator></d:creators>
<d:dates><d:date dateType="Issued">2020</d:date><d:date dateType="Available">2031-01-02</d:date></d:dates>
<resourceType resourceTypeGeneral="literature" uri="http://purl.org/coar/resource_type/c_6501">article</resourceType>
<d:rights rightsURI="http://purl.org/coar/access_right/c_f1cf">embargoed access</d:rights>
<licenseCondition uri="https://creativecommons.org/licenses/by/4.0/">CC BY</licenseCondition>
<file mimeType="application/pdf">https://a.example/1.pdf</file></resource>""",
]


def run(data: bytes) -> None:
    try:
        element = parse_xml(without_provenance(data))
    except XmlError:
        return
    assert not remove_provenance(element)
    for record in RULEBOOK.records_within(element):
        use(record, len(data))
