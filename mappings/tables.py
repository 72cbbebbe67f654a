"""The mapping tables, generated from the rules: `python -m mappings.tables > docs/mapping-tables.md`."""

import sys
from collections.abc import Iterable, Iterator, Sequence

from mappings.concepts import Concept
from mappings.converters import CONVERTERS
from mappings.paths import show_briefly
from mappings.rulebook import Rulebook, load_rulebook
from mappings.standards import Rule, Standard


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = (header, ["---"] * len(header), *rows)
    return "\n".join("| " + " | ".join(cell.replace("|", "\\|") for cell in line) + " |" for line in lines)


def _code(texts: Iterable[str]) -> str:
    return ", ".join(f"`{text}`" for text in texts)


def _place(rule: Rule) -> str:
    marks = (("read only", not rule.writes), ("written only", not rule.reads), ("lossy", rule.lossy))
    notes = [note for note, applies in marks if applies] + (
        [f"after `{rule.prefix.strip()}`"] if rule.prefix else []
    )
    return f"`{show_briefly(rule.steps)}`" + (f" ({', '.join(notes)})" if notes else "")


def _places(standard: Standard, concepts: Iterable[Concept]) -> str:
    rows = (
        (concept.name, "<br>".join(dict.fromkeys(map(_place, standard.rules_for(concept.name)))))
        for concept in concepts
    )
    return _table(("Concept", "Place"), (row for row in rows if row[1]))


def _spellings(standard: Standard) -> Iterator[Sequence[str]]:
    for rule in standard.rules:
        for key, spellings in rule.table.rows.items() if rule.table else ():
            if not spellings[0].endswith(key) or len(spellings) > 1:
                yield rule.concept, f"`{key}`", f"`{rule.steps[-1].name}`", _code(spellings)


def _sections(rulebook: Rulebook) -> Iterator[str]:
    concepts = list(rulebook.concepts.values())
    yield "# Mapping tables"
    yield "Generated from `mappings/rules/` by `python -m mappings.tables > docs/mapping-tables.md`."
    yield "## Concepts"
    yield _table(
        ("Concept", "Kind", "Narrower than", "Also found in", "Query names"),
        (
            (c.name, c.kind, c.broader or "", ", ".join(c.found_in), _code((*c.indexes, *c.paths)))
            for c in concepts
        ),
    )
    yield "## Terms"
    yield _table(
        ("Concept", "Terms"), ((c.name, _code(c.terms)) for c in concepts if c.terms and not c.narrower)
    )
    for standard in rulebook.standards.values():
        yield f"## {standard.label} (`{standard.name}`)"
        yield _places(standard, concepts)
        if spellings := list(_spellings(standard)):
            yield _table(("Concept", "Term", "In", "Spelled"), spellings)
        if standard.requirements:
            yield f"The schema requires {_code(show_briefly(each.path) for each in standard.requirements)}."
    yield "## Derivations"
    yield _table(
        ("When", "A record with no value of", "Gets"),
        (
            (
                " and ".join(f"{name} is {_code(sorted(terms))}" for name, terms in d.premises),
                d.concept,
                f"`{d.normal}`",
            )
            for d in rulebook.derivations
        ),
    )
    yield "## Profiles"
    profiles = rulebook.profiles.values()
    yield _table(
        ("Rule", "Severity", "Says", "Profiles"),
        (
            (
                f"`{rule.name}`",
                rule.severity,
                rule.message,
                _code(p.name for p in profiles if rule in p.constraints),
            )
            for rule in dict.fromkeys(rule for profile in profiles for rule in profile.constraints)
        ),
    )
    yield "## Converters"
    yield _table(("Name", "Does"), ((f"`{name}`", converter.help) for name, converter in CONVERTERS.items()))


def mapping_tables(rulebook: Rulebook) -> str:
    return "\n\n".join(_sections(rulebook)) + "\n"


if __name__ == "__main__":
    sys.stdout.buffer.write(mapping_tables(load_rulebook(sys.argv[1:])).encode())
