"""The index on OpenSearch, shared by every node. It needs no plugin, and is asked over its REST interface."""

import base64
import logging
from collections.abc import AsyncIterator, Iterable, Iterator, Sequence
from contextlib import asynccontextmanager
from dataclasses import replace
from typing import Any

import msgspec

from gateway.index.documents import describe
from gateway.index.engine import (
    IndexChange,
    IndexMatches,
    IndexQuery,
    IndexUnavailable,
    IndexWriter,
    QueryTooComplex,
)
from gateway.index.filters import AnyToken, Between, Every, Filter, Phrase, Some, Wildcard, Without
from gateway.index.layout import KEY, POSITION, Holds, Layout
from gateway.network import HttpClient, NetworkError
from gateway.settings.index import IndexSettings
from registry.credentials import split_address

Json = dict[str, Any]
# Changes, each with its lines of a bulk request.
_Bulk = list[tuple[IndexChange, bytes]]
log = logging.getLogger(__name__)

_DEEPEST = 1_000_000
_WRITE_TIMEOUT = 120.0
# Amazon's smaller instances refuse a request of over 10 MiB.
_BULK_BYTES = 5 * 2**20
_MAPPING_OF: dict[Holds, Json] = {
    Holds.TEXT: {"type": "text", "analyzer": "tokens"},
    Holds.TOKENS: {"type": "text", "analyzer": "tokens", "index_options": "docs", "norms": False},
    Holds.LABELS: {"type": "keyword"},
    Holds.NUMBER: {"type": "double"},
}
_ANALYSIS = {
    "tokenizer": {"spaces": {"type": "whitespace", "max_token_length": 8000}},
    "analyzer": {"tokens": {"tokenizer": "spaces"}},
}


class _TooLarge(IndexUnavailable):
    """The cluster, or a proxy before it, refuses a request for its size."""


