"""Recorded answers of real services, each read through the profile that ships for it."""

import json

import pytest
from aiohttp import web
from lxml import etree

from gateway.protocols.webapi.loading import Profiles
from gateway.protocols.webapi.opensearch import read_description
from gateway.search.engine import SearchEngine
from mappings.converters.identifiers import address_of
from mappings.json_elements import original_json
from tests.support.search_apis import add_service
from tests.support.shelves import asking

FEED = 'extends = "opensearch"\n[request]\nparameters = { q = "{query}" }'
BY = "https://creativecommons.org/licenses/by/4.0/"


@pytest.fixture
def replay(node, serve_handler, shared_data):
    """Searches a service that answers with a recording. `around` puts a recorded hit in its envelope."""

    async def search(profile, file, *, status=200, around=None, query="word"):
        body, asked = (shared_data / "json" / file).read_bytes(), []
        if around:
            body = json.dumps(around(json.loads(body))).encode()

        async def answer(request):
            asked.append(request)
            return web.Response(body=body, status=status)

        await add_service(node, await serve_handler(answer), profile)
        page = await node.part(SearchEngine).page(asking(query), 0, 1)
        return page, asked[0]

    return search


def hits(*records):
    return {"hits": {"total": len(records), "hits": list(records)}}


# Each recording's count, how many records it holds, and values of its first record.
RECORDINGS = [
    (
        "zenodo",
        "zenodo/search-attention.json",
        None,
        105301,
        3,
        {
            "Title": "News Recommendation with Attention Mechanism",
            "Creator": "Liu, Tianrui",
            "Language": "eng",
            "Affiliation": "University of California San Diego",
            "Identifier": "doi:10.5281/zenodo.10635481",
            "Location": "url:zenodo.org/records/10635481",
            "UriLicense": BY,
            "Driver": "article",
            "Rights": "openAccess",
            "Keyword": "News Recommendation",
            "DatePublished": "2024-02-12",
        },
    ),
    (
        "zenodo",
        "zenodo/community-training.json",
        None,
        310,
        25,
        {"Title": "Australian national Persistent Identifier (PID) strategy 2024", "Licence": "cc-by"},
    ),
    (
        "inveniordm",
        "inveniordm/record-rogue-scholar.json",
        hits,
        1,
        1,
        {
            "Creator": "Taylor, Mike",
            "Affiliation": "University of Bristol",
            "Publisher": "Front Matter",
            "UriLicense": BY,
            "Identifier": "doi:10.59350/qsajq-6tn97",
            "Language": "eng",
            "Keyword": "Earth and related environmental sciences",
        },
    ),
    (
        "dspace",
        "dspace/search-items-abridged.json",
        None,
        469,
        1,
        {
            "Creator": "Moriarty, M.",
            "DatePublished": "2021",
            "Identifier": "doi:10.3354/meps13875",
            "Location": "hdl:20.500.12594/11548",
            "Source": "Marine Ecology Progress Series",
        },
    ),
    (
        "oersi",
        "oersi/amb-records-duepublico.json",
        lambda found: hits(*({"_source": each} for each in found)),
        2,
        2,
        {
            "Creator": "Armbruster, André",
            "Language": "deu",
            "Licence": "cc-by-nc-sa",
            "DcmiType": "Sound",
            "Keyword": "Podcast",
        },
    ),
    (
        "dataverse",
        "dataverse/harvard-search.json",
        None,
        195882,
        20,
        {
            "Creator": "song, junho",
            "Identifier": "doi:10.7910/dvn/viqt9f",
            "Discipline": "Arts and Humanities",
            "DcmiType": "Dataset",
            "DatePublished": "2025-04-21T05:17:29Z",
        },
    ),
    (
        "wikimedia",
        "mediawiki/wikipedia-list-search.json",
        None,
        6045,
        10,
        {"Title": "Python (programming language)", "DcmiType": "Text"},
    ),
    (
        "commons",
        "mediawiki/commons-generator-abridged.json",
        None,
        None,
        1,
        {
            "Creator": "Civil War Glass Negatives",
            "Licence": "public-domain",
            "Format": "image/jpeg",
            "DcmiType": "Image",
            "DatePublished": "1861",
        },
    ),
    (
        "internet-archive",
        "internet-archive/advancedsearch-nasa.json",
        None,
        50,
        50,
        {
            "Title": "Red rover Goes To Mars-Student Astronaut B-Roll Compilation",
            "Creator": "NASA/JPL-Caltech",
            "DatePublished": "2004",
            "DcmiType": "MovingImage",
        },
    ),
    (
        "openverse",
        "openverse/images-quixote.json",
        None,
        1,
        1,
        {
            "Title": "000742 - Alcalá de Henares",
            "Creator": "M.Peinado",
            "Licence": "cc-by",
            "DcmiType": "Image",
            "Location": "url:flickr.com/photos/12066793@N05/2992443258",
        },
    ),
    (
        FEED,
        "opensearch/arxiv-atom-page2.xml",
        None,
        214881,
        10,
        {
            "Title": "The Sample Complexity of Simple Binary Hypothesis Testing",
            "Keyword": "math.ST",
            "DatePublished": "2024-03-25T17:42:32Z",
            "Location": "url:arxiv.org/abs/2403.16981v2",
        },
    ),
    (
        FEED,
        "opensearch/ndl-rss.xml",
        None,
        5670,
        10,
        {
            "Title": "2000年京都電子図書館国際会議:研究と実際",
            "Creator": "京都大学",
            "Publisher": "日本図書館協会",
            "Location": "url:iss.ndl.go.jp/books/R100000002-I000002986382-00",
        },
    ),
]


