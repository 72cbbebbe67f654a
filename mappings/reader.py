"""Reads every value that a record states, in one pass over its tree."""

from collections.abc import Callable, Mapping, Sequence

from mappings.automaton import Automaton, State
from mappings.cleaning import clean
from mappings.concepts import Concept, Kind, last_segment
from mappings.converters import CONVERTERS
from mappings.converters.languages import normalise_language
from mappings.dialect import Dialect, Memo
from mappings.paths import PARENT, Path, without_climbs
from mappings.places import Place, Taken, places_of, take, tidier_for, tidy
from mappings.precedence import Ranked, by_rank, publication_date
from mappings.safexml import Element
from mappings.standards import Rule, Standard
from mappings.value import Value

Stated = dict[str, list[Value]]
# The texts that stand where a language, a date or a number should and are none, each after its concept.
Unread = list[tuple[str, str]]
_Reading = Callable[[Element], str | None]

# A text that is none of these gives no value at all.
_STRICT = (Kind.LANGUAGE, Kind.DATE, Kind.NUMBER)


class _Found(Stated):
    """The values of one record so far."""

    __slots__ = ("details", "later", "unread")

    def __init__(self, unread: Unread) -> None:
        self.unread = unread
        # Many values may share one role or owner, and looking for it each time would take quadratic time.
        self.details: dict[tuple[_Reading, Element], str | None] = {}
        # The values of rules with a rank or premises, which are placed once the whole record has been read.
        self.later: list[tuple[Rule, Value]] = []


_Action = Callable[[Element, _Found], None]
_DetailReader = Callable[[Element, _Found], str | None]


def _once(climbs: int, read: _Reading) -> _DetailReader:
    def detail(element: Element, found: _Found) -> str | None:
        for _ in range(climbs):
            element = element if (parent := element.getparent()) is None else parent
        key = read, element
        if key not in found.details:
            found.details[key] = read(element)
        return found.details[key]

    return detail


class Reader:
    """Reads the values that a record states, by one standard's rules. Use it through `Rulebook.read`."""

    def __init__(self, standard: Standard, concepts: Mapping[str, Concept]) -> None:
        self.standard = standard
        self.dialect = Dialect(standard)
        self._concepts = concepts
        rules = [rule for rule in standard.rules if rule.reads]
        self._details = {rule: self._detail_readers(rule) for rule in rules}
        self._start = Automaton(rules, self.dialect, self._actions).start

    def stated(self, root: Element, unread: Unread | None = None) -> Stated:
        """Every value that the record states. What could not be read is added to `unread`."""
        found = _Found([] if unread is None else unread)
        for action in self._start.action or ():
            action(root, found)
        _walk(root, self._start, found)
        if found.later:
            _place_later_values(found)
        return dict(found)

    def _actions(self, rules: list[Rule]) -> list[_Action]:
        return [self._action(place) for place in places_of(rules, self._concepts, self.dialect)]

    def _action(self, place: Place) -> _Action:
        dialect, add = self.dialect, self._adder(place)

        def of_own_text(element: Element, found: _Found) -> None:
            if len(element):
                for holder in dialect.holders(element):
                    if text := dialect.text(holder).strip():
                        add(text, holder, element, found)
            elif (own := element.text) and (own := own.strip()):
                add(own, element, element, found)

        def of_parts(element: Element, found: _Found) -> None:
            for text in place.texts(element):
                add(text, element, element, found)

        if not place.is_own_text:
            return of_parts
        plain = place.plain
        if plain and not (self._details[plain] or plain.converter or plain.rank or plain.premises):
            concept = self._concepts[plain.concept]
            if concept.kind is Kind.TEXT and concept.recognise is concept.normalise:
                return _for_bare_text(plain.concept, place.marks, of_own_text)
        return of_own_text

    def _adder(self, place: Place) -> Callable[[str, Element, Element, _Found], None]:
        dialect, details, divide = self.dialect, self._details, self._divider(place)
        in_language = {rule for rule in place.rules if self._concepts[rule.concept].kind is Kind.TEXT}
        # A rule with a pattern or a prefix reads only some texts by design.
        meant = [rule.concept for rule in place.rules if not (rule.pattern or rule.prefix)]
        is_strict = meant and all(self._concepts[name].kind in _STRICT for name in meant)

        def add(text: str, holder: Element, element: Element, found: _Found) -> None:
            taken = divide(text)
            if not taken and is_strict:
                found.unread.append((meant[0], tidy(text)))
            for rule, shown, normal, owner in taken:
                language = dialect.language(holder, element) if rule in in_language else None
                if readers := details[rule]:
                    own, source, code, role, above = [read and read(element, found) for read in readers]
                    value = Value(shown, normal, language or own, source, code, role, owner or above)
                else:
                    value = Value(shown, normal, language, None, None, None, owner)
                if rule.rank or rule.premises:
                    found.later.append((rule, value))
                elif rule.concept in found:
                    found[rule.concept].append(value)
                else:
                    found[rule.concept] = [value]

        return add

    def _divider(self, place: Place) -> Callable[[str], Sequence[Taken | tuple[Rule, str, str, None]]]:
        rule, marks = place.plain, place.marks
        if rule is None or (rule.converter and CONVERTERS[rule.converter].read):
            return Memo(place.divide, 2048).__getitem__ if place.recurs else place.divide
        concept = self._concepts[rule.concept]
        normalise, tidied = concept.normalise if rule.otherwise else concept.recognise, tidier_for(concept)

        def divide(text: str) -> Sequence[Taken | tuple[Rule, str, str, None]]:
            if marks and text.startswith(marks):
                return place.divide(text)
            text = tidied(text)
            normal = normalise(text)
            return ((rule, text, normal, None),) if normal else ()

        return divide

    def _detail_readers(self, rule: Rule) -> tuple[_DetailReader | None, ...]:
        """For language, source, code, role and owner; empty if the rule has none to read."""
        readers = (
            *(self._detail_reader(rule, name) for name in ("language", "source", "code", "role")),
            self._owner_reader(rule),
        )
        return readers if any(readers) else ()

    def _detail_reader(self, rule: Rule, name: str) -> _DetailReader | None:
        detail = rule.details.get(name)
        # A language on the text's own element is read for every rule, under any of the standard's names for it.
        if detail is None or (name == "language" and detail.path[0].name != PARENT):
            return None
        climbs, path = without_climbs(rule.from_route(detail.path, self.standard.wrappers))
        select = self.dialect.selector(path)
        table = detail.table

        def meaning(texts: tuple[str, ...]) -> str | None:
            if name == "language":
                return normalise_language(texts[0])
            texts = tuple(map(last_segment, texts)) if name == "role" else texts
            known = next(filter(None, map(table.read, texts)), None) if table else None
            text = known or (tidy(texts[0]).lower() if name == "role" else tidy(texts[0]))
            return None if not known and text.lower() == (detail.default or "").lower() else text

        meanings = Memo(meaning)
        return _once(
            climbs, lambda element: meanings[tuple(texts[:8])] if (texts := select(element)) else None
        )

    def _owner_reader(self, rule: Rule) -> _DetailReader | None:
        owner = rule.owner
        if owner is None or (rule.converter and CONVERTERS[rule.converter].read_owner):
            return None
        here, there = rule.route, owner.route
        shared = shared_steps(rule.steps[:-1], there)
        path = there[shared:]
        place = Place([owner], self._concepts, self.dialect)

        def read(element: Element) -> str | None:
            texts = (text for node in self.dialect.elements(element, path) for text in place.texts(node))
            taken = take(owner, self._concepts[owner.concept], next(texts, ""))
            return taken.text if taken else None

        return _once(len(here) - shared, read)


