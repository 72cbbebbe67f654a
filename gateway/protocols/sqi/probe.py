"""Finds an SQI service from a WSDL or an endpoint, and checks a registered one."""

from collections.abc import Awaitable, Callable
from contextlib import suppress
from dataclasses import replace

from gateway.model.members import RegisteredTarget
from gateway.network.errors import AddressRefused, NetworkError
from gateway.network.policy import http_url
from gateway.protocols.probing.context import ProbeContext
from gateway.protocols.probing.report import FoundService
from gateway.protocols.probing.samples import (
    ABSENT_WORD,
    OVERCLAIM_FIX,
    check_records,
    same_record,
    standard_among,
    warn_of_no_sample,
)
from gateway.protocols.sqi.trials import (
    ASYNCHRONOUS,
    LANGUAGES,
    PAGE_SIZE,
    REFUSALS,
    SYNCHRONOUS,
    Trials,
    transport_for,
)
from gateway.protocols.sqi.wsdl import Wsdl, read_wsdl
from plql.languages import Language, find_language
from registry.abilities import MATCH_ALL, sqi_format, sqi_language
from registry.descriptions import SqiDescription
from sqi.client import SqiClient
from sqi.dialects import CEN, DIALECTS, dialect_at, service_name
from sqi.faults import Fault, SqiFault
from sqi.results import Results

_SQI_OPERATIONS = {"createAnonymousSession", "createSession", "synchronousQuery", "asynchronousQuery"}
_DEFAULT_TEMPLATES = (LANGUAGES[Language.VSQL][1], "{}")
_CREDENTIALS_FIX = "Give a user and password, or a fixed session identifier, that the target accepts."


def _client(visit: ProbeContext, description: SqiDescription, address: str) -> SqiClient:
    dialect = DIALECTS.get(description.dialect) or dialect_at(address)
    sessions = description.session_service if address == description.query_service else ""
    return SqiClient(address, transport_for(visit), session_address=sessions or None, dialect=dialect)


def _candidates(address: str, wsdl: Wsdl | None) -> list[SqiDescription]:
    """Where the services may be. The typed address comes first, since WSDLs often name a stale one."""
    typed = http_url(address)
    endpoint = typed.with_query([pair for pair in typed.query.items() if pair[0].lower() != "wsdl"])
    stated = wsdl.addresses if wsdl else []
    own = [] if wsdl and typed.suffix.lower() in (".wsdl", ".xml") else [str(endpoint)]
    guessed = [str(endpoint / CEN.query_service)] if not (wsdl or endpoint.query or endpoint.suffix) else []
    found = []
    for location in (*own, *stated, *guessed):
        dialect = dialect_at(location, wsdl.namespace if wsdl else "")
        queries = dialect.sibling(location) if service_name(location) == dialect.session_service else location
        others = [] if location in own else stated
        for sessions in (dialect.sibling(queries), *others):
            found.append(
                SqiDescription(session_service=sessions, query_service=queries, dialect=dialect.name)
            )
    return list(dict.fromkeys(found))


async def _first_sample(trials: Trials) -> tuple[str, str | None, Results]:
    await trials.works("setResultsSetSize", lambda session: session.set_results_set_size(PAGE_SIZE))
    try:
        return await trials.sample(_DEFAULT_TEMPLATES)
    except SqiFault as error:
        if error.fault is not Fault.QUERY_MODE_NOT_SUPPORTED:
            raise
    trials.mode = ASYNCHRONOUS
    return await trials.sample(_DEFAULT_TEMPLATES)


