"""Gives each spreadsheet row the identifier of the record that it was last time, so that an import updates it."""

import hashlib
from itertools import count

from sqlalchemy import Connection, select

from gateway.store.tables.records import records
from mappings.converters.identifiers import normalise_identifier
from mappings.dialect import local_name
from mappings.safexml import Element, parse_xml
from mappings.spreadsheets.cells import STANDARD

# Its kind, then the values that a row is known by.
_Clue = tuple[str, ...]


class RowNames:
    """Matches the rows of one import with a collection's records, each record at most once."""

    def __init__(self, connection: Connection, collection: str) -> None:
        # By a clue's hash. None where several records share the clue, which then tells nothing.
        self._known_by: dict[int, str | None] = {}
        self._held: set[str] = set()
        self._with_id: set[str] = set()
        self._matched: set[str] = set()
        rows = select(records.c.identifier, records.c.xml).where(
            records.c.collection == collection, records.c.standard == STANDARD, ~records.c.deleted
        )
        for identifier, xml in connection.execute(rows.execution_options(yield_per=1000)):
            clues = _clues(parse_xml(xml))
            self._held.add(identifier)
            if clues[0][0] == "id":
                self._with_id.add(identifier)
            for key in map(hash, clues):
                self._known_by[key] = None if key in self._known_by else identifier

    def name(self, row: Element) -> str:
        """The identifier of the held record that the row's strongest clue leads to, or else a new one."""
        clues = _clues(row)
        has_id = clues[0][0] == "id"
        for clue in clues:
            held = self._known_by.get(hash(clue))
            # Two rows with different IDs are two records, however alike they are.
            if (
                held
                and held not in self._matched
                and (clue[0] == "id" or not has_id or held not in self._with_id)
            ):
                break
        else:
            stem = (
                clues[0][1] if has_id else hashlib.blake2b(repr(clues[0]).encode(), digest_size=8).hexdigest()
            )
            names = (f"row:{stem}" + (f"~{number}" if number > 1 else "") for number in count(1))
            held = next(name for name in names if name not in self._held and name not in self._matched)
        self._matched.add(held)
        return held


def _clues(row: Element) -> list[_Clue]:
    """Strongest first. They let a row's title or its link be corrected, but not both at once."""
    values = [(local_name(value.tag), value.text or "") for value in row]
    first = dict(reversed(values))
    title, about = first.get("title", "").casefold(), (first.get("author", ""), first.get("description", ""))
    link = normalise_identifier(first.get("link") or first.get("identifier", ""))
    clues: list[_Clue] = [("id", own_id)] if (own_id := row.get("id")) else []
    clues.append(("row", *(f"{name}={text}" for name, text in values)))
    clues.append(("title and link", title, link))
    if link:
        clues.append(("link", link))
    if any(about):
        clues.append(("words", title, *about))
    return clues
