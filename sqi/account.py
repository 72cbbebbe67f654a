"""The account of a federated answer: what each target did, and how far the count can be trusted.

SQI has no place for it, so it travels as one element in a namespace of its own.
"""

import re
from dataclasses import dataclass
from xml.sax.saxutils import escape, quoteattr

from mappings.safexml import Element
from sqi.soap.envelope import xml_safe

NAMESPACE = "urn:lodegate:sqi:account:1"
ACCOUNT_TAG = f"{{{NAMESPACE}}}account"


@dataclass(frozen=True, slots=True)
class TargetReport:
    """What one target was sent, and how it answered."""

    name: str
    status: str
    """`answered`, `skipped`, `timed_out` or `failed`."""
    hits: int | None = None
    sent: tuple[str, ...] = ()
    reason: str = ""
    lost: tuple[str, ...] = ()
    """The parts of the query's meaning that this target could not honour."""


@dataclass(frozen=True, slots=True)
class LateCopy:
    """A copy of a work that had already gone out in an earlier batch."""

    work: str
    target: str


@dataclass(frozen=True, slots=True)
class Account:
    """What the targets did for one page or batch."""

    targets: tuple[TargetReport, ...] = ()
    estimated: bool = False
    """The count is an estimate from the targets' own counts."""
    partial: bool = False
    """Some matches may be missing: a target failed, or a limit cut the search short."""
    notes: tuple[str, ...] = ()
    batch: int | None = None
    """In asynchronous mode, this batch's number, from 1."""
    last: bool = False
    late_copies: tuple[LateCopy, ...] = ()


def _tag(tag: str, content: str = "", **attributes: str | int | bool | None) -> str:
    written = "".join(
        f" {key}={quoteattr(str(value).lower() if isinstance(value, bool) else str(value))}"
        for key, value in attributes.items()
        if value is not None
    )
    return f"<{tag}{written}>{content}</{tag}>" if content else f"<{tag}{written}/>"


def _texts(tag: str, texts: tuple[str, ...]) -> str:
    return "".join(_tag(tag, escape(text)) for text in texts if text)


def write_account(account: Account) -> str:
    parts = [
        _tag(
            "target",
            _texts("sent", target.sent) + _texts("reason", (target.reason,)) + _texts("lost", target.lost),
            name=target.name,
            status=target.status,
            hits=target.hits,
        )
        for target in account.targets
    ]
    parts += [_tag("lateCopy", of=c.work, target=c.target) for c in account.late_copies]
    return xml_safe(
        _tag(
            "account",
            "".join(parts) + _texts("note", account.notes),
            xmlns=NAMESPACE,
            estimated=account.estimated,
            partial=account.partial,
            batch=account.batch,
            last=account.last if account.batch else None,
        )
    )


def count_in(text: str | None) -> int | None:
    """The number that a peer's attribute or element holds, if it holds one."""
    return int(text) if text and re.fullmatch(r"\s*[0-9]{1,18}\s*", text, re.ASCII) else None


def read_account(element: Element) -> Account:
    def texts(parent: Element, tag: str) -> tuple[str, ...]:
        return tuple(child.text or "" for child in parent.iterchildren(f"{{{NAMESPACE}}}{tag}"))

    return Account(
        targets=tuple(
            TargetReport(
                target.get("name", ""),
                target.get("status", ""),
                count_in(target.get("hits")),
                texts(target, "sent"),
                "".join(texts(target, "reason")),
                texts(target, "lost"),
            )
            for target in element.iterchildren(f"{{{NAMESPACE}}}target")
        ),
        estimated=element.get("estimated") == "true",
        partial=element.get("partial") == "true",
        notes=texts(element, "note"),
        batch=count_in(element.get("batch")),
        last=element.get("last") == "true",
        late_copies=tuple(
            LateCopy(copy.get("of", ""), copy.get("target", ""))
            for copy in element.iterchildren(f"{{{NAMESPACE}}}lateCopy")
        ),
    )
