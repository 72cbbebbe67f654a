"""Changes an entry's title, description, addresses and credentials, after testing whatever is new."""

import dataclasses
from typing import Annotated

import msgspec

from gateway.accounts import SHELL, Caller
from gateway.federation.drafts import gains_a_host
from gateway.federation.editing import with_targets
from gateway.federation.entries import Entry, Saved, State
from gateway.federation.resolving import callable_target
from gateway.model.members import RegisteredTarget
from gateway.node import Node
from gateway.protocols.probing.report import ConformanceReport
from gateway.protocols.sword.service import collection_of
from gateway.refusal import Refusal
from gateway.services.registry.joining import read_address
from gateway.services.registry.prober import Prober
from gateway.services.registry.registrar import Registrar
from gateway.translatable import N_
from registry.credentials import Credentials
from registry.description_xml import write_description
from registry.descriptions import SwordDescription, WebApiDescription
from registry.integrity import description_of
from registry.model import RegistryError, Target, key_of
from registry.overriding import keeping_choices, overridden
from registry.presentation import presented

_MOST_ADDRESSES = 10
_RETYPE_CREDENTIALS = N_(
    "The stored password or key is never sent to another host. "
    "Give it again for the new address, or have it removed."
)


class Amendment(msgspec.Struct, frozen=True):
    """A change to an entry. Whatever is left out stays as it is. Credentials are never returned."""

    title: str | None = None
    description: str | None = None
    translations: Annotated[dict[str, str], msgspec.Meta(description="Other titles, by language.")] = {}
    target: Annotated[str, msgspec.Meta(description="Needed only if the entry has several targets.")] = ""
    addresses: Annotated[tuple[str, ...], msgspec.Meta(description="The address, then any mirrors.")] = ()
    user: str = ""
    password: str = ""
    key: str = ""
    remove_credentials: bool = False
    despite_failures: Annotated[bool, msgspec.Meta(description="Save even if a check fails.")] = False
    version: Annotated[int | None, msgspec.Meta(description="Refuse if the entry has changed since.")] = None


class ChecksFailed(Refusal):
    """The target failed a conformance check at its new address, or with its new credentials."""

    def __init__(self, report: ConformanceReport) -> None:
        failed = (f"{each.name}: {each.detail}" for each in report.checks if each.verdict == "failed")
        super().__init__(422, "\n  ".join(("Nothing was saved, because these checks failed.", *failed)))
        self.report = report


