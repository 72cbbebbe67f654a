"""The mistakes that a well-formed profile can still hold, each with the key where it is."""

import re
from collections.abc import Iterable, Iterator

from gateway.model.facets import FACET_TABLE
from gateway.protocols.webapi.paths import parse_path
from gateway.protocols.webapi.profile import Profile, Request, Searched, listed, paging_style
from gateway.protocols.webapi.templates import placeholders_in
from mappings.concepts import Kind
from mappings.converters import CONVERTERS
from mappings.rulebook import Rulebook
from mappings.standards import Standard
from mappings.turtle import suggestion
from registry.credentials import split_address

# A dotted key, and what is wrong there.
Mistake = tuple[str, str]

_OURS = ("query", "count", "offset", "page", "cursor", "key")
# A partner may write a profile, and each placeholder repeats a value in memory.
_MOST_PLACEHOLDERS = 50
_HEADER_NAME = re.compile(r"[\w-]+", re.ASCII)
_SECRET_HEADER = re.compile(r"authorization|key|token", re.IGNORECASE)
# Each of the syntax's templates, by its key, with what it must hold.
_NEEDED = {
    "group": ("{}",),
    "word": ("{}",),
    "phrase": ("{}",),
    "keyword": ("{term}",),
    "field": ("{field}", "{term}"),
}


def unknown(name: str, kind: str, known: Iterable[str]) -> str:
    """That a name is none of those known, with the nearest one or else all of them."""
    names = list(known)
    return f'"{name}" is not {kind}{suggestion(name, names) or "; there are " + ", ".join(names)}'


def mistakes_in(profile: Profile, rulebook: Rulebook) -> Iterator[Mistake]:
    """Every mistake that can be told without asking the service."""
    if profile.standard not in rulebook.standards:
        advice = "Put its rules in the folder `rules` of the data directory"
        yield "standard", f"{unknown(profile.standard, 'a known standard', rulebook.standards)}. {advice}"
    elif profile.response.add and not rulebook.standards[profile.standard].json:
        yield "response.add", "only a JSON record can be added to"
    else:
        yield from _in_rules(rulebook.standards[profile.standard])
    if (
        len(profile.request.placeholders()) + len(list(placeholders_in(profile.response.add, "")))
        > _MOST_PLACEHOLDERS
    ):
        yield "", f"it has more than the limit of {_MOST_PLACEHOLDERS} placeholders"
    yield from _in_request(profile.request)
    yield from _in_placeholders(profile.request, rulebook)
    yield from _in_syntax(profile)
    yield from _in_concepts(profile, rulebook)
    yield from _in_paging(profile)
    yield from _in_paths(profile)


def _in_rules(standard: Standard) -> Iterator[Mistake]:
    """In a rule, `@id` is an XML attribute, which a JSON record never has."""
    for rule in standard.rules if standard.json else ():
        if rule.path[-1].is_attribute:
            name = rule.path[-1].name
            yield "standard", f"its rule {rule.name} reads @{name}; in rules, that key is written _{name}"


def _in_request(request: Request) -> Iterator[Mistake]:
    for key in ("path", "token_path"):
        if re.search(r"://|[?#\s]", getattr(request, key)):
            yield (
                f"request.{key}",
                "is the part after the address that is added; its parameters go in request.parameters",
            )
    if request.body is not None and request.form is not None:
        yield "request.form", "a request has a body or a form, and not both"
    if all(name != "query" for _place, name in request.placeholders()):
        yield "request", "has no {query}, so the search words would not be sent"
    for name, value in request.headers.items():
        if not (_HEADER_NAME.fullmatch(name) and value.isprintable()):
            yield f"request.headers.{name}", "is not a header that HTTP can carry"
    secret = [
        (f"request.headers.{name}", each)
        for name, each in request.headers.items()
        if _SECRET_HEADER.search(name)
    ]
    secret += [
        (f"request.parameters.{name}", str(each))
        for name, each in request.parameters.items()
        if split_address(f"?{name}=x")[1]
    ]
    for place, template in secret:
        if "{" not in template:
            yield (
                place,
                "a profile is published with its entry, so write {key} here and give the key with --key",
            )


def _in_placeholders(request: Request, rulebook: Rulebook) -> Iterator[Mistake]:
    for place, name in request.placeholders():
        concept, _, part = name.partition(".")
        if concept in rulebook.concepts:
            parts = ("from", "to") if rulebook.concepts[concept].kind is Kind.DATE else ("term",)
            if part and part not in parts:
                yield (
                    place,
                    unknown(f"{{{name}}}", "a placeholder", (f"{{{concept}.{each}}}" for each in parts)),
                )
        elif name not in _OURS:
            hint = (
                suggestion(concept, (*_OURS, *rulebook.concepts))
                or f"; there are {', '.join(_OURS)} and the concepts"
            )
            yield place, f"{{{name}}} is not a placeholder{hint}"
        if place.startswith("request.headers") and name != "key":
            yield place, "the only placeholder that a header may have is {key}"
        elif place == "request.path" and name not in ("query", "count", "offset", "page"):
            yield place, f"{{{name}}} may have no value, so it cannot be in the path"
        elif name == "key" and place.startswith(("request.body", "request.form")):
            yield (
                place,
                "{key} goes in a header or a parameter, so that a redirect cannot take it to another host",
            )


