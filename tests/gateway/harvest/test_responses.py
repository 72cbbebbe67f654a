import pytest

from gateway.protocols.oai.datestamps import Granularity, read_datestamp
from gateway.protocols.oai.responses import BadResponse, OaiError, identity_of, page_of, read_response
from gateway.records.batch import HarvestBatch
from mappings.rulebook import load_rulebook
from tests.gateway.harvest.provider import DC, Provider

ERRORS = {
    "dspace-iddoesnotexist": "idDoesNotExist",
    "dspace-norecordsmatch": "noRecordsMatch",
    "error-badverb-nsdl": "badVerb",
    "error-bepress": "idDoesNotExist",
    "mla-error-at-end-of-list": "noRecordsMatch",
    "zenodo-bad-prefix-http422": "badArgument",
    "zenodo-bad-token-http422": "badResumptionToken",
}
# Records, and deletions.
RECORDS = {"bnf-namespaced": (1, 0), "dataverse-deleted": (1, 9), "dspace-only-deleted": (0, 1)}
NSDL_PAGES = [f"nsdl-page-{number}" for number in (1, 2, 3, 4)]


@pytest.fixture
def real(shared_data):
    return {file.stem: file.read_bytes() for file in (shared_data / "responses/oai").iterdir()}


def test_every_real_response_is_accounted_for(real):
    assert set(real) == {*ERRORS, *RECORDS, *NSDL_PAGES, "identify-nsdl"}


@pytest.mark.parametrize(("name", "code"), ERRORS.items())
def test_real_errors_give_their_code(real, name, code):
    with pytest.raises(OaiError) as raised:
        read_response(real[name], "ListRecords")
    assert raised.value.code == code


@pytest.mark.parametrize(("name", "counts"), RECORDS.items())
def test_real_pages_give_their_records_and_deletions(real, name, counts):
    intake = HarvestBatch(load_rulebook(), 10**6)
    for item in page_of(read_response(real[name], "ListRecords")).items:
        intake.take(item, "")

    records = [record for record in intake.latest.values() if record]
    assert (len(records), len(intake.latest) - len(records), intake.set_aside) == (*counts, [])
    # Namespaces that the envelope declared travel with the record.
    assert all(b'xmlns:dc="http://purl.org/dc/elements/1.1/"' in record.xml for record in records)


def test_nsdls_list_ends_at_its_empty_token(real):
    pages = [page_of(read_response(real[name], "ListIdentifiers")) for name in NSDL_PAGES]

    assert [(len(page.items), page.listed) for page in pages] == [(200, 733)] * 3 + [(133, 733)]
    assert (pages[0].token, pages[-1].token) == ("0/200/733/nsdl_dc/null/2012-07-26/null", None)


def test_nsdl_identifies_itself(real):
    identity = identity_of(read_response(real["identify-nsdl"], "Identify"))

    assert (identity.name, identity.deleted_record) == ("National Science Digital Library", "no")
    assert (identity.granularity, identity.date) == (Granularity.SECOND, 1344288946)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "empty"),
        (b"<html><body>Sign in</body></html>", "web page"),
        (b"<!doctype html><html><p>Oops<br></html>", "web page"),
        (Provider().envelope(""), "neither"),
    ],
)
def test_what_is_no_response_is_named(data, cause):
    with pytest.raises(BadResponse, match=cause):
        read_response(data, "ListRecords")


def test_a_broken_marc_record_costs_only_itself_and_the_token_survives():
    def record(name, metadata):
        return f"<record><header><identifier>{name}</identifier></header><metadata>{metadata}</metadata></record>"

    marc = '<record xmlns="http://www.loc.gov/MARC21/slim"><leader>{}</leader></record>'
    records = record("a", marc.format("ok")) + record("b", marc.format("<i>")) + record("c", DC.format("ok"))
    data = Provider().envelope(f"<ListRecords>{records}<resumptionToken>next</resumptionToken></ListRecords>")
    page = page_of(read_response(data, "ListRecords"))

    assert [item.identifier for item in page.items] == ["a", "c"]
    assert ([each.identifier for each in page.broken], page.token) == (["b"], "next")


@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        ("1970-01-02", 86400),
        (" 1970-01-01t00:01:00z\n", 60),
        ("1970-01-01T01:00:00.5+01:00", 0),
        ("1970-01-01 00:00:07", 7),
        ("0001-01-01T00:00:00Z", None),
        ("yesterday", None),
    ],
)
def test_datestamps_are_read_as_repositories_spell_them(text, seconds):
    assert read_datestamp(text) == seconds
