"""A check that the pages and the JSON API share on the text that they are sent."""

import re

from gateway.refusal import Refusal

# PostgreSQL cannot store a NUL, nor XML the other controls, and no encoding holds half a surrogate pair.
_UNSTORABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def storable(*texts: str) -> None:
    for text in texts:
        if found := _UNSTORABLE.search(text):
            raise Refusal(400, f"The request holds U+{ord(found[0]):04X}, which is not a character of text.")
