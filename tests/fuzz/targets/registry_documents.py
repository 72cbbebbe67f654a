from gateway.federation.drafts import draft_of
from registry import rdf
from registry.documents import read_document, to_json, to_xml
from registry.model import RegistryError

_IDENTIFIER = "<identifier><catalog>c</catalog><entry>e</entry></identifier>"


def _target(protocol: str, implementation: str) -> bytes:
    return (
        f"<metadataCollection>{_IDENTIFIER}<description><language>en</language><string>x</string></description>"
        f"<responsible><vcard>FN:a\nEMAIL:b</vcard></responsible><target><targetDescription>{_IDENTIFIER}"
        f"<protocolIdentifier><entry>{protocol}</entry></protocolIdentifier>"
        "<location>http://u:p@a.example/?wskey=1</location>"
        f"<protocolImplementationDescription>{implementation}</protocolImplementationDescription>"
        f"<accessPolicy>{_IDENTIFIER}<audience><role>client</role></audience></accessPolicy>"
        "</targetDescription></target></metadataCollection>"
    ).encode()


SEEDS = [
    _target("sqi-v1", "<sqi><anonymous>true</anonymous><password>p</password><mode>synchronous</mode></sqi>"),
    _target(
        "oai-pmh-v2",
        "<oai-pmh><metadataFormat><metadataPrefix>dc</metadataPrefix></metadataFormat></oai-pmh>",
    ),
    _target(
        "sru",
        '<explain><indexInfo><index><map><name set="dc">title</name></map></index></indexInfo>'
        '<configInfo><setting type="maximumRecords">9</setting></configInfo></explain>',
    ),
    b'{"type":"contentCollection","identifier":{"catalog":"c","entry":"e"},"averageAnnualIncrease":-1,'
    b'"languages":[{"vocabulary":"","value":"es","strength":"all"}],"extensions":["<a/>"],'
    b'"contains":[{"type":"reference","kind":"contentCollection","identifier":{"catalog":"c","entry":"f"}}]}',
]


def run(data: bytes) -> None:
    try:
        entity = draft_of(read_document(data)).entity
    except RegistryError:
        return
    # Whatever is accepted can be served in every form.
    assert read_document(to_xml(entity)).identifier == read_document(to_json(entity)).identifier
    list(rdf.entity_triples(entity, "http://gateway.example/registry"))