@pytest.mark.parametrize(
    ("profile", "file", "around", "total", "count", "values"),
    RECORDINGS,
    ids=[each[1] for each in RECORDINGS],
)
async def test_a_recorded_answer_is_read_whole(replay, node, profile, file, around, total, count, values):
    await replay(profile, file, around=around)
    page = await node.part(SearchEngine).page(asking("word"), 0, count)
    [outcome] = page.outcomes
    assert (outcome.hits, outcome.kept) == (total, count), outcome
    records = [copy.record for work in page.works for copy in work.copies]
    assert all(
        record.values("Title") and any(map(address_of, record.texts("Identifier"))) for record in records
    )
    assert not [
        text for record in records for text in record.texts("Abstract") if "<p>" in text or "<span" in text
    ]
    assert any(
        all(normal in record.normals(concept) for concept, normal in values.items()) for record in records
    ), [{concept: record.normals(concept) for concept in values} for record in records[:3]]


async def test_the_original_json_of_a_hit_is_kept(replay, shared_data):
    page, _ = await replay("openverse", "openverse/images-quixote.json")
    recorded = json.loads((shared_data / "json/openverse/images-quixote.json").read_bytes())
    assert json.loads(original_json(page.works[0].copies[0].element)) == recorded["results"][0]


async def test_a_page_with_no_address_in_its_hit_gets_one_from_the_profile(replay):
    page, asked = await replay("internet-archive", "internet-archive/advancedsearch-nasa.json")
    copy = page.works[0].copies[0]
    assert copy.record.texts("Location") == [f"{asked.url.origin()}/details/{copy.identifier}"]


async def test_no_results_is_zero_hits(replay):
    page, _ = await replay("openverse-audio", "openverse/audio-no-results.json")
    assert (page.outcomes[0].status, page.outcomes[0].hits, page.partial) == ("answered", 0, False)


@pytest.mark.parametrize(
    ("profile", "file", "status", "said"),
    [
        ("mediawiki", "mediawiki/error.json", 200, '"title" search is disabled.'),
        (FEED, "opensearch/arxiv-atom-error.xml", 400, "incorrect id format for abc"),
    ],
)
async def test_a_recorded_error_is_an_error_and_not_zero_hits_or_a_record(
    replay, profile, file, status, said
):
    page, _ = await replay(profile, file, status=status)
    assert (page.outcomes[0].kind, page.outcomes[0].reason) == (
        "refused",
        f"it answered with the error: {said}",
    )


async def test_counts_that_are_keyed_by_their_values_are_read(replay):
    profile = 'extends = "dataverse"\nfacets.year = { at = "data/facets/publicationDate/labels" }'
    page, _ = await replay(profile, "dataverse/harvard-search.json")
    assert {each.value: each.count for each in page.facets["year"]}["2021"] == 23888


@pytest.mark.parametrize(
    ("profile", "query", "sent"),
    [
        (
            "dspace",
            'dc.title = "red tide" and dc.date within "2015 2019"',
            {
                "query": '(dc.title:"red tide" OR dc.title.alternative:"red tide")',
                "f.dateIssued": "[2015 TO 2019],equals",
                "page": "0",
            },
        ),
        ("dspace", "tide and dc.date >= 2015", {"f.dateIssued": "[2015 TO 2999],equals"}),
        (
            "zenodo",
            "(a or b) not c and dc.date = 2020",
            {
                "q": "((a OR b) AND metadata.publication_date:[2020 TO 2999-12-31]"
                " AND metadata.publication_date:[0100 TO 2020-12-31]) AND NOT c",
                "page": "1",
                "size": "25",
            },
        ),
        ("openverse", 'cat and lode.licence any "by by-sa"', {"q": "cat", "license": "by,by-sa"}),
        ("wikimedia", 'dc.title = python and "a b" not snake', {"srsearch": 'intitle:python "a b" -snake'}),
        ("internet-archive", "dc.creator = nasa", {"q": "creator:nasa", "fl[]": "identifier"}),
    ],
)
async def test_each_service_is_sent_the_narrowest_query_in_its_own_syntax(replay, profile, query, sent):
    _, asked = await replay(profile, "openverse/audio-no-results.json", query=query)
    assert {name: asked.query.get(name) for name in sent} == sent


@pytest.mark.parametrize(
    ("file", "location", "parameters"),
    [
        (
            "dspace",
            "http://localhost:8080/server/opensearch/search",
            {"query": "{query}", "start": "{offset}", "rpp": "{count}", "format": "atom"},
        ),
        (
            "pycsw",
            "http://localhost/pycsw/csw.py",
            {"q": "{query}", "startposition": "{offset}", "mode": "opensearch", "bbox": None, "time": None},
        ),
    ],
)
async def test_an_opensearch_description_becomes_a_profile(node, shared_data, file, location, parameters):
    template = read_description(
        etree.parse(shared_data / f"json/opensearch/description-{file}.xml").getroot()
    )
    profile = node.part(Profiles).read(template.definition(), file)
    assert (template.location, profile.paging.first) == (location, 1)
    assert {name: profile.request.parameters.get(name) for name in parameters} == parameters
