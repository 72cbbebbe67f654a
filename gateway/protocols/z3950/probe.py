"""Z39.50 servers seldom describe themselves, so the probe learns by searching."""

import asyncio
import re
from dataclasses import replace
from functools import partial

from gateway.model.members import RegisteredTarget
from gateway.protocols.probing.context import ProbeContext
from gateway.protocols.probing.report import FoundService
from gateway.protocols.z3950.association import Association
from gateway.protocols.z3950.charsets import encode_term, record_xml
from gateway.protocols.z3950.connector import Found as FoundRecords
from gateway.protocols.z3950.connector import description_of, hits_of
from gateway.protocols.z3950.endpoint import Endpoint, associate, options_of
from gateway.protocols.z3950.errors import Diagnosed, Z3950Error
from gateway.protocols.z3950.pqf import ANY, DATE, USE_ATTRIBUTES, USUAL_ATTRIBUTES, render_pqf
from gateway.protocols.z3950.yaz import YazMissing
from mappings.record import Record
from plql.tree import Clause
from registry.descriptions import Z3950Description

_INDEXES: dict[int, str | None] = {ANY: None} | {use: index for index, use in USE_ATTRIBUTES.items()}
_COMMON_WORDS = ("history", "historia", "the", "de", "la", "a", "1", "2000")
# The record syntax and element set, in the order tried. The last two are Zebra's names for XML.
_RECORD_FORMS = (("usmarc", "F"), ("xml", "marcxml"), ("xml", "dc"), ("xml", "F"))
_QUERY_CHARSETS = (
    "utf-8",
    "marc8",
    "windows-1252",
    "windows-1250",
    "iso-8859-2",
    "windows-1251",
    "windows-1257",
)
# Bib-1's ways of saying that the database is not there, or not open to us.
_NO_DATABASE = (23, 29, 109, 235, 236)
_RECORDS = 20


class _Searches:
    """Searches over one association, with what was sent and received noted for the report."""

    def __init__(self, visit: ProbeContext, association: Association) -> None:
        self._visit, self._association = visit, association

    async def run(self, clause: Clause, description: Z3950Description, count: int = 0) -> FoundRecords | None:
        """None where the target answers with a diagnostic about this search."""
        pqf = render_pqf(clause, description.query_charset)
        sent = f"Search {pqf.decode(errors='backslashreplace')}"
        sent += f", {count} records in {description.record_syntax} {description.element_set}" if count else ""
        try:
            read = partial(record_xml, charset=description.record_charset)
            found = await self._association.search(pqf, 0, count, read, options_of(description))
        except Diagnosed as error:
            self._visit.note(sent, str(error))
            if error.diagnostic.code in _NO_DATABASE or error.diagnostic.set_name == "ZOOM":
                raise
            return None
        self._visit.note(sent, f"{found[0]} hits")
        return found

    async def answered(self, description: Z3950Description, uses: tuple[int, ...]) -> tuple[int, ...]:
        trials = {
            use: Clause("2000", _INDEXES[use], ">=" if use == DATE else "=")
            for use in uses
            if use in _INDEXES
        }
        return tuple([use for use, clause in trials.items() if await self.run(clause, description)])

    async def common(self, description: Z3950Description) -> Clause | None:
        """A search that finds something."""
        for index in [_INDEXES[use] for use in (4, ANY) if use in description.use_attributes]:
            for word in _COMMON_WORDS:
                if (found := await self.run(Clause(word, index), description)) and found[0]:
                    return Clause(word, index)
        return None

    async def records(self, clause: Clause, description: Z3950Description) -> list[Record]:
        found, rulebook = await self.run(clause, description, _RECORDS), self._visit.node.rulebook
        hits = hits_of(found).hits if found else ()
        records = (rulebook.read(hit.element) for hit in hits if rulebook.detect(hit.element))
        return [record for record in records if record.values("Title")]

    async def charset(self, records: list[Record], description: Z3950Description) -> tuple[str, str | None]:
        """A title's word with a letter beyond ASCII, and the character set in which the target finds it."""
        words = (
            word
            for record in records
            for title in record.texts("Title")
            for word in re.findall(r"\w+", title)
        )
        word = next((word for word in words if not word.isascii()), "")
        index = _INDEXES[4 if 4 in description.use_attributes else ANY]
        for charset in dict.fromkeys((description.query_charset, *_QUERY_CHARSETS) if word else ()):
            try:
                encode_term(word, charset)
            except Z3950Error:
                continue
            if (
                found := await self.run(Clause(word, index), replace(description, query_charset=charset))
            ) and found[0]:
                return word, charset
        return word, None


