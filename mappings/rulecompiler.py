"""Compiles one Turtle file's standards and rules, and reports each kind of mistake in them."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace

from lxml import etree

from mappings.concepts import Concept, spelling_key
from mappings.converters import CONVERTERS
from mappings.ontology import term_rows
from mappings.paths import PARENT, Path, Step, for_reading, without_climbs
from mappings.standards import Detail, Requirement, Rule, Standard, Table
from mappings.turtle import Described, RuleError, RuleFile, suggestion

XML_NAMESPACE = "http://www.w3.org/XML/1998/namespace"

# `@value`, as `json_elements` names it.
_JSON_LD_VALUE = "_value"
_KINDS = ("Standard", "Rule", "Form", "Table", "Concept", "Derivation", "Constraint", "Profile")
_DETAILS = ("language", "source", "code", "role")
_STANDARD_PROPERTIES = (
    *("name", "label", "namespace", "elementNamespace", "prefix", "schema", "root", "otherRoot", "knownAs"),
    *("oaiPrefix", "sruSchema", "childNamespace", "alias", "wrapper", "languageName", "requires"),
    *("extends", "embeds", "writtenFirst", "needsAnElement", "json", "shownAs"),
)
_RULE_PROPERTIES = (
    *("concept", "path", "index", "table", "converter", "pattern", "textPrefix", "lossy", "readOnly"),
    *("writeOnly", "writtenIn", "otherwise", "repeats", "statedOnly", "each", "single", "pieces", "joinWith"),
    *("belongsTo", "fixedText", "rank", "when", "splitAt", *(f"{detail}In" for detail in _DETAILS)),
)


def check_kinds(file: RuleFile) -> None:
    """A description with a misspelt or missing kind would otherwise be passed over in silence."""
    entries = list(file.named())
    if not any(file.all(kind) for kind in _KINDS):
        raise RuleError(f"{file.path}: nothing in the file is a vc:Standard, vc:Profile or vc:Derivation")
    for entry in entries:
        if not any(kind in _KINDS for kind in entry.kinds):
            hint = suggestion(entry.kinds[0], _KINDS) if entry.kinds else ""
            entry.fail(f"say what it is, as in `a vc:Rule`{hint}")


def compile_standards(file: RuleFile, concepts: Mapping[str, Concept]) -> list[Standard]:
    """The file's rules belong to its one standard, and to the variants that `vc:extends` it."""
    entries, rules = file.all("Standard"), file.all("Rule")
    bases = [entry for entry in entries if not entry.has_part("extends")]
    if not entries and not rules:
        return []
    if len(bases) != 1:
        raise RuleError(f"{file.path}: a file of rules describes one vc:Standard, and this has {len(bases)}")
    if not rules:
        bases[0].fail("the standard has no rules")
    base = _standard(bases[0], concepts, None)
    standards = [base, *(_standard(entry, concepts, base) for entry in entries if entry not in bases)]
    names = [standard.name for standard in standards]
    compiled: dict[str, Rule] = {}
    for entry in rules:
        compiled[entry.name if entry.name not in compiled else f"{entry.name} {len(compiled)}"] = _rule(
            entry, base, concepts, compiled
        )
    only_in = [entry.choice("writtenIn", names) for entry in rules]
    return [
        replace(
            standard,
            rules=tuple(
                rule if name in (None, standard.name) else replace(rule, writes=False)
                for rule, name in zip(compiled.values(), only_in, strict=True)
                if rule.reads or name in (None, standard.name)
            ),
        )
        for standard in standards
    ]


def _lower(entry: Described, name: str) -> frozenset[str]:
    return frozenset(text.lower() for text in entry.texts(name))


def _standard(entry: Described, concepts: Mapping[str, Concept], base: Standard | None) -> Standard:
    entry.allow(*_STANDARD_PROPERTIES)
    name, json = entry.required("name"), entry.flag("json")
    namespace = f"urn:lodegate:json:{name}" if json else entry.required("namespace")
    root = name if json else entry.required("root")
    if not re.fullmatch(r"[a-z][a-z0-9_]*", name):
        entry.fail("vc:name is a word in lower case, since queries and commands use it")
    namespaces: dict[str | None, str] = dict(base.namespaces) if base else {}
    namespaces |= {row[0]: row[1] for row in entry.rows("prefix", 2)}
    namespaces[None] = entry.text("elementNamespace") or (base.namespaces[None] if base else namespace)
    try:
        etree.Element(etree.QName(namespace, root), nsmap=namespaces)
    except ValueError as error:
        entry.fail(f"vc:root, vc:namespace or vc:prefix is not allowed in XML: {error}")
    schema, oai_prefix = entry.text("schema"), entry.text("oaiPrefix") or name
    sru_schema = entry.text("sruSchema") or namespace
    standard = Standard(
        name=name,
        label=entry.labels().get("en", name),
        namespace=namespace,
        schema=schema,
        root=f"{{{namespace}}}{root}",
        namespaces=namespaces,
        rules=(),
        known_as=tuple(dict.fromkeys((name, namespace, oai_prefix, sru_schema, *entry.texts("knownAs")))),
        oai_prefix=oai_prefix,
        sru_schema=sru_schema,
        root_names=_lower(entry, "otherRoot") | {root.lower()},
        child_namespaces=frozenset(entry.texts("childNamespace")),
        aliases={other.lower(): row[0].lower() for row in entry.rows("alias", 2) for other in row[1:]},
        wrappers=_lower(entry, "wrapper") | ({_JSON_LD_VALUE} if json else set()),
        language_names=_lower(entry, "languageName") or frozenset({"lang"}),
        leading=frozenset(entry.texts("writtenFirst")),
        requirements=tuple(
            Requirement(entry.path(row[0]), entry.among(row[1], concepts, "vc:requires"))
            for row in entry.rows("requires", 2)
        ),
        needs_an_element=entry.flag("needsAnElement"),
        embeds=entry.text("embeds"),
        json=json,
        shown_as={row[0].lower(): row[1] for row in entry.rows("shownAs", 2)},
    )
    if base is None:
        return standard
    return replace(
        standard,
        extends=base.name,
        aliases=base.aliases,
        leading=base.leading,
        wrappers=base.wrappers,
        language_names=base.language_names,
    )


