"""Which of a repository's metadata formats to harvest."""

from collections.abc import Iterable
from dataclasses import dataclass

from gateway.protocols.oai.client import OaiClient, Rejected
from gateway.protocols.oai.responses import BadResponse, OaiError, Response, page_of
from gateway.records.batch import HarvestBatch
from mappings.rulebook import Rulebook
from registry.descriptions import OaiFormat

# Every repository must offer every item in it.
REQUIRED_PREFIX = "oai_dc"
# The sizes of two lists are asked at two moments, so they need not be quite equal.
_ENOUGH = 0.99


@dataclass(frozen=True, slots=True)
class FormatSample:
    """The first page of a list."""

    intake: HarvestBatch
    size: int | None
    repairs: tuple[str, ...]


def richest_first(offered: Iterable[OaiFormat], rulebook: Rulebook) -> list[str]:
    """The prefixes that the rules can read, by how many concepts each standard has a place for."""
    richness: dict[str, int] = {REQUIRED_PREFIX: 0}
    for each in offered:
        standard = rulebook.standard_named(each.namespace) or rulebook.standard_named(each.prefix)
        if standard and each.prefix != REQUIRED_PREFIX:
            rules = rulebook.standards[standard.embeds or standard.name].rules
            richness[each.prefix] = len({rule.concept for rule in rules if rule.reads}) + bool(
                standard.embeds
            )
    return sorted(richness, key=lambda prefix: -richness[prefix])


async def sample(client: OaiClient, rulebook: Rulebook, prefix: str, set_spec: str | None) -> FormatSample:
    def read(response: Response) -> FormatSample:
        page, intake = page_of(response), HarvestBatch(rulebook, client.settings.record_bytes)
        intake.set_aside += page.broken
        for item in page.items:
            intake.take(item, "")
        return FormatSample(
            intake, page.listed if page.token else len(page.items) + len(page.broken), page.repairs
        )

    arguments = {"metadataPrefix": prefix} | ({"set": set_spec} if set_spec else {})
    return await client.ask("ListRecords", read, arguments)


async def choose_prefix(
    client: OaiClient, rulebook: Rulebook, prefixes: list[str], set_spec: str | None, in_use: str
) -> tuple[str, list[str]]:
    """The first format that really works and holds every item, with why each richer one was passed over."""
    notes = []
    for prefix in prefixes[:-1]:
        try:
            found = await sample(client, rulebook, prefix, set_spec)
        except (OaiError, Rejected, BadResponse) as error:
            # An outage is no reason to replace every record by a poorer form of it.
            if prefix == in_use and not isinstance(error, OaiError):
                raise
            notes.append(f"{prefix} was passed over: {error}")
            continue
        if found.intake.set_aside and not any(found.intake.latest.values()):
            notes.append(f"{prefix} was passed over: {found.intake.set_aside[0].reason}")
            continue
        try:
            whole = (await sample(client, rulebook, REQUIRED_PREFIX, set_spec)).size
        except (OaiError, Rejected, BadResponse):
            whole = None
        if found.size is None or whole is None or found.size >= whole * _ENOUGH:
            return prefix, notes
        notes.append(f"{prefix} was passed over: it has {found.size:,} of the {whole:,} items")
    return prefixes[-1], notes
