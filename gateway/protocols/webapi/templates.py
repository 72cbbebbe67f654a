"""The `{placeholders}` in a profile. A value is put in once, as text, and is never read for more of them."""

import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any

PLACEHOLDER = re.compile(r"\{([A-Za-z_@][\w./@:-]*)\}")

Value = str | int | list[str]
Values = Mapping[str, Value]


def placeholders_in(template: Any, place: str) -> Iterator[tuple[str, str]]:
    """The place and the name of each placeholder in a text, or anywhere in a table or an array of them."""
    if isinstance(template, str):
        yield from ((place, name) for name in PLACEHOLDER.findall(template))
    elif isinstance(template, dict):
        for key, inner in template.items():
            yield from placeholders_in(inner, f"{place}.{key}")
    elif isinstance(template, list):
        for inner in template:
            yield from placeholders_in(inner, place)


def fill(template: str, values: Values, encode: Callable[[str], str] = str) -> list[str]:
    """The template filled in: not at all if a placeholder has no value, and once for each item if one has a list."""
    names = PLACEHOLDER.findall(template)
    if any(name not in values for name in names):
        return []
    for name in names:
        if isinstance(items := values[name], list):
            return [text for item in items for text in fill(template, {**values, name: item}, encode)]
    return [PLACEHOLDER.sub(lambda found: encode(str(values[found[1]])), template)]


def fill_json(template: Any, values: Values, in_array: bool = False) -> Any:
    """A JSON body filled in. A text that is one placeholder becomes its number or its list.

    Where a placeholder has no value, the nearest array loses that item. Outside any array, the key goes.
    """
    if isinstance(template, str):
        whole = PLACEHOLDER.fullmatch(template)
        texts = fill(template, values)
        return _UNSET if not texts else values[whole[1]] if whole else texts[0] if len(texts) == 1 else texts
    if isinstance(template, list):
        items = []
        for inner in template:
            item = fill_json(inner, values, True)
            items += item if isinstance(inner, str) and isinstance(item, list) else [item]
        return [item for item in items if item is not _UNSET] or (_UNSET if template else [])
    if not isinstance(template, dict):
        return template
    filled = {key: fill_json(inner, values, in_array) for key, inner in template.items()}
    kept = {key: inner for key, inner in filled.items() if inner is not _UNSET}
    return _UNSET if in_array and len(kept) < len(filled) else kept


_UNSET = object()