async def _open(visit: ProbeContext, endpoint: Endpoint, description: Z3950Description) -> Association:
    async with asyncio.timeout(visit.node.settings.registry.probe_timeout):
        association = await associate(
            visit.node, endpoint, description, visit.credentials, trusted=visit.trusted
        )
    visit.note(f"Init {endpoint}", f"accepted by {association.server_name or 'a server with no name'}")
    return association


def _report_failure(visit: ProbeContext, error: Exception) -> None:
    fix = "Check the port, the database's name, and any user and password."
    visit.failed("Speaks Z39.50", str(error), "" if isinstance(error, YazMissing) else fix)


async def discover(visit: ProbeContext, address: str) -> FoundService | None:
    """The Z39.50 database at the address, with what searching it shows of its abilities."""
    endpoint = Endpoint.parse(address)
    try:
        association = await _open(visit, endpoint, Z3950Description())
        try:
            description = await _learn(visit, _Searches(visit, association))
        finally:
            association.close()
    except (Z3950Error, YazMissing) as error:
        _report_failure(visit, error)
        return None
    return (
        FoundService(str(endpoint), description, f"{endpoint.database} at {endpoint.host}")
        if description
        else None
    )


async def _learn(visit: ProbeContext, searches: _Searches) -> Z3950Description | None:
    description = Z3950Description()
    description = replace(description, use_attributes=await searches.answered(description, tuple(_INDEXES)))
    if not description.use_attributes:
        visit.failed(
            "Searches", "it refuses every Bib-1 use attribute that was tried", "Check the database's name."
        )
        return None
    clause = await searches.common(description)
    for syntax, element_set in _RECORD_FORMS:
        trial = replace(description, record_syntax=syntax, element_set=element_set)
        if clause and (records := await searches.records(clause, trial)):
            _, charset = await searches.charset(records, trial)
            return replace(trial, standard=records[0].standard, query_charset=charset or trial.query_charset)
    visit.warned("Sends records", "no record could be fetched and read, so MARC 21 is assumed")
    return description


async def examine(visit: ProbeContext, target: RegisteredTarget) -> None:
    """Check that the target searches, and does what its entry claims."""
    description = description_of(target)
    try:
        association = await _open(visit, Endpoint.parse(target.locations[0]), description)
        try:
            visit.passed("Speaks Z39.50", association.server_name)
            await _check(visit, _Searches(visit, association), description)
        finally:
            association.close()
    except (Z3950Error, YazMissing) as error:
        _report_failure(visit, error)


async def _check(visit: ProbeContext, searches: _Searches, description: Z3950Description) -> None:
    claimed = description.use_attributes or USUAL_ATTRIBUTES
    description = replace(description, use_attributes=await searches.answered(description, claimed))
    if refused := sorted(_INDEXES.keys() & set(claimed) - set(description.use_attributes)):
        visit.failed(
            "Use attributes", f"it refuses {refused}", "Index them, or take them out of the registry entry."
        )
    else:
        visit.passed("Use attributes", ", ".join(map(str, description.use_attributes)))
    clause = await searches.common(description)
    if clause is None:
        visit.warned(
            "Sends records", "none of a few common words finds a record", "Check that it is indexed."
        )
        return
    records = await searches.records(clause, description)
    if not records:
        form = f"{description.record_syntax} {description.element_set}"
        visit.failed(
            "Sends records", f"no record in {form} could be read", "Offer MARC 21, or name an XML form."
        )
        return
    if any("\ufffd" in title for record in records for title in record.texts("Title")):
        visit.warned(
            "Sends records", "some titles are garbled", "Name the records' character set in its entry."
        )
    else:
        visit.passed("Sends records", f"{len(records)} read as {records[0].standard}")
    word, charset = await searches.charset(records, description)
    if charset == description.query_charset:
        visit.passed("Query character set", f"{word!r} is found in {charset}")
    elif word:
        fix = f"Set its query character set to {charset}." if charset else "Name its query character set."
        visit.failed(
            "Query character set",
            f"its own title word {word!r} is not found in {description.query_charset}",
            fix,
        )
