"""Finding one's way in a record as repositories write it: any case, any namespace, wrappers or none."""

from collections.abc import Callable, Hashable, Iterable
from functools import cache
from itertools import islice
from typing import TypeVar

from mappings.concepts import last_segment, spelling_key
from mappings.converters.languages import normalise_language
from mappings.paths import Condition, Path
from mappings.safexml import Element
from mappings.standards import Standard

_K = TypeVar("_K", bound=Hashable)
_V = TypeVar("_V")


class Memo(dict[_K, _V]):
    """A function's results, read at the speed of a dict. It starts afresh when full, so input cannot grow it."""

    __slots__ = ("_compute", "_size")

    def __init__(self, compute: Callable[[_K], _V], size: int = 1024) -> None:
        self._compute, self._size = compute, size

    def __missing__(self, key: _K) -> _V:
        result = self._compute(key)
        if isinstance(key, str) and len(key) > 1000:
            return result
        if len(self) >= self._size:
            self.clear()
        self[key] = result
        return result


def local_name(tag: object) -> str:
    """In lower case; empty for a comment or a processing instruction."""
    return tag.rpartition("}")[2].lower() if isinstance(tag, str) else ""


@cache
def _accepted(condition: Condition) -> frozenset[str]:
    return frozenset(spelling_key(last_segment(text)) for text in condition.values)


def holds(condition: Condition, texts: Iterable[str]) -> bool:
    """Whether the condition holds for a node that has these texts at the condition's path."""
    found = [spelling_key(last_segment(text)) for text in texts] or [""]
    if condition.begins:
        return any(text.startswith(tuple(_accepted(condition))) for text in found)
    return _accepted(condition).isdisjoint(found) == condition.negated


class Dialect:
    """Loops use a slice or `getnext`: for the few children of most elements, an iterator costs twice as much."""

    def __init__(self, standard: Standard) -> None:
        aliases = standard.aliases
        self.names: Memo[object, str] = Memo(lambda tag: aliases.get(local_name(tag), local_name(tag)))
        self.is_wrapper: Memo[object, bool] = Memo(lambda tag: self.names[tag] in standard.wrappers)
        self._names_language: Memo[object, bool] = Memo(
            lambda tag: local_name(tag) in standard.language_names
        )
        self._has_wrappers = bool(standard.wrappers)

    def holders(self, element: Element) -> list[Element]:
        """The elements that hold this one's texts: the innermost wrappers, or itself."""
        is_wrapper = self.is_wrapper
        found: list[Element] = []
        child = element[0] if len(element) else None
        while child is not None:
            if is_wrapper[child.tag]:
                found += self.holders(child) if len(child) else (child,)
            child = child.getnext()
        return found or [element]

    def text(self, holder: Element) -> str:
        """A holder's own text, with that of any markup in it, such as `<br/>` or `<i>`."""
        text = holder.text or ""
        if not len(holder) or (self._has_wrappers and not text.strip()):
            return text
        return " ".join(str(part) for part in holder.itertext() if not part.isspace())

    def texts(self, element: Element) -> list[str]:
        if not len(element):
            return [text] if (text := element.text) and (text := text.strip()) else []
        found, known = [], self.is_wrapper.get
        for child in element[:]:
            if (wraps := known(child.tag)) or (wraps is None and self.is_wrapper[child.tag]):
                if len(child):
                    found += self.texts(child)
                elif (inner := child.text) and (inner := inner.strip()):
                    found.append(inner)
        if found:
            return found
        own = element.text
        if self._has_wrappers and (not own or own.isspace()):
            return found
        return [text] if (text := self.text(element).strip()) else found

    def language(self, holder: Element, anchor: Element) -> str | None:
        for name, tag in holder.items():
            if self._names_language[name]:
                return normalise_language(tag)
        if holder is not anchor and (parent := holder.getparent()) is not anchor and parent is not None:
            for sibling in islice(parent, 3):
                if self._names_language[sibling.tag]:
                    return normalise_language(sibling.text or "")
        return None

    def attribute(self, element: Element, name: str) -> list[str]:
        """`name` is in lower case."""
        for key, text in element.items():
            if self.names[key] == name and (text := text.strip()):
                return [text]
        return []

    def elements(self, start: Element, path: Path) -> list[Element]:
        names = self.names
        found = [start]
        for step in path:
            name = step.name.lower()
            found = [child for element in found for child in element if names[child.tag] == name]
            for condition in step.conditions:
                found = [child for child in found if holds(condition, self.select(child, condition.path))]
        return found

    def select(self, start: Element, path: Path) -> list[str]:
        """The texts at the end of a path."""
        if path and path[-1].is_attribute:
            name = path[-1].name.lower()
            return [text for e in self.elements(start, path[:-1]) for text in self.attribute(e, name)]
        return [text for element in self.elements(start, path) for text in self.texts(element)]

    def selector(self, path: Path) -> Callable[[Element], list[str]]:
        """`select` for one path, made quick for the steps that have no conditions."""
        if not path:
            return self.texts
        if path[0].conditions:
            return lambda start: self.select(start, path)
        name, names = path[0].name.lower(), self.names
        if path[0].is_attribute:
            return lambda start: self.attribute(start, name)
        below, known = self.selector(path[1:]), names.get

        def of_children(start: Element) -> list[str]:
            found = []
            for child in start[:]:
                if (known(child.tag) or names[child.tag]) == name:
                    found += below(child)
            return found

        return of_children
