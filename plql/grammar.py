"""Runs a lark grammar, and rewords what it refuses for the person who typed it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from importlib import resources
from typing import Any

from lark import Lark, Token, Transformer, UnexpectedCharacters, UnexpectedToken

from plql.errors import QuerySyntaxError
from plql.limits import Limits

_QUOTED_LENGTH = 30


@dataclass(frozen=True)
class Grammar:
    """`expectations` says in words what each terminal is, in the order to list them.

    A terminal in `sufficient` is listed alone where it would fit: `and` need not be offered as a term.
    """

    file: str
    builder: Transformer[Token, Any]
    expectations: Mapping[str, str]
    opening: frozenset[str]
    closing: frozenset[str]
    sufficient: frozenset[str] = frozenset()

    @cached_property
    def _parser(self) -> Lark:
        source = (resources.files("plql") / "grammars" / self.file).read_text(encoding="utf-8")
        return Lark(source, parser="lalr", lexer="basic", transformer=self.builder)

    def parse(self, name: str, text: str, limits: Limits) -> tuple[Any, list[Token]]:
        """What the builder makes of the text, and its tokens. `name` is the language's, for errors."""
        tokens: list[Token] = []
        parser = self._parser.parse_interactive(text)
        depth = 0
        # `Lark.lex` would build a lexer anew for each text.
        lexed = parser.lexer_thread.lex(parser.parser_state)  # type: ignore[no-untyped-call]
        for token in self._tokens(name, text, lexed):
            depth += (token.type in self.opening) - (token.type in self.closing)
            limits.check_nesting(depth)
            try:
                built = parser.feed_token(token)
            except UnexpectedToken:
                raise self._unexpected(name, text, tokens, token) from None
            tokens.append(token)
        return built, tokens

    def _tokens(self, name: str, text: str, lexed: Iterator[Token]) -> Iterator[Token]:
        try:
            yield from lexed
        except UnexpectedCharacters as error:
            position = error.pos_in_stream or 0
            problem = {
                '"': "expected a closing quote for the string that starts here",
                "<": "expected a complete tag, with no DOCTYPE",
            }.get(text[position], f"expected something other than {text[position]!r}")
            raise QuerySyntaxError(name, text, position, problem) from None
        yield Token("$END", "", len(text.rstrip()))

    def _unexpected(self, name: str, text: str, before: list[Token], token: Token) -> QuerySyntaxError:
        # The failed parser may have reduced past other choices, so replay up to the fault.
        parser = self._parser.parse_interactive()
        for earlier in before:
            parser.feed_token(earlier)
        accepted = parser.accepts()  # type: ignore[no-untyped-call]
        accepted = (accepted & self.sufficient) or accepted
        choices = list(dict.fromkeys(words for kind, words in self.expectations.items() if kind in accepted))
        listed = " or ".join(filter(None, (", ".join(choices[:-1]), choices[-1])))
        if before and before[-1].type == "RELATION":
            listed = "a value"
        last = before[-1][:_QUOTED_LENGTH].strip('"') if before else ""
        place = f' after "{last}"' if before and len(choices) == 1 else ""
        return QuerySyntaxError(name, text, token.start_pos or 0, f"expected {listed}{place}")
