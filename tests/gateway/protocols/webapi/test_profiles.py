"""Profiles as people write them: each mistake is named, with its place."""

import pytest

from gateway.protocols.webapi.loading import ProfileError, Profiles, profile_text
from gateway.protocols.webapi.opensearch import OPENSEARCH, read_description
from mappings.safexml import parse_xml

SOUND = """standard = "amb"
[request]
path = "search"
parameters = { q = "{query}", start = "{offset}" }
[query]
syntax = "lucene"
[fields]
Title = "name"
[paging]
size = 10
[response]
hits = "found"
"""


async def test_every_profile_that_ships_is_sound(node):
    profiles = node.part(Profiles)
    assert all(profiles.named(name).label for name in profiles.names if name != OPENSEARCH)


MISTAKES = [
    ('"amb"', '"lessons"', 'line 1, standard: "lessons" is not a known standard'),
    ("size = 10", "size = ", "it is not TOML: Invalid value (at line 10"),
    ("size = 10", "sise = 10", 'line 10, paging.sise: "sise" is not a key here (did you mean size?)'),
    ("size = 10", 'size = "ten"', "line 10, paging.size: expected a whole number, got a text"),
    ("size = 10", "size = 0", "line 10, paging.size: expected a whole number >= 1"),
    ("[paging]", "[pageing]", 'line 9, pageing: "pageing" is not a key here (did you mean paging?)'),
    ('hits = "found"', "", "line 11, response.hits: is missing"),
    ('"found"', '"found[0]"', 'line 12, response.hits: the path "found[0]" cannot be read from column 1 on'),
    (
        "{offset}",
        "{ofset}",
        "line 4, request.parameters.start: {ofset} is not a placeholder (did you mean offset?)",
    ),
    ("size = 10", f"size = {'9' * 5000}", "it is not TOML"),
    ('"found"', f'"{" " * 40_000}["', "line 12, response.hits: the path"),
    ("size = 10", f"size = 0\n[request.headers]\nA = '''\n{'[' * 40_000}'''", "line 10, paging.size"),
    ('path = "search"', "body = '[\"\\ud800\"]'", "line 3, request.body: is not JSON"),
    (
        "[paging]",
        "[rate]\nrequests = 5\nseconds = inf\n[paging]",
        "line 11, rate.seconds: expected a number <=",
    ),
    ("{query}", "{query}" * 50, "it has more than the limit of 50 placeholders"),
    ("{query}", "words", "line 2, request: has no {query}"),
    ("{offset}", "{cursor}", "paging.next: must say where the answer gives the next {cursor}"),
    (
        "start =",
        'apikey = "abc", start =',
        "request.parameters.apikey: a profile is published with its entry",
    ),
    ('"search"', '"https://schools.example/search"', "line 3, request.path: is the part after the address"),
    ('path = "search"', "body = '{\"size\": {count}}'", "line 3, request.body: is not JSON"),
    ('"lucene"', '"lucine"', 'line 6, query.syntax: "lucine" is not a syntax (did you mean lucene?)'),
    ('syntax = "lucene"', 'or = " OR "', "line 6, query.or: needs query.group"),
    ("Title =", "Titel =", 'line 8, fields.Titel: "Titel" is not a concept (did you mean Title?)'),
    ('"name"', '{ nam = "name" }', 'line 8, fields.Title.nam: "nam" is not a key here (did you mean name?)'),
    (
        'Title = "name"',
        'Licence = { name = "l", values = { by = "by" } }',
        'fields.Licence.values.by: "by" is not a term of Licence',
    ),
    ("[paging]", "[filters.Language]\n[paging]", "line 9, filters.Language: the request has no {Language}"),
    (
        "[paging]",
        '[facets]\nyears = { at = "y" }\n[paging]',
        'line 10, facets.years: "years" is not a facet (did you mean year?)',
    ),
    (
        "[paging]",
        "[rate]\nrequest = 5\n[paging]",
        'line 10, rate.request: "request" is not a key here (did you mean requests?)',
    ),
    (
        'standard = "amb"',
        'extends = "zenodoo"',
        'line 1, extends: "zenodoo" is not a known profile (did you mean zenodo?)',
    ),
]


async def test_a_mistake_is_named_with_its_place(node):
    for old, new, message in MISTAKES:
        with pytest.raises(ProfileError) as raised:
            node.part(Profiles).read(SOUND.replace(old, new), "mine.toml")
        assert str(raised.value).startswith("mine.toml")
        assert message in str(raised.value)


async def test_a_rule_that_takes_a_json_key_for_an_attribute_is_named(make_node, tmp_path):
    (
        tmp_path / "own.ttl"
    ).write_text("""@prefix vc: <https://w3id.org/lodegate/ontovc#> . @prefix : <urn:own#> .
        :own a vc:Standard ; vc:name "own" ; vc:json true .
        :id a vc:Rule ; vc:concept vc:Identifier ; vc:path "@id" .""")
    node = await make_node(rules__folders=[str(tmp_path)])
    with pytest.raises(ProfileError, match="reads @id; in rules, that key is written _id"):
        node.part(Profiles).read(SOUND.replace("amb", "own"), "mine.toml")


async def test_any_character_of_an_opensearch_template_survives_in_its_profile(node):
    offer = (
        '<Url type="application/rss+xml" template="https://a.example/?q={searchTerms}&amp;x=%7F%22%5C%0A"/>'
    )
    template = read_description(parse_xml(f"<OpenSearchDescription>{offer}</OpenSearchDescription>"))
    assert node.part(Profiles).read(template.definition(), "it").request.parameters["x"] == '\x7f"\\\n'


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
async def test_a_profile_that_windows_saved_is_read_alike(node, tmp_path, encoding):
    (tmp_path / "mine.toml").write_text(f'label = "Educación"\n{SOUND}', encoding=encoding, newline="\r\n")
    assert node.part(Profiles).read(profile_text(tmp_path / "mine.toml"), "mine.toml").label == "Educación"


def test_a_profile_in_another_encoding_is_refused_with_its_line(tmp_path):
    (tmp_path / "mine.toml").write_text(f"{SOUND}# Educación", encoding="cp1252")
    with pytest.raises(ProfileError, match="line 13: this is not UTF-8"):
        profile_text(tmp_path / "mine.toml")
