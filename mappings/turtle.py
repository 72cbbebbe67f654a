"""A Turtle rule file as descriptions in the file's own order, with errors that name the file and the rule."""

import difflib
import hashlib
import re
from collections.abc import Iterable, Iterator
from pathlib import Path as FilePath
from typing import Any, NoReturn, Self, TypeVar

from rdflib import RDF, BNode, Graph, Literal, URIRef
from rdflib.plugins.parsers.notation3 import BadSyntax
from rdflib.term import Node

from mappings.paths import Path, PathError, parse_path
from mappings.safexml import ILLEGAL_CHARACTERS

ONTOVC = "https://w3id.org/lodegate/ontovc#"
MAX_FILE_BYTES = 1024 * 1024

_T = TypeVar("_T")


class RuleError(ValueError):
    """A mistake in a rule file. The message names the file and the rule."""


def suggestion(word: str, known: Iterable[str]) -> str:
    close = difflib.get_close_matches(word, list(known), n=1)
    return f" (did you mean {close[0]}?)" if close else ""


def _local(node: Node) -> str:
    return re.split("[#/]", str(node))[-1]


class _InOrder(Graph):
    """RDF has no order, but elements are written in the order of their rules."""

    def __init__(self) -> None:
        super().__init__(bind_namespaces="none")
        self.described: dict[Node, dict[str, list[Node]]] = {}

    def add(self, triple: Any) -> Self:
        subject, predicate, value = triple
        name = str(predicate).removeprefix(ONTOVC)
        self.described.setdefault(subject, {}).setdefault(name, []).append(value)
        return self


class RuleFile:
    """One parsed Turtle file of rules, whose errors name the file."""

    def __init__(self, path: FilePath) -> None:
        self.path = path
        graph = _InOrder()
        try:
            graph.parse(data=self._text(), format="turtle", publicID=f"{ONTOVC[:-1]}/{path.stem}")
        except BadSyntax as error:
            reason = re.search(r"Bad syntax \((.*)\)", str(error))
            why = f": {reason[1]}" if reason else ""
            raise RuleError(f"{path}, line {error.lines + 1}: not Turtle{why}") from None
        except RuleError:
            raise
        except Exception as error:
            # rdflib's parser fails with AssertionError, IndexError and others on a file that stops short.
            raise RuleError(f"{path}: not Turtle, or it ends in mid-statement ({error})") from None
        self.described = graph.described

    def _text(self) -> str:
        try:
            with self.path.open("rb") as file:
                data = file.read(MAX_FILE_BYTES + 1)
        except OSError as error:
            raise RuleError(f"{self.path}: {error.strerror}") from None
        if len(data) > MAX_FILE_BYTES:
            raise RuleError(f"{self.path}: a rule file may be {MAX_FILE_BYTES:,} bytes long at most")
        self.digest = hashlib.sha256(data).digest()
        try:
            text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        except UnicodeDecodeError:
            text = data.decode("cp1252", "replace")
        return text.replace("\r\n", "\n").replace("\r", "\n") + "\n"

    def named(self) -> Iterator["Described"]:
        return (Described(self, node, _local(node)) for node in self.described if isinstance(node, URIRef))

    def all(self, kind: str) -> list["Described"]:
        """Everything that is `a vc:<kind>`."""
        wanted = URIRef(ONTOVC + kind)
        return [
            Described(self, node, _local(node) if isinstance(node, URIRef) else f"unnamed {kind}")
            for node, properties in self.described.items()
            if wanted in properties.get(str(RDF.type), ())
        ]


