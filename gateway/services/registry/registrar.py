"""What a caller can do with the registry. Every door and command comes through here, so rights are checked once."""

import asyncio
import dataclasses
from collections.abc import Callable, Mapping

from sqlalchemy import func, select

from gateway.accounts import SHELL, Caller, Role
from gateway.federation.catalogue import Catalogue
from gateway.federation.drafts import EntryDraft, draft_of
from gateway.federation.editing import has_audience, restricted, service_at, with_targets
from gateway.federation.entries import Change, Entry, Saved, State
from gateway.federation.federation import BUILT_IN
from gateway.federation.health import Health, Hour, Standing
from gateway.federation.ledger import Ledger, read_entry, read_history, read_version
from gateway.federation.naming import slug
from gateway.federation.resolving import callable_target
from gateway.model.members import RegisteredTarget
from gateway.node import Node
from gateway.protocols.probing.report import ConformanceReport
from gateway.protocols.webapi.loading import Profiles
from gateway.refusal import Refusal
from gateway.services.registry.advice import asked_twice, slips_in, slips_in_profiles, slips_typed
from gateway.services.registry.joining import check_profile, entry_for, protocol_named, read_address
from gateway.services.registry.prober import Prober
from gateway.store.tables.registry import registry_entries
from gateway.translatable import N_
from registry.composing import compose
from registry.credentials import Credentials
from registry.descriptions import LocalDescription, WebApiDescription
from registry.model import Audience, Entity, Key, RegistryError, key_of
from registry.overriding import overridden
from registry.presentation import presented


def _no_entry(name: str, meant: str | None = None) -> Refusal:
    return Refusal(404, f"There is no entry {name[:100]!r}.{f' Did you mean {meant}?' if meant else ''}")


def _owner(caller: Caller) -> str | None:
    return None if caller.is_operator else caller.name


def _needs_approval(caller: Caller) -> bool:
    return not (caller.is_operator or caller.trusted)


def _why_it_waits(caller: Caller, draft: EntryDraft, entry: Entry) -> str:
    """Empty for a change that takes effect at once."""
    added = draft.additions(entry) if _needs_approval(caller) and entry.state is State.APPROVED else []
    if not added:
        return ""
    more = f" and {len(added) - 3} more" if len(added) > 3 else ""
    return f"It is not searched until the operator approves it again, as it adds {', '.join(added[:3])}{more}"


