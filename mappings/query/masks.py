"""Wildcards within words: `*` is any run of letters, and `?` is one."""

import fnmatch
import re
from collections.abc import Sequence
from functools import lru_cache

from mappings.words import fold, spans


def masked_words(text: str, masks: Sequence[int]) -> tuple[str, ...]:
    """The text's words as typed, where a mask counts as a letter."""
    positions = frozenset(masks)
    lettered = "".join("x" if at in positions else character for at, character in enumerate(text))
    bounds = dict.fromkeys((start, end) for start, end, _word in spans(lettered))
    return tuple(re.sub(r"\*+", "*", text[start:end]) for start, end in bounds)


@lru_cache(maxsize=1024)
def _expression(word: str) -> re.Pattern[str]:
    # fnmatch's translation never backtracks across a star, so no pattern is slow.
    return re.compile(fnmatch.translate(fold(word)))


def fits(patterns: Sequence[str], words: Sequence[str]) -> bool:
    """Whether some run of the folded words fits the masked ones."""
    expressions = [_expression(pattern) for pattern in patterns]
    return any(
        all(expression.match(word) for expression, word in zip(expressions, words[start:], strict=False))
        for start in range(len(words) - len(patterns) + 1)
        if expressions[0].match(words[start])
    )
