"""Tries an SQI target's languages, formats, methods and modes, trusting none of its setters."""

import asyncio
from collections.abc import Awaitable, Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field

from gateway.network.policy import http_url
from gateway.protocols.connector import TargetError
from gateway.protocols.probing.context import ProbeContext
from gateway.protocols.probing.samples import ABSENT_WORD, COMMON_WORDS, standard_among
from gateway.protocols.sqi.callbacks import Callbacks
from plql.languages import Language
from sqi.client import SqiClient, SqiSession, rest_search
from sqi.dialects import REST_SERVICE, service_name
from sqi.faults import Fault, SqiFault
from sqi.results import Results, read_results
from sqi.soap.interface import BadReply
from sqi.soap.transport import HttpReply, Transport

REFUSALS = (SqiFault, BadReply, TargetError)
SYNCHRONOUS, ASYNCHRONOUS = "synchronous", "asynchronous"

# For each language: the names that deployed targets give it, and a query that finds whatever holds the word
# in that language but not in a simpler one.
LANGUAGES: dict[Language, tuple[tuple[str, ...], str]] = {
    Language.CQL: (("cql",), f'cql.serverChoice = "{{}}" not {ABSENT_WORD}'),
    Language.PLQL2: ((Language.PLQL2.identifier, "plql2", "PLQL2"), f'"{{}}" or "{ABSENT_WORD}"'),
    Language.LUCENE: (("lucene", "LQS", "LUCENEQL"), f'+"{{}}" -{ABSENT_WORD}'),
    Language.PLQL1: ((Language.PLQL1.identifier, "plql1", "PLQL1"), '"{}"'),
    Language.LRE: (("lre", "LREQL"), '"{}"'),
    Language.PLQL0: ((Language.PLQL0.identifier, "plql0", "PLQL0"), '"{}"'),
    Language.VSQL: (("VSQL", "vsql"), "<simpleQuery><term>{}</term></simpleQuery>"),
}
# Queries that find nothing when they are understood, given a word that finds something and one that does not.
_CONTROLS = {
    Language.CQL: "{0} not {0}",
    Language.PLQL2: '"{0}" and ("{1}" or "{1}")',
    Language.LUCENE: "+{0} -{0}",
    Language.PLQL0: '"{0}" and "{1}"',
    Language.VSQL: "<simpleQuery><term>{1}</term></simpleQuery>",
}
_FORMATS = {
    "ilox": ("ilox",),
    "lom": ("lom", "LOM", "http://ltsc.ieee.org/xsd/LOM", "LOM-ES", "STRICT_LRE"),
    "mods": ("mods",),
    "datacite": ("datacite",),
    "dc": ("dc", "oai_dc"),
}
_UNKNOWN_NAME = "urn:lodegate:no-such-name"
PAGE_SIZE = 2


def transport_for(visit: ProbeContext) -> Transport:
    """An SQI transport whose calls the probe records."""

    async def exchange(method: str, url: str, body: bytes | None, headers: Mapping[str, str]) -> HttpReply:
        address = http_url(url).extend_query(visit.credentials.parameters)
        reply = await visit.request(method, address, headers=headers, data=body)
        return HttpReply(reply.status, reply.body, reply.headers.get("Content-Type", ""))

    return exchange