async def _describe(trials: Trials, described: SqiDescription) -> SqiDescription:
    visit = trials.visit
    template, word, sample = await _first_sample(trials)
    if word is None:
        warn_of_no_sample(visit)
    languages = await trials.languages(template.format(word or ABSENT_WORD), word)
    match_all = ""
    if languages:
        best = next(iter(languages))
        template = LANGUAGES[best][1]
        await trials.use(language=languages[best])
        with suppress(*REFUSALS):
            if best in MATCH_ALL and (everything := await trials.ask(MATCH_ALL[best])).records:
                match_all, sample = MATCH_ALL[best], sample if word else everything
    statement = template.format(word or ABSENT_WORD)
    formats = await trials.formats(statement, word is not None)
    await trials.use(results_format=next(iter(formats.values()), ""))
    # A fixed session outlives the probe, and would keep these caps.
    if not visit.credentials.session:
        await trials.works("setMaxDuration", lambda session: session.set_max_duration(10_000))
        await trials.works("setMaxQueryResults", lambda session: session.set_max_query_results(100))
    setters = ("setQueryLanguage",) * bool(languages) + ("setResultsFormat",) * bool(formats)
    modes, shared = [trials.mode], (*setters, *trials.methods)
    if trials.mode == SYNCHRONOUS:
        await trials.works("getTotalResultsCount", lambda session: session.get_total_results_count(statement))
        with suppress(*REFUSALS):
            if trials.session:
                await trials.ask_asynchronously(statement)
                modes.append(ASYNCHRONOUS)
    return replace(
        described,
        modes=tuple(modes),
        # With none proven, what worked unasked is all that is known.
        query_languages=tuple(languages.values()) or (("plql0",) if template == "{}" else ()),
        result_formats=tuple(formats.values()),
        synchronous_methods=(*setters, *trials.methods, "synchronousQuery") * (SYNCHRONOUS in modes),
        asynchronous_methods=(*shared, "setSourceLocation", "asynchronousQuery") * (ASYNCHRONOUS in modes),
        standard=standard_among(visit, sample.records),
        match_all=match_all,
    )


async def _try_candidate(visit: ProbeContext, candidate: SqiDescription) -> FoundService:
    address, credentials = candidate.query_service, visit.credentials
    candidate = replace(candidate, anonymous=not (credentials.user or credentials.session))
    trials = await Trials.open(visit, _client(visit, candidate, address), address)
    try:
        return FoundService(address, await _describe(trials, candidate))
    except SqiFault as error:
        # Only an SQI target faults this way. Its searches may work later, as a gateway's with no target up yet.
        if error.fault is not Fault.METHOD_FAILURE or credentials.session:
            raise
        visit.warned("Searches", f"a search failed, so the entry is not verified: {error}")
        return FoundService(address, candidate)
    finally:
        await trials.close()


async def discover(visit: ProbeContext, address: str) -> FoundService | None:
    """The SQI service at the address, or the one that a WSDL there describes."""
    typed = http_url(address)
    names_wsdl = "wsdl" in typed.query_string.lower() or typed.suffix.lower() in (".wsdl", ".xml")
    wsdl = await read_wsdl(visit, address if names_wsdl or typed.query else f"{address}?wsdl")
    if wsdl and wsdl.operations and wsdl.operations.isdisjoint(_SQI_OPERATIONS):
        visit.failed("Describes itself", "its WSDL has none of SQI's operations")
        return None
    candidates, errors = _candidates(address, wsdl), []
    for candidate in candidates:
        try:
            return await _try_candidate(visit, candidate)
        except AddressRefused:
            raise
        except (*REFUSALS, NetworkError) as error:
            errors.append(error)
            # An SQI service has answered, so the credentials are not to be tried on any other.
            if isinstance(error, SqiFault) and error.fault is not Fault.UNDEFINED:
                break
    error_told = next(
        (each for each in reversed(errors) if isinstance(each, SqiFault)), errors[0] if errors else None
    )
    if visit.insist and candidates:
        visit.warned("Searches", f"a search failed, so the entry is not verified: {error_told}")
        return FoundService(candidates[0].query_service, candidates[0])
    if isinstance(error_told, SqiFault) and error_told.fault is not Fault.UNDEFINED:
        visit.failed("Opens a session", str(error_told), _CREDENTIALS_FIX)
    elif unanswered := next((each for each in errors if isinstance(each, NetworkError)), None):
        raise unanswered
    else:
        detail = "the answer is not SQI's" if errors else "its WSDL gives no address"
        visit.failed("Opens a session", detail, "Give the query service's address, or its WSDL's.")
    return None


