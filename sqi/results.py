"""Reads the string that an SQI query returns, in every envelope that deployed targets use."""

import math
from dataclasses import dataclass, field

from mappings.safexml import Element, XmlError, parse_xml
from sqi.account import ACCOUNT_TAG, Account, count_in, read_account
from sqi.soap.client import excerpt
from sqi.soap.envelope import local_name
from sqi.soap.interface import BadReply

_PLAIN_ENVELOPES = {"results", "strictlreresults", "strictlomresults"}
_PLRF_PARTS = {"ResultInfo", "QuerySetting", "Record"}
_LONE_RECORDS = {"lom", "work", "dc", "mods"}


class BadResults(BadReply):
    """An error message, or something unreadable, stands where the results should be."""


@dataclass(frozen=True, slots=True)
class Results:
    records: list[Element] = field(default_factory=list)
    total: int | None = None
    """How many results the whole query has, if the envelope says."""
    identifiers: list[str] = field(default_factory=list)
    """The results' URIs, in PLRF from level 1."""
    scores: list[float] = field(default_factory=list)
    """One ranking value for each record, or none at all."""
    account: Account | None = None


def _score(text: str | None) -> float | None:
    try:
        score = float(text or "")
    except ValueError:
        return None
    return score if math.isfinite(score) else None


def _read_plrf(root: Element, account: Account | None) -> Results:
    records, identifiers, scores = [], [], []
    for entry in root.iterchildren("{*}Record"):
        identifiers += [(uri.text or "").strip() for uri in entry.iterchildren("{*}URI")]
        score = _score(entry.get("rankingValue"))
        # ARIADNE puts every hit in one Record.
        for metadata in entry.iterchildren("{*}Metadata"):
            for record in metadata:
                records.append(record)
                if score is not None:
                    scores.append(score)
    total = count_in(root.findtext("{*}ResultInfo/{*}Cardinality"))
    return Results(records, total, identifiers, scores if len(scores) == len(records) else [], account)


def _root(text: str | bytes) -> Element:
    try:
        return parse_xml(text)
    except XmlError as error:
        start = text[:200].decode("utf-8", "replace") if isinstance(text, bytes) else text[:200]
        start = start.lstrip("\ufeff \t\r\n")
        if not start:
            raise BadResults("the target returned an empty string in place of results") from None
        if start.startswith("<") and not start.lower().startswith("<error"):
            raise BadResults(f"the results are unreadable: {error}") from None
        raise BadResults(f"the target returned an error in place of results: {excerpt(text)}") from None


def _account_in_comment(text: str | bytes) -> Account | None:
    """Where an envelope has no room for the account, Lodegate writes it in a comment that ends the text."""
    if text[-3:] not in ("-->", b"-->"):
        return None
    whole = text.decode("utf-8", "replace") if isinstance(text, bytes) else text
    try:
        element = parse_xml(whole.rpartition("<!--")[2][:-3])
    except XmlError:
        return None
    return read_account(element) if element.tag == ACCOUNT_TAG else None


def read_results(text: str | bytes) -> Results:
    """Raises `BadResults`, so that a target's error never passes for an empty list."""
    root = _root(text)
    name = local_name(root).lower()
    if name in _LONE_RECORDS:
        return Results([root])
    children = list(root)
    if name == "error" or (len(children) == 1 and local_name(children[0]).lower() == "error"):
        words = excerpt(" ".join(root.itertext()))
        raise BadResults(f"the target returned an error in place of results: {words}")
    if name not in _PLAIN_ENVELOPES:
        raise BadResults(f"expected a list of results, and found <{local_name(root)[:80]}>")
    in_envelope = children and children[-1].tag == ACCOUNT_TAG
    account = read_account(children.pop()) if in_envelope else _account_in_comment(text)
    if children and local_name(children[0]) in _PLRF_PARTS:
        return _read_plrf(root, account)
    if not children and (root.text or "").strip():
        raise BadResults(f"the target returned text in place of results: {excerpt(root.text or '')}")
    return Results(children, count_in(root.get("cardinality")), account=account)
