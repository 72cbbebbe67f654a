"""A check that the pages and the JSON API share on the text that they are sent."""

from gateway.refusal import Refusal
from mappings.safexml import ILLEGAL_CHARACTERS


def storable(*texts: str) -> None:
    """PostgreSQL cannot store a NUL, nor XML the other controls, nor any encoding half a surrogate pair."""
    for text in texts:
        if found := ILLEGAL_CHARACTERS.search(text):
            raise Refusal(400, f"The request holds U+{ord(found[0]):04X}, which is not a character of text.")
