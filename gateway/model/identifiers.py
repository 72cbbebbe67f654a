"""Which of a record's identifiers name its object outside its own repository."""

from collections.abc import Sequence

from mappings.converters.identifiers import PLACEHOLDERS

PERSISTENT = ("doi:", "hdl:")
# Best first. An ISSN names a journal, and a bare number means nothing outside its repository.
SCHEMES = (*PERSISTENT, "isbn:", "urn:", "url:", "oai:", "ark:")
_MAX_IDENTIFIERS = 12


def global_identifiers(normals: Sequence[str]) -> tuple[str, ...]:
    """The first few distinct ones, of identifiers in normal form."""
    found: list[str] = []
    for each in normals:
        if each not in found and each.startswith(SCHEMES) and not each.startswith(PLACEHOLDERS):
            found.append(each)
            if len(found) == _MAX_IDENTIFIERS:
                break
    return tuple(found)
