"""An Atom entry as the door reads it, and a server's service document, receipt and error as the client does."""

from contextlib import suppress

from gateway.deposit.access import embargo_end_of
from gateway.model.deposit_refusals import DepositRefused
from gateway.protocols.sword.entries import entry_of, read_entry
from gateway.protocols.sword.replies import read_error, read_receipt, read_service_document
from mappings.rulebook import load_rulebook
from mappings.safexml import XmlError

_RULEBOOK = load_rulebook()
_PREFIXES = b'xmlns:a="http://www.w3.org/2005/Atom" xmlns:s="http://purl.org/net/sword/terms/" xmlns:t="http://purl.org/dc/terms/"'
SEEDS = [
    b"<a:entry %s><a:title>T</a:title><t:date>info:eu-repo/date/embargoEnd/2030-01</t:date>"
    b'<a:link rel="edit" href="//[::1]/e"/></a:entry>' % _PREFIXES,
    b"<a:entry %s><lom><general><title>T</title></general></lom></a:entry>" % _PREFIXES,
    b'<service xmlns="http://www.w3.org/2007/app" %s><s:version>2.0</s:version><s:maxUploadSize>9</s:maxUploadSize>'
    b'<workspace><collection href="c"><accept>*/*</accept><s:service>n</s:service></collection></workspace></service>'
    % _PREFIXES,
    b'<s:error %s href="x/ErrorContent"><a:summary>no</a:summary></s:error>' % _PREFIXES,
]


def run(data: bytes) -> None:
    with suppress(DepositRefused):
        record = read_entry(data, _RULEBOOK, 2**20)
        embargo_end_of(record)
        entry_of(record, _RULEBOOK, "urn:x", 0.0, "ana")
    for read in (read_service_document, read_receipt):
        with suppress(XmlError):
            read(data, "http://localhost/sword")
    read_error(400, data)
