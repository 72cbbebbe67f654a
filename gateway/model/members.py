"""The registry's targets and collections as the rest of the gateway uses them, with references resolved."""

from dataclasses import dataclass, field

from registry.credentials import Credentials
from registry.descriptions import Description
from registry.model import Audience, Key, LangString, in_language
from registry.protocols import PROTOCOL_TABLE, protocol_row
from registry.selection import Stated

# The local collections that every federation has. Each has one target, of the same name.
IMPORTS, DEPOSITS = "imports", "deposits"

Contents = frozenset[frozenset[Stated]]


# Compared by identity: an unchanged target is the same object in every snapshot, so it can key a cache.
@dataclass(frozen=True, slots=True, eq=False)
class RegisteredTarget:
    """One service of a repository, with all that is needed to call it."""

    name: str
    collection: str
    locations: tuple[str, ...]
    description: Description
    credentials: Credentials = field(default_factory=Credentials)
    # The operator typed its addresses in the shell, so they may be private ones.
    trusted: bool = False
    entry: str = ""
    owner: str | None = None

    @property
    def protocol(self) -> str:
        return self.description.protocol

    @property
    def indexed(self) -> bool:
        """Whether its records are searched in the gateway's own index."""
        return protocol_row(self.protocol).use in ("harvest", "hold")


@dataclass(frozen=True, slots=True, eq=False)
class RegisteredCollection:
    """What a user chooses to search: a repository or a part of one, and the targets that reach it."""

    # Stable, never given to another collection, and safe in a URL, a query and an OAI-PMH setSpec.
    name: str
    key: Key
    description: LangString
    entry: str
    # Empty for a collection that only groups or describes others.
    targets: tuple[RegisteredTarget, ...] = ()
    # The collections that a search of this one also covers.
    parts: tuple[str, ...] = ()
    # A caller must be in every one of these.
    audiences: frozenset[Audience] = frozenset()
    # What its objects are like: for each of its content collections, the properties that hold there.
    contents: Contents = frozenset()
    # Whether another collection contains it.
    contained: bool = False
    # The targets that can search it live, best first.
    live: tuple[RegisteredTarget, ...] = field(init=False)

    def __post_init__(self) -> None:
        searched = [row.name for row in PROTOCOL_TABLE if row.use == "search"]
        live = tuple(target for name in searched for target in self.targets if target.protocol == name)
        object.__setattr__(self, "live", live)

    def title(self, language: str = "en") -> str:
        return in_language(self.description, language) or self.name


@dataclass(frozen=True, slots=True)
class RuledOut:
    """Targets that are not asked, because their entries show that they hold nothing that matches."""

    reason: str
    targets: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class TargetSelection:
    """Whom to ask. Collections that the caller may not see, or did not choose, appear nowhere in it."""

    # One tuple per collection: the targets that can search it, best first. Ask one of each.
    live: tuple[tuple[RegisteredTarget, ...], ...] = ()
    indexed: tuple[RegisteredTarget, ...] = ()
    ruled_out: tuple[RuledOut, ...] = ()
    # Chosen names that are no collection, or none that the caller may see.
    unknown: tuple[str, ...] = ()
