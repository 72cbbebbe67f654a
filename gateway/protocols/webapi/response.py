"""Reads a service's answer as its profile says. An error in it is an error at any status, and never zero hits."""

import json
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import Any
from urllib.parse import quote

import msgspec

from gateway.model.facets import FACET_TABLE
from gateway.network import HttpReply
from gateway.protocols.connector import Hit, Hits, TargetError
from gateway.protocols.webapi.paths import document_of, paths_to_lists, select, text_of, texts_at
from gateway.protocols.webapi.profile import FacetCounts, Paths, Profile, listed
from gateway.protocols.webapi.templates import PLACEHOLDER, fill
from mappings.json_elements import all_as_elements, as_elements
from mappings.rulebook import Rulebook
from mappings.safexml import Element, XmlError, parse_repairing

_HEADER = "header:"
_NEXT_LINK = re.compile(r"""<([^<>]*)>[^<]*?\brel=["']?next\b""")
# Where services explain an error status. A profile need name only the errors that come with HTTP 200.
_USUAL_MESSAGES = (
    *("error/root_cause/reason", "error/message", "error/reason", "error_description", "errors/messages"),
    *("errors/message", "message/message", "message", "detail", "error/msg", "error", "feed/entry/summary"),
)
# No service is asked for so many at once, and reading millions would hold up every other search.
_MOST_HITS = 1000
_LONGEST_EXCERPT = 200


def _number(text: str) -> int | None:
    return int(text) if text.isascii() and text.isdigit() and len(text) < 16 else None


def _decoded(reply: HttpReply) -> tuple[Any, tuple[str, ...]]:
    try:
        return msgspec.json.decode(reply.body), ()
    except ValueError:
        # One record's stray byte, control character or half of a surrogate pair must not cost the others.
        lenient = json.loads(
            reply.body.decode("utf-8-sig", "replace"), strict=False, parse_constant=lambda _: None
        )
        mended = json.dumps(lenient, ensure_ascii=False).encode(errors="replace")
        return json.loads(mended), () if reply.body.startswith(b"\xef\xbb\xbf") else (
            "its JSON had to be repaired",
        )