class OpenSearchEngine:
    """One build of the index, as one OpenSearch index behind an alias."""

    commit_interval = 0.5
    describe = staticmethod(describe)

    def __init__(self, http: HttpClient, settings: IndexSettings, name: str, layout: Layout) -> None:
        self.name = f"{settings.opensearch_prefix}-{name}".lower()
        # A build's name begins with its store's, so other federations' indexes are never taken for old builds.
        self._family = f"{settings.opensearch_prefix}-{name.partition('-')[0]}-".lower()
        self._http, self._layout, self._shards = http, layout, settings.opensearch_shards
        address, credentials = split_address(settings.opensearch_url)
        self._address, self._headers = address.rstrip("/"), {"Content-Type": "application/json"}
        if credentials.user:
            pair = base64.b64encode(f"{credentials.user}:{credentials.password}".encode()).decode()
            self._headers["Authorization"] = f"Basic {pair}"

    def lease(self, build: str) -> str:
        return f"opensearch {build}"

    async def position(self) -> int:
        found = await self._call("GET", f"{self.name}/_doc/{POSITION}?_source=false&preference=_primary")
        return int(found.get("_version", 0))

    async def search(self, question: IndexQuery) -> IndexMatches:
        scored = [{"term": {b.field: {"value": b.token, "boost": b.factor}}} for b in question.boosts]
        direction = {"order": "desc" if question.descending else "asc", "missing": "_last"}
        found = await self._search(
            {
                "query": {"bool": {"filter": _query(question.filter), "should": scored}},
                "from": question.start,
                "size": question.count,
                "sort": [{question.sort_field: direction} if question.sort_field else "_score", KEY],
                "track_total_hits": True,
                "aggs": {field: {"terms": {"field": field, "size": size}} for field, size in question.facets},
            }
        )
        if not found:
            return IndexMatches((), 0, {})
        facets = {
            field: {bucket["key"]: bucket["doc_count"] for bucket in counted["buckets"]}
            for field, counted in found.get("aggregations", {}).items()
        }
        return IndexMatches(
            [hit["_id"] for hit in found["hits"]["hits"]], found["hits"]["total"]["value"], facets
        )

    async def counts(self, filters: Sequence[Filter]) -> list[int]:
        # Term statistics come from one shard, so with several they would be only part of the truth.
        lone = [
            each
            for each in filters
            if isinstance(each, AnyToken) and self._shards == 1 and self._is_one_word(each)
        ]
        known = await self._holders(lone) if lone else {}
        if others := [each for each in filters if each not in known]:
            known.update(zip(others, await self._searched_counts(others), strict=True))
        return [known[each] for each in filters]

    def _is_one_word(self, wanted: AnyToken) -> bool:
        return len(wanted.tokens) == 1 and self._layout.fields.get(wanted.field) is Holds.TEXT

    async def _holders(self, words: Sequence[AnyToken]) -> dict[Filter, int]:
        """A typed question has thousands of tokens. The statistics of a made-up document give all at once."""
        document: dict[str, list[str]] = {}
        for word in words:
            document.setdefault(word.field, []).extend(word.tokens)
        asked = {
            "doc": document,
            "term_statistics": True,
            "field_statistics": False,
            "positions": False,
            "offsets": False,
        }
        found = await self._call("POST", f"{self.name}/_termvectors", msgspec.json.encode(asked))
        terms = {field: each["terms"] for field, each in found.get("term_vectors", {}).items()}
        return {word: terms.get(word.field, {}).get(word.tokens[0], {}).get("doc_freq", 0) for word in words}

    async def _searched_counts(self, filters: Sequence[Filter]) -> list[int]:
        # One search for each, where a filters aggregation would walk every record.
        searches = [{"size": 0, "track_total_hits": True, "query": _query(each)} for each in filters]
        body = b"".join(b"{}\n%s\n" % msgspec.json.encode(search) for search in searches)
        answers = (await self._call("POST", f"{self.name}/_msearch", body))["responses"]
        for answer in answers:
            if answer["status"] not in (200, 404) or answer.get("_shards", {}).get("failed"):
                raise _failure(answer["status"], answer)
        return [answer["hits"]["total"]["value"] if "hits" in answer else 0 for answer in answers]

    @asynccontextmanager
    async def writing(self) -> AsyncIterator[IndexWriter]:
        if not await self._call("GET", f"_alias/{self.name}"):
            properties = {name: _MAPPING_OF[holds] for name, holds in self._layout.fields.items()}
            properties[KEY] = _MAPPING_OF[Holds.LABELS]
            settings = {
                "number_of_shards": self._shards,
                "auto_expand_replicas": "0-1",
                "analysis": _ANALYSIS,
                # Every commit refreshes. One in between would only make a smaller segment.
                "refresh_interval": -1,
            }
            definition = {
                # Writes go through an alias, so that a lost index is never made anew with guessed mappings.
                "aliases": {self.name: {}},
                "settings": settings | {"max_result_window": _DEEPEST, "max_terms_count": _DEEPEST},
                "mappings": {"dynamic": "strict", "_source": {"enabled": False}, "properties": properties},
            }
            await self._write("PUT", f"{self.name}.records", msgspec.json.encode(definition))
        yield self

    async def apply(self, changes: Sequence[IndexChange]) -> None:
        """The log's sequence is each document's version, so a writer that lost its lease undoes nothing."""
        for part in _within_bulk_bytes((change, _bulk_lines(change)) for change in changes):
            await self._send(part)

    async def _send(self, part: _Bulk) -> None:
        """Send one bulk request, in halves if the cluster finds it too large."""
        changes, lines = zip(*part, strict=True)
        path = f"{self.name}/_bulk?require_alias=true&filter_path=errors,items.*.error,items.*.status"
        try:
            answer = await self._write("POST", path, b"".join(lines))
        except _TooLarge:
            if len(part) > 1:
                await self._send(part[: len(part) // 2])
                await self._send(part[len(part) // 2 :])
            elif changes[0].document is None or changes[0].key == POSITION:
                raise
            else:
                log.error(
                    "OpenSearch refuses record %s: %d bytes is too large", changes[0].key, len(lines[0])
                )
                # Otherwise searches would go on matching its previous version.
                await self.apply([replace(changes[0], document=None)])
            return
        for change, item in zip(changes, answer["items"], strict=True):
            [outcome] = item.values()
            if outcome["status"] == 400:
                log.error("OpenSearch refuses record %s: %s", change.key, _reason(outcome))
            elif "error" in outcome and outcome["status"] != 409:
                raise IndexUnavailable(f"OpenSearch did not take a record: {_reason(outcome)}")

    async def commit(self, position: int) -> None:
        """The position is the version of an empty document, which is read without a refresh."""
        if (await self._write("POST", f"{self.name}/_refresh"))["_shards"]["failed"]:
            raise IndexUnavailable("OpenSearch could not refresh every shard")
        await self.apply([IndexChange(POSITION, "", position, "{}")])

    async def other_builds(self) -> list[str]:
        indexes = await self._call("GET", f"{self._family}*.records/_alias")
        return [build for index in indexes if (build := index.removesuffix(".records")) != self.name]

    async def discard(self, build: str) -> None:
        await self._call("DELETE", f"{build}.records")

    async def _search(self, search: Json) -> Json:
        path = f"{self.name}/_search?allow_partial_search_results=false"
        return await self._call("POST", path, msgspec.json.encode(search))

    async def _write(self, method: str, path: str, body: bytes | None = None) -> Json:
        try:
            answer = await self._call(method, path, body, _WRITE_TIMEOUT)
        except QueryTooComplex as error:
            raise IndexUnavailable(f"OpenSearch refuses a write: {error}") from None
        if not answer:
            raise IndexUnavailable(f"OpenSearch has lost the index {self.name}")
        return answer

    async def _call(
        self, method: str, path: str, body: bytes | None = None, timeout: float | None = None
    ) -> Json:
        """Empty if what the path names does not exist."""
        try:
            reply = await self._http.request(
                method,
                f"{self._address}/{path}",
                headers=self._headers,
                data=body,
                trusted=True,
                timeout=timeout,
            )
        except NetworkError as error:
            raise IndexUnavailable(f"OpenSearch is unavailable: {error}") from None
        if reply.status == 413:
            raise _TooLarge("OpenSearch refuses the request as too large")
        try:
            answer: Json = msgspec.json.decode(reply.body, type=dict)
        except msgspec.DecodeError:
            raise IndexUnavailable(f"OpenSearch answered HTTP {reply.status}, and not in JSON") from None
        if reply.status >= 300 and reply.status != 404:
            raise _failure(reply.status, answer)
        return {} if reply.status == 404 else answer


def _bulk_lines(change: IndexChange) -> bytes:
    target = {"_id": change.key, "version": change.sequence, "version_type": "external_gte"}
    if change.document is None:
        return b"%s\n" % msgspec.json.encode({"delete": target})
    return b"%s\n%s\n" % (msgspec.json.encode({"index": target}), change.document.encode())


def _within_bulk_bytes(changes: Iterable[tuple[IndexChange, bytes]]) -> Iterator[_Bulk]:
    """The changes in order, in parts of at most `_BULK_BYTES`. A larger change is a part by itself."""
    part: _Bulk = []
    size = 0
    for change, lines in changes:
        if part and size + len(lines) > _BULK_BYTES:
            yield part
            part, size = [], 0
        part.append((change, lines))
        size += len(lines)
    if part:
        yield part


def _failure(status: int, answer: Json) -> Exception:
    if status == 400 or "too_many" in str(answer.get("error")):
        return QueryTooComplex(_reason(answer))
    return IndexUnavailable(f"OpenSearch answered HTTP {status}: {_reason(answer)}")


def _reason(answer: Json) -> str:
    error = answer.get("error", "some shards failed")
    return str((error.get("root_cause") or [error])[0].get("reason") if isinstance(error, dict) else error)[
        :300
    ]


def _query(wanted: Filter) -> Json:
    match wanted:
        case AnyToken(field, tokens):
            return {"terms": {field: tokens}}
        case Phrase(field, tokens):
            return {"match_phrase": {field: " ".join(tokens)}}
        case Wildcard(field, pattern):
            return {"wildcard": {field: pattern}}
        case Between(field, low, high):
            return {"range": {field: {"gte": low, "lte": high}}}
        case Every(parts):
            return {"bool": {"filter": [_query(part) for part in parts]}}
        case Some(parts):
            return {"bool": {"should": [_query(part) for part in parts]}} if parts else {"match_none": {}}
        case Without(part):
            return {"bool": {"must_not": _query(part)}}
