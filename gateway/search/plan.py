"""From the chosen targets to the statements that each is sent, or the reason why it is not asked."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from operator import attrgetter

from gateway.federation.health import Health
from gateway.model.members import RegisteredTarget
from gateway.model.outcomes import Asked, Failed, Outcome, Skipped
from gateway.node import Node
from gateway.protocols.connector import Rewording
from gateway.protocols.table import connector_for
from gateway.search.cursors import INDEX, Cursor
from gateway.search.prepare import PreparedQuery
from mappings.query import Abilities, BoundQuery, Plan, Statement, Unasked, plan
from mappings.rulebook import Rulebook

# Beyond this many targets ruled out for one reason, the rest share one line of the account.
_MAX_NAMED = 200
_AS_PLANNED = attrgetter("text")
_INDEX_ASKED = Asked(("the whole query, to the gateway's own index",))


@dataclass(frozen=True, slots=True)
class Route:
    target: RegisteredTarget
    statement: Statement


@lru_cache(maxsize=512)
def _planned(
    query: BoundQuery, abilities: Abilities, rulebook: Rulebook, wording: Callable[[Statement], str]
) -> tuple[Plan, Asked] | Unasked:
    planned = plan(query, abilities, rulebook)
    if isinstance(planned, Unasked):
        return planned
    sent = tuple(map(wording, planned.statements))
    return planned, Asked(sent, "; ".join(planned.checked) or None, planned.lost)


def _index_sorts(question: PreparedQuery) -> bool:
    """It sorts by one key, and knows nothing of the ratings given here."""
    return len(question.query.sort) < 2 and not question.uses_ratings


class TargetPlanner:
    def __init__(self, node: Node, question: PreparedQuery) -> None:
        self._node, self._question = node, question
        self._health = node.part(Health)
        # By identity, since hashing a query and abilities for each of a thousand targets is slow.
        self._plans: dict[int, tuple[Abilities, tuple[Plan, Asked] | Unasked]] = {}
        self.routes: dict[tuple[str, str], Route] = {}

    def begin(self) -> tuple[list[Cursor], list[Outcome]]:
        """A cursor for each statement to send, and an outcome for each target that gets none."""
        selection, cursors, unasked = self._question.selection, [], []
        for alternatives in selection.live:
            chosen = self._choose(alternatives)
            if isinstance(chosen, list):
                cursors += chosen
            else:
                unasked.append(chosen)
        if selection.indexed:
            cursors.append(Cursor(INDEX, "", _INDEX_ASKED, _index_sorts(self._question)))
        return cursors, [*unasked, *self._ruled_out()]

    def resume(self, cursors: Sequence[Cursor]) -> None:
        """Find the routes of a snapshot's open cursors again. The registry may have changed since."""
        for cursor in cursors:
            if cursor.state == "open" and cursor.target != INDEX:
                target = self._question.federation.targets.get(cursor.target)
                if target and not target.indexed and isinstance(planned := self._plan(target), tuple):
                    self._open(target, *planned)
                if (cursor.target, cursor.statement) not in self.routes:
                    cursor.state = "cut"
                    cursor.warn(["its registry entry changed during the search"])

    def _choose(self, alternatives: Sequence[RegisteredTarget]) -> list[Cursor] | Outcome:
        refusals: list[Outcome] = []
        for target in alternatives:
            planned = self._plan(target)
            if isinstance(planned, Unasked):
                refusals.append(
                    Skipped(name=target.name, reason=planned.reason, unable=planned.may_hold_matches)
                )
            elif self._health.admits(target.name):
                return self._open(target, *planned)
            else:
                reason = "it has kept failing, and will be tried again later"
                refusals.append(Failed(name=target.name, kind="suspended", reason=reason, asked=planned[1]))
        return refusals[0]

    def _open(self, target: RegisteredTarget, planned: Plan, asked: Asked) -> list[Cursor]:
        for statement in planned.statements:
            self.routes[target.name, statement.text] = Route(target, statement)
        in_order = planned.sorted or not self._question.query.sort
        return [Cursor(target.name, statement.text, asked, in_order) for statement in planned.statements]

    def _plan(self, target: RegisteredTarget) -> tuple[Plan, Asked] | Unasked:
        connector = connector_for(self._node, target.protocol)
        abilities = connector.abilities(target)
        if id(abilities) not in self._plans:
            wording = connector.wording if isinstance(connector, Rewording) else _AS_PLANNED
            planned = _planned(self._question.query, abilities, self._node.rulebook, wording)
            self._plans[id(abilities)] = abilities, planned
        return self._plans[id(abilities)][1]

    def _ruled_out(self) -> Iterator[Outcome]:
        for group in self._question.selection.ruled_out:
            yield from (Skipped(name=name, reason=group.reason) for name in group.targets[:_MAX_NAMED])
            if len(group.targets) > _MAX_NAMED:
                yield Skipped(name=f"{len(group.targets) - _MAX_NAMED} more", reason=group.reason)