class Answer:
    """One reply of the service at `location`. Making it, and each method, may raise `TargetError`."""

    def __init__(self, reply: HttpReply, profile: Profile, location: str, rulebook: Rulebook) -> None:
        self._reply, self._profile, self._rulebook = reply, profile, rulebook
        self._location = location.partition("?")[0].rstrip("/")
        self._standard = rulebook.standards[profile.standard]
        self._document: Any = None
        try:
            self._document, self._repairs = self._parsed()
        except TargetError:
            if reply.status < 300:
                raise
        self._raise_any_error()

    def _parsed(self) -> tuple[Any, tuple[str, ...]]:
        body, form = self._reply.body, "JSON" if self._standard.json else "XML"
        if body[:200].lstrip().lower().startswith((b"<!doctype html", b"<html")):
            raise TargetError("garbled", f"it sent an HTML page in place of {form}")
        try:
            if self._standard.json:
                return _decoded(self._reply)
            root, repairs = parse_repairing(body, self._reply.charset)
        except XmlError as error:
            raise TargetError("garbled", str(error)) from None
        except (ValueError, RecursionError) as error:
            raise TargetError("garbled", f"its answer is not JSON: {error}") from None
        return document_of(root), repairs

    def _raise_any_error(self) -> None:
        status = self._reply.status
        said = self._said(self._profile.response.error) or (
            self._said(_USUAL_MESSAGES) if status >= 300 else ""
        )
        if said and status < 500 and status not in (401, 403):
            raise TargetError("refused", f"it answered with the error: {said}")
        if status >= 300:
            said = said or (self._said(".")[:_LONGEST_EXCERPT] if self._standard.json else "")
            what = "refuses access, with" if status in (401, 403) else "answered with"
            raise TargetError("http", f"it {what} HTTP status {status}{said and ': '}{said}")

    def _said(self, paths: Paths) -> str:
        """The first message at these paths. False, zero and what is empty are no message."""
        for path in listed(paths):
            for value in select(self._document, path) or ():
                if isinstance(value, Element) or value:
                    text = msgspec.json.encode(value).decode() if isinstance(value, dict) else text_of(value)
                    return " ".join(text.split()) if text and value is not True else path
        return ""

    def text(self, paths: Paths) -> str:
        """The first text at these paths, each of which may also name a header."""
        for path in listed(paths):
            if not path.lower().startswith(_HEADER):
                found = texts_at(self._document, path)
            else:
                name = path[len(_HEADER) :].strip()
                value = self._reply.headers.get(name, "").strip()
                found = _NEXT_LINK.findall(value) if name.lower() == "link" else [value] if value else []
            if found:
                return found[0]
        return ""

    def hits(self, *, first_range: bool, with_facets: bool) -> Hits:
        """The records, with the total and any warning."""
        where = self._profile.response
        total = _number(self.text(where.total))
        records = next(
            (found for path in listed(where.hits) if (found := select(self._document, path)) is not None),
            None,
        )
        ended = total == 0 or (total is not None and not first_range)
        if (
            records is None
            and not ended
            and not any(select(self._document, path) for path in listed(where.empty))
        ):
            raise TargetError(
                "garbled", f"its answer has nothing at {listed(where.hits)[0]!r}{self._outline()}"
            )
        warnings = [*self._repairs, *(f"it warns: {said}" for said in [self._said(where.warning)] if said)]
        if records and len(records) > _MOST_HITS:
            warnings.append(f"it sent {len(records):,} records at once, of which {_MOST_HITS:,} were read")
        records = (records or [])[:_MOST_HITS]
        if where.order:
            records.sort(key=lambda record: _number(self._in_record(record, where.order) or "") or 0)
        hits, unreadable = self._hits_of(records)
        facets = {
            name: self._counts(name, each) for name, each in self._profile.facets.items() if with_facets
        }
        # Some services count only roughly. A total below what they have just sent cannot end the list.
        total = None if total is not None and total < len(records) else total
        return Hits(
            hits, total, unreadable, warnings, facets={name: each for name, each in facets.items() if each}
        )

    def _outline(self) -> str:
        """What the answer has in place of the records that were looked for."""
        if lists := list(islice(paths_to_lists(self._document), 3)):
            return f"; it has a list at {' and at '.join(repr(path[:_LONGEST_EXCERPT]) for path in lists)}"
        keys = list(self._document)[:10] if isinstance(self._document, dict) else []
        return f"; it begins with {', '.join(keys)}" if keys else ""

    @staticmethod
    def _in_record(record: Any, paths: Paths) -> str | None:
        for path in listed(paths):
            # Most such paths are one key, and this runs for every hit.
            if type(record) is dict and type(text := record.get(path)) is str and text:
                return text
            for text in texts_at(record, path):
                return text
        return None

    def _hits_of(self, records: list[Any]) -> tuple[list[Hit], list[str]]:
        """The records that can be read, and why each of the others cannot."""
        where, standard = self._profile.response, self._standard
        names = [self._in_record(record, where.identifier) for record in records]
        if not standard.json:
            return self._xml_hits(records, names)
        added = [dict(self._added(record)) for record in records] if where.add else [None] * len(records)
        with suppress(ValueError):
            read = all_as_elements(records, standard, added)
            return [Hit(element, name, xml) for (element, xml), name in zip(read, names, strict=True)], []
        hits, unreadable = [], []
        for record, name, more in zip(records, names, added, strict=True):
            try:
                element, xml = as_elements(record, standard, added=more)
            except ValueError as error:
                unreadable.append(str(error))
            else:
                hits.append(Hit(element, name, xml))
        return hits, unreadable

    def _xml_hits(self, records: list[Any], names: list[str | None]) -> tuple[list[Hit], list[str]]:
        hits = [
            Hit(record, name)
            for record, name in zip(records, names, strict=True)
            if isinstance(record, Element)
        ]
        for hit in hits:
            hit.element.tag = self._standard.root
        return hits, ["response.hits leads to an attribute"] * (len(records) - len(hits))

    def _added(self, record: Any) -> Iterator[tuple[str, str]]:
        for key, template in self._profile.response.add.items():
            values = {
                name: text
                for name in PLACEHOLDER.findall(template)
                if (text := self._in_record(record, name))
            }
            # After the start of an address, a value is a part of its path or its parameters.
            if template.startswith(("{location}", "http")):
                values = {name: quote(text, safe="/:") for name, text in values.items()}
            yield from ((key, text) for text in fill(template, values | {"location": self._location}))

    def _counts(self, facet: str, where: FacetCounts) -> dict[str, int]:
        row = FACET_TABLE[facet]
        concept = self._rulebook.concepts[row.concept or ""]
        counts: Counter[str] = Counter()
        for bucket in (select(self._document, where.at) or ())[:_MOST_HITS]:
            if where.value:
                pairs = list(zip(texts_at(bucket, where.value), texts_at(bucket, where.count), strict=False))
            else:
                pairs = (
                    [(key, text_of(count)) for key, count in bucket.items()]
                    if isinstance(bucket, dict)
                    else []
                )
            for stated, count in pairs:
                if normal := concept.recognise(stated):
                    for value in row.values([normal[:4] if facet == "year" else normal]):
                        counts[value] += _number(count) or 0
        return dict(counts)
