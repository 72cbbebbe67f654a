"""Writes a record's values in a standard, rule by rule, in the order of the rule file."""

from collections.abc import Iterator, Mapping, Sequence

from lxml import etree
from msgspec.structs import replace

from mappings.completion import SUBTITLE_MARK
from mappings.concepts import Concept, Kind
from mappings.converters import CONVERTERS
from mappings.converters.languages import shortest_code
from mappings.dialect import Memo, holds
from mappings.paths import PARENT, Path, show_path
from mappings.reader import shared_steps
from mappings.record import Values
from mappings.rulecompiler import XML_NAMESPACE
from mappings.safexml import Element
from mappings.standards import Detail, Rule, Standard
from mappings.value import Value

_SCHEMA_LOCATION = "{http://www.w3.org/2001/XMLSchema-instance}schemaLocation"


class _Step:
    """A step made ready to write."""

    __slots__ = ("fixed", "is_attribute", "key", "leads", "tag")

    def __init__(self, path: Path, standard: Standard) -> None:
        step = path[-1]
        self.key = show_path(path)
        self.is_attribute = step.is_attribute
        self.leads = step.name in standard.leading
        namespace = XML_NAMESPACE if step.prefix == "xml" else standard.namespaces[step.prefix]
        bare = step.name == PARENT or (step.is_attribute and not step.prefix)
        self.tag = step.name if bare else f"{{{namespace}}}{step.name}"
        self.fixed = [
            (_steps(condition.path, standard), condition.values[0])
            for condition in step.conditions
            if not condition.negated and condition.values[0]
        ]

    def fits(self, element: Element) -> bool:
        return all(element.get(steps[0].tag) == text for steps, text in self.fixed if steps[0].is_attribute)

    def add_to(self, parent: Element) -> Element:
        element = etree.SubElement(parent, self.tag)
        if self.leads and element.getprevious() is not None:
            parent.insert(0, element)
        for steps, text in self.fixed:
            _put(element, steps, text)
        return element


def _steps(path: Path, standard: Standard) -> list[_Step]:
    return [_Step(path[: at + 1], standard) for at in range(len(path))]


def _put(node: Element, steps: Sequence[_Step], text: str) -> None:
    """Write a condition's or a detail's text beside a value, where nothing is written yet."""
    for step in steps:
        if step.is_attribute:
            if node.get(step.tag) is None:
                node.set(step.tag, text)
            return
        found = (
            node.getparent()
            if step.tag == PARENT
            else next(filter(step.fits, node.iterchildren(step.tag)), None)
        )
        node = step.add_to(node) if found is None else found
    node.text = node.text or text


def spell(rule: Rule, concept: Concept, value: Value) -> str | None:
    """The text that a rule writes for a value, or None if its place cannot hold it."""
    write = CONVERTERS[rule.converter].write if rule.converter else None
    if rule.fixed_text or rule.table:
        text = rule.table.write(value.normal) if rule.table else rule.fixed_text
    elif write:
        text = write(value)
    elif concept.kind is Kind.VOCABULARY:
        known = value.normal in concept.terms or concept.recognise(value.normal)
        text = value.normal if known else value.text
    else:
        text = value.text if concept.kind in (Kind.TEXT, Kind.IDENTIFIER) else value.normal
    return rule.prefix + text if text else None


class _RuleWriter:
    def __init__(self, rule: Rule, standard: Standard, concept: Concept, names: list[str]) -> None:
        self.rule, self.concept, self.names = rule, concept, names
        self.spelled_by_normal = concept.kind not in (Kind.TEXT, Kind.IDENTIFIER)
        self.steps = _steps(rule.path, standard)
        self.amend = CONVERTERS[rule.converter].amend if rule.converter else None
        self.owner_depth = (
            shared_steps(rule.path if self.amend else rule.path[:-1], rule.owner.path) if rule.owner else 0
        )
        # An attribute has no element of its own for a detail's `..` to climb from.
        skip = int(rule.path[-1].is_attribute)
        self.details = [
            (name, detail, _steps(detail.path[skip:], standard)) for name, detail in rule.details.items()
        ]
        excluded = [c for step in rule.path for c in step.conditions if c.negated]
        self._keeps_place: Memo[str, bool] = Memo(lambda text: all(holds(c, [text]) for c in excluded))

    def detail_text(self, name: str, detail: Detail, value: Value) -> str | None:
        text: str | None = getattr(value, name)
        if name == "language":
            return shortest_code(text) if text else None
        if text and detail.table:
            table = detail.table
            text = table.write(text) or table.write(table.read(text) or "") or (text if table.open else None)
        if text and name == "role" and not self._keeps_place[text]:
            text = None
        write = CONVERTERS[detail.converter].write if detail.converter else None
        return text or (write and write(value)) or detail.default


