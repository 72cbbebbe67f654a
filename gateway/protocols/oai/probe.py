"""Finds and examines an OAI-PMH repository, from its base address or from the home page of its site."""

import dataclasses
import html
import re
import shlex
import time
from collections.abc import AsyncGenerator
from contextlib import aclosing, suppress

from yarl import URL

from gateway.model.members import RegisteredTarget
from gateway.network import NetworkError
from gateway.protocols.oai.client import OaiClient, base_of
from gateway.protocols.oai.datestamps import read_datestamp
from gateway.protocols.oai.formats import (
    REQUIRED_PREFIX,
    compare_formats,
    prefix_in_use,
    richest_first,
    sample,
)
from gateway.protocols.oai.responses import HarvestError, Identity, OaiError, formats_of, identity_of, page_of
from gateway.protocols.oai.yields import fuller_concepts
from gateway.protocols.probing.context import ProbeContext
from gateway.protocols.probing.report import FoundService
from registry.descriptions import OaiDescription, OaiFormat

# Where each kind of site keeps the service, relative to its root.
_PATHS = {
    "dspace": ("server/oai/request", "oai/request", "dspace-oai/request"),
    "eprints": ("cgi/oai2",),
    "open journal systems": ("oai", "index.php/index/oai"),
    "bepress": ("do/oai/",),
    "invenio": ("oai2d",),
}
# What follows a site's root in the address of one of its pages.
_PAGE = re.compile(
    r"/(?:index(?:\.html?)?|home|xmlui|jspui|about|(?:handle|issue|article|view|communities)/.*)/?$"
)
_LINK = re.compile(r"""(?:href|content)\s*=\s*["']([^"'<>\s]{1,500})["']""", re.IGNORECASE)
_SERVICE_LINK = re.compile(r"/oai(?:2d?|-?pmh|/request)?/?(?:\?|$)|[?&]verb=Identify", re.IGNORECASE)
# OJS names the journal's own root in the links to its pages and feeds.
_JOURNAL_LINK = re.compile(r"(.+?)/(?:issue/(?:archive|current)|about|gateway/plugin/.*)/?$")
_MAX_LINKS = 4
_PAGE_BYTES = 512 * 1024
_CLOCK_TOLERANCE = 300
# Changing format makes a new version of every record, so it must gain about one concept a record.
_WORTH_A_CHANGE = 1.0
_CONCEPTS_NAMED = 6


def _client(visit: ProbeContext, address: str) -> OaiClient:
    settings = visit.node.settings
    timeout = settings.registry.probe_timeout
    impatient = dataclasses.replace(settings.harvest, retries=0, timeout=timeout, max_wait=timeout)
    return OaiClient(visit.request, (address,), visit.credentials, impatient)


async def discover(visit: ProbeContext, address: str) -> FoundService | None:
    """The repository at the address, or at one of the places where its site may keep it."""
    first_failure = ""
    async with aclosing(_candidates(visit, address)) as candidates:
        async for base in candidates:
            client = _client(visit, base)
            try:
                identity = await client.ask("Identify", identity_of)
            except HarvestError as error:
                first_failure = first_failure or str(error)
            else:
                return await _describe(visit, client, identity, URL(address))
    if visit.insist:
        visit.warned("Identify", first_failure, "Harvests fail until the address answers ?verb=Identify.")
        return FoundService(str(base_of(address)), OaiDescription())
    fix = "Give the base address, the one that answers ?verb=Identify."
    visit.failed("Identify", f"{first_failure}; nor is OAI-PMH at the usual places of that site", fix)
    return None


