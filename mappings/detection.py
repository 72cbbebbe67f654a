"""Tells which standard an element is a record of, whatever its namespace claims."""

from collections.abc import Iterator, Sequence

from mappings.dialect import Memo, local_name
from mappings.safexml import Element
from mappings.standards import Standard


def _plain(identifier: str) -> str:
    """Servers drop a namespace's last slash, and move between http and https."""
    return identifier.strip().lower().rstrip("/#").replace("https://", "http://")


def _namespace(tag: object) -> str:
    return _plain(tag[1:].partition("}")[0]) if isinstance(tag, str) and tag.startswith("{") else ""


class Detector:
    """Finds a standard by one of its names, or from a record's element."""

    def __init__(self, standards: Sequence[Standard]) -> None:
        self._standards = standards
        self._by_name = {_plain(name): s for s in reversed(standards) for name in s.known_as}
        self._by_name |= {standard.name: standard for standard in standards}
        self._first_steps = {s.name: self._starts(s) for s in standards}
        self._certain: Memo[object, Standard | None] = Memo(self._by_tag)
        self._of_child: Memo[object, Standard | None] = Memo(self._by_child_tag)

    @staticmethod
    def _starts(standard: Standard) -> set[str]:
        names = {rule.steps[0].name.lower() for rule in standard.rules if rule.writes}
        return names | {alias for alias, name in standard.aliases.items() if name in names}

    def named(self, name: str) -> Standard | None:
        """By its name, one of its namespaces, an OAI-PMH prefix or an SRU schema."""
        return self._by_name.get(_plain(name))

    def _by_tag(self, tag: object) -> Standard | None:
        standard = self._by_name.get(_namespace(tag))
        return standard if standard and local_name(tag) in standard.root_names else None

    def _by_child_tag(self, tag: object) -> Standard | None:
        if self._certain[tag]:
            return None
        namespace = _namespace(tag)
        return next((s for s in self._standards if namespace in map(_plain, s.child_namespaces)), None)

    def detect(self, element: Element) -> Standard | None:
        """By root and namespace; else by root name and a child that the rules know; else by children alone."""
        if certain := self._certain[element.tag]:
            return certain
        name = local_name(element.tag)
        for standard in self._standards:
            starts = self._first_steps[standard.name]
            if name in standard.root_names and any(local_name(child.tag) in starts for child in element):
                return standard
        if not len(element):
            return None
        return next(filter(None, (self._of_child[child.tag] for child in element)), None)

    def records_within(self, element: Element) -> Iterator[tuple[Element, Standard]]:
        """The outermost records at or below an element."""
        if standard := self.detect(element):
            yield element, standard
        else:
            for child in element:
                yield from self.records_within(child)
