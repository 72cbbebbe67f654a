"""What is well-formed in an entry, and yet most likely a slip of its writer's."""

import dataclasses
from collections.abc import Collection, Iterable, Iterator, Mapping

from gateway.federation.drafts import EntryDraft
from gateway.federation.editing import service_at
from gateway.federation.entries import Entry, State
from gateway.federation.federation import Federation
from gateway.protocols.webapi.loading import ProfileError, Profiles
from mappings.rulebook import Rulebook
from registry import descriptions as typed
from registry.integrity import description_of
from registry.model import Target
from registry.sru_indexes import slips_in_index_concepts
from sqi.dialects import DIALECTS
from sqi.spi.interfaces import DIALECTS as SPI_DIALECTS

_CHOICES: Mapping[type, Mapping[str, Collection[str]]] = {
    typed.SqiDescription: {"dialect": DIALECTS, "modes": ("synchronous", "asynchronous")},
    typed.SruDescription: {"version": ("1.1", "1.2", "2.0"), "booleans": ("and", "or", "not", "prox")},
    typed.OaiDescription: {
        "granularity": ("YYYY-MM-DD", "YYYY-MM-DDThh:mm:ssZ"),
        "deleted_record": ("no", "transient", "persistent"),
    },
    typed.SpiDescription: {"dialect": SPI_DIALECTS},
}


def _unusable(description: object, field: str, values: Iterable[str], rulebook: Rulebook) -> Iterator[str]:
    if field == "index_concepts":
        yield from (f"{field}: {slip}" for slip in slips_in_index_concepts(values, rulebook))
    allowed: Mapping[str, Collection[str]] = {
        "standard": rulebook.standards,
        "profile": rulebook.profiles,
        **_CHOICES.get(type(description), {}),
    }
    for value in values if field in allowed else ():
        if value and value not in allowed[field]:
            yield f'{field}: "{value[:40]}" is not one of {", ".join(allowed[field])}'


def slips_typed(target: Target, values: Mapping[str, str], rulebook: Rulebook) -> Iterator[str]:
    """Checked as typed, since a description that is read back has its default in place of some bad values."""
    description = description_of(target)
    for given, text in values.items():
        field = given.strip().lower().replace("-", "_")
        yield from _unusable(description, field, map(str.strip, text.split(",")), rulebook)


def slips_in(draft: EntryDraft, rulebook: Rulebook) -> Iterator[str]:
    """Only warnings, since a document may come from a gateway with other rules."""
    for place, target in draft.targets:
        description = description_of(target)
        for field in dataclasses.fields(description) if description else ():
            held = getattr(description, field.name)
            for slip in _unusable(
                description, field.name, held if isinstance(held, tuple) else [held], rulebook
            ):
                yield f"{place}: {slip}"


def slips_in_profiles(draft: EntryDraft, profiles: Profiles) -> Iterator[str]:
    """Only warnings too, since the gateway that wrote the document may have profiles and rules of its own."""
    for place, target in draft.targets:
        try:
            if isinstance(description := description_of(target), typed.WebApiDescription):
                profiles.of(description)
        except ProfileError as error:
            yield from (f"{place}: {line}" for line in str(error).splitlines())


def _services_of(entry: Entry) -> dict[tuple[str, str], str]:
    """The entry's addresses, each under what tells its service from any other."""
    return {
        (service_at(each), description.variant() if description else ""): each
        for target in entry.targets.values()
        for description in [description_of(target)]
        for each in target.locations
    }


def asked_twice(federation: Federation, entry: Entry) -> Iterator[str]:
    """Only the owner's other entries are compared, since another's may be hidden from it."""
    addresses = _services_of(entry)
    for other in federation.entries.values():
        if other.owner == entry.owner and other.name != entry.name and other.state is not State.WITHDRAWN:
            held = set(_services_of(other))
            if shared := held.intersection(addresses):
                yield f"the entry {other.name} has the address {addresses[min(shared)]} too, so it is asked twice"
                return