async def _candidates(visit: ProbeContext, address: str) -> AsyncGenerator[str, None]:
    """The address itself, then what its page links to, then where its kind of site keeps the service."""
    given = base_of(address)
    yield str(given)
    try:
        reply = await visit.request("GET", given)
    except NetworkError:
        return
    # An address of some other service says nothing of the rest of its site, and its password is not for that.
    if given.path != "/" and (reply.status != 200 or b"<html" not in reply.body[:_PAGE_BYTES].lower()):
        return
    page, home = reply.body[:_PAGE_BYTES].decode(errors="replace"), reply.url.with_query(None)
    linked = []
    for link in map(html.unescape, _LINK.findall(page)):
        journal = _JOURNAL_LINK.match(link)
        with suppress(ValueError, NetworkError):
            if journal or _SERVICE_LINK.search(link):
                found = base_of(str(home.join(URL(f"{journal[1]}/oai" if journal else link))))
                # The operator's trust, and any credentials, are for this site alone.
                if found.origin() == home.origin():
                    linked.append(str(found))
    kinds = sorted(_PATHS, key=lambda kind: kind not in page.lower())
    root = home.with_path(_PAGE.sub("", home.path).rstrip("/") + "/")
    usual = [
        str(start.join(URL(path)))
        for start in (root, home.with_path("/"))
        for k in kinds
        for path in _PATHS[k]
    ]
    if home.host != given.host and visit.credentials:
        return
    for base in dict.fromkeys([*list(dict.fromkeys(linked))[:_MAX_LINKS], *usual]):
        if base != str(given):
            yield base


async def _describe(visit: ProbeContext, client: OaiClient, identity: Identity, given: URL) -> FoundService:
    """A `set` or a `metadataPrefix` in the address that was given says what to harvest."""
    visit.passed("Identify", identity.name)
    description = OaiDescription(
        formats=await _check_formats(visit, client),
        sets=tuple(given.query.getall("set", ())),
        granularity=identity.granularity.value,
        earliest_datestamp=identity.earliest_datestamp,
        deleted_record=identity.deleted_record,
        harvest_prefix=given.query.get("metadataPrefix", ""),
    )
    return FoundService(client.locations[0], description, identity.name, identity.contact)


async def examine(visit: ProbeContext, target: RegisteredTarget) -> None:
    """Run the checks that `lodegate doctor` reports."""
    assert isinstance(target.description, OaiDescription)
    client = _client(visit, target.locations[0])
    try:
        identity = await client.ask("Identify", identity_of)
    except HarvestError as error:
        visit.failed("Identify", str(error), "Make the base address answer ?verb=Identify in OAI-PMH 2.0.")
        return
    _check_identity(visit, identity)
    formats = await _check_formats(visit, client)
    prefix = await _check_choice(visit, client, target, richest_first(formats, visit.node.rulebook))
    for set_spec in target.description.sets or (None,):
        await _check_records(visit, client, prefix, set_spec)
    await _check_paging(visit, client, prefix)
    await _check_selection(visit, client, prefix, identity)


def _check_identity(visit: ProbeContext, identity: Identity) -> None:
    if identity.protocol_version == "2.0":
        visit.passed("Identify", f"{identity.name}, with datestamps as {identity.granularity.value}")
    else:
        visit.warned("Identify", f'protocolVersion is "{identity.protocol_version}"', "Serve OAI-PMH 2.0.")
    if identity.date is None or abs(identity.date - time.time()) > _CLOCK_TOLERANCE:
        fix = "Set the server's clock, and write responseDate in UTC. Incremental harvests start from it."
        visit.warned("Clock", "responseDate is missing, or is not the present time", fix)
    if identity.deleted_record == "persistent":
        visit.passed("Deletions", "kept for good")
    else:
        detail = (
            f'deletedRecord is "{identity.deleted_record}", so a removed record may linger until a full pass'
        )
        visit.warned("Deletions", detail, 'List removed records with status="deleted", for good.')


async def _check_formats(visit: ProbeContext, client: OaiClient) -> tuple[OaiFormat, ...]:
    try:
        formats = await client.ask("ListMetadataFormats", formats_of)
    except HarvestError as error:
        visit.warned("Formats", str(error), "Answer ListMetadataFormats. Until then oai_dc is harvested.")
        return ()
    if any(each.prefix == REQUIRED_PREFIX for each in formats):
        visit.passed("Formats", f"readable: {', '.join(richest_first(formats, visit.node.rulebook))}")
    else:
        visit.warned(
            "Formats", "oai_dc is not listed", "Offer every item as oai_dc, as the protocol requires."
        )
    return formats


