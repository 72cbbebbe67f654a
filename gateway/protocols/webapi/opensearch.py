"""Turns an OpenSearch 1.1 description document into a profile."""

import json
import re
from dataclasses import dataclass
from urllib.parse import parse_qsl

from gateway.protocols.webapi.paths import document_of, select, texts_at
from mappings.safexml import Element

# The profile that every generated one extends. It has no request, so it cannot be used by itself.
OPENSEARCH = "opensearch"
_FEEDS = ("application/atom+xml", "application/rss+xml")
_PARAMETER = re.compile(r"\{([^{}?]+)(\??)\}")
_OURS = {"searchTerms": "{query}", "count": "{count}", "startIndex": "{offset}", "startPage": "{page}"}
_FIXED = {"language": "*", "inputEncoding": "UTF-8", "outputEncoding": "UTF-8"}
# Stands for an optional parameter that is not sent. XML cannot hold this character, so no template has it.
_LEFT_OUT = "\0"


@dataclass(frozen=True, slots=True)
class SearchTemplate:
    """The feed that a description offers. `query` holds what a probe has found out of its syntax, as TOML."""

    title: str
    contact: str
    location: str
    path: str
    parameters: dict[str, list[str]]
    first: int
    query: str = ""

    def definition(self) -> str:
        """The text of the service's profile. A text or a list in JSON is the same in TOML."""
        parameters = (
            f"{_toml(name)} = {_toml(each[0] if len(each) == 1 else each)}"
            for name, each in self.parameters.items()
        )
        request = ("[request]", f"path = {_toml(self.path)}", "[request.parameters]", *parameters)
        query = ("[query]", self.query) if self.query else ()
        return "\n".join((f'extends = "{OPENSEARCH}"', *request, "[paging]", f"first = {self.first}", *query))


def _toml(value: object) -> str:
    """DEL is the one character that JSON leaves bare and TOML does not."""
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def read_description(root: Element) -> SearchTemplate | None:
    """None if the document is no description. Raises `ValueError` if it offers no feed that can be asked."""
    description = document_of(root).get("OpenSearchDescription")
    if description is None:
        return None
    offers = [
        offer
        for kind in _FEEDS
        for offer in select(description, "Url") or ()
        if offer.get("type", "").partition(";")[0].strip().lower() == kind
        and "results" in offer.get("rel", "results").split()
        and offer.get("method", "get").lower() == "get"
        and "{searchTerms" in offer.get("template", "")
    ]
    if not offers:
        raise ValueError("its OpenSearch description offers no results in Atom or RSS")
    return _template(description, offers[0])


def _template(description: Element, offer: Element) -> SearchTemplate:
    template = offer.get("template", "").strip()
    # An offset is finer than a page, and only one of the two may be sent.
    ours = {
        name: each for name, each in _OURS.items() if name != "startPage" or "{startIndex" not in template
    }

    def ours_or_fixed(parameter: re.Match[str]) -> str:
        name, optional = parameter.groups()
        value = ours.get(name) or (
            "" if optional else (_FIXED | {"startPage": offer.get("pageOffset", "1")}).get(name)
        )
        if value is None:
            raise ValueError(f"its OpenSearch template needs {{{name}}}, which a search by words cannot give")
        return value or _LEFT_OUT

    address, _, query = _PARAMETER.sub(ours_or_fixed, template).partition("?")
    address = address.replace(_LEFT_OUT, "")
    location = address.partition("{")[0].rpartition("/")[0] if "{" in address else address
    parameters: dict[str, list[str]] = {}
    for name, value in parse_qsl(query, keep_blank_values=True):
        if _LEFT_OUT not in value or "{" in value:
            parameters.setdefault(name, []).append(value.replace(_LEFT_OUT, ""))
    first = offer.get("indexOffset" if "{startIndex" in template else "pageOffset", "1").strip()
    title = next(iter(texts_at(description, "LongName") or texts_at(description, "ShortName")), "")
    contact = next(iter(texts_at(description, "Contact")), "")
    return SearchTemplate(
        title,
        contact,
        location,
        address[len(location) + 1 :],
        parameters,
        int(first) if first.isdecimal() else 1,
    )