@dataclass(slots=True)
class Trials:
    """`session` is None for ARIADNE's REST binding. Calls raise one of `REFUSALS`."""

    visit: ProbeContext
    address: str
    session: SqiSession | None = None
    mode: str = SYNCHRONOUS
    methods: list[str] = field(default_factory=list)
    _language: str = ""
    _format: str = ""

    @classmethod
    async def open(cls, visit: ProbeContext, client: SqiClient, address: str) -> "Trials":
        credentials = visit.credentials
        if service_name(address) == REST_SERVICE:
            return cls(visit, address)
        if credentials.session:
            return cls(visit, address, client.session(credentials.session))
        if not credentials.user:
            return cls(visit, address, await client.create_anonymous_session())
        session = await client.create_session(credentials.user, credentials.password)
        visit.keep_secret(session.identifier)
        return cls(visit, address, session)

    async def close(self) -> None:
        if self.session and not self.visit.credentials.session:
            with suppress(*REFUSALS):
                await self.session.destroy()

    async def use(self, language: str = "", results_format: str = "") -> None:
        if self.session and language:
            await self.session.set_query_language(language)
        if self.session and results_format:
            await self.session.set_results_format(results_format)
        self._language, self._format = language or self._language, results_format or self._format

    async def ask(self, statement: str, start: int = 1) -> Results:
        if self.session is None:
            options = {"language": self._language or "plql1", "results_format": self._format or "lom"}
            return await rest_search(
                self.address, transport_for(self.visit), statement, start=start, size=PAGE_SIZE, **options
            )
        if self.mode == ASYNCHRONOUS:
            return await self.ask_asynchronously(statement)
        try:
            return await self.session.search(statement, start)
        except SqiFault as error:
            if error.fault in (Fault.NO_MORE_RESULTS, Fault.INVALID_START_RESULT):
                return Results()
            raise

    async def ask_asynchronously(self, statement: str) -> Results:
        """The first results that the target brings to our listener."""
        assert self.session is not None
        callbacks, seconds = self.visit.node.part(Callbacks), self.visit.node.settings.registry.probe_timeout
        await self.session.set_source_location(await callbacks.address_for(self.address))
        async with callbacks.expect(seconds) as (query_id, arrivals):
            await self.session.asynchronous_query(statement, query_id)
            try:
                return read_results(await asyncio.wait_for(arrivals.get(), seconds))
            except TimeoutError:
                raise TargetError("garbled", f"it did not call the listener within {seconds:g} s") from None

    async def works(self, method: str, call: Callable[[SqiSession], Awaitable[object]]) -> bool:
        """Whether the target has the method. Those that it has are kept in `methods`."""
        with suppress(*REFUSALS):
            if self.session:
                await call(self.session)
                self.methods.append(method)
        return method in self.methods

    async def sample(self, templates: tuple[str, ...]) -> tuple[str, str | None, Results]:
        """A query template that works as the session stands, a word that finds records if any does, and those."""
        errors, empty = [], []
        for template in templates:
            try:
                for word in COMMON_WORDS:
                    if (results := await self.ask(template.format(word))).records:
                        return template, word, results
                empty.append(template)
            except REFUSALS as error:
                errors.append(error)
        if not empty:
            raise errors[0]
        return empty[0], None, Results()

    async def _try(self, statement: str, language: str = "", results_format: str = "") -> Results | None:
        try:
            await self.use(language, results_format)
            return await self.ask(statement)
        except REFUSALS:
            return None

    async def languages(self, baseline: str, word: str | None) -> dict[Language, str]:
        """The languages that work, best first, each with the target's name for it."""
        # Agrega's setters fail silently, and others accept any name and go on in their only language.
        honest = await self._try(baseline, language=_UNKNOWN_NAME) is None
        found = {}
        for language, (names, template) in LANGUAGES.items():
            for name in names if honest or (word and language in _CONTROLS) else ():
                results = await self._try(template.format(word or ABSENT_WORD), language=name)
                if results is None or (word and not results.records):
                    continue
                # A target that merely looks for any of the words passes the sample query, and fails this one.
                control = None if honest else await self._try(_CONTROLS[language].format(word, ABSENT_WORD))
                if honest or (control is not None and not control.records):
                    found[language] = name
                    break
        return found

    async def formats(self, statement: str, has_records: bool) -> dict[str, str]:
        """The formats that work, by standard, each with the target's name for it."""
        if not has_records and await self._try(statement, results_format=_UNKNOWN_NAME) is not None:
            return {}
        found = {}
        for standard, names in _FORMATS.items():
            for name in names:
                results = await self._try(statement, results_format=name)
                if results is not None and (
                    not has_records or standard_among(self.visit, results.records) == standard
                ):
                    found[standard] = name
                    break
        return found
