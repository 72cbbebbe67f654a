"""Read an OAI-PMH request: which arguments each verb takes, datestamps, and resumption tokens."""

import base64
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Annotated

import msgspec

from gateway.doors.oai.source import OaiSelection


class OaiRequestError(Exception):
    """An OAI-PMH error to send to the harvester. `code` is one of the protocol's eight, such as badVerb."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(message)
        self.code = code


@dataclass(frozen=True, slots=True)
class _Verb:
    required: tuple[str, ...] = ()
    optional: tuple[str, ...] = ()
    resumable: bool = False


_LISTING = _Verb(("metadataPrefix",), ("from", "until", "set"), resumable=True)
_VERBS = {
    "Identify": _Verb(),
    "ListMetadataFormats": _Verb(optional=("identifier",)),
    "ListSets": _Verb(resumable=True),
    "GetRecord": _Verb(("identifier", "metadataPrefix")),
    "ListIdentifiers": _LISTING,
    "ListRecords": _LISTING,
}

# The response repeats the arguments, and its schema holds them to these forms.
_NAME = r"[A-Za-z0-9\-_.!~*'()]+"
_URI_CHARACTER = r"(?:[\w\-.!~*'();/?:@&=+$,]|%[0-9A-Fa-f]{2})"
_DATESTAMP = re.compile(r"\d{4}-\d\d-\d\d(T\d\d:\d\d:\d\dZ)?", re.ASCII)
_SYNTAX = {
    "metadataPrefix": (re.compile(_NAME), "a metadata prefix, such as oai_dc"),
    "set": (re.compile(rf"{_NAME}(:{_NAME})*"), "a setSpec from ListSets"),
    "from": (_DATESTAMP, "YYYY-MM-DD or YYYY-MM-DDThh:mm:ssZ"),
    "until": (_DATESTAMP, "YYYY-MM-DD or YYYY-MM-DDThh:mm:ssZ"),
    "identifier": (re.compile(rf"[A-Za-z][A-Za-z0-9+.-]*:(?!//){_URI_CHARACTER}+", re.ASCII), None),
    "resumptionToken": (re.compile(r"[ -~]+"), None),
}
_DAY = 86400


def read_arguments(pairs: Iterable[tuple[str, str]]) -> dict[str, str]:
    """Check the arguments against their verb, or raise badVerb or badArgument."""
    pairs = list(pairs)
    verbs = [value for name, value in pairs if name == "verb"]
    if len(verbs) != 1 or verbs[0] not in _VERBS:
        raise OaiRequestError("badVerb", f"give one verb, which is one of {', '.join(_VERBS)}")
    verb = _VERBS[verbs[0]]
    required, optional = verb.required, verb.optional
    resuming = verb.resumable and any(name == "resumptionToken" for name, _ in pairs)
    if resuming:
        required, optional = ("resumptionToken",), ()
    arguments: dict[str, str] = {}
    for name, value in pairs:
        if name in arguments:
            raise OaiRequestError("badArgument", f"{name} is given twice")
        if name not in ("verb", *required, *optional):
            beside = " beside a resumptionToken" if resuming else ""
            raise OaiRequestError("badArgument", f"{verbs[0]} takes no argument {name[:40]!a}{beside}")
        pattern, expected = _SYNTAX.get(name, (None, None))
        if pattern and expected and not pattern.fullmatch(value):
            raise OaiRequestError("badArgument", f"{name} must be {expected}")
        arguments[name] = value
    if missing := [name for name in required if not arguments.get(name)]:
        raise OaiRequestError("badArgument", f"{verbs[0]} needs {' and '.join(missing)}")
    return arguments


def repeatable(arguments: Mapping[str, str]) -> dict[str, str]:
    """The arguments that can be echoed in the response's `request` element without breaking its schema."""
    return {
        name: value
        for name, value in arguments.items()
        if name == "verb" or _SYNTAX[name][0].fullmatch(value)
    }


def read_selection(arguments: Mapping[str, str]) -> OaiSelection:
    """Read `from`, `until` and `set`, or raise badArgument."""
    first, last = arguments.get("from"), arguments.get("until")
    if first and last and len(first) != len(last):
        raise OaiRequestError("badArgument", "from and until must have the same granularity")
    if first and last and first > last:
        raise OaiRequestError("badArgument", "from is later than until")
    # `until` is inclusive, so the range ends after the whole of that day or second.
    return OaiSelection(
        since=_epoch_seconds(first) if first else None,
        before=_epoch_seconds(last) + (1 if "T" in last else _DAY) if last else None,
        set_spec=arguments.get("set"),
    )


def _epoch_seconds(datestamp: str) -> float:
    try:
        return datetime.fromisoformat(datestamp).replace(tzinfo=UTC).timestamp()
    except ValueError:
        raise OaiRequestError("badArgument", f"{datestamp} is not a date in the calendar") from None


class Resumption(msgspec.Struct, frozen=True, array_like=True):
    """The content of a resumption token: all that is needed to continue a list.

    Nothing is kept on the server, so any node can continue and tokens never expire. A token needs no signature,
    because access is checked again on each request.
    """

    prefix: str
    selection: OaiSelection
    after: str | None = None
    cursor: Annotated[int, msgspec.Meta(ge=0, le=2**53)] = 0

    def token(self) -> str:
        return base64.urlsafe_b64encode(msgspec.json.encode(self)).decode().rstrip("=")


def read_token(token: str) -> Resumption:
    try:
        return msgspec.json.decode(base64.urlsafe_b64decode(token + "=="), type=Resumption)
    except (ValueError, msgspec.DecodeError, RecursionError):
        raise bad_token() from None


def bad_token() -> OaiRequestError:
    return OaiRequestError(
        "badResumptionToken", "this is not a token that this repository gave; start the list again"
    )
