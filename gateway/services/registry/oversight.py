"""Entries of the registry with the health and harvests of their targets, for partners and operators."""

import dataclasses

import msgspec

from gateway.accounts import Caller
from gateway.federation.entries import Entry, State
from gateway.federation.health import Standing
from gateway.federation.resolving import callable_target
from gateway.harvest.history import HarvestHistory, HarvestRun
from gateway.network import without_secrets
from gateway.node import Node
from gateway.refusal import Refusal
from gateway.services.registry.registrar import Registrar
from registry.model import AccessPolicy, Audience, Collection
from registry.presentation import abstract_of, other_titles


class TargetStatus(msgspec.Struct):
    """`status` is unknown, up, failing or suspended. `latency` is a running mean, in seconds."""

    name: str
    protocol: str | None
    locations: list[str]
    status: str
    latency: float | None
    error: str | None
    last_harvest: HarvestRun | None
    has_credentials: bool = False


class EntryStatus(msgspec.Struct):
    """With no `audience`, the entry gives no access policy of its own.

    `unknown_accounts` are those of its audience that admit nobody. `translations` are its other titles, by language.
    `followed` is the registry that it is taken from. Only a collection has a title and a description to change.
    """

    name: str
    title: str
    state: State
    owner: str | None
    version: int
    updated_at: float
    audience: Audience | None
    targets: list[TargetStatus]
    description: str = ""
    translations: dict[str, str] = {}
    unknown_accounts: list[str] = []
    followed: str | None = None
    is_collection: bool = True


class Oversight:
    """Gathers the health and harvests of the entries that a partner or the operator looks after."""

    def __init__(self, node: Node) -> None:
        self._registrar = node.part(Registrar)
        self._harvests = node.part(HarvestHistory)

    async def standings(self, caller: Caller) -> dict[str, Standing]:
        """The health of each of the caller's targets, by name, with its latest harvest counted as a call."""
        standings, harvests = await self._registrar.standings(caller), await self._harvests.latest_runs()
        return {name: _after_harvest(standing, harvests.get(name)) for name, standing in standings.items()}

    async def statuses(self, caller: Caller, entries: list[Entry]) -> list[EntryStatus]:
        standings, harvests = await self._registrar.standings(caller), await self._harvests.latest_runs()
        statuses = [_status(entry, standings, harvests) for entry in entries]
        for each in statuses:
            each.unknown_accounts = await self._registrar.unknown_accounts(each.audience)
        return statuses

    async def status(self, caller: Caller, name: str) -> EntryStatus:
        return (await self.statuses(caller, [await self._registrar.entry(caller, name)]))[0]

    async def harvests(self, caller: Caller, target: str) -> list[HarvestRun]:
        """The latest first."""
        if target not in await self._registrar.standings(caller):
            raise Refusal(404, f"There is no target {target[:100]!r} among yours.")
        return await self._harvests.runs(target, 30)


def _after_harvest(standing: Standing, run: HarvestRun | None) -> Standing:
    """A failed harvest counts until the next one. A complete one clears the failures that came before it."""
    if run and run.outcome == "failed":
        return dataclasses.replace(standing, failures=standing.failures or 1, error=run.error)
    if run and run.outcome == "complete" and run.finished and run.finished > standing.asked_at:
        return Standing(standing.target, answered_at=run.finished, asked_at=run.finished)
    return standing


def _status(entry: Entry, standings: dict[str, Standing], harvests: dict[str, HarvestRun]) -> EntryStatus:
    targets, audience = [], None
    for name, target in entry.targets.items():
        standing = _after_harvest(standings.get(name) or Standing(name), harvests.get(name))
        known = callable_target(entry, target, entry.name)
        protocol = str(known.protocol) if known else None
        locations = [without_secrets(address) for address in (known or target).locations]
        targets.append(
            TargetStatus(
                name,
                protocol,
                locations,
                standing.status,
                standing.latency,
                standing.error,
                harvests.get(name),
                name in entry.credentials,
            )
        )
        if isinstance(target.access_policy, AccessPolicy):
            audience = target.access_policy.audience
    return EntryStatus(
        entry.name,
        entry.title,
        entry.state,
        entry.owner,
        entry.version,
        entry.updated_at,
        audience,
        targets,
        abstract_of(entry.entity),
        other_titles(entry.entity),
        followed=entry.followed,
        is_collection=isinstance(entry.entity, Collection),
    )