def _place_later_values(found: _Found) -> None:
    later: dict[str, list[Ranked[Value]]] = {}
    stated = {name: {value.normal for value in values} for name, values in found.items()}
    for rule, value in found.later:
        if all(not terms.isdisjoint(stated.get(name, ())) for name, terms in rule.premises):
            later.setdefault(rule.concept, []).append((rule.rank, value))
    # The publication date comes last, since choosing it looks at the other dates.
    for name, values in sorted(later.items(), key=lambda each: each[0] == "DatePublished"):
        ranked = by_rank(found.get(name, ()), values)
        found[name] = [value for _, value in ranked]
        if name == "DatePublished":
            keep_publication_date(found, ranked)


def keep_publication_date(values: Stated, dates: Sequence[Ranked[Value]]) -> None:
    """A record has one publication date. Those that only stood where it might become its other dates."""
    chosen = publication_date([(rank, date.normal) for rank, date in dates])
    values["DatePublished"] = [next(date for _, date in dates if date.normal == chosen)]
    explained = {date.normal for name in ("DateEmbargoed", "DateDefensed") for date in values.get(name, ())}
    if others := [d for _, d in dates if not (chosen.startswith(d.normal) or d.normal in explained)]:
        values.setdefault("DateOther", []).extend(others)


def _for_bare_text(concept: str, marks: tuple[str, ...], in_general: _Action) -> _Action:
    """Most values of most records are an element with a text and nothing else."""

    def action(element: Element, found: _Found) -> None:
        text = element.text
        if not text or len(element) or element.keys() or (text := clean(text)).startswith(marks):
            in_general(element, found)
        elif text and concept in found:
            found[concept].append(Value(text, text))
        elif text:
            found[concept] = [Value(text, text)]

    return action


def shared_steps(one: Path, other: Path) -> int:
    """How many elements two paths begin with in common, whatever their conditions."""
    differing = (at for at, (a, b) in enumerate(zip(one, other, strict=False)) if a.name != b.name)
    return next(differing, min(len(one), len(other)))


def _walk(parent: Element, state: State[list[_Action]], found: _Found) -> None:
    children = state.children
    if children is None:
        return
    element = parent[0] if len(parent) else None
    while element is not None:
        here = children[element.tag]
        if here is not None and (here.choose is None or (here := here.choose(element)) is not None):
            for action in here.action or ():
                action(element, found)
            if here.children is not None:
                _walk(element, here, found)
        element = element.getnext()