async def _check_pages(trials: Trials, statement: str, first: Results) -> None:
    visit = trials.visit
    if len(first.records) < 2 or trials.mode != SYNCHRONOUS:
        return
    second = await trials.ask(statement, 2)
    if second.records and same_record(first.records[1], second.records[0]):
        visit.passed("Pages", "startResult 2 gives the second result")
    else:
        visit.failed(
            "Pages",
            "startResult 2 does not give the second result",
            "Count startResult from 1, in one order.",
        )
    if await trials.works("getTotalResultsCount", lambda session: session.get_total_results_count(statement)):
        visit.passed("Counts results")
    elif first.total is None:
        visit.warned(
            "Counts results", "it gives no count, so totals are estimates", "Implement getTotalResultsCount."
        )


async def _check_searching(trials: Trials, description: SqiDescription) -> None:
    visit, (name, language) = trials.visit, sqi_language(description)
    await trials.use(name, sqi_format(description, visit.node.rulebook).name)
    await trials.works("setResultsSetSize", lambda session: session.set_results_set_size(PAGE_SIZE))
    template, word, sample = await trials.sample((LANGUAGES[language][1],))
    if (await trials.ask(template.format(ABSENT_WORD))).records:
        visit.failed("Searches", "a made-up word finds records", "Return only records that match.")
    else:
        visit.passed("Searches", f"a {trials.mode} query in {language} works")
    if word is None:
        warn_of_no_sample(visit)
    else:
        check_records(visit, sample.records)
        await _check_pages(trials, template.format(word), sample)
    await _check_claims(trials, description, word or ABSENT_WORD)


async def _check_claim(
    trials: Trials, check: str, language: str, statement: str, ask: Callable[[str], Awaitable[Results]]
) -> None:
    try:
        await trials.use(language)
        await ask(statement)
    except REFUSALS as error:
        trials.visit.warned(check, str(error), OVERCLAIM_FIX)
    else:
        trials.visit.passed(check)


async def _check_claims(trials: Trials, description: SqiDescription, word: str) -> None:
    for name in description.query_languages:
        if (language := find_language(name)) in LANGUAGES:
            await _check_claim(
                trials, f"Language {name}", name, LANGUAGES[language][1].format(word), trials.ask
            )
    name, language = sqi_language(description)
    # Searches may be sharing a fixed session, so it is left in their language.
    await trials.use(name)
    if ASYNCHRONOUS in description.modes and trials.session:
        await _check_claim(
            trials, "Calls back", name, LANGUAGES[language][1].format(word), trials.ask_asynchronously
        )


async def examine(visit: ProbeContext, target: RegisteredTarget) -> None:
    """Check that the target searches, and does what its entry claims."""
    description, address = target.description, target.locations[0]
    assert isinstance(description, SqiDescription)
    try:
        trials = await Trials.open(visit, _client(visit, description, address), address)
    except REFUSALS as error:
        fix = (
            _CREDENTIALS_FIX
            if isinstance(error, SqiFault)
            else "Check the session service's address in the entry."
        )
        visit.failed("Opens a session", str(error), fix)
        return
    visit.passed("Opens a session", "" if trials.session else "the REST binding needs none")
    trials.mode = SYNCHRONOUS if SYNCHRONOUS in description.modes else ASYNCHRONOUS
    try:
        await _check_searching(trials, description)
    except REFUSALS as error:
        visit.failed("Searches", str(error), "Check the entry's query service, languages and formats.")
    finally:
        await trials.close()