class Registrar:
    """Each method raises `Refusal`. `version` is the one that the caller last saw; None skips that check."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._settings = node.settings.registry
        self._catalogue = node.part(Catalogue)
        self._health = node.part(Health)
        self._prober = node.part(Prober)

    async def entries(self, caller: Caller, state: State | str | None = None) -> list[Entry]:
        """The caller's own entries, or all of them for an operator. Withdrawn ones only when asked for."""
        caller.require(Role.PARTNER)
        federation = await self._catalogue.current()
        return [
            entry
            for entry in federation.entries.values()
            if federation.owns(caller, entry.name)
            and (entry.state == state if state else entry.state is not State.WITHDRAWN)
        ]

    async def entry(self, caller: Caller, name: str) -> Entry:
        """One of the caller's own entries. One that it may not even read is as if it were not there."""
        caller.require(Role.PARTNER)
        federation = await self._catalogue.current()
        entry = federation.entries.get(name)
        if entry is None or federation.shown_to(entry, caller) is None:
            own = await self.entries(caller)
            meant = (
                each.name for each in own if slug(name[:500]) == each.name or name in each.names.values()
            )
            raise _no_entry(name, next(meant, None))
        if not federation.owns(caller, name):
            raise Refusal(403, f"The entry {name} is not yours.")
        return entry

    async def history(self, caller: Caller, name: str) -> list[Change]:
        await self.entry(caller, name)
        return await self._node.database.read(lambda connection: read_history(connection, name))

    async def version(self, caller: Caller, name: str, version: int) -> Entity:
        entry, entity = await self.entry(caller, name), None
        if version <= entry.version:
            entity = await self._node.database.read(
                lambda connection: read_version(connection, name, version)
            )
        if entity is None:
            raise Refusal(404, f"The entry {name} has no version {version}.")
        return entity

    async def create(
        self,
        caller: Caller,
        entity: Entity,
        credentials: Credentials | None = None,
        *,
        distrust: bool = False,
    ) -> Saved:
        """`distrust` keeps even the shell's entry under the address policy."""
        caller.require(Role.PARTNER)
        draft = await self._draft(caller, entity, credentials, None)
        return await self._create(caller, draft, trusted=caller == SHELL and not distrust)

    async def create_local(self, caller: Caller, title: str) -> Saved:
        """Register a collection of the caller's own, for imported records. It needs approval like any other."""
        caller.require(Role.PARTNER)
        name, federation = slug(title), await self._catalogue.current()
        entry = federation.entries.get(name)
        if name in BUILT_IN or (entry and entry.state is not State.WITHDRAWN):
            raise Refusal(409, N_("A collection with this name exists already. Choose another name."))
        entity = compose(name, [((), LocalDescription())], catalog=federation.catalog, title=title)
        return await self._create(caller, draft_of(entity, None), trusted=False)

    async def _create(self, caller: Caller, draft: EntryDraft, *, trusted: bool) -> Saved:
        owner = _owner(caller)
        state = State.PENDING if _needs_approval(caller) else State.APPROVED

        def create(ledger: Ledger) -> Entry:
            self._check_quota(ledger, owner)
            return ledger.create(draft.entity, draft.credentials, owner=owner, state=state, trusted=trusted)

        return Saved(await self._catalogue.write(caller.name, create), draft.warnings, created=True)

    async def update(
        self,
        caller: Caller,
        name: str,
        entity: Entity,
        version: int | None = None,
        credentials: Credentials | None = None,
        *,
        distrust: bool = False,
        replacing: Mapping[Key, Credentials] | None = None,
    ) -> Saved:
        """Replace an entry's document. `replacing` gives the whole credentials of the targets that it names."""
        seen = await self.entry(caller, name)
        if seen.followed:
            raise Refusal(409, f"The entry {name} is taken from {seen.followed}; change it there.")
        draft = await self._draft(caller, entity, credentials, seen)
        waits_because = ""

        def update(ledger: Ledger, entry: Entry) -> Entry:
            nonlocal waits_because
            if key_of(draft.entity) != key_of(entry.entity):
                problem = f"must stay {entry.entity.identifier}, of a {entry.entity.kind}"
                raise RegistryError(f"{draft.entity.kind}/identifier", problem)
            # Trust was given to the addresses that the operator typed, and does not pass to others.
            moved = bool(draft.new_addresses(entry))
            trusted = caller == SHELL and entry.owner is None and not distrust if moved else entry.trusted
            waits_because = _why_it_waits(caller, draft, entry)
            held = draft.credentials_after(entry) | dict(replacing or {})
            return ledger.update(entry, draft.entity, held, trusted, waits_because)

        entry = await self._change(caller, name, version, update)
        if draft.new_addresses(seen) or entry.credentials != seen.credentials:
            for target in entry.targets:
                await self._health.forgive(target)
        lost = () if replacing else draft.lost_credentials(seen)
        return Saved(entry, tuple(filter(None, (*draft.warnings, *lost, waits_because))))

    async def resubmit(self, caller: Caller, name: str, version: int | None = None) -> Entry:
        """Ask for the approval of a rejected entry again, as it stands."""
        entry = await self.entry(caller, name)
        if entry.state is not State.REJECTED:
            raise Refusal(409, f"The entry {name} is {entry.state}, and not rejected.")
        return (await self.update(caller, name, entry.entity, version or entry.version)).entry

    async def register_address(
        self,
        caller: Caller,
        url: str,
        name: str | None = None,
        protocol: str | None = None,
        credentials: Credentials | None = None,
        profile: WebApiDescription | None = None,
    ) -> Saved:
        """Find out what is at the address and register it. The same address again refreshes its entry.

        `profile` names or holds the profile of a search API, which is then the only thing looked for.
        """
        caller.require(Role.PARTNER)
        named = protocol_named(protocol)
        if profile:
            check_profile(self._node, profile, named)
            named = profile.protocol
        address, typed = read_address(url, named)
        credentials = (credentials or Credentials()).over(typed)
        services, warnings, trusted = await self._prober.discover(
            caller, address, named, credentials, profile
        )
        federation = await self._catalogue.current()
        entity, old = await asyncio.to_thread(entry_for, federation, _owner(caller), name, services)
        if old is None:
            saved = await self.create(caller, entity, credentials, distrust=not trusted)
            warnings += await asyncio.to_thread(lambda: list(asked_twice(federation, saved.entry)))
        else:
            saved = await self.update(
                caller, old.name, entity, old.version, credentials, distrust=not trusted
            )
        return dataclasses.replace(saved, warnings=(*warnings, *saved.warnings))

    async def restrict(
        self, caller: Caller, name: str, audience: Audience | None, version: int | None = None
    ) -> Entry:
        """Put all of the entry's targets under one policy, or with None under none."""
        if caller.is_operator and name in BUILT_IN and name not in (await self._catalogue.current()).entries:
            await self._catalogue.add_target(
                name, (), LocalDescription(), title=BUILT_IN[name].title(), audience=audience
            )
        entry = await self.entry(caller, name)
        if not entry.targets:
            raise Refusal(
                409, f"The entry {name} gives no target of its own, and a policy belongs to a target."
            )
        # Saving what is there already is no update, which would send a rejected entry back for approval.
        if entry.state is not State.WITHDRAWN and has_audience(entry.entity, audience):
            return entry
        return (
            await self.update(caller, name, restricted(entry.entity, audience), version or entry.version)
        ).entry

    async def unknown_accounts(self, audience: Audience | None) -> list[str]:
        """The names in an audience that admit nobody, because no account has them or it has been revoked."""
        if audience is None or not audience.accounts:
            return []
        known = {each.name.lower() for each in await self._node.accounts.all() if each.revoked_at is None}
        return [name for name in audience.accounts if name.lower() not in known]

    async def configure(self, caller: Caller, target: str, values: Mapping[str, str]) -> Saved:
        """Change fields of one target's description, its `locations`, or its entry's `title` and `description`."""
        found = await self._target(caller, target)
        entry = await self.entry(caller, found.entry)
        old = entry.targets[found.name]
        fields = {name.strip().lower(): text for name, text in values.items()}
        try:
            entity = presented(entry.entity, fields.pop("title", None), fields.pop("description", None))
            new = overridden(old, fields)
        except RegistryError as error:
            raise Refusal(400, str(error)) from None
        if slips := "; ".join(slips_typed(old, values, self._node.rulebook)):
            raise Refusal(400, slips)
        entity = with_targets(entity, lambda each: new if each == old else each)
        return await self.update(caller, entry.name, entity, entry.version)

    async def set_credentials(self, caller: Caller, target: str, credentials: Credentials) -> Entry:
        """Empty credentials remove the stored ones."""
        found = await self._target(caller, target)
        return await self._change(
            caller,
            found.entry,
            None,
            lambda ledger, entry: ledger.set_credentials(entry, found.name, credentials),
        )

    async def approve(self, caller: Caller, name: str, version: int | None = None) -> Entry:
        caller.require(Role.OPERATOR)
        return await self._change(
            caller, name, version, lambda ledger, entry: ledger.decide(entry, State.APPROVED, "")
        )

    async def reject(self, caller: Caller, name: str, reason: str = "", version: int | None = None) -> Entry:
        """Keep the entry out of the federation. Its owner's next update asks for approval again."""
        caller.require(Role.OPERATOR)
        note = " ".join(reason.replace("\0", " ").split())[:1000]
        return await self._change(
            caller, name, version, lambda ledger, entry: ledger.decide(entry, State.REJECTED, note)
        )

    async def withdraw(self, caller: Caller, name: str, version: int | None = None) -> None:
        def withdraw(ledger: Ledger, entry: Entry) -> Entry:
            if entry.followed:
                raise Refusal(
                    409, f"The entry {name} would come back from {entry.followed}; reject it instead."
                )
            ledger.withdraw([entry])
            return entry

        await self._change(caller, name, version, withdraw)

    async def doctor(self, caller: Caller, target: str) -> ConformanceReport:
        """Check one of the caller's targets, approved or not, or whatever is at an address."""
        found = await (self._target_at(caller, target) if "://" in target else self._target(caller, target))
        report = await self._prober.examine(found)
        if report.passed:
            await self._health.forgive(found.name)
        elif found.entry and (cause := report.outage):
            self._health.record(found.name, found.locations[0], 0.0, cause)
        return report

    async def standings(self, caller: Caller) -> dict[str, Standing]:
        """The health of each of the caller's targets, by name."""
        entries, known = await self.entries(caller), await self._health.standings()
        return {name: known.get(name) or Standing(name) for entry in entries for name in entry.targets}

    async def standing(self, caller: Caller, target: str) -> Standing:
        name = (await self._target(caller, target)).name
        return (await self._health.standings()).get(name) or Standing(name)

    async def health_history(self, caller: Caller, target: str, hours: int = 48) -> list[Hour]:
        return await self._health.history((await self._target(caller, target)).name, hours)

    async def _target_at(self, caller: Caller, url: str) -> RegisteredTarget:
        address, credentials = read_address(url, None)
        for entry in await self.entries(caller):
            for name, target in entry.targets.items():
                if service_at(address) in map(service_at, target.locations):
                    return await self._target(caller, name)
        (found, *_), _, trusted = await self._prober.discover(caller, address, None, credentials)
        return RegisteredTarget(
            found.location, "", (found.location,), found.description, credentials, trusted
        )

    async def _target(self, caller: Caller, name: str) -> RegisteredTarget:
        """One of the caller's targets, by its name or, for an entry's first target, by the entry's."""
        entries = await self.entries(caller)
        named = [(entry, name) for entry in entries if name in entry.names.values() and name in entry.targets]
        first = [(entry, each) for entry in entries if entry.name == name for each in entry.targets]
        for entry, each in (*named, *first):
            if found := callable_target(entry, entry.targets[each], entry.name):
                return found
            raise Refusal(
                409, f"The target {each} has no address, or a protocol that Lodegate does not speak."
            )
        raise Refusal(
            404, f"There is no target {name[:100]!r}{'' if caller.is_operator else ' among yours'}."
        )

    async def _change(
        self, caller: Caller, name: str, version: int | None, change: Callable[[Ledger, Entry], Entry]
    ) -> Entry:
        await self.entry(caller, name)

        def locked(ledger: Ledger) -> Entry:
            entry = read_entry(ledger.connection, name)
            if entry is None or not (caller.is_operator or entry.owner == caller.name):
                raise _no_entry(name)
            if entry.state is State.WITHDRAWN:
                raise Refusal(410, f"The entry {name} has been withdrawn.")
            if version not in (None, entry.version):
                raise Refusal(
                    412, f"The entry {name} has changed, to version {entry.version}; read it again."
                )
            return change(ledger, entry)

        return await self._catalogue.write(caller.name, locked)

    async def _draft(
        self, caller: Caller, entity: Entity, credentials: Credentials | None, old: Entry | None
    ) -> EntryDraft:
        try:
            draft = await asyncio.to_thread(draft_of, entity, credentials)
            if not caller.is_operator:
                draft.refuse_local_targets(old)
        except RegistryError as error:
            raise Refusal(422, str(error)) from None
        if caller != SHELL:
            await self._prober.check_hosts(draft.new_addresses(old))
        profiles = self._node.part(Profiles)
        slips = await asyncio.to_thread(
            lambda: (*slips_in(draft, self._node.rulebook), *slips_in_profiles(draft, profiles))
        )
        return dataclasses.replace(draft, warnings=draft.warnings + slips)

    def _check_quota(self, ledger: Ledger, owner: str | None) -> None:
        entries, limit = registry_entries.c, self._settings.entries_per_partner
        held = select(func.count()).where(entries.owner == owner, entries.state != State.WITHDRAWN.value)
        if owner is not None and (ledger.connection.scalar(held) or 0) >= limit:
            raise Refusal(409, f"{owner} has reached the limit of {limit} entries; withdraw one first.")
