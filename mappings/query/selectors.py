"""Binds paths: to concepts where a rule reads the place, and otherwise to the source XML itself."""

from collections.abc import Sequence
from dataclasses import replace

from mappings.query.clauses import ClauseBinder, node_text
from mappings.query.conditions import AtPath, Condition, ValueTest, all_of, any_of
from mappings.query.places import Place, Places, Steps
from mappings.query.terms import Comparison
from mappings.standards import Standard
from plql import Boolean, Clause, Node, Selector
from plql.plain import relation_of

# A clause of a selector, under its whole path from the root.
_Located = tuple[Steps, Clause]


def tests_at(places: Places, found: Sequence[Place], comparison: Comparison) -> list[ValueTest]:
    named = list({place.rule.concept: places.concepts[place.rule.concept] for place in found}.values())
    tables = [(place.rule.concept, place.rule.table) for place in found if place.rule.table]
    return comparison.on_concepts(named, places.concepts, tables)


class NodeBinder(ClauseBinder):
    """Binds clauses to nodes of the source. At the top, `here` is None and a path starts with its root."""

    def __init__(
        self, places: Places | None, standard: Standard | None = None, here: Steps | None = None
    ) -> None:
        self._places = places
        self._standard = standard
        self._here = here

    def compare(self, index: str | None, comparison: Comparison) -> Condition:
        path, inner = self._enter(index or "")
        tests: list[ValueTest] = []
        if (
            self._places
            and inner._standard
            and (found := self._places.at(inner._standard, inner._here or ()))
        ):
            tests = tests_at(self._places, found, comparison)
        return replace(path, condition=node_text(comparison, tuple(tests)))

    def select(self, selector: Selector) -> AtPath:
        path, inner = self._enter(selector.path)
        return replace(path, condition=inner.condition(selector.condition, {}))

    def _enter(self, typed: str) -> tuple[AtPath, "NodeBinder"]:
        names, root, standard = typed.split("."), None, self._standard
        if self._here is None and typed:
            root = names.pop(0).lower()
            standard = self._places.standard(root) if self._places else None
        steps = (
            self._places.steps(standard, names)
            if self._places
            else tuple(filter(None, map(str.lower, names)))
        )
        aliases = tuple(standard.aliases.items()) if root and standard else ()
        path = AtPath(standard.name if root and standard else root, steps, all_of(()), None, typed, aliases)
        return path, NodeBinder(self._places, standard, (*(self._here or ()), *steps))


def bind_selector(selector: Selector, places: Places, binder: ClauseBinder) -> Condition:
    """`binder` binds whole paths to concepts."""
    node = selector.condition
    root, *names = selector.path.split(".")
    standard = places.standard(root)
    here = places.steps(standard, names)
    # One clause, one of several, or conditions on the root say nothing about sameness.
    if not here or not isinstance(node, Boolean) or node.operator == "or":
        return binder.condition(_under(selector.path, node), {})
    on_source = NodeBinder(places).select(selector)
    clauses = _conjoined(node, here, standard, places) if standard else None
    if standard is None or clauses is None:
        return on_source
    mapped, whole_meaning = _in_concepts(clauses, standard, places, binder)
    return mapped if mapped is not None and whole_meaning else replace(on_source, mapped=mapped)


def _under(path: str, node: Node) -> Node:
    if isinstance(node, Selector):
        return Selector(f"{path}.{node.path}", node.condition)
    if isinstance(node, Clause):
        return replace(node, index=f"{path}.{node.index}" if node.index else path)
    return replace(node, operands=tuple(Selector(path, operand) for operand in node.operands))


def _conjoined(node: Node, here: Steps, standard: Standard, places: Places) -> list[list[_Located]] | None:
    """The node as clauses that must all hold, each with its alternatives; None if it is not that simple."""
    if isinstance(node, Clause):
        return [[((*here, *places.steps(standard, (node.index or "").split("."))), node)]]
    if isinstance(node, Selector):
        return _conjoined(
            node.condition, (*here, *places.steps(standard, node.path.split("."))), standard, places
        )
    groups: list[list[_Located]] = []
    for operand in node.operands:
        inner = _conjoined(operand, here, standard, places)
        if inner is None or node.operator == "not" or (node.operator == "or" and len(inner) > 1):
            return None
        groups += inner
    return [[each for group in groups for each in group]] if node.operator == "or" else groups


def _in_concepts(
    groups: list[list[_Located]], standard: Standard, places: Places, binder: ClauseBinder
) -> tuple[Condition | None, bool]:
    """What the clauses say in concepts, if each is a value or qualifies one, and whether that is all they say."""
    values = [group for group in groups if all(places.at(standard, steps) for steps, _clause in group)]
    qualifiers = [group for group in groups if group not in values]
    whole_meaning = len(values) == 1
    unused = list(qualifiers)
    conditions = []
    for group in values:
        alternatives: list[Condition] = []
        for steps, clause in group:
            found = list(places.at(standard, steps))
            comparison = Comparison(relation_of(clause), clause.term)
            for qualifier in qualifiers:
                narrowed = _qualified(found, comparison, qualifier, standard, binder)
                whole_meaning = whole_meaning and narrowed is not None and narrowed[2]
                if narrowed is not None:
                    found, comparison, _ = narrowed
                    unused = [each for each in unused if each is not qualifier]
            alternatives += tests_at(places, found, comparison)
        conditions.append(any_of(alternatives))
    return (all_of(conditions), whole_meaning) if values and not unused else (None, False)


def _qualified(
    found: list[Place],
    comparison: Comparison,
    qualifier: list[_Located],
    standard: Standard,
    binder: ClauseBinder,
) -> tuple[list[Place], Comparison, bool] | None:
    """The places and comparison that are left once a neighbouring node is known, and whether that says it all."""
    steps, terms = qualifier[0][0], [clause.term for _steps, clause in qualifier]
    if any(each != steps or relation_of(clause) not in ("=", "exact") for each, clause in qualifier):
        return None
    if len(terms) == 1:
        if steps[-1] in standard.language_names and any(steps[:-1] == place.steps for place in found):
            return found, replace(comparison, language=binder.language_code(terms[0])), True
        if any(steps == place.details.get("source") for place in found):
            return found, replace(comparison, source=terms[0]), True
    conditions = {place: [each for each in place.qualifiers if each.steps == steps] for place in found}
    kept = [
        place
        for place in found
        if (conditions[place] or steps == place.details.get("role"))
        and any(all(each.accepts(term) for each in conditions[place]) for term in terms)
    ]
    # A concept that gathers several roles says less than the one role that was asked for.
    named = all(
        steps != place.details.get("role") and not any(each.negated for each in conditions[place])
        for place in kept
    )
    return (kept, comparison, named) if kept else None
