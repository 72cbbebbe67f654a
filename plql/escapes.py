"""Backslash escapes, as CQL and Lucene share them: what is escaped is literal, and a bare mask is a mask."""

from plql.tree import Clause


def unescape(spelling: str, mask_characters: str) -> tuple[str, tuple[int, ...]]:
    """The plain text, and where its masks are."""
    text: list[str] = []
    masks: list[int] = []
    characters = iter(spelling)
    for character in characters:
        if character in mask_characters:
            masks.append(len(text))
        text.append(next(characters, "\\") if character == "\\" else character)
    return "".join(text), tuple(masks)


def escape(clause: Clause, special: str) -> str:
    masks = frozenset(clause.masks)
    return "".join(
        "\\" + character if character in special and position not in masks else character
        for position, character in enumerate(clause.term)
    )
