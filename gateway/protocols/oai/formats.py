"""Which of a repository's metadata formats to harvest: the one whose sample records give the most."""

import asyncio
from collections.abc import Iterable
from dataclasses import dataclass, field

from sqlalchemy import select

from gateway.model.members import RegisteredTarget
from gateway.node import Node
from gateway.protocols.oai.client import OaiClient, Rejected
from gateway.protocols.oai.responses import BadResponse, OaiError, Response, page_of
from gateway.protocols.oai.yields import Yields, gain, yields_of
from gateway.records.batch import HarvestBatch
from gateway.records.store import RecordStore
from gateway.store.tables.harvests import harvest_sources
from mappings.rulebook import Rulebook
from registry.descriptions import OaiFormat

# Every repository must offer every item in it.
REQUIRED_PREFIX = "oai_dc"
# The sizes of two lists are asked at two moments, so they need not be quite equal.
_ENOUGH = 0.99
# Each format that is compared costs the repository one page.
_MOST_COMPARED = 10


@dataclass(frozen=True, slots=True)
class FormatSample:
    """The first page of a list."""

    intake: HarvestBatch
    size: int | None
    repairs: tuple[str, ...]


@dataclass(slots=True)
class Comparison:
    """The samples of the formats that can be harvested, and why each of the others cannot."""

    yields: dict[str, Yields] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def gain(self, prefix: str) -> float:
        """How much more the format gives than `oai_dc`. One that cannot be harvested gives nothing."""
        return gain(self.yields.get(prefix, {}), self.yields.get(REQUIRED_PREFIX, {}))

    @property
    def best(self) -> str:
        """Of formats that give the same, the first that was compared."""
        return max(self.yields, key=self.gain, default=REQUIRED_PREFIX)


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
    """Fetch the first page of records in one format."""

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


async def compare_formats(
    client: OaiClient, rulebook: Rulebook, prefixes: list[str], set_spec: str | None, in_use: str = ""
) -> Comparison:
    """Sample each format. One is passed over if it fails, cannot be read, or lacks items that `oai_dc` has."""
    comparison, whole = Comparison(), None
    others = [prefix for prefix in prefixes if prefix != REQUIRED_PREFIX][:_MOST_COMPARED]
    for prefix in (REQUIRED_PREFIX, *others):
        try:
            found = await sample(client, rulebook, prefix, set_spec)
        except (OaiError, Rejected, BadResponse) as error:
            # An outage is no reason to replace every record by a poorer form of it.
            if prefix == in_use and not isinstance(error, OaiError):
                raise
            comparison.notes.append(f"{prefix} was passed over: {error}")
            continue
        whole = found.size if prefix == REQUIRED_PREFIX else whole
        if found.intake.set_aside and not any(found.intake.latest.values()):
            comparison.notes.append(f"{prefix} was passed over: {found.intake.set_aside[0].reason}")
        elif found.size is not None and whole is not None and found.size < whole * _ENOUGH:
            comparison.notes.append(f"{prefix} was passed over: it has {found.size:,} of the {whole:,} items")
        else:
            comparison.yields[prefix] = await asyncio.to_thread(yields_of, found.intake)
    if REQUIRED_PREFIX in comparison.yields:
        # Last, so that a richer standard wins a tie: later records may use more of it.
        comparison.yields[REQUIRED_PREFIX] = comparison.yields.pop(REQUIRED_PREFIX)
    return comparison


async def choose_prefix(
    client: OaiClient, rulebook: Rulebook, prefixes: list[str], set_spec: str | None, in_use: str
) -> tuple[str, list[str]]:
    """The format to harvest, with notes on the choice. The one `in_use` is kept for as long as it works."""
    if in_use == REQUIRED_PREFIX or prefixes == [REQUIRED_PREFIX]:
        return REQUIRED_PREFIX, []
    if in_use in prefixes:
        checked = await compare_formats(client, rulebook, [in_use], set_spec, in_use)
        if in_use in checked.yields:
            return in_use, []
    comparison = await compare_formats(client, rulebook, prefixes, set_spec, in_use)
    return comparison.best, comparison.notes


async def prefix_in_use(node: Node, target: RegisteredTarget) -> str:
    """The format of the records that are held from a target. Empty if none are."""
    columns = harvest_sources.c
    stored = select(columns.prefix).where(
        columns.target == target.name, columns.collection == target.collection
    )
    prefix: str | None = await node.database.read(lambda connection: connection.scalar(stored))
    return prefix if prefix and await node.part(RecordStore).held_from(target.collection, target.name) else ""