class EntryEditor:
    """The service behind the entry's form, `PATCH /api/repositories/NAME` and `lodegate registry edit`."""

    def __init__(self, node: Node) -> None:
        self._registrar = node.part(Registrar)
        self._prober = node.part(Prober)

    async def amend(self, caller: Caller, name: str, change: Amendment) -> Saved:
        """Save all of the change or none. One that is in place already succeeds, and makes no new version."""
        entry = await self._registrar.entry(caller, name)
        if entry.state is State.WITHDRAWN:
            raise Refusal(410, f"The entry {name} has been withdrawn.")
        try:
            entity = presented(entry.entity, change.title, change.description, change.translations)
        except RegistryError as error:
            raise Refusal(422, str(error)) from None
        wanted, replacing = dataclasses.replace(entry, entity=entity), {}
        if change.addresses or change.user or change.password or change.key or change.remove_credentials:
            target = _target_named(entry, change.target)
            wanted = await self._reconnected(caller, wanted, target, change)
            replacing = {key_of(entry.targets[target]): wanted.credentials.get(target, Credentials())}
        if _same(wanted, entry):
            return Saved(entry)
        version = change.version or entry.version
        try:
            return await self._registrar.update(
                caller, name, wanted.entity, version, distrust=not wanted.trusted, replacing=replacing
            )
        except Refusal as refusal:
            # A form that is sent twice at once loses the race to itself.
            if refusal.status == 412 and _same(wanted, current := await self._registrar.entry(caller, name)):
                return Saved(current)
            raise

    async def _reconnected(self, caller: Caller, entry: Entry, name: str, change: Amendment) -> Entry:
        """The entry as it would be with the target's new addresses and credentials, once they have been tested."""
        old, before = entry.targets[name], _callable(entry, name)
        if len(change.addresses) > _MOST_ADDRESSES:
            raise Refusal(400, f"A target may be given at most {_MOST_ADDRESSES} addresses.")
        typed, addresses = Credentials(change.user.strip(), change.password, key=change.key.strip()), []
        for each in change.addresses:
            address, inside = read_address(each, before.protocol)
            typed = typed.over(inside)
            addresses.append(address)
        stored = Credentials() if change.remove_credentials else before.credentials
        new, trusted = old, entry.trusted
        if addresses and tuple(addresses) != before.locations:
            moved = msgspec.structs.replace(old, locations=tuple(addresses))
            new, needs_trust = await self._found(caller, before, moved, _carried(typed, stored, old, moved))
            kept_trust = entry.trusted and not set(new.locations).isdisjoint(before.locations)
            trusted = caller == SHELL and entry.owner is None and (needs_trust or kept_trust)
        held = {**entry.credentials, name: _carried(typed, stored, old, new)}
        wanted = dataclasses.replace(
            entry,
            entity=with_targets(entry.entity, lambda each: new if each == old else each),
            credentials={each: credentials for each, credentials in held.items() if credentials},
            trusted=trusted,
        )
        if not (_same(wanted, entry) or change.despite_failures):
            report = await self._prober.examine(_callable(wanted, name))
            if not report.passed:
                raise ChecksFailed(report)
        return wanted

    async def _found(
        self, caller: Caller, before: RegisteredTarget, moved: Target, credentials: Credentials
    ) -> tuple[Target, bool]:
        """The target as its new addresses describe it, and whether reaching one took the operator's trust."""
        profile = before.description if isinstance(before.description, WebApiDescription) else None
        target, locations, needs_trust = moved, [], False
        for position, address in enumerate(moved.locations):
            if address not in before.locations:
                (service, *_), _, trusted = await self._prober.discover(
                    caller, address, before.protocol, credentials, profile
                )
                address, needs_trust = service.location, needs_trust or trusted
                if position == 0:
                    described = write_description(service.description, address)
                    target = keeping_choices(moved, msgspec.structs.replace(moved, implementation=described))
            locations.append(address)
        target = msgspec.structs.replace(target, locations=tuple(dict.fromkeys(locations)))
        return _in_same_collection(before, target), needs_trust


def _target_named(entry: Entry, name: str) -> str:
    names = [name] if name else list(entry.targets)
    if len(names) != 1 or names[0] not in entry.targets:
        raise Refusal(400, f"Name one of the entry's targets: {', '.join(entry.targets) or 'it has none'}.")
    return names[0]


def _callable(entry: Entry, name: str) -> RegisteredTarget:
    target = callable_target(entry, entry.targets[name], entry.name)
    if target is None or not target.locations:
        raise Refusal(409, f"The gateway does not call the target {name}, so it cannot test a change to it.")
    return target


def _same(one: Entry, other: Entry) -> bool:
    return (one.entity, one.credentials) == (other.entity, other.credentials)


def _carried(typed: Credentials, stored: Credentials, old: Target, new: Target) -> Credentials:
    """What was typed, over what is stored. No stored secret goes to a new host, and none is dropped unasked."""
    if not gains_a_host(old, new):
        return typed.over(stored)
    if dataclasses.replace(stored, user="") and not dataclasses.replace(typed, user=""):
        raise Refusal(422, _RETYPE_CREDENTIALS)
    return typed.over(Credentials(stored.user))


def _in_same_collection(before: RegisteredTarget, target: Target) -> Target:
    """A SWORD collection is chosen by its address, which moves with the service. Its title finds it again."""
    old, new = before.description, description_of(target)
    if isinstance(old, SwordDescription) and isinstance(new, SwordDescription) and old.collection:
        chosen = collection_of(old)
        alike = [each.href for each in new.collections if chosen and each.title == chosen.title]
        if len(alike) == 1:
            return overridden(target, {"collection": alike[0]})
    return target
