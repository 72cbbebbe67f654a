"""What a query means: binding it to concepts, matching it against a record, and planning it for a target."""

from mappings.query.abilities import Abilities
from mappings.query.bound import BindingError, BoundQuery, Sort, SortBy
from mappings.query.conditions import Condition
from mappings.query.plans import Plan, Statement, Unasked

__all__ = [
    "Abilities",
    "BindingError",
    "BoundQuery",
    "Condition",
    "Plan",
    "Sort",
    "SortBy",
    "Statement",
    "Unasked",
]
