import re

import pytest
from hypothesis import given
from hypothesis import strategies as st
from lxml import etree

from sqi.account import Account, LateCopy, TargetReport
from sqi.formats import Result, ResultList, find_format, write_results
from sqi.results import BadResults, read_results

LOM = '<lom xmlns="http://ltsc.ieee.org/xsd/LOM"><general><title><string>{}</string></title></general></lom>'
TWO = ResultList(
    [Result(LOM.format(n), f"https://x.example/{n}?a&b", 1 / n) for n in (1, 2)], total=40, start=11
)
ENVELOPES = {
    "ariadne-lom.assembled.xml": (["Title 1", "Title 2"], 2, []),
    "ariadne-plrf0.assembled.xml": ([], 2, []),
    "ariadne-plrf2.assembled.xml": (["Title 1", "Title 2"], None, []),
    "eun-plqlres1.xml": (["The history of art theft"], None, [80]),
    "scam-lom.xml": (["Title 1", "Title 2"], None, []),
    "scam-plrf0.xml": ([], 2, []),
    "scam-strictLre.xml": (["Title 1", "Title 2"], None, []),
}


def titles(results):
    return [record.findtext(".//{*}title/{*}string") for record in results.records]


def test_every_deployed_envelope_is_read_rightly(shared_data):
    for form in (bytes, bytes.decode):
        read = {
            file.name: read_results(form(file.read_bytes()))
            for file in (shared_data / "sqi/results").iterdir()
        }
        assert {name: (titles(r), r.total, r.scores) for name, r in read.items()} == ENVELOPES


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty string"),
        (" \n", "empty string"),
        ("<error>Sesión inválida</error>", "Sesión inválida"),
        ("<error>a < b</error>", "error in place of results"),
        ("<results><error>index down</error></results>", "index down"),
        ("<results>index down</results>", "index down"),
        ("java.lang.NullPointerException", "NullPointerException"),
        ("<html><body>Sign in</body></html>", "found <html>"),
        (f"<results>{LOM.format(1)}<lom><gen", "unreadable"),
        ('<!DOCTYPE results [<!ENTITY a "b">]><results><lom>&a;</lom></results>', "entities"),
    ],
)
def test_what_stands_in_place_of_results_is_an_error_that_names_its_cause(text, cause):
    with pytest.raises(BadResults, match=cause):
        read_results(text)


def test_one_broken_record_costs_only_itself():
    pasted = LOM.format("a") + LOM.format("R & D") + '<?xml version="1.0"?>' + LOM.format("c")
    results = read_results(f'<results cardinality="9">{pasted}</results>')
    assert (titles(results), results.total, len(results.unreadable)) == (["a", "c"], 9, 1)


def test_a_declared_encoding_does_not_apply_to_a_string_that_soap_has_decoded():
    text = f'\ufeff\n<?xml version="1.0" encoding="ISO-8859-1"?><results>{LOM.format("Año")}</results>'
    assert titles(read_results(text)) == ["Año"]


@pytest.mark.parametrize(
    ("identifier", "standard", "level"),
    [
        ("LOM", "lom", None),
        ("LOM-es", "lom", None),
        ("http://ltsc.ieee.org/xsd/LOM", "lom", None),
        ("STRICT_LRE", "lom", None),
        ("http://fire.eun.org/xsd/strictLreResults-1.0", "lom", None),
        ("PLRF0", "lom", 0),
        ("http://www.prolearn-project.org/PLRF/2/dc", "dc", 2),
        ("http://www.prolearn-project.org/PLRF/3/lom/NrOfDownloads", "lom", 3),
    ],
)
def test_deployed_format_identifiers_are_known(identifier, standard, level):
    assert (find_format(identifier).standard, find_format(identifier).level) == (standard, level)


@pytest.mark.parametrize("identifier", ["solr", "", "PLRF4", "http://www.prolearn-project.org/PLRF/2/mpeg-7"])
def test_other_format_identifiers_are_not(identifier):
    assert find_format(identifier) is None


def test_ariadnes_harvester_finds_the_count_as_the_first_quoted_value_on_its_line():
    (line,) = (
        line for line in write_results(find_format("lom"), TWO).splitlines() if "<results card" in line
    )
    assert line.split('"')[1] == "40"


def test_agrega_cuts_whole_records_out_of_lom_es_even_when_the_answer_is_partial():
    account = Account((TargetReport("a", "failed", reason="sent <lom> and </lom>"),), partial=True)
    text = write_results(find_format("LOM-ES"), ResultList(TWO.results, 2, account=account))
    assert re.findall("<lom.*?</lom>", text) == [LOM.format(1), LOM.format(2)]
    assert "<results><lom" in text


@pytest.mark.parametrize(
    ("level", "uris", "records", "scores"),
    [(0, 0, 0, []), (1, 2, 0, []), (2, 2, 2, []), (3, 2, 2, [100, 50])],
)
def test_each_plrf_level_adds_what_the_specification_says(level, uris, records, scores):
    text = write_results(find_format(f"PLRF{level}"), TWO)
    results = read_results(text)
    assert (results.total, len(results.identifiers), len(results.records), results.scores) == (
        40,
        uris,
        records,
        scores,
    )
    assert ("RankingMethod" in text) == (level == 3)
    assert etree.fromstring(text.encode()).xpath("*/@position") == ["11", "12"][:uris]


def test_a_record_in_no_namespace_stays_in_none_inside_plrf():
    (record,) = read_results(write_results(find_format("PLRF2"), ResultList([Result("<lom/>")], 1))).records
    assert record.tag == "lom"


words = st.lists(
    st.sampled_from(["a", "--", "-", "-->", "<!--", "<", "&", '"', "'", "ñ", "]]>"]), min_size=1
).map("".join)
several = st.lists(words, max_size=2).map(tuple)
accounts = st.builds(
    Account,
    st.lists(
        st.builds(TargetReport, words, words, st.none() | st.integers(0, 99), several, words, several),
        max_size=2,
    ).map(tuple),
    st.booleans(),
    st.booleans(),
    several,
    st.integers(1, 9),
    st.booleans(),
    st.lists(st.builds(LateCopy, words, words), max_size=2).map(tuple),
)


@given(accounts, st.sampled_from(["ilox", "lom", "lom-es", "strict_lre", "plrf2"]), st.booleans())
def test_a_batchs_account_comes_back_whole_in_every_envelope(account, name, only_records):
    listed = ResultList(TWO.results, 2, account=account)
    results = read_results(write_results(find_format(name), listed, only_records=only_records))
    assert (results.account, titles(results)) == (account, ["1", "2"])
