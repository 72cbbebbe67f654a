"""The calls that the SRU probe makes."""

from contextlib import suppress
from dataclasses import dataclass

from gateway.network.policy import http_url
from gateway.protocols.connector import Hits, TargetError
from gateway.protocols.probing.context import ProbeContext
from gateway.protocols.probing.samples import ABSENT_WORD, COMMON_WORDS
from gateway.protocols.sru.response import read_response
from mappings.safexml import Element, XmlError, parse_xml
from registry.elements import local_name, text_of

_VERSIONS = ("1.2", "1.1", "2.0")
_RESPONSES = ("explainResponse", "searchRetrieveResponse")


@dataclass(slots=True)
class SruService:
    """One SRU address, as a probe calls it. The calls raise `TargetError`."""

    visit: ProbeContext
    location: str
    version: str = _VERSIONS[0]
    # The index for keywords, where the target needs one.
    keyword_index: str | None = None

    def keyword(self, word: str) -> str:
        """The query that looks for the word anywhere in a record."""
        return f"{self.keyword_index} = {word}" if self.keyword_index else word

    async def call(self, **parameters: str) -> Element:
        credentials, headers = self.visit.credentials, {}
        if credentials.user:
            headers["Authorization"] = f"Basic {credentials.basic}"
        address = http_url(self.location).update_query(version=self.version, **parameters)
        reply = await self.visit.request("GET", address.extend_query(credentials.parameters), headers=headers)
        with suppress(XmlError):
            root = parse_xml(reply.body)
            if local_name(root) in (*_RESPONSES, "diagnostics"):
                return root
        if reply.status in (401, 403):
            raise TargetError("http", f"it asks for credentials, with HTTP {reply.status}")
        raise TargetError("garbled", f"the answer (HTTP {reply.status}) is not an SRU response")

    async def search(self, query: str, count: int = 0, schema: str = "", start: int = 1) -> Hits:
        parameters = {"query": query, "maximumRecords": str(count), "startRecord": str(start)}
        parameters["recordXMLEscaping" if self.version == "2.0" else "recordPacking"] = "xml"
        if schema:
            parameters["recordSchema"] = schema
        return read_response(await self.call(operation="searchRetrieve", **parameters), start - 1)

    async def accepts(self, query: str) -> bool:
        try:
            return not (await self.search(query)).warnings
        except TargetError:
            return False

    async def ignores(self, index: str) -> bool:
        """Whether a made-up word finds records under this index, which shows that the clause was dropped."""
        try:
            return bool((await self.search(f"{index} = {ABSENT_WORD}")).total)
        except TargetError:
            return False

    async def explain(self) -> Element | None:
        """The ZeeRex record. Raises `TargetError` if the answer is not SRU at all."""
        root = await self.call(operation="explain")
        for data in root.iter("{*}recordData"):
            with suppress(XmlError):
                record = data[0] if len(data) else parse_xml(text_of(data))
                if local_name(record) == "explain":
                    return record
        return None

    async def settle_version(self) -> None:
        """Take the first version that a search works in, or raise what the first one raised."""
        errors = []
        for self.version in _VERSIONS:
            try:
                await self.search(self.keyword(ABSENT_WORD))
            except TargetError as error:
                errors.append(error)
            else:
                return
        self.version = _VERSIONS[0]
        raise errors[0]

    async def sample_query(self) -> str | None:
        """A query that finds records here, if any of the usual ones does."""
        for query in (*map(self.keyword, COMMON_WORDS), "cql.allRecords = 1"):
            with suppress(TargetError):
                if (await self.search(query)).total:
                    return query
        return None
