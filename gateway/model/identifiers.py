"""Which of a record's identifiers name its object outside its own repository."""

from collections.abc import Sequence

PERSISTENT = ("doi:", "hdl:")
# Best first. An ISSN names a journal, and a bare number means nothing outside its repository.
SCHEMES = (*PERSISTENT, "isbn:", "urn:", "url:", "oai:", "ark:")
_MAX_IDENTIFIERS = 12


def global_identifiers(normals: Sequence[str]) -> tuple[str, ...]:
    found: list[str] = []
    for each in normals:
        if each not in found and each.startswith(SCHEMES):
            found.append(each)
            if len(found) == _MAX_IDENTIFIERS:
                break
    return tuple(found)
