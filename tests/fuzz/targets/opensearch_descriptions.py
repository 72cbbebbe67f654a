"""An OpenSearch description is refused with its cause, or else it gives a profile that builds requests."""

from gateway.network.errors import NetworkError
from gateway.network.policy import http_url
from gateway.protocols.webapi.loading import ProfileError
from gateway.protocols.webapi.opensearch import read_description
from mappings.safexml import parse_xml
from tests.fuzz.targets._services import build_requests, profiles

SEEDS = [
    b'<OpenSearchDescription xmlns="http://a9.com/-/spec/opensearch/1.1/"><ShortName>A</ShortName>'
    b"<Contact>a@a.example</Contact><Url %b/></OpenSearchDescription>" % attributes
    for attributes in (
        b'type="application/atom+xml" indexOffset="0" template="https://a.example/s?q={searchTerms}'
        b'&amp;at={startIndex?}&amp;p={startPage}&amp;n={count?}&amp;box={geo:box?}&amp;l={language}&amp;x=%41"',
        b'type="application/rss+xml; charset=utf-8" rel="results" method="GET" pageOffset="2" '
        b'template="https://a.example:8443/find/{searchTerms}/{startPage?}.rss"',
    )
]


def run(data: bytes) -> None:
    try:
        template = read_description(parse_xml(data))
    except ValueError:
        return
    if template is None:
        return
    try:
        location, profile = http_url(template.location), profiles().read(template.definition(), "input")
    except (NetworkError, ProfileError) as error:
        assert "not TOML" not in str(error), "the profile is ours, so its syntax is never the site's mistake"
        return
    build_requests(profile, location)
