"""A collection's repairs as an OntoVC rule file, to keep, review or load elsewhere."""

from collections.abc import Iterable

from rdflib import Literal

from mappings.repairs import Action, Repair, checked
from mappings.rulebook import Rulebook
from mappings.turtle import ONTOVC, Described, RuleError, RuleFile

_KINDS: dict[Action, str] = {"map": "ValueMapping", "default": "DefaultValue", "ignore": "IgnoredValue"}


def to_turtle(repairs: Iterable[Repair]) -> str:
    lines = [f"@prefix vc: <{ONTOVC}> .", ""]
    for repair in repairs:
        texts = {"stated": repair.stated, "term": repair.term}
        rest = "".join(f" ; vc:{name} {Literal(text).n3()}" for name, text in texts.items() if text)
        lines.append(f"[] a vc:{_KINDS[repair.action]} ; vc:concept vc:{repair.concept}{rest} .")
    return "\n".join(lines) + "\n"


def from_turtle(file: RuleFile, rulebook: Rulebook) -> list[Repair]:
    """The file's repairs, in its order. Raises `RuleError`, which names the one at fault."""
    if not file.described:
        # A failed export leaves such a file, and loading it would remove every repair.
        raise RuleError(f"{file.path}: the file holds no repairs")
    actions = {kind: action for action, kind in _KINDS.items()}
    repairs = []
    for number, node in enumerate(file.described, 1):
        entry = Described(file, node, f"repair {number}")
        if len(entry.kinds) != 1 or entry.kinds[0] not in actions:
            entry.fail(f"say what it is, as one of {', '.join(f'`a vc:{kind}`' for kind in actions)}")
        entry.allow("concept", "stated", "term")
        texts = (entry.required("concept"), entry.text("stated") or "", entry.text("term") or "")
        try:
            repairs.append(checked(Repair(actions[entry.kinds[0]], *texts), rulebook))
        except ValueError as error:
            entry.fail(str(error))
    return repairs