class _Document:
    def __init__(self, root: Element) -> None:
        self.root = root
        self._shared: dict[str, Element] = {}
        # By a value's text, the last elements written for it, for the values that belong to it.
        self._written: dict[str, list[Element]] = {}

    def add(self, writer: _RuleWriter, value: Value) -> bool:
        if writer.rule.owner:
            return self._attach(writer, value)
        text = spell(writer.rule, writer.concept, value)
        return text is not None and self._place(writer, value, text, self.root, 0)

    def _attach(self, writer: _RuleWriter, value: Value) -> bool:
        wanted = [step.tag for step in writer.steps[: writer.owner_depth]]
        for leaf in self._written.get(value.owner or "", ()):
            line = [leaf, *leaf.iterancestors()]
            line = line[: line.index(self.root)][::-1][: len(wanted)]
            if [element.tag for element in line] != wanted:
                continue
            if writer.amend:
                amended = writer.amend(line[-1].text or "", value)
                line[-1].text = amended or line[-1].text
                return amended is not None
            text = spell(writer.rule, writer.concept, value)
            return text is not None and self._place(writer, value, text, line[-1], len(wanted))
        return False

    def _place(self, writer: _RuleWriter, value: Value, text: str, node: Element, start: int) -> bool:
        shared, each, steps = self._shared, writer.rule.each, writer.steps
        last = steps[-1]
        for at in range(start, len(steps) - last.is_attribute):
            step = steps[at]
            existing = shared.get(step.key) if at < each and not start else None
            node = step.add_to(node) if existing is None else existing
            shared.setdefault(step.key, node)
        if (node.get(last.tag) if last.is_attribute else node.text) is not None:
            return False
        if last.is_attribute:
            node.set(last.tag, text)
        else:
            node.text = text
        for name, detail, path in writer.details:
            if detail_text := writer.detail_text(name, detail, value):
                _put(node, path, detail_text)
        self._written.setdefault(value.text, []).append(node)
        return True


class Writer:
    """Builds the XML of one standard from a record's values, by that standard's writing rules."""

    def __init__(self, standard: Standard, concepts: Mapping[str, Concept]) -> None:
        self._standard = standard
        rules = [rule for rule in standard.rules if rule.writes]
        placed = {rule.concept for rule in rules}
        self._writers = [
            # A concept with no rule of its own goes where its broader one does.
            _RuleWriter(
                rule, standard, concept, [concept.name, *(n for n in concept.narrower if n not in placed)]
            )
            for rule in rules
            for concept in [concepts[rule.concept]]
        ]
        self._subtitles = next((rule for rule in rules if rule.concept == "SubTitle"), None)
        named: dict[str | None, str] = {prefix: uri for prefix, uri in standard.namespaces.items() if prefix}
        default = standard.namespaces[None]
        self._nsmap: dict[str | None, str] = (
            {**named} if default in named.values() else {None: default, **named}
        )

    def write(self, values: Values, parent: Element | None = None) -> Element:
        """With a parent, the record is written inside it, and names no schema location."""
        standard = self._standard
        if parent is not None:
            root = etree.SubElement(parent, standard.root, nsmap=self._nsmap)
        else:
            root = etree.Element(standard.root, nsmap=self._nsmap)
            if standard.schema:
                root.set(_SCHEMA_LOCATION, f"{standard.namespace} {standard.schema}")
        if self._subtitles and "Title" in values:
            titles = list(self._split_titles(values["Title"], values.get("SubTitle", ())))
            values = {**values, "Title": [t for t, _ in titles], "SubTitle": [s for _, s in titles if s]}
        document = _Document(root)
        done: set[tuple[str, Value | str]] = set()
        for writer in self._writers:
            rule = writer.rule
            for name in writer.names:
                for value in values.get(name, ()):
                    key = (name, value.normal if writer.spelled_by_normal else value)
                    if (value.derived and rule.stated_only) or (not rule.repeats and key in done):
                        continue
                    if document.add(writer, value) and not rule.repeats:
                        done.add(key)
        return root

    def _split_titles(
        self, titles: Sequence[Value], subtitles: Sequence[Value]
    ) -> Iterator[tuple[Value, Value | None]]:
        """Split each title from its subtitle, where reading the record back would join the same two again."""
        tied = bool(self._subtitles and self._subtitles.owner)
        known = {subtitle.text for subtitle in subtitles}
        stated = {subtitle.text for subtitle in subtitles if not subtitle.derived}
        seen: set[str | None] = set()
        taken = {title.text for title in titles}
        for title in titles:
            head, _, tail = title.text.rpartition(SUBTITLE_MARK)
            if tail not in stated:
                head, _, tail = title.text.partition(SUBTITLE_MARK)
            clear = head not in taken if tied else title.language not in seen
            seen.add(title.language)
            if tail in known and clear and head == head.rstrip(" :") and head and not head.endswith(tail):
                taken.add(head)
                yield replace(title, text=head, normal=head), Value(tail, tail, title.language, owner=head)
            else:
                yield title, None
