"""The result formats, their identifiers, and the envelope that each puts around its records."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from xml.sax.saxutils import escape

from sqi.account import Account, write_account
from sqi.soap.envelope import xml_safe

PLRF = "http://www.prolearn-project.org/PLRF/"
STRICT_LRE = "http://fire.eun.org/xsd/strictLreResults-1.0"
# ARIADNE's harvester takes the first quoted value on the envelope's line for the count.
_DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n'
_PLRF_NAME = re.compile(
    rf"(?:{re.escape(PLRF)}|.*/PLQLRES/|plrf/?)([0-3])(?:/([^/]+)(?:/.*)?)?/?", re.IGNORECASE
)


@dataclass(frozen=True, slots=True)
class ResultsFormat:
    """What `setResultsFormat` chooses: a standard for the records, and an envelope around them."""

    name: str
    standard: str
    """The standard that its records are in."""
    envelope: str = "results"
    aliases: tuple[str, ...] = ()
    level: int | None = None
    """In PLRF: 0 holds the count, 1 also the URIs, 2 also the records, 3 also their ranking values."""

    @property
    def holds_records(self) -> bool:
        return self.level is None or self.level >= 2


_ILOX_NAMESPACES = (
    "http://www.imsglobal.org/xsd/imsloilox_v1p0",
    "http://www.imsglobal.org/xsd/lodeilox_v1p0/digital_LO",
)
_DC_NAMESPACES = ("http://purl.org/dc/elements/1.1/", "http://www.openarchives.org/OAI/2.0/oai_dc/")
FORMATS = (
    ResultsFormat("ilox", "ilox", aliases=("oai_ilox", *_ILOX_NAMESPACES)),
    ResultsFormat("lom", "lom", aliases=("oai_lom", "http://ltsc.ieee.org/xsd/LOM")),
    ResultsFormat("lom-es", "lom", "uncounted", aliases=("lomes", "lom_es")),
    ResultsFormat(
        "strict_lre", "lom", "strictLre", aliases=("lre", "strictLre", "strictLreResults", STRICT_LRE)
    ),
    ResultsFormat("dc", "dc", aliases=("oai_dc", "dublin core", *_DC_NAMESPACES)),
    ResultsFormat("mods", "mods", aliases=("http://www.loc.gov/mods/v3",)),
    ResultsFormat("datacite", "datacite", aliases=("http://datacite.org/schema/kernel-4",)),
)
_BY_NAME = {name.lower().rstrip("/"): known for known in FORMATS for name in (known.name, *known.aliases)}


def find_format(identifier: str) -> ResultsFormat | None:
    """The format that a URI or short name stands for, in any letter case."""
    identifier = identifier.strip()
    if plrf := _PLRF_NAME.fullmatch(identifier):
        held = _BY_NAME.get((plrf[2] or "lom").lower())
        if held is None:
            return None
        return ResultsFormat(f"{PLRF}{plrf[1]}/{held.standard}", held.standard, "plrf", level=int(plrf[1]))
    return _BY_NAME.get(identifier.lower().rstrip("/"))


@dataclass(frozen=True, slots=True)
class Result:
    """One work in a list. Only PLRF shows `uri` and `score`."""

    record: str = ""
    """The record as XML that declares its own namespaces. Empty where the format holds none."""
    uri: str = ""
    score: float = 0.0


@dataclass(frozen=True, slots=True)
class ResultList:
    """One page or batch, ready for `write_results`. `total` counts the whole query."""

    results: Sequence[Result]
    total: int
    start: int = 1
    """The position of the first result in the whole list."""
    query_language: str = ""
    ranking_method: str = ""
    account: Account | None = None


def _records(listed: ResultList) -> str:
    return "".join(result.record for result in listed.results)


def _plrf(results_format: ResultsFormat, listed: ResultList, account: str) -> str:
    level = results_format.level or 0
    parts = [
        f'<Results xmlns="{PLRF}"><ResultInfo><ResultLevel>{results_format.name}</ResultLevel>'
        f"<QueryMethod>{escape(listed.query_language)}</QueryMethod><Cardinality>{listed.total}</Cardinality>"
    ]
    if level == 3:
        parts.append(f"<RankingMethod>{escape(listed.ranking_method)}</RankingMethod>")
    parts.append("</ResultInfo>")
    for position, result in enumerate(listed.results if level else (), listed.start):
        rank = f' rankingValue="{round(100 * result.score)}"' if level == 3 else ""
        # A record in no namespace must not fall into PLRF's.
        metadata = f'<p:Metadata xmlns:p="{PLRF}" xmlns="">{result.record}</p:Metadata>'
        if re.match(r"<[^>]*\sxmlns=|<[\w.-]+:", result.record):
            metadata = f"<Metadata>{result.record}</Metadata>"
        uri = xml_safe(escape(result.uri))
        parts.append(
            f'<Record position="{position}"{rank}><URI>{uri}</URI>{metadata * (level >= 2)}</Record>'
        )
    return f"{''.join(parts)}{account}</Results>"


_Writer = Callable[[ResultsFormat, ResultList, str], str]
# Each envelope's writer, and whether it has room for the account of targets.
_ENVELOPES: dict[str, tuple[_Writer, bool]] = {
    "results": (
        lambda _, r, account: f'<results cardinality="{r.total}">{_records(r)}{account}</results>',
        True,
    ),
    "uncounted": (lambda _, r, account: f"<results>{_records(r)}</results>", False),
    "strictLre": (
        lambda _, r, account: f'<strictLreResults xmlns="{STRICT_LRE}">{_records(r)}</strictLreResults>',
        False,
    ),
    "plrf": (_plrf, True),
}


def write_results(results_format: ResultsFormat, listed: ResultList, *, only_records: bool = False) -> str:
    """The string that a query returns.

    The account is the envelope's last child. Where there is no room for it, or the client expects
    `only_records`, a partial answer or a batch still carries it, as a comment after the envelope.
    """
    write, has_room = _ENVELOPES[results_format.envelope]
    account = listed.account
    if account is not None and has_room and not only_records:
        return _DECLARATION + write(results_format, listed, write_account(account))
    remark = ""
    if account is not None and (account.partial or account.batch):
        remark = f"\n<!--{write_account(account).replace('--', '-&#45;')}-->"
    return _DECLARATION + write(results_format, listed, "") + remark
