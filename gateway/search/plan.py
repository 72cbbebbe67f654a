"""The plan stage: a statement and a cursor for each selected target, or the reason why it is not asked."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from operator import attrgetter

from gateway.federation.health import Health
from gateway.model.members import RegisteredTarget
from gateway.model.outcomes import Asked, Failed, Outcome, Skipped
from gateway.model.search import SORTS, Order
from gateway.node import Node
from gateway.protocols.connector import IndexFetch, Rewording
from gateway.protocols.table import connector_for
from gateway.search.cursors import INDEX, Cursor
from gateway.search.prepared import PreparedQuery
from mappings.query import Abilities, BoundQuery, Condition, Plan, Statement, Unasked
from mappings.query.conditions import EVERYTHING, all_of, conjuncts
from mappings.query.leaner import fitted
from mappings.query.repairing import plan_with_repairs
from mappings.repairs import Repairs
from mappings.rulebook import Rulebook
from plql import ALL_RECORDS, Language, Query
from registry.descriptions import LocalDescription

# Beyond this many targets ruled out for one reason, the rest share one line of the account.
_MAX_NAMED = 200
_AS_PLANNED = attrgetter("text")
# The index is one target that stands for every collection held here. It takes the query whole, in no language.
_INDEX_TARGET = RegisteredTarget(INDEX, "", (), LocalDescription())
_NO_STATEMENT = Statement("", Language.CQL, Query(ALL_RECORDS))
_INDEX_ASKED = Asked(("the whole query, to the gateway's own index",))


@dataclass(frozen=True, slots=True)
class Route:
    """What one cursor sends, and to whom."""

    target: RegisteredTarget
    statement: Statement
    whole_query: IndexFetch | None = None


@dataclass(frozen=True, slots=True)
class _TargetPlan:
    plan: Plan
    asked: Asked
    # The query without its filters, if the filters made a difference to what is sent.
    unfiltered: Statement | None = None


@lru_cache(maxsize=512)
def _planned(
    query: BoundQuery,
    filters: Condition,
    abilities: Abilities,
    rulebook: Rulebook,
    wording: Callable[[Statement], str],
    repairs: Repairs,
) -> _TargetPlan | Unasked:
    query, lost = fitted(query, abilities, rulebook)
    plan = partial(plan_with_repairs, abilities=abilities, rulebook=rulebook, repairs=repairs)
    planned, unfiltered = plan(query), None
    if filters != EVERYTHING:
        filtered = plan(replace(query, condition=all_of([query.condition, filters])))
        if _loses_no_more(filtered, planned):
            if isinstance(planned, Plan) and planned.statements[0].text not in _texts(filtered):
                unfiltered = planned.statements[0]
            planned = _without_checks_of(filters, filtered, query.condition)
    if isinstance(planned, Unasked):
        return planned
    sent = tuple(map(wording, planned.statements))
    return _TargetPlan(
        planned, Asked(sent, "; ".join(planned.checked) or None, planned.lost + lost), unfiltered
    )


def _texts(planned: Plan | Unasked) -> list[str]:
    return [statement.text for statement in planned.statements] if isinstance(planned, Plan) else []


def _loses_no_more(filtered: Plan | Unasked, plain: Plan | Unasked) -> bool:
    """A filter is sent only if that misses no match. Otherwise it is applied here, to what the target sends."""
    if isinstance(filtered, Unasked):
        return not filtered.may_hold_matches
    return set(filtered.lost) <= set(plain.lost if isinstance(plain, Plan) else ())


def _without_checks_of(filters: Condition, planned: Plan | Unasked, condition: Condition) -> Plan | Unasked:
    """Filters are checked on facet values, so the evaluator need not read each record for their clauses."""
    if isinstance(planned, Unasked):
        return planned
    spared = set(conjuncts(filters)).difference(conjuncts(condition))
    statements = []
    for statement in planned.statements:
        check = all_of(part for part in conjuncts(statement.check or EVERYTHING) if part not in spared)
        statements.append(replace(statement, check=None if check == EVERYTHING else check))
    return replace(planned, statements=tuple(statements))


class TargetPlanner:
    """Plans one query. `routes` and `samples` fill as `begin` or `resume` runs."""

    def __init__(self, node: Node, question: PreparedQuery) -> None:
        self._node, self._query = node, question
        self._health = node.part(Health)
        # By identity, since hashing a query and abilities for each of a thousand targets is slow.
        self._plans: dict[tuple[int, Repairs], tuple[Abilities, _TargetPlan | Unasked]] = {}
        # By a cursor's target and statement.
        self.routes: dict[tuple[str, str], Route] = {}
        # The query without its filters, for each target that was sent them. See `other_values`.
        self.samples: list[Route] = []

    def begin(self) -> tuple[list[Cursor], list[Outcome]]:
        """A cursor for each statement to send, and an outcome for each target that gets none."""
        selection, cursors, unasked = self._query.selection, [], []
        for alternatives in selection.live:
            chosen = self._choose(alternatives)
            if isinstance(chosen, list):
                cursors += chosen
            else:
                unasked.append(chosen)
        if selection.indexed:
            cursors.append(self._open_index())
        return cursors, [*unasked, *self._ruled_out()]

    def resume(self, cursors: Sequence[Cursor]) -> None:
        """Find the routes of a snapshot's open cursors again. The registry may have changed since."""
        for cursor in cursors:
            if cursor.state != "open":
                continue
            target = self._query.federation.targets.get(cursor.target)
            if cursor.target == INDEX:
                self._open_index(cursor.members)
            elif target and not target.indexed and isinstance(planned := self._plan(target), _TargetPlan):
                self._open(target, planned)
            if (cursor.target, cursor.statement) not in self.routes:
                cursor.cut("its registry entry changed during the search")

    def _choose(self, alternatives: Sequence[RegisteredTarget]) -> list[Cursor] | Outcome:
        """The first of a collection's targets that can run the query and is not suspended."""
        refusals: list[Outcome] = []
        for target in alternatives:
            planned = self._plan(target)
            if isinstance(planned, Unasked):
                refusals.append(self._skipped(target, planned))
            elif self._health.admits(target.name):
                if planned.unfiltered:
                    self.samples.append(Route(target, planned.unfiltered))
                return self._open(target, planned)
            else:
                reason = "it has kept failing, and will be tried again later"
                refusals.append(
                    Failed(name=target.name, kind="suspended", reason=reason, asked=planned.asked)
                )
        return refusals[0]

    def _skipped(self, target: RegisteredTarget, unasked: Unasked) -> Skipped:
        abilities = connector_for(self._node, target.protocol).abilities(target)
        if unasked.may_hold_matches and abilities.keywords and not self._query.words:
            reason = "it can only be searched by words, and this search has none"
            return Skipped(name=target.name, reason=reason, unable=True, needs_words=True)
        return Skipped(name=target.name, reason=unasked.reason, unable=unasked.may_hold_matches)

    def _open(self, target: RegisteredTarget, planned: _TargetPlan) -> list[Cursor]:
        statements = planned.plan.statements
        for statement in statements:
            self.routes[target.name, statement.text] = Route(target, statement)
        in_order = planned.plan.sorted or not self._query.query.sort
        return [Cursor(target.name, statement.text, planned.asked, in_order) for statement in statements]

    def _open_index(self, only: Sequence[str] = ()) -> Cursor:
        """With `only`, a later page keeps to the members of the first, so that its offsets still hold."""
        query, bound = self._query, self._query.query
        members = [target for target in query.selection.indexed if not only or target.name in only]
        # The index sorts by one key, and knows nothing of the ratings given here.
        sorts = len(bound.sort) < 2 and not query.uses_ratings
        order: Order = next(
            (name for name, sort in SORTS.items() if sorts and sort == bound.sort), "relevance"
        )
        whole = IndexFetch(
            members, None if bound == BoundQuery(EVERYTHING) else bound, query.filters, order, 0, 0
        )
        self.routes[INDEX, ""] = Route(_INDEX_TARGET, _NO_STATEMENT, whole)
        return Cursor(INDEX, "", _INDEX_ASKED, sorts, members=tuple(target.name for target in members))

    def _plan(self, target: RegisteredTarget) -> _TargetPlan | Unasked:
        connector = connector_for(self._node, target.protocol)
        abilities, query = connector.abilities(target), self._query
        repairs = query.federation.repairs_of(target.collection)
        if (key := (id(abilities), repairs)) not in self._plans:
            wording = connector.wording if isinstance(connector, Rewording) else _AS_PLANNED
            planned = _planned(
                query.query, query.filter_condition, abilities, self._node.rulebook, wording, repairs
            )
            self._plans[key] = abilities, planned
        return self._plans[key][1]

    def _ruled_out(self) -> Iterator[Outcome]:
        for group in self._query.selection.ruled_out:
            yield from (Skipped(name=name, reason=group.reason) for name in group.targets[:_MAX_NAMED])
            if len(group.targets) > _MAX_NAMED:
                yield Skipped(name=f"{len(group.targets) - _MAX_NAMED} more", reason=group.reason)
