"""The paths by which a profile names a place in a response, whether that is JSON or XML.

hits/hits                     each key in turn; an array stands for each of its items
facets[name='year']/values    only the items that have this value
pages/*                       the value of every key
'https://schema.org/name'     a key with a slash in it
feed/link[@rel='next']/@href  in XML, from the root's name; names match in any namespace
.                             the whole response
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from mappings.dialect import local_name
from mappings.safexml import Element

_STEP = re.compile(r"\s*+(?:'([^']*)'|([^/\[\]'=]*+))(?:\[([^\[\]=']+)=\s*'([^']*)'\s*\])?\s*+(?:/|\Z)")


@dataclass(frozen=True, slots=True)
class _Step:
    name: str
    # A path below the step and the text that it must have, or None for no condition.
    condition: tuple[str, str] | None


@lru_cache(maxsize=1024)
def parse_path(text: str) -> tuple[_Step, ...]:
    """Raises `ValueError`, which gives the column."""
    steps: list[_Step] = []
    at = int(text.startswith("/"))
    while at < len(text) or not steps:
        step = _STEP.match(text, at)
        name = (step[1] or step[2] or "").strip() if step else ""
        if step is None or not (name or step[3]):
            example = "hits/hits or facets[name='year']/values"
            raise ValueError(
                f'the path "{text}" cannot be read from column {at + 1} on; write it as {example}'
            )
        if step[3]:
            parse_path(step[3])
        steps.append(_Step(name or ".", (step[3], step[4]) if step[3] else None))
        at = step.end()
    return tuple(steps)


def document_of(root: Element) -> dict[str, Element]:
    """An XML response in the form that paths start from, so that their first step names its root."""
    return {str(root.tag).rpartition("}")[2]: root}


def _below(node: Any, name: str) -> list[Any]:
    if name == ".":
        return [node]
    if isinstance(node, dict):
        if name == "*":
            return list(node.values())
        if name in node or "." not in name:
            return [] if node.get(name) is None else [node[name]]
        # Most documentation writes `meta.total`. A key that really has a dot, as DSpace's do, comes first.
        head, _, rest = name.partition(".")
        return [value for each in _items(_below(node, head)) for value in _below(each, rest)]
    if not isinstance(node, Element):
        return []
    wanted = name.lstrip("@").rpartition(":")[2].lower()
    if name.startswith("@"):
        return [text for key, text in node.items() if local_name(key) == wanted]
    return [child for child in node if name == "*" or local_name(child.tag) == wanted]


def _items(values: list[Any]) -> list[Any]:
    return [item for value in values for item in (value if isinstance(value, list) else (value,))]


def select(node: Any, path: str) -> list[Any] | None:
    """What the path leads to. None if a key on the way is missing, and an empty list if an array is empty."""
    found = _items([node])
    for step in parse_path(path):
        below = [value for each in found for value in _below(each, step.name)]
        if found and not below:
            return None
        found = _items(below)
        if step.condition:
            inner, wanted = step.condition
            found = [each for each in found if wanted in texts_at(each, inner)]
    return found


def paths_to_lists(node: Any, depth: int = 4) -> Iterator[str]:
    """The paths of the arrays of objects in a JSON answer, which is where its records may be."""
    if isinstance(node, list) and node and isinstance(node[0], dict):
        yield "."
    elif isinstance(node, dict) and depth:
        for key, inner in node.items():
            step = f"'{key}'" if "/" in key else key
            yield from (f"{step}/{path}".removesuffix("/.") for path in paths_to_lists(inner, depth - 1))


def text_of(value: Any) -> str:
    """A value as text. An object or an array has none."""
    if isinstance(value, Element):
        return "".join(map(str, value.itertext())).strip()
    if isinstance(value, str):
        return value.strip()
    return str(value).lower() if isinstance(value, int | float) else ""


def texts_at(node: Any, path: str) -> list[str]:
    """The texts that the path leads to, without the empty ones."""
    return list(filter(None, map(text_of, select(node, path) or ())))
