import asyncio

import pytest
from lxml import etree
from sickle import Sickle

from gateway.repository import RepositoryError, RepositoryKind, mount_repository, running_repository
from mappings.rulebook import load_rulebook
from plql import Language
from tests.support import known_objects


@pytest.fixture
def repository(node, serve):
    async def start(protocol, records=None, **options):
        held, kind = records or known_objects.records("lom"), RepositoryKind(protocol, **options)
        return await serve(node, lambda app, node: mount_repository(app, node, held, kind))

    return start


async def text_at(http, url, **parameters):
    async with http.get(url, params=parameters) as response:
        return await response.text()


def names_in(text):
    records = load_rulebook().records_within(etree.fromstring(text.encode()))
    return [known_objects.name_of(record) for record in records]


@pytest.mark.parametrize(
    ("query", "language", "refusal"),
    [
        ("dogs or chats", "plql1", "needs level 2"),
        ("dogs", "plql2", "is not one of"),
        ("dogs", "cql", "is not one of"),
        ("mods.titleInfo.title = dogs", "plql1", "holds lom records"),
        ("dc.title = dogs", "plql1", "holds lom records"),
    ],
)
async def test_an_sqi_repository_refuses_all_but_its_own_language_level_and_standard(
    http, repository, query, language, refusal
):
    url = await repository("sqi", language=Language.PLQL1) + "/sqitarget"
    assert names_in(await text_at(http, url, query="lom.general.title = dogs", lang="plql1")) == ["exercise"]
    assert refusal in await text_at(http, url, query=query, lang=language)


@pytest.mark.parametrize(("dialect", "expected"), [("scam", []), ("agrega", ["article", "thesis"])])
async def test_only_agrega_matches_any_term(http, repository, dialect, expected):
    query = "<simpleQuery><term>chats</term><term>enfoque</term></simpleQuery>"
    url = await repository("sqi", dialect=dialect) + "/sqitarget"
    assert sorted(names_in(await text_at(http, url, query=query, lang="vsql"))) == expected


@pytest.mark.parametrize(
    ("parameters", "diagnostic"),
    [
        ({"query": "dogs or chats"}, 37),
        ({"query": "dc.creator = ruiz"}, 16),
        ({"query": "dogs", "recordSchema": "lom"}, 66),
        ({"query": "dogs", "version": "2.0"}, 5),
    ],
)
async def test_an_sru_repository_refuses_what_it_does_not_claim(http, repository, parameters, diagnostic):
    url = await repository(
        "sru", standard="dc", operators=("and",), indexes=("dc.title",), sru_versions=("1.2",)
    )
    assert names_in(await text_at(http, url + "/sru", query="title = dogs and algebra")) == ["exercise"]
    assert f"diagnostic/1/{diagnostic}<" in await text_at(http, url + "/sru", **parameters)


async def test_an_sru_repository_has_no_accounts_and_ignores_credentials(http, repository):
    url = (await repository("sru")).replace("//", "//ann:secret@")
    assert names_in(await text_at(http, url + "/sru", query="chats")) == ["article"]


async def test_records_are_converted_to_the_standard_that_most_are_in(http, repository):
    mixed = [*known_objects.records("mods")[:2], known_objects.records("lom")[2]]
    text = await text_at(http, await repository("sru", mixed) + "/sru", query="cql.allRecords = 1")
    assert [
        record.standard for record in load_rulebook().records_within(etree.fromstring(text.encode()))
    ] == ["mods"] * 3


async def test_a_match_in_the_title_comes_before_one_in_the_abstract(http, repository):
    url = await repository("sru", known_objects.records("lom")[::-1])
    assert names_in(await text_at(http, url + "/sru", query="dogs")) == ["exercise", "article"]


async def test_sickle_harvests_a_repository_that_one_call_started():
    def harvest(url):
        harvester = Sickle(url)
        formats = [each.metadataPrefix for each in harvester.ListMetadataFormats()]
        return formats, [
            name for each in harvester.ListRecords(metadataPrefix="mods") for name in names_in(each.raw)
        ]

    async with running_repository(
        known_objects.records("mods"), RepositoryKind("oai", "Three things")
    ) as url:
        formats, names = await asyncio.to_thread(harvest, url)
    assert (sorted(formats), names) == (["mods", "oai_dc"], list(known_objects.NAMES))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"protocol": "sqi", "dialect": "soap"}, "not an SQI dialect"),
        ({"protocol": "sru", "language": Language.VSQL}, "CQL"),
    ],
)
def test_an_impossible_repository_is_refused_with_its_cause(options, cause):
    with pytest.raises(RepositoryError, match=cause):
        RepositoryKind(**options)
