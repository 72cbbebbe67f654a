"""Finds a search API from its own address or its site's home page, and checks one against its profile."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from yarl import URL

from gateway.model.members import RegisteredTarget
from gateway.network import HttpReply, NetworkError
from gateway.network.policy import http_url
from gateway.protocols.connector import TargetError
from gateway.protocols.probing.context import ProbeContext
from gateway.protocols.probing.report import FoundService
from gateway.protocols.probing.samples import ABSENT_WORD, same_record, warn_of_no_sample
from gateway.protocols.webapi.checks import check_service, unusable
from gateway.protocols.webapi.loading import ProfileError, Profiles
from gateway.protocols.webapi.opensearch import OPENSEARCH, SearchTemplate, read_description
from gateway.protocols.webapi.profile import Profile, paging_style
from gateway.protocols.webapi.recognition import Page, locations_of, recognised
from gateway.protocols.webapi.trials import Trials
from mappings.safexml import XmlError, parse_xml
from plql import Boolean, Clause
from registry.descriptions import WebApiDescription

_DESCRIPTION_TYPE = "opensearchdescription"
_MOST_PROFILES, _MOST_DESCRIPTIONS = 3, 3


async def discover(visit: ProbeContext, address: str) -> FoundService | None:
    """The service whose profile was given, or else one that a profile's signs or an OpenSearch description show."""
    typed, given = http_url(address), visit.given
    headers = {"Authorization": f"Basic {visit.credentials.basic}"} if visit.credentials.user else {}
    reply = await visit.request("GET", typed, headers=headers)
    page, failures = Page.of(reply), list[TargetError]()
    if not _may_call(visit, typed, page.address):
        page = Page(typed)
    for description, profile, location in _candidates(visit, typed, page):
        try:
            await _verify(Trials(visit, profile, location))
        except TargetError as error:
            tried = f"as {profile.label or description.service}, {error} (sent: {visit.last_sent})"
            failures.append(TargetError(error.kind, tried))
        else:
            return FoundService(location, description, page.title if reply.status == 200 else profile.label)
    if given is None or given == WebApiDescription(OPENSEARCH):
        try:
            if found := await _by_description(visit, typed, reply, page):
                return found
        except TargetError as error:
            failures.append(error)
    if failures:
        # A guess at the wrong place fails with 404, which says less than any other failure.
        failure = min(failures, key=lambda each: "status 404" in str(each))
        visit.failed("Searches", str(failure), _fix(failure))
    else:
        visit.failed(
            "Is recognised",
            "it is no search API that a profile describes",
            "To describe one, write a profile.",
        )
    return None


def _fix(error: TargetError) -> str:
    if "refuses access" in str(error) or "no token" in str(error):
        return "Give the service's key, or a user and password."
    if "has nothing at" in str(error) or "find no title" in str(error):
        return "Compare response.hits and the rules' paths with the answer."
    return (
        "Try again later." if error.kind == "resting" else "Check the address against the profile's request."
    )


def _may_call(visit: ProbeContext, typed: URL, other: URL) -> bool:
    """The operator's trust and the target's credentials are for the host that was typed."""
    return other.scheme in ("http", "https") and (
        other.host == typed.host or not (visit.trusted or visit.credentials)
    )


def _candidates(
    visit: ProbeContext, typed: URL, page: Page
) -> Iterator[tuple[WebApiDescription, Profile, str]]:
    known = visit.node.part(Profiles)
    profiles: dict[WebApiDescription, Profile] = {}
    if visit.given == WebApiDescription(OPENSEARCH):
        return
    if isinstance(visit.given, WebApiDescription):
        profiles[visit.given] = known.of(visit.given)
    else:
        sound = {}
        for name in (each for each in known.names if each != OPENSEARCH):
            try:
                sound[name] = known.named(name)
            except ProfileError as error:
                visit.warned("Profiles", f"the profile {name} was passed over: {error}")
        profiles = {
            WebApiDescription(name): sound[name] for name in recognised(sound, typed, page)[:_MOST_PROFILES]
        }
    for description, profile in profiles.items():
        for location in locations_of(profile, typed, page):
            if _may_call(visit, typed, location) or str(location) == profile.recognise.address:
                yield description, profile, str(location)


