"""Completes the word that a reader is typing, from the words of the collections that they may see."""

import re

from gateway.accounts import Caller
from gateway.federation.catalogue import Catalogue
from gateway.node import Node
from gateway.search.lexicons import Lexicons

_COMPLETIONS = 8
_LONGEST_TEXT = 300
_LAST_WORD = re.compile(r"\b[^\W\d_]{2,30}$")


async def completions(node: Node, caller: Caller, text: str) -> list[str]:
    """The text with its last word finished in each of the likeliest ways."""
    if len(text) > _LONGEST_TEXT or not (begun := _LAST_WORD.search(text)):
        return []
    federation = await node.part(Catalogue).current()
    lexicon = await node.part(Lexicons).whole(federation, federation.visible_to(caller))
    return [text[: begun.start()] + word for word in lexicon.completions(begun[0], _COMPLETIONS)]