def _in_syntax(profile: Profile) -> Iterator[Mistake]:
    syntax = profile.query
    for key, needed in _NEEDED.items():
        template = getattr(syntax, "in_field" if key == "field" else key)
        if (template or key not in ("group", "phrase")) and not all(each in template for each in needed):
            yield f"query.{key}", f"must hold {' and '.join(needed)}"
    if syntax.or_ and not syntax.group:
        yield "query.or", 'needs query.group, such as "({})", to be combined with the other operators'
    if len(syntax.escape) > 1:
        yield "query.escape", "is one character"
    templates = {"query.keyword": syntax.keyword, "query.field": syntax.in_field}
    ranges = {"query.range": syntax.range} | {
        f"fields.{name}.range": each.range for name, each in profile.fields.items()
    }
    for key, template in (templates | ranges).items():
        allowed = (
            ("field", "from", "to")
            if key in ranges
            else ("term",)
            if key == "query.keyword"
            else ("field", "term")
        )
        for _place, name in placeholders_in(template, key):
            if name not in allowed:
                yield key, unknown(name, "a placeholder here", allowed)


def _in_concepts(profile: Profile, rulebook: Rulebook) -> Iterator[Mistake]:
    filtered = {name.partition(".")[0] for _place, name in profile.request.placeholders()}
    sections: dict[str, dict[str, Searched]] = {
        "fields": dict(profile.fields),
        "filters": dict(profile.filters),
    }
    for section, searched in sections.items():
        for name, each in searched.items():
            if name in rulebook.concepts:
                yield from _in_spellings(f"{section}.{name}", name, each, rulebook)
            else:
                yield f"{section}.{name}", unknown(name, "a concept", rulebook.concepts)
    for name, field in profile.fields.items():
        if not field.name:
            yield f"fields.{name}", "needs the field's name"
        elif len(listed(field.name)) > 1 and not profile.query.or_:
            yield f"fields.{name}", "several fields need query.or"
        elif name in filtered:
            yield f"fields.{name}", "is a placeholder in the request too; use one or the other"
    for name in profile.filters.keys() - filtered:
        yield f"filters.{name}", f"the request has no {{{name}}}, so it is never sent"
    counted = [name for name, row in FACET_TABLE.items() if row.concept]
    for name, counts in profile.facets.items():
        if name not in counted:
            yield f"facets.{name}", unknown(name, "a facet", counted)
        elif bool(counts.value) != bool(counts.count):
            yield f"facets.{name}", "needs both value and count, or neither if each key is a value"


def _in_spellings(place: str, name: str, searched: Searched, rulebook: Rulebook) -> Iterator[Mistake]:
    concept = rulebook.concepts[name]
    writers = [each for each, converter in CONVERTERS.items() if converter.write]
    if searched.converter and searched.converter not in writers:
        yield f"{place}.converter", unknown(searched.converter, "a converter that writes", writers)
    if (searched.values or searched.converter) and concept.kind in (Kind.TEXT, Kind.DATE, Kind.NUMBER):
        yield place, f"{name} is a {concept.kind}, so it takes no values and no converter"
    terms = [term for each in concept.covered for term in rulebook.concepts[each].terms]
    for key in searched.values:
        if terms and key not in terms:
            yield f"{place}.values.{key}", unknown(key, f"a term of {name}", terms)
        elif not terms and (normal := concept.normalise(key)) != key:
            yield (
                f"{place}.values.{key}",
                f'write it as "{normal}"' if normal else f"cannot be a value of {name}",
            )


def _in_paging(profile: Profile) -> Iterator[Mistake]:
    paging, style = profile.paging, paging_style(profile)
    if len({name for _place, name in profile.request.placeholders()} & {"offset", "page", "cursor"}) > 1:
        yield "request", "use only one of {offset}, {page} and {cursor}"
    if style == "cursor" and not paging.next:
        yield "paging.next", "must say where the answer gives the next {cursor}"
    if style in ("offset", "page") and isinstance(paging.first, str):
        yield "paging.first", f"is the number of the first {{{style}}}, with no quotes"


def _in_paths(profile: Profile) -> Iterator[Mistake]:
    keys = ("hits", "total", "error", "warning", "empty", "identifier", "order")
    paths = [(f"response.{key}", path) for key in keys for path in listed(getattr(profile.response, key))]
    paths += [("paging.next", path) for path in listed(profile.paging.next)]
    for name, counts in profile.facets.items():
        paths += [(f"facets.{name}", path) for path in filter(None, (counts.at, counts.value, counts.count))]
    if not profile.response.hits:
        yield "response.hits", "must say where the records are"
    for place, path in paths:
        try:
            parse_path(path)
        except ValueError as error:
            yield place, str(error)
