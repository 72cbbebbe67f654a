"""Reads the string that an SQI query returns, in every envelope that deployed targets use."""

import math
import re
from dataclasses import dataclass, field

from mappings.safexml import Element, XmlError, parse_xml
from sqi.account import ACCOUNT_TAG, Account, count_in, read_account
from sqi.soap.client import excerpt
from sqi.soap.envelope import local_name
from sqi.soap.interface import BadReply

_PLAIN_ENVELOPES = {"results", "strictlreresults", "strictlomresults"}
_PLRF_PARTS = {"ResultInfo", "QuerySetting", "Record"}
_LONE_RECORDS = {"lom", "work", "dc", "mods"}
_ENVELOPE_START = re.compile(r"<(results|strictLreResults|strictLomResults)(?:\s[^<>]*)?>")
_LOM_START = re.compile(r"<lom(?=[\s>])")
_MAX_SALVAGED = 1000


class BadResults(BadReply):
    """An error message, or something unreadable, stands where the results should be."""

    def __init__(self, message: str, *, reported: bool = False) -> None:
        super().__init__(message)
        # The target itself says that the query failed.
        self.reported = reported


@dataclass(frozen=True, slots=True)
class Results:
    """One page or batch, as read from a target."""

    records: list[Element] = field(default_factory=list)
    total: int | None = None
    """How many results the whole query has, if the envelope says."""
    identifiers: list[str] = field(default_factory=list)
    """The results' URIs, in PLRF from level 1."""
    scores: list[float] = field(default_factory=list)
    """One ranking value for each record, or none at all."""
    account: Account | None = None
    unreadable: list[str] = field(default_factory=list)
    """One reason for each record that is not well-formed. The others are in `records`."""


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
            raise BadResults(
                "the target returned an empty string in place of results", reported=True
            ) from None
        if start.startswith("<") and not start.lower().startswith("<error"):
            raise BadResults(f"the results are unreadable: {error}") from None
        raise BadResults(
            f"the target returned an error in place of results: {excerpt(text)}", reported=True
        ) from None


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


def _salvage(text: str) -> Results | None:
    """Targets paste stored records into the envelope unchecked, so one stray `&` would cost the whole page."""
    envelope = _ENVELOPE_START.search(text, 0, 2000)
    if envelope is None or not text.rstrip().endswith(f"</{envelope[1]}>"):
        return None
    before, *pieces = _LOM_START.split(text, _MAX_SALVAGED + 1)
    if "<!DOCTYPE" in before or not 0 < len(pieces) <= _MAX_SALVAGED:
        return None
    records: list[Element] = []
    unreadable = []
    for piece in pieces:
        record, end, _ = piece.partition("</lom>")
        try:
            records += parse_xml(f"{envelope[0]}<lom{record}{end}</{envelope[1]}>")
        except XmlError as error:
            unreadable.append(str(error))
    total = re.search(r"""cardinality=["'](\d+)""", envelope[0])
    return Results(records, count_in(total and total[1]), unreadable=unreadable)


def read_results(text: str | bytes) -> Results:
    """Raises `BadResults`, so that a target's error never passes for an empty list."""
    try:
        root = _root(text)
    except BadResults:
        if salvaged := _salvage(text.decode("utf-8", "replace") if isinstance(text, bytes) else text):
            return salvaged
        raise
    name = local_name(root).lower()
    if name in _LONE_RECORDS:
        return Results([root])
    children = list(root)
    if name == "error" or (len(children) == 1 and local_name(children[0]).lower() == "error"):
        words = excerpt(" ".join(root.itertext()))
        raise BadResults(f"the target returned an error in place of results: {words}", reported=True)
    if name not in _PLAIN_ENVELOPES:
        raise BadResults(f"expected a list of results, and found <{local_name(root)[:80]}>")
    in_envelope = children and children[-1].tag == ACCOUNT_TAG
    account = read_account(children.pop()) if in_envelope else _account_in_comment(text)
    if children and local_name(children[0]) in _PLRF_PARTS:
        return _read_plrf(root, account)
    if not children and (root.text or "").strip():
        raise BadResults(f"the target returned text in place of results: {excerpt(root.text or '')}")
    return Results(children, count_in(root.get("cardinality")), account=account)