async def _verify(trials: Trials) -> None:
    """Raises `TargetError` unless the service answers in the profile's form, with records that its rules read."""
    absent = await trials.search(Clause(ABSENT_WORD))
    # If `response.hits` stops at the object around the list, every answer seems to hold one record.
    if absent.hits and (problem := unusable(trials, absent)):
        raise TargetError("garbled", problem)
    if absent.hits or absent.total:
        raise TargetError("garbled", "it finds records for a made-up word, so it does not read the query")
    if (sample := await trials.sample()) is None:
        warn_of_no_sample(trials.visit)
    elif problem := unusable(trials, sample[1]):
        raise TargetError("garbled", problem)


async def _by_description(
    visit: ProbeContext, typed: URL, reply: HttpReply, page: Page
) -> FoundService | None:
    template = _template_in(reply)
    for link in list(page.linked("search", _DESCRIPTION_TYPE))[:_MOST_DESCRIPTIONS]:
        if template is None and _may_call(visit, typed, link):
            # Most pages that have a description offer only their own HTML search in it.
            with suppress(NetworkError, TargetError):
                template = _template_in(await visit.request("GET", link))
    if template is None:
        return None
    if not _may_call(visit, typed, http_url(template.location)):
        raise TargetError(
            "refused", f"its OpenSearch description names another host, {URL(template.location).host}"
        )
    template = await _with_habits(visit, template)
    await _verify(_trials_of(visit, template))
    description = WebApiDescription(OPENSEARCH, template.definition())
    return FoundService(template.location, description, template.title, template.contact)


def _template_in(reply: HttpReply) -> SearchTemplate | None:
    try:
        return read_description(parse_xml(reply.body))
    except XmlError:
        return None
    except ValueError as error:
        raise TargetError("refused", str(error)) from None


def _trials_of(visit: ProbeContext, template: SearchTemplate) -> Trials:
    try:
        return Trials(
            visit, visit.node.part(Profiles).read(template.definition(), "its template"), template.location
        )
    except ProfileError as error:
        raise TargetError("refused", str(error)) from None


async def _with_habits(visit: ProbeContext, template: SearchTemplate) -> SearchTemplate:
    """OpenSearch does not say what several words mean, and DSpace counts from 0 without saying so."""
    trials = _trials_of(visit, template)
    if template.first == 1 and paging_style(trials.profile) == "offset":
        from_zero = _trials_of(visit, replace(template, first=0))
        with suppress(TargetError):
            if sample := await from_zero.sample():
                early, late = sample[1].hits, (await trials.search(sample[0])).hits
                if early and not (late and same_record(early[0].element, late[0].element)):
                    template, trials = replace(template, first=0), from_zero
    if (sample := await trials.sample()) is None:
        return template
    word, absent = sample[0], Clause(ABSENT_WORD)
    if await trials.finds(Boolean("and", (word, absent))):
        return template
    # Words that are taken as a phrase would lose matches, so such a service is sent one word.
    every_word = (await trials.search(Boolean("and", (word, word)))).total == sample[1].total
    return replace(template, query="any_word = false" if every_word else 'any_word = false\nand = ""')


async def examine(visit: ProbeContext, target: RegisteredTarget) -> None:
    """Check the target's profile, and then the service against it."""
    assert isinstance(target.description, WebApiDescription)
    try:
        profile = visit.node.part(Profiles).of(target.description)
    except ProfileError as error:
        return visit.failed(
            "Has a sound profile", str(error), "Correct the profile, and add the address again."
        )
    visit.passed("Has a sound profile", profile.label or target.description.service)
    try:
        return await check_service(Trials(visit, profile, target.locations[0]))
    except TargetError as error:
        return visit.failed("Searches", str(error), _fix(error))
