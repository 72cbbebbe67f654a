"""Escapes local names, reversibly, to fit OAI-PMH's syntax for identifiers and setSpecs."""

import re
from urllib.parse import quote, unquote

_OUTSIDE_SET_SPEC = re.compile(r"[^A-Za-z0-9\-_.!*'()]")
# The guidelines for OAI identifiers allow these characters unescaped.
_SAFE_IN_IDENTIFIER = ";/?:@&=+$,!*'()"


def item_identifier(repository: str, local: str) -> str:
    return f"oai:{repository}:{quote(local, safe=_SAFE_IN_IDENTIFIER)}"


def local_identifier(repository: str, identifier: str) -> str | None:
    """The name that `item_identifier` was given, or None if the identifier is not this repository's."""
    local = unquote(identifier.removeprefix(f"oai:{repository}:"))
    return local if item_identifier(repository, local) == identifier else None


def set_spec(name: str) -> str:
    """Escape a name as a setSpec, using `~XX` since `%` is not allowed. Colons are escaped: they mark subsets."""
    return _OUTSIDE_SET_SPEC.sub(lambda match: "".join(f"~{byte:02X}" for byte in match[0].encode()), name)
