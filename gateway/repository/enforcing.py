"""Refuses queries beyond a repository's stated abilities, so that tests expose the planner's mistakes."""

from mappings.query import Abilities, BindingError
from mappings.query.places import Places
from plql import Boolean, Language, Query, Selector
from plql.plain import ANYWHERE
from plql.tree import walk


def enforce(query: Query, abilities: Abilities, places: Places) -> None:
    """Raise `BindingError` for an unsupported boolean, index or path. The parser checks the PLQL level."""
    relative: set[int] = set()
    for node, _depth in walk(query.root):
        if isinstance(node, Boolean):
            if node.operator not in abilities.operators and node.operator != "prox":
                raise BindingError("boolean", node.operator, f'this repository has no "{node.operator}"')
        elif id(node) not in relative:
            _enforce_name(node.path if isinstance(node, Selector) else node.index, abilities, places)
        if isinstance(node, Selector):
            relative.update(id(inner) for inner, _depth in walk(node.condition))


def _enforce_name(index: str | None, abilities: Abilities, places: Places) -> None:
    name = (index or "").lower()
    if not name or name in ANYWHERE or name.endswith(".solr"):
        return
    if abilities.indexes is not None:
        if not {name, f"dc.{name}"} & {each.lower() for each in abilities.indexes}:
            raise BindingError("index", str(index), f'this repository has no index "{name[:80]}"')
        return
    root = name.partition(".")[0]
    by_index = abilities.language in (Language.CQL, Language.XCQL) and root == "dc"
    if places.standard(root) and root not in places.roots(abilities.standard) and not by_index:
        message = f'this repository holds {abilities.standard} records, which have no "{name[:80]}"'
        raise BindingError("index", str(index), message)
