"""The little XML that VSQL and XCQL are written in, read with the position of every element."""

import re
from dataclasses import dataclass
from xml.sax.saxutils import escape

from lark import Token, Transformer, v_args

from plql.errors import QuerySyntaxError
from plql.grammar import Grammar
from plql.limits import Limits

_NAME = re.compile(r"</?([^\s/>]+)")
_REFERENCE = re.compile(r"&(?:(lt|gt|amp|quot|apos)|#([0-9]{1,7})|#x([0-9a-fA-F]{1,6}));")
_ENTITIES = {"lt": "<", "gt": ">", "amp": "&", "quot": '"', "apos": "'"}
_ILLEGAL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


class MarkupError(Exception):
    """A fault at an offset, on its way to becoming a `QuerySyntaxError`."""

    def __init__(self, position: int, problem: str) -> None:
        self.position = position
        self.problem = problem

    def located(self, language: str, text: str) -> QuerySyntaxError:
        return QuerySyntaxError(language, text, self.position, self.problem)


@dataclass(frozen=True, slots=True)
class Tag:
    """An element. `name` is its local name in lower case."""

    name: str
    position: int
    text: str
    children: tuple["Tag", ...]

    def find(self, name: str) -> "Tag | None":
        return next((child for child in self.children if child.name == name.lower()), None)

    def require(self, name: str) -> "Tag":
        child = self.find(name)
        if child is None:
            raise MarkupError(self.position, f"expected <{name}> in this element")
        return child


def xml_text(text: str) -> str:
    return escape(_ILLEGAL.sub(" ", text))


def _character(reference: re.Match[str]) -> str:
    name, decimal, hexadecimal = reference.groups()
    if name:
        return _ENTITIES[name]
    code = int(decimal) if decimal else int(hexadecimal, 16)
    return _ILLEGAL.sub(" ", chr(code)) if code <= 0x10FFFF else " "


def _name(tag: Token) -> str:
    return str(_NAME.findall(tag)[0])


@v_args(inline=True)
class _Builder(Transformer[Token, Tag]):
    def start(self, *parts: Token | Tag) -> Tag:
        for part in parts:
            if isinstance(part, Token) and part.strip():
                raise MarkupError(part.start_pos or 0, "expected no text outside the root element")
        return next(part for part in parts if isinstance(part, Tag))

    def element(self, opening: Token, *content: Token | Tag) -> Tag:
        name = _name(opening)
        tokens = [part for part in content if isinstance(part, Token)]
        if tokens and _name(tokens[-1]) != name:
            raise MarkupError(tokens[-1].start_pos or 0, f"expected </{name}>")
        # Clients paste a user's words in unescaped, so a bare ampersand stands for itself.
        text = "".join(
            part[len("<![CDATA[") : -len("]]>")] if part.type == "CDATA" else _REFERENCE.sub(_character, part)
            for part in tokens[:-1]
        )
        children = tuple(part for part in content if isinstance(part, Tag))
        return Tag(name.rpartition(":")[2].lower(), opening.start_pos or 0, text, children)


_GRAMMAR = Grammar(
    "markup.lark",
    _Builder(),
    {"END": "a closing tag", "START": "an element", "$END": "the end of the query"},
    opening=frozenset({"START"}),
    closing=frozenset({"END"}),
    sufficient=frozenset({"END"}),
)


def read_markup(language: str, text: str, limits: Limits) -> Tag:
    root: Tag = _GRAMMAR.parse(language, text, limits)[0]
    return root