class Described:
    """One subject's properties in the `vc:` namespace, with those of the forms that it is `vc:like`."""

    def __init__(self, file: RuleFile, node: Node, name: str) -> None:
        self.file, self.node, self.name = file, node, name
        self._properties = dict(file.described.get(node, {}))
        for form in self._properties.pop("like", ()):
            if form not in file.described:
                self.fail(f"vc:like names {_local(form)}, which this file does not describe")
            self._properties = file.described[form] | self._properties

    def fail(self, problem: str) -> NoReturn:
        raise RuleError(f"{self.file.path}, {self.name}: {problem}")

    @property
    def kinds(self) -> list[str]:
        return [_local(kind) for kind in self._properties.get(str(RDF.type), ())]

    @property
    def names(self) -> set[str]:
        """The `vc:` properties that it has."""
        return {name for name in self._properties if ":" not in name}

    def allow(self, *names: str) -> None:
        """Refuse a misspelt property. Those of other namespaces, such as rdfs:comment, are free."""
        for name in self._properties:
            if ":" not in name and name not in names:
                self.fail(f"vc:{name} is not a property here{suggestion(name, names)}")

    def _one(self, name: str, found: list[_T]) -> _T | None:
        if len(found) > 1:
            self.fail(f"vc:{name} is given {len(found)} times, and takes one value")
        return found[0] if found else None

    def _members(self, node: Node) -> list[Node]:
        members: list[Node] = []
        while cell := self.file.described.get(node, {}).get(str(RDF.first)):
            rest = self.file.described[node].get(str(RDF.rest))
            if not rest or len(members) > len(self.file.described):
                self.fail("a list has no end")
            members.append(cell[0])
            node = rest[0]
        return members

    def _word(self, name: str, node: Node) -> str:
        if isinstance(node, BNode):
            self.fail(f"vc:{name} takes a text or a name, not a list or a description")
        if ILLEGAL_CHARACTERS.search(str(node)):
            self.fail(f"vc:{name} holds a character that XML forbids")
        return str(node) if isinstance(node, Literal) else _local(node)

    def texts(self, name: str) -> list[str]:
        """Texts, and names without their namespace."""
        return [self._word(name, node) for node in self._properties.get(name, ())]

    def text(self, name: str) -> str | None:
        return self._one(name, self.texts(name))

    def required(self, name: str) -> str:
        return self.text(name) or self.fail(f"vc:{name} is missing")

    def flag(self, name: str) -> bool:
        text = self.text(name)
        if text not in (None, "true", "false"):
            self.fail(f"vc:{name} is true or false")
        return text == "true"

    def whole_number(self, name: str) -> int:
        text = self.text(name) or "0"
        return int(text) if re.fullmatch(r"-?[0-9]{1,6}", text) else self.fail(f"vc:{name} is a whole number")

    def choice(self, name: str, known: Iterable[str]) -> str | None:
        return self._one(name, self.choices(name, known))

    def choices(self, name: str, known: Iterable[str]) -> list[str]:
        return [self.among(text, known, f"vc:{name}") for text in self.texts(name)]

    def among(self, text: str, known: Iterable[str], where: str) -> str:
        if text not in known:
            self.fail(f'{where} names "{text}", which is not known{suggestion(text, known)}')
        return text

    def labels(self) -> dict[str, str]:
        labels = self._properties.get("label", ())
        return {label.language or "en": str(label) for label in labels if isinstance(label, Literal)}

    def rows(self, name: str, at_least: int = 1) -> list[list[str]]:
        rows = [
            [self._word(name, cell) for cell in self._members(row)] for row in self._properties.get(name, ())
        ]
        if any(len(row) < at_least for row in rows):
            self.fail(f"vc:{name} takes a list in parentheses, of at least {at_least}")
        return rows

    def parts(self, name: str) -> list["Described"]:
        nodes = self._properties.get(name, ())
        for node in nodes:
            if node not in self.file.described:
                self.fail(f"vc:{name} names {_local(node)}, which this file does not describe")
        return [Described(self.file, node, self.name) for node in nodes]

    def part(self, name: str) -> "Described | None":
        return self._one(name, self.parts(name))

    def has_part(self, name: str) -> bool:
        return any(not isinstance(node, Literal) for node in self._properties.get(name, ()))

    def path(self, text: str) -> Path:
        try:
            return parse_path(text)
        except PathError as error:
            self.fail(str(error))

    def pattern(self, name: str) -> re.Pattern[str] | None:
        text = self.text(name)
        try:
            return None if text is None else re.compile(text)
        except (re.error, OverflowError, RecursionError) as error:
            self.fail(f"vc:{name} is not a regular expression: {error}")
