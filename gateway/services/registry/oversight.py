"""Entries of the registry with the health and harvests of their targets, for partners and operators."""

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
from registry.model import AccessPolicy, Audience


class TargetStatus(msgspec.Struct):
    """`status` is unknown, up, failing or suspended. `latency` is a running mean, in seconds."""

    name: str
    protocol: str | None
    locations: list[str]
    status: str
    latency: float | None
    error: str | None
    last_harvest: HarvestRun | None


class EntryStatus(msgspec.Struct):
    """With no `audience`, the entry gives no access policy of its own."""

    name: str
    title: str
    state: State
    owner: str | None
    version: int
    updated_at: float
    audience: Audience | None
    targets: list[TargetStatus]


class Oversight:
    def __init__(self, node: Node) -> None:
        self._registrar = node.part(Registrar)
        self._harvests = node.part(HarvestHistory)

    async def statuses(self, caller: Caller, entries: list[Entry]) -> list[EntryStatus]:
        standings, harvests = await self._registrar.standings(caller), await self._harvests.latest_runs()
        return [_status(entry, standings, harvests) for entry in entries]

    async def status(self, caller: Caller, name: str) -> EntryStatus:
        return (await self.statuses(caller, [await self._registrar.entry(caller, name)]))[0]

    async def harvests(self, caller: Caller, target: str) -> list[HarvestRun]:
        """The latest first."""
        if target not in await self._registrar.standings(caller):
            raise Refusal(404, f"There is no target {target[:100]!r} among yours.")
        return await self._harvests.runs(target, 30)


def _status(entry: Entry, standings: dict[str, Standing], harvests: dict[str, HarvestRun]) -> EntryStatus:
    targets, audience = [], None
    for name, target in entry.targets.items():
        standing, known = standings.get(name) or Standing(name), callable_target(entry, target, entry.name)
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
            )
        )
        if isinstance(target.access_policy, AccessPolicy):
            audience = target.access_policy.audience
    return EntryStatus(
        entry.name, entry.title, entry.state, entry.owner, entry.version, entry.updated_at, audience, targets
    )
