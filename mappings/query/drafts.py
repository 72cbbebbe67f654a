"""A part of a query in a target's own names, on its way to becoming a statement."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from plql import Boolean, Clause, Node, Selector
from plql.tree import walk

# True stands for every record, and False for none.
Formula = Node | bool

# Targets limit a statement's length, so a part that would pass this is checked here instead.
MAX_LENGTH = 6000
# Room for one clause's quotes, relation and boolean.
_SYNTAX = 24


@dataclass(frozen=True, slots=True)
class Draft:
    """`formula` finds every match of the part. If `exact`, it finds nothing else."""

    formula: Formula
    exact: bool


UNSAID = Draft(True, False)
IMPOSSIBLE = Draft(False, True)


def operands(formula: Formula, operator: str) -> tuple[Formula, ...]:
    """The formula's operands if it has this operator, and else the formula alone."""
    return formula.operands if isinstance(formula, Boolean) and formula.operator == operator else (formula,)


def both(formulas: Iterable[Formula]) -> Formula:
    """The simplest formula that holds when all of these do."""
    parts = dict.fromkeys(part for formula in formulas for part in operands(formula, "and"))
    nodes = tuple(part for part in parts if not isinstance(part, bool))
    if False in parts or not nodes:
        return False not in parts
    return nodes[0] if len(nodes) == 1 else Boolean("and", nodes)


def either(formulas: Iterable[Formula]) -> Formula:
    """The simplest formula that holds when any of these does."""
    parts = dict.fromkeys(part for formula in formulas for part in operands(formula, "or"))
    nodes = tuple(part for part in parts if not isinstance(part, bool))
    if True in parts or not nodes:
        return True in parts
    return nodes[0] if len(nodes) == 1 else Boolean("or", nodes)


def absorbed(formula: Formula) -> Formula:
    """The formula without each alternative that only adds conditions to a plainer one."""
    alternatives = operands(formula, "or")
    required = {each: _required(each, "") for each in alternatives}
    plain = {
        required[each]
        for each in alternatives
        if all(isinstance(part, Clause) for part in operands(each, "and"))
    }
    return either(
        each
        for each, clauses in required.items()
        if len(clauses) == 1 or not any(fewer < clauses for fewer in plain)
    )


def _required(formula: Formula, path: str) -> frozenset[Formula]:
    if isinstance(formula, Selector):
        return _required(formula.condition, f"{path}{formula.path}.")
    if isinstance(formula, Clause):
        return frozenset({replace(formula, index=path + formula.index) if formula.index else formula})
    if isinstance(formula, Boolean) and formula.operator == "and":
        return frozenset().union(*(_required(operand, path) for operand in formula.operands))
    return frozenset({formula})


def length(formula: Formula) -> int:
    """About how many characters the formula takes in any language."""
    if isinstance(formula, bool):
        return 0
    return sum(
        _SYNTAX + len(node.term) + len(node.index or "") if isinstance(node, Clause) else len(node.path)
        for node, _depth in walk(formula)
        if not isinstance(node, Boolean)
    )
