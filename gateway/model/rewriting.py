"""What an answer says of how its typed text was changed before it was searched."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Literal, get_args

import msgspec

from mappings.query.typed import Match, TypedText

# What a caller can switch off: correcting, a thesaurus's labels, and works that lack some of the words.
Aid = Literal["spelling", "thesaurus", "partial"]
AIDS: tuple[Aid, ...] = get_args(Aid)

ChangeKind = Literal["small", "excluded", "forms", "spelling", "thesaurus", "partial", "left_out"]
_SENTENCES: dict[ChangeKind, str] = {
    "small": "Not required, but ranked: {typed}.",
    "excluded": 'Works with "{typed}" are left out, in any of these forms: {searched}.',
    "forms": '"{typed}" was also searched as {searched}.',
    "spelling": '"{typed}" was corrected to {searched}.',
    "thesaurus": 'The thesaurus widened "{typed}" to {searched}.',
    "partial": 'Too few works have all the words of "{typed}", so works with {searched} of them follow.',
    "left_out": 'The query is too long, so these words were left out: "{typed}".',
}
_QUOTED = 80


class Change(msgspec.Struct, frozen=True, omit_defaults=True):
    """One difference between what was typed and what was searched."""

    kind: ChangeKind
    typed: str
    searched: tuple[str, ...] = ()
    field: str | None = None  # the index, for a field of the advanced form

    @property
    def sentence(self) -> str:
        return _SENTENCES[self.kind].format(typed=self.typed, searched=", ".join(self.searched))


class Rewriting(msgspec.Struct, frozen=True):
    """How a query in the language `text` was searched."""

    changes: tuple[Change, ...] = ()
    match: Match = "all"  # how many of the words a listed work has
    complete: int | None = None  # unless `match` is all: the works that have every word, which rank first
    corrected: str | None = None  # the text as it was searched, if it found nothing as it was typed
    suggestion: str | None = None  # "did you mean"

    def of_kind(self, kind: ChangeKind) -> list[Change]:
        return [change for change in self.changes if change.kind == kind]

    @property
    def notices(self) -> tuple[str, ...]:
        """Sentences on the changes that a reader would not expect, for doors that have no room for the rest."""
        return tuple(
            each.sentence for each in self.changes if each.kind in ("spelling", "partial", "left_out")
        )


def rewriting_of(texts: Sequence[TypedText], complete: int | None, suggestion: str | None) -> Rewriting:
    """`complete` counts the works with every word, or is None if the list has no others."""
    if complete is None:
        texts = [replace(text, match="all") for text in texts]
    box = next((text for text in texts if text.index is None), None)
    return Rewriting(
        tuple(_changes(texts)),
        next((text.match for text in texts if text.match != "all"), "all"),
        complete,
        box.corrected if box and box.corrected != box.text else None,
        suggestion,
    )


def _changes(texts: Sequence[TypedText]) -> Iterator[Change]:
    for text in texts:
        if small := [term.text for term in text.terms if term.role == "small"]:
            yield Change("small", " ".join(small), field=text.index)
        for term in text.terms:
            if term.role == "excluded":
                yield Change("excluded", term.text, term.forms, text.index)
            elif len(term.forms) > 1:
                yield Change("forms", term.text, term.forms[1:], text.index)
            if term.correction:
                yield Change("spelling", term.text, (term.correction,), text.index)
            if term.labels:
                yield Change("thesaurus", term.correction or term.text, term.labels, text.index)
        if text.match != "all":
            share = "most" if text.match == "most" else "some"
            yield Change("partial", text.corrected[:_QUOTED], (share,), text.index)
        if text.left_out:
            named = text.left_out if len(text.left_out) <= _QUOTED else text.left_out[:_QUOTED] + "…"
            yield Change("left_out", named, field=text.index)