def _all_steps(path: Path) -> Iterator[Step]:
    for step in path:
        yield step
        for condition in step.conditions:
            yield from _all_steps(condition.path)


def _path(entry: Described, text: str, standard: Standard, climbs: int = 0) -> Path:
    """`climbs` is how many `..` the path may begin with."""
    path = entry.path(text)
    leading, _ = without_climbs(path)
    if leading > climbs or leading == len(path) or any(s.name == PARENT for s in _all_steps(path[leading:])):
        entry.fail(f'in the path "{text}", `..` is out of place or leads outside the record')
    for step in _all_steps(path[leading:]):
        if step.prefix not in (*standard.namespaces, "xml"):
            if standard.json:
                entry.fail(
                    f'in a rule, the key "{step.prefix}:{step.name}" is written {step.prefix}_{step.name}'
                )
            entry.fail(f'the prefix "{step.prefix}" is not declared by vc:prefix')
        try:
            etree.QName(step.name)
        except ValueError:
            entry.fail(f'"{step.name}" is not an XML name')
    return path


def _rule(
    entry: Described, standard: Standard, concepts: Mapping[str, Concept], earlier: Mapping[str, Rule]
) -> Rule:
    entry.allow(*_RULE_PROPERTIES)
    concept = concepts[entry.among(entry.required("concept"), concepts, "vc:concept")]
    path = _path(entry, entry.required("path"), standard)
    pieces = [_path(entry, text, standard) for row in entry.rows("pieces") for text in row]
    owner = entry.choice("belongsTo", earlier)
    reads, writes = not entry.flag("writeOnly"), not (entry.flag("readOnly") or standard.json)
    if not reads and not writes:
        entry.fail("a rule cannot be both vc:readOnly and vc:writeOnly")
    if owner and earlier[owner].path[0].name != path[0].name:
        entry.fail(f"vc:belongsTo names {owner}, whose path begins elsewhere")
    details = {name: _detail(entry, name, standard, len(path)) for name in _DETAILS}
    if path[-1].is_attribute and any(detail and detail.path[0].name != PARENT for detail in details.values()):
        entry.fail("from an attribute, the path to a language, source, code or role must begin with `..`")
    return Rule(
        name=entry.name,
        concept=concept.name,
        path=path,
        steps=for_reading(path, standard.wrappers),
        index=entry.text("index") or next(iter(concept.indexes), None),
        table=_table(entry.part("table"), concept),
        converter=entry.choice("converter", CONVERTERS),
        pattern=entry.pattern("pattern"),
        prefix=entry.text("textPrefix") or "",
        fixed_text=entry.text("fixedText"),
        lossy=entry.flag("lossy"),
        reads=reads,
        writes=writes,
        otherwise=entry.flag("otherwise"),
        repeats=entry.flag("repeats"),
        stated_only=entry.flag("statedOnly"),
        each=_each(entry, path, standard),
        pieces=tuple(for_reading(piece, standard.wrappers) for piece in pieces),
        joiner=entry.text("joinWith") or " ",
        details={name: detail for name, detail in details.items() if detail},
        owner=earlier[owner] if owner else None,
        rank=entry.whole_number("rank"),
        premises=term_rows(entry, "when", concepts),
        separator=entry.text("splitAt") or "",
    )


def _each(entry: Described, path: Path, standard: Standard) -> int:
    if entry.flag("single"):
        return len(path)
    names = [step.name for step in path if not step.is_attribute]
    if named := entry.choice("each", names):
        return names.index(named)
    return min(len(for_reading(path, standard.wrappers)), len(names)) - 1 if names else len(path)


def _detail(entry: Described, name: str, standard: Standard, depth: int) -> Detail | None:
    if not entry.has_part(f"{name}In"):
        text = entry.text(f"{name}In")
        return Detail(_path(entry, text, standard, depth)) if text else None
    part = entry.part(f"{name}In")
    assert part is not None
    part.allow("path", "table", "converter", "default")
    path = _path(part, part.required("path"), standard, depth)
    converter = part.choice("converter", CONVERTERS)
    return Detail(path, _table(part.part("table"), None), converter, part.text("default"))


def _table(entry: Described | None, concept: Concept | None) -> Table | None:
    if entry is None:
        return None
    entry.allow("row", "same", "everyTermAfter", "open")
    rows: dict[str, tuple[str, ...]] = {}
    for key, *spellings in (*entry.rows("row", 2), *([key, key] for key in entry.texts("same"))):
        if concept and concept.terms:
            entry.among(key, concept.terms, f"the table of {concept.name}")
        elif concept and concept.normalise(key) != key:
            entry.fail(f'"{key}" in the table is not the normal form of a {concept.name}')
        rows[key] = (*rows.get(key, ()), *spellings)
    prefix = entry.text("everyTermAfter")
    if prefix is not None and concept:
        rows |= {key: (prefix + key,) for key in concept.terms if key not in rows}
    if not rows:
        entry.fail("the table has no rows")
    readings = {spelling_key(text): key for key, row in reversed(rows.items()) for text in row}
    return Table(rows, readings, entry.flag("open"))
