"""Refuses request text that could not be stored or written as XML."""

from gateway.refusal import Refusal
from mappings.safexml import ILLEGAL_CHARACTERS


def storable(*texts: str) -> None:
    """Raise a 400 `Refusal` for a NUL, a control character that XML forbids, or a lone surrogate."""
    for text in texts:
        if found := ILLEGAL_CHARACTERS.search(text):
            raise Refusal(400, f"The request holds U+{ord(found[0]):04X}, which is not a character of text.")
