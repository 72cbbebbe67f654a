"""What a query means: binding it to concepts, matching it against a record, and planning it for a target.

Start at `conditions`, which is the meaning itself. `binder` makes one, `evaluator` tests a record against it, and
`planner` says it to a target. `reading` and `typed` are for the words that a person types.
"""

from mappings.query.abilities import Abilities
from mappings.query.binder import bind, bind_to_source
from mappings.query.bound import BindingError, BoundQuery, Sort, SortBy
from mappings.query.conditions import Condition
from mappings.query.evaluator import Searchable, matches, matches_source
from mappings.query.planner import plan
from mappings.query.plans import Plan, Statement, Unasked
from mappings.query.wording import describe

__all__ = [
    "Abilities",
    "BindingError",
    "BoundQuery",
    "Condition",
    "Plan",
    "Searchable",
    "Sort",
    "SortBy",
    "Statement",
    "Unasked",
    "bind",
    "bind_to_source",
    "describe",
    "matches",
    "matches_source",
    "plan",
]