async def _check_choice(
    visit: ProbeContext, client: OaiClient, target: RegisteredTarget, prefixes: list[str]
) -> str:
    """Offer a better format than the one in use, if there is one. Returns the format that is harvested."""
    assert isinstance(target.description, OaiDescription)
    name, rulebook = "Harvested format", visit.node.rulebook
    in_use = target.description.harvest_prefix or await prefix_in_use(visit.node, target)
    compared = list(dict.fromkeys([in_use, *prefixes] if in_use else prefixes))
    if len(compared) == 1:
        return compared[0]
    try:
        comparison = await compare_formats(
            client, rulebook, compared, next(iter(target.description.sets), None)
        )
    except HarvestError as error:
        visit.warned(name, f"the formats could not be compared: {error}")
        return compared[0]
    best = comparison.best
    if in_use in ("", best):
        visit.passed(name, "; ".join([f"the sample records give the most in {best}", *comparison.notes]))
    elif comparison.gain(best) < comparison.gain(in_use) + _WORTH_A_CHANGE:
        visit.passed(name, f"no format gives much more than {in_use}")
    else:
        fuller = fuller_concepts(comparison.yields[best], comparison.yields.get(in_use, {}))[:_CONCEPTS_NAMED]
        labels = ", ".join(rulebook.concepts[concept].labels["en"].lower() for concept in fuller)
        accept = shlex.join(["lodegate", "registry", "set", target.name, f"harvest_prefix={best}"])
        visit.warned(
            name,
            f"{in_use} is harvested, but the sample records give more in {best}"
            + (f": {labels}" if labels else ""),
            f"To harvest every record again in that format, run: {accept}",
        )
    return in_use or best


async def _check_records(visit: ProbeContext, client: OaiClient, prefix: str, set_spec: str | None) -> None:
    name = f"Records in set {set_spec}" if set_spec else "Records"
    try:
        found = await sample(client, visit.node.rulebook, prefix, set_spec)
    except HarvestError as error:
        report = visit.warned if _is(error, "noRecordsMatch") else visit.failed
        report(name, str(error), f"Make ListRecords list the records in {prefix}.")
        return
    good, bad = found.intake.latest, found.intake.set_aside
    if bad:
        detail = f"{len(bad)} of the first {len(good) + len(bad)} cannot be read; {bad[0].identifier}: {bad[0].reason}"
        (visit.warned if good else visit.failed)(name, detail, "Give each record well-formed metadata.")
    elif found.repairs:
        visit.warned(name, "; ".join(found.repairs), "Send well-formed XML in UTF-8.")
    else:
        visit.passed(name, f"{len(good)} read in {prefix}" + (f", of {found.size:,}" if found.size else ""))


async def _check_paging(visit: ProbeContext, client: OaiClient, prefix: str) -> None:
    fix = "Make each resumptionToken lead to the next page, and leave the last one empty."
    try:
        first = await client.ask("ListIdentifiers", page_of, {"metadataPrefix": prefix})
    except HarvestError as error:
        if not _is(error, "noRecordsMatch"):
            visit.warned("Paging", f"ListIdentifiers failed: {error}", "Answer all six verbs.")
        return
    if first.token is None:
        visit.passed("Paging", "the whole list fits in one page")
        return
    try:
        second = await client.ask("ListIdentifiers", page_of, {"resumptionToken": first.token})
    except HarvestError as error:
        visit.failed("Paging", f"the first resumptionToken fails: {error}", fix)
        return
    if first.items and [item.identifier for item in second.items] == [
        item.identifier for item in first.items
    ]:
        visit.failed("Paging", "the second page repeats the first", fix)
    else:
        visit.passed("Paging", "the first resumptionToken leads to new records")


async def _check_selection(visit: ProbeContext, client: OaiClient, prefix: str, identity: Identity) -> None:
    since = identity.granularity.floor(identity.date or int(time.time()))
    arguments = {"metadataPrefix": prefix, "from": identity.granularity.write(since)}
    fix = "Select by from and until, in the granularity that Identify states."
    try:
        page = await client.ask("ListIdentifiers", page_of, arguments)
    except HarvestError as error:
        if not _is(error, "noRecordsMatch"):
            visit.warned("Incremental harvest", str(error), fix)
            return
    else:
        if any((read_datestamp(item.datestamp) or since) < since - 86400 for item in page.items):
            visit.warned("Incremental harvest", "from is ignored, so each harvest fetches everything", fix)
            return
    visit.passed("Incremental harvest", "from selects by datestamp")


def _is(error: HarvestError, code: str) -> bool:
    return isinstance(error, OaiError) and error.code == code
