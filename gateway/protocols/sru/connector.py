"""SRU 1.1, 1.2 and 2.0 targets."""

import asyncio
from base64 import b64encode
from dataclasses import dataclass
from functools import lru_cache, partial
from urllib.parse import parse_qsl, quote, urlencode

from yarl import URL

from gateway.model.members import RegisteredTarget
from gateway.network import HttpReply
from gateway.network.policy import http_url
from gateway.node import Node
from gateway.protocols.connector import Fetch, Hits, TargetError
from gateway.protocols.sru.response import read_response
from mappings.query import Abilities
from mappings.rulebook import Rulebook
from mappings.safexml import XmlError, parse_xml
from mappings.salvage import parse_salvaging
from registry.abilities import abilities_of, sru_schema
from registry.descriptions import SruDescription

# Servers and proxies refuse longer addresses, so a longer query is posted as a form.
_LONGEST_GET = 4000
# lxml parses outside the interpreter's lock, which pays for a thread from about this size.
_PARSED_IN_A_THREAD = 512 * 1024
_OURS = frozenset({"operation", "version", "query", "startrecord", "maximumrecords", "recordpacking"})


@dataclass(frozen=True, slots=True)
class _Service:
    """What every request to one location of one target has in common."""

    address: URL
    parameters: str
    headers: dict[str, str]
    most_records: int | None

    def with_query(self, encoded: str) -> URL:
        """From parts, since parsing a long address costs as much as sending it."""
        scheme, authority, path = self.address.scheme, self.address.raw_authority, self.address.raw_path
        return URL.build(scheme=scheme, authority=authority, path=path, query_string=encoded, encoded=True)


@lru_cache(maxsize=4096)
def _service(target: RegisteredTarget, location: str, rulebook: Rulebook) -> _Service:
    description, credentials, address = _described(target), target.credentials, http_url(location)
    given = parse_qsl(address.raw_query_string, keep_blank_values=True)
    parameters = {name: value for name, value in given if name.lower() not in _OURS}
    parameters |= {"version": description.version, "operation": "searchRetrieve"}
    parameters["recordXMLEscaping" if description.version.startswith("2") else "recordPacking"] = "xml"
    if schema := sru_schema(description, rulebook).name:
        parameters["recordSchema"] = schema
    parameters.update(credentials.parameters)
    headers = {}
    if credentials.user:
        headers["Authorization"] = (
            "Basic " + b64encode(f"{credentials.user}:{credentials.password}".encode()).decode()
        )
    bare = address.with_query(None).with_fragment(None)
    return _Service(bare, urlencode(parameters, quote_via=quote), headers, description.maximum_records)


def _described(target: RegisteredTarget) -> SruDescription:
    assert isinstance(target.description, SruDescription)
    return target.description


_quoted = lru_cache(maxsize=64)(lambda text: quote(text, safe=""))


class SruConnector:
    """The `Connector` for SRU targets."""

    def __init__(self, node: Node) -> None:
        self._node = node
        # Targets whose last records could not be cut from the response, and so were written from its tree.
        self._uncut: set[str] = set()

    def abilities(self, target: RegisteredTarget) -> Abilities:
        return abilities_of(_described(target), self._node.rulebook)

    async def fetch(self, fetch: Fetch) -> Hits:
        service = _service(fetch.target, fetch.location, self._node.rulebook)
        count = min(fetch.count, service.most_records or fetch.count)
        form = f"{service.parameters}&query={_quoted(fetch.statement.text)}&maximumRecords={count}"
        if fetch.start:
            form += f"&startRecord={fetch.resume or fetch.start + 1}"
        headers = {**service.headers, **fetch.headers}
        if len(form) > _LONGEST_GET:
            headers["Content-Type"] = "application/x-www-form-urlencoded; charset=utf-8"
            method, address, body = "POST", service.address, form.encode()
        else:
            method, address, body = "GET", service.with_query(form), None
        reply = await self._node.http.request(
            method, address, headers=headers, data=body, trusted=fetch.target.trusted, timeout=fetch.timeout
        )
        try:
            return await self._hits(fetch, reply)
        except (XmlError, TargetError) as error:
            if reply.status >= 300 and getattr(error, "kind", None) != "refused":
                raise TargetError("http", f"it answered with HTTP status {reply.status}") from None
            raise

    async def _hits(self, fetch: Fetch, reply: HttpReply) -> Hits:
        """The tree may lose its indentation only if every record's own bytes are at hand."""
        name, detect = fetch.target.name, self._node.rulebook.detect
        keep_blanks = name in self._uncut
        hits = await _read(reply, fetch.start, keep_blanks)
        if all(hit.xml and detect(hit.element) for hit in hits.hits):
            self._uncut.discard(name)
            return hits
        self._uncut.add(name)
        return hits if keep_blanks else await _read(reply, fetch.start, keep_blanks=True)


async def _read(reply: HttpReply, start: int, keep_blanks: bool) -> Hits:
    if reply.body[:200].lstrip().lower().startswith((b"<!doctype html", b"<html")):
        raise TargetError("garbled", "it sent an HTML page in place of an SRU response")
    parse = partial(parse_xml, reply.body, keep_blanks=keep_blanks)
    try:
        root = await asyncio.to_thread(parse) if len(reply.body) > _PARSED_IN_A_THREAD else parse()
    except XmlError:
        return await _read_damaged(reply, start)
    return read_response(root, start, reply.body)


async def _read_damaged(reply: HttpReply, start: int) -> Hits:
    """One record's control character, wrong encoding or broken markup must not cost the others."""
    root, repairs, broken = await asyncio.to_thread(parse_salvaging, reply.body, reply.charset)
    hits = read_response(root, start, broken=[each.reason for each in broken])
    hits.warnings = (*hits.warnings, *(repairs or (() if broken else ["its XML had to be decoded again"])))
    return hits
