"""Clauses on a target's own indexes and filters: how a draft marks them, and how they reach a statement."""

from collections.abc import Sequence
from dataclasses import replace

from mappings.query.abilities import Abilities, OwnIndex
from mappings.query.drafts import Formula, both, operands
from plql import Boolean, Clause, Node
from plql.tree import join, walk

# No query language allows a space in an index, so a draft's name cannot be mistaken for one that was typed.
_MARK = "own "


def drafted_name(own: OwnIndex) -> str:
    """What a draft calls the index, until `in_own_names` puts the target's names in its place."""
    return _MARK + own.concept


def own_clauses(formula: Formula) -> list[Clause]:
    """The formula's clauses that are on the target's own indexes."""
    nodes = () if isinstance(formula, bool) else walk(formula)
    return [
        node for node, _depth in nodes if isinstance(node, Clause) and (node.index or "").startswith(_MARK)
    ]


def in_own_names(node: Node, abilities: Abilities) -> Node:
    """The drafted node as the target must be sent it."""
    if isinstance(node, Boolean):
        return replace(node, operands=tuple(in_own_names(operand, abilities) for operand in node.operands))
    if not isinstance(node, Clause):
        return node
    if node.index is None:
        return replace(node, index=abilities.keyword_index)
    names = next(
        (own.names for own in abilities.own_indexes if drafted_name(own) == node.index), (node.index,)
    )
    return join("or", *(replace(node, index=name) for name in names))


def as_filters(
    formula: Formula, taken: Sequence[Formula], abilities: Abilities
) -> tuple[Formula, list[Formula]] | None:
    """The formula without its filters, and those. None if it uses a filter in a way that cannot be sent.

    A filter narrows the whole query and is sent once, so it must be joined by `and`, and not be `taken` yet.
    """
    kinds: dict[str | None, str] = {
        drafted_name(own): own.filter for own in abilities.own_indexes if own.filter
    }
    used = {(clause.index, clause.relation) for each in taken for clause in own_clauses(each)}
    rest: list[Formula] = []
    filters: list[Formula] = []
    for part in operands(formula, "and"):
        clauses = [clause for clause in own_clauses(part) if clause.index in kinds]
        if not clauses:
            rest.append(part)
            continue
        wanted = {(clause.index, clause.relation) for clause in clauses}
        alternatives = len(clauses) == 1 or (kinds[clauses[0].index] == "any" and clauses[0].relation == "=")
        if tuple(clauses) != operands(part, "or") or len(wanted) > 1 or wanted & used or not alternatives:
            return None
        used |= wanted
        filters.append(part)
    return both(rest), filters
