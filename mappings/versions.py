"""Finds the other versions and formats of its own work that a record names, while its summary is skimmed."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from mappings.concepts import last_segment
from mappings.dialect import Dialect, Memo
from mappings.paths import Path, without_climbs
from mappings.places import tidy
from mappings.record import Record
from mappings.safexml import Element
from mappings.standards import Standard, Table
from mappings.steps import Lists, Step

# The kinds of relation that stay within one work. A part, a source or a supplement is another work.
WITHIN_A_WORK = frozenset(
    [
        "isversionof",
        "hasversion",
        "isnewversionof",
        "ispreviousversionof",
        "isformatof",
        "hasformat",
        "isidenticalto",
    ]
)


def versions_in(record: Record) -> list[str]:
    """As the record spells them. This reads all of it."""
    return [value.text for value in record.values("Relation") if value.role in WITHIN_A_WORK]


def version_steps(standard: Standard, dialect: Dialect, slot: int) -> Iterator[tuple[str, Step]]:
    """The steps that add the texts of `versions_in` to a list, each for the root's children of one name."""
    # By the element that holds one relation, and where in it the kind is: the paths to what it is related to.
    holders: dict[tuple[Path, Path], tuple[Table | None, list[Path]]] = {}
    for rule in standard.rules:
        if rule.reads and rule.concept == "Relation" and (role := rule.details.get("role")):
            climbs, kind = without_climbs(rule.from_route(role.path, standard.wrappers))
            if (depth := len(rule.route) - climbs) > 0:
                holder = tuple(replace(step, conditions=()) for step in rule.route[:depth])
                holders.setdefault((holder, kind), (role.table, []))[1].append(rule.steps[depth:])
    for (holder, kind), (table, paths) in holders.items():
        yield holder[0].name.lower(), _step(dialect, holder[1:], dialect.selector(kind), table, paths, slot)


def _step(
    dialect: Dialect,
    below: Path,
    kinds_in: Callable[[Element], list[str]],
    table: Table | None,
    paths: Sequence[Path],
    slot: int,
) -> Step:
    def stays_within(stated: str) -> bool:
        kind = last_segment(stated)
        return ((table and table.read(kind)) or tidy(kind).lower()) in WITHIN_A_WORK

    is_within, selectors = Memo(stays_within), [*map(dialect.selector, paths)]

    def step(element: Element, lists: Lists) -> None:
        for holder in dialect.elements(element, below) if below else (element,):
            if (kinds := kinds_in(holder)) and is_within[kinds[0]]:
                for select in selectors:
                    lists[slot] += map(tidy, select(holder))

    return step
