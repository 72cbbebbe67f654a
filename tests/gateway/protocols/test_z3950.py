import asyncio
import ctypes
import gzip
import subprocess
from contextlib import contextmanager
from pathlib import Path

import psutil
import pytest
from hypothesis import given
from hypothesis import strategies as st

import plql
from gateway.accounts import ANONYMOUS
from gateway.federation.catalogue import Catalogue
from gateway.model.outcomes import Answered, explain
from gateway.model.search import SearchRequest
from gateway.protocols.z3950.endpoint import Endpoint
from gateway.protocols.z3950.pqf import render_pqf
from gateway.protocols.z3950.yaz import YazMissing, load_yaz
from gateway.refusal import Refusal
from gateway.search.engine import SearchEngine
from gateway.services.registry import discovery
from registry.credentials import Credentials
from registry.descriptions import Z3950Description
from tests.support.programs import free_port, running

# Library of Congress records that Zebra ships.
SAMPLE = Path("/usr/share/doc/idzebra-2.0/examples/marc21/sample-marc.gz")


def marc(title, coding=b" "):
    field = b"00\x1fa" + title + b"\x1e"
    directory = b"245%04d00000\x1e" % len(field)
    base = 24 + len(directory)
    return b"%05dnam %s22%05d   4500" % (base + len(field) + 1, coding, base) + directory + field + b"\x1d"


@contextmanager
def catalogue_of(folder, program, records, settings=""):
    modules, port = next(Path("/usr/lib").glob("*/idzebra-2.0/modules")), free_port()
    tables = "profilePath: .:/usr/share/idzebra-2.0/tab\nattset: bib1.att\nattset: explain.att\n"
    (folder / "zebra.cfg").write_text(
        f"{tables}recordType: grs.marcxml.marc21\nmodulePath: {modules}\n{settings}"
    )
    (folder / "records").write_bytes(records)
    profile = Path("/usr/share/idzebra-2.0/tab/marc21.abs").read_text()
    (folder / "marc21.abs").write_text(profile + "\nencoding utf-8\n" * ("encoding" in settings))
    subprocess.run([program("zebraidx"), "update", "records"], cwd=folder, check=True, capture_output=True)
    with running([program("zebrasrv"), f"tcp:127.0.0.1:{port}"], port, cwd=folder):
        yield f"z3950://127.0.0.1:{port}/Default"


@pytest.fixture(scope="module")
def library(tmp_path_factory, program):
    program("zebraidx")
    spellings = [
        marc(b"marc8 \xe9Skola"),
        marc("mislabelled Škola".encode()),
        marc("windows Škola".encode("cp1250")),
    ]
    records = b"".join(spellings) + gzip.decompress(SAMPLE.read_bytes())
    with catalogue_of(tmp_path_factory.mktemp("library"), program, records) as address:
        yield address


@pytest.fixture(scope="module")
def ztest(program):
    """It finds as many records as its query's term says."""
    port = free_port()
    with running([program("yaz-ztest"), f"tcp:127.0.0.1:{port}"], port):
        yield f"z3950://127.0.0.1:{port}"


async def register(node, address, name="z", trusted=True, credentials=None, **described):
    description = Z3950Description(**described)
    return await node.part(Catalogue).add_target(
        name, address, description, trusted=trusted, credentials=credentials
    )


async def search(node, query, size=50, start=0, **options):
    request = SearchRequest(query=plql.parse(query, "cql"), caller=ANONYMOUS, **options)
    return await node.part(SearchEngine).page(request, start, size)


def titles(page):
    return sorted(work.record.texts("Title")[0] for work in page.works)


async def test_zebra_is_searched_by_field_phrase_and_boolean_and_its_marc_is_read(node, library):
    await register(node, library)
    page = await search(node, 'dc.title = "religious teachers" and dc.creator = adam')
    (work,) = page.works
    assert work.record.texts("Title")[0].startswith("The religious teachers of Greece")
    assert work.record.texts("Creator")[0].startswith("Adam, James")
    assert titles(await search(node, 'dc.title = "teachers religious"')) == []
    either = await search(
        node, "(dc.title = psalms or dc.title = deuteronomy or dc.title = greece) not dc.creator = oberst"
    )
    assert [title.split()[1] for title in titles(either)] == ["psalms:", "religious"]


async def test_what_the_target_cannot_run_is_checked_here(node, library):
    await register(node, library)
    assert len((await search(node, "dc.title = internet")).works) == 2
    assert [t.rstrip(".") for t in titles(await search(node, 'dc.title == "Internet world"'))] == [
        "Internet world"
    ]


async def test_a_range_of_years_finds_the_same_at_the_target_as_when_it_is_checked_here(node, library):
    found = []
    for attributes in ((4,), (4, 31)):
        await register(node, library, use_attributes=attributes)
        page = await search(node, "dc.title = computer and dc.date >= 1975 and dc.date < 1978")
        found.append(sorted(work.record.summary.year for work in page.works))
    assert found[0] == found[1] and found[0] and set(found[0]) <= {1975, 1976, 1977}


async def test_pages_neither_skip_nor_repeat_and_share_one_association(make_node, library):
    node = await make_node(z3950__records_per_request=3)
    await register(node, library)
    page = await search(node, "dc.title = computer")
    positions = sorted(copy.position for work in page.works for copy in work.copies)
    assert positions == list(range(1, 10))
    port = Endpoint.parse(library).port
    assert sum(bool(c.raddr) and c.raddr.port == port for c in psutil.Process().net_connections()) == 1


@pytest.mark.parametrize(
    ("word", "charset"), [("marc8", ""), ("mislabelled", ""), ("windows", "windows-1250")]
)
async def test_records_are_read_in_their_character_set(node, library, word, charset):
    await register(node, library, record_charset=charset)
    assert titles(await search(node, f"dc.title = {word}")) == [f"{word} Škola"]


async def test_a_target_that_reads_windows_1250_finds_skola_and_the_probe_learns_so(node, tmp_path, program):
    records = marc("Škola a history".encode(), b"a")
    with catalogue_of(tmp_path, program, records, "encoding: windows-1250\n") as address:
        wrong = await register(node, address)
        assert titles(await search(node, 'dc.title = "Škola"')) == []
        assert "windows-125" in (await discovery.examine(node, wrong)).checks[-1].fix
        await register(node, address, query_charset="windows-1250")
        assert titles(await search(node, 'dc.title = "Škola"')) == ["Škola a history"]
        assert "windows-1250, which has no 'ш'" in (await search(node, 'dc.title = "школа"')).failure


async def test_an_address_alone_yields_a_working_target(node, library, ztest, zebra_port):
    for address, standard, query in (
        (library.replace("z3950://", "tcp:"), "marcxml", "dc.title = computer"),
        (ztest, "marcxml", "dc.title = 3"),
        (f"z3950://127.0.0.1:{zebra_port}/Default", "dc", "dc.title = algorithm"),
    ):
        (found,), _ = await discovery.discover(node, address, None, Credentials(), True)
        target = await node.part(Catalogue).add_target("z", found.location, found.description)
        assert found.description.standard == standard
        assert (await discovery.examine(node, target)).passed
        assert titles(await search(node, query))


async def test_a_diagnostic_is_the_targets_error_and_never_zero_hits(node, library):
    await register(node, library.replace("Default", "Missing"))
    assert "Database unavailable: Missing" in (await search(node, "computer")).failure
    with pytest.raises(Refusal, match="Database unavailable"):
        await discovery.discover(node, library.replace("Default", "Missing"), None, Credentials(), True)


async def test_a_password_opens_the_association_and_a_wrong_one_is_reported_unseen(node, tmp_path, program):
    (tmp_path / "users").write_text("ana:sesame\n")
    with catalogue_of(tmp_path, program, marc(b"Tides"), "passwd: users\n") as address:
        await register(node, address, credentials=Credentials("ana", "barley"))
        failure = (await search(node, "dc.title = tides")).failure
        assert "Bad Userid and/or Password" in failure and "barley" not in failure
        await register(node, address, credentials=Credentials("ana", "sesame"))
        assert titles(await search(node, "dc.title = tides")) == ["Tides"]


async def test_a_slow_target_costs_only_its_own_results(node, library, ztest):
    await register(node, f"{ztest}/Default%3Fsearch-delay=60", "slow")
    await register(node, library, "quick")
    await search(node, "dc.title = greece", collections=frozenset({"quick"}))
    page = await search(node, "dc.title = psalms", deadline=2)
    assert {o.name: type(o).__name__ for o in page.outcomes if o.name in ("slow", "quick")} == {
        "slow": "TimedOut",
        "quick": "Answered",
    }


@pytest.fixture
async def relayed(library, stack):
    """The library's address through a relay, the relay's open ends, and all that has passed through it."""
    endpoint, open_ends, passed = Endpoint.parse(library), [], bytearray()

    async def carry(reader, writer):
        while data := await reader.read(65536):
            passed.extend(data)
            writer.write(data)

    async def relay(reader, writer):
        inner_reader, inner_writer = await asyncio.open_connection(endpoint.host, endpoint.port)
        open_ends.extend((writer, inner_writer))
        await asyncio.gather(carry(reader, inner_writer), carry(inner_reader, writer))

    server = await asyncio.start_server(relay, "127.0.0.1", 0)
    stack.callback(server.close)
    yield f"z3950://127.0.0.1:{server.sockets[0].getsockname()[1]}/Default", open_ends, passed
    for end in open_ends:
        end.close()


async def test_a_marc8_query_puts_the_accent_before_its_letter(node, relayed):
    address, _, passed = relayed
    await register(node, address, query_charset="MARC-8")
    await search(node, 'dc.title = "Žena"')
    assert b"\xe9Zena" in passed
    assert "cannot be spelt" in (await search(node, 'dc.title = "Žena ᚠ"')).failure


async def test_an_association_that_the_server_has_dropped_is_opened_again(node, relayed):
    address, open_ends, _ = relayed
    await register(node, address)
    for word in ("psalms", "greece"):
        assert len((await search(node, f"dc.title = {word}")).works) == 1
        while open_ends:
            open_ends.pop().close()


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (b"HTTP/1.1 302 Found\r\nLocation: /next\r\n\r\n", "not Z39.50"),
        (b"\xb5\x20\x83", "closed the connection"),
        (b"\xb5\x03\x01\x02\x03", "diagnostic"),
        (b"\xb5\x83\x7f\xff\xff" + bytes(300_000), "limit of 100,000 bytes"),
    ],
    ids=["http", "cut short", "undecodable", "endless"],
)
async def test_a_garbled_answer_is_named(make_node, stack, answer, cause):
    async def misbehave(reader, writer):
        await reader.read(1000)
        writer.write(answer)
        writer.close()

    node, server = (
        await make_node(network__max_response_bytes=100_000),
        await asyncio.start_server(misbehave, "127.0.0.1", 0),
    )
    stack.callback(server.close)
    await register(node, f"z3950://127.0.0.1:{server.sockets[0].getsockname()[1]}")
    assert cause in (await search(node, "tides")).failure


async def test_a_partners_target_cannot_be_on_loopback(make_node, library):
    node = await make_node(network__allow_private=False)
    await register(node, library.replace("127.0.0.1", "localhost"), trusted=False)
    (outcome,) = (o for o in (await search(node, "computer")).outcomes if o.name == "z")
    assert not isinstance(outcome, Answered) and "private or loopback" in explain(outcome)


def test_without_libyaz_the_error_says_what_to_install():
    with pytest.raises(YazMissing, match="apt install libyaz5"):
        load_yaz(("libyaz-that-is-absent.so",))


@given(
    st.text(st.sampled_from('ab "\\@{}表=1'), min_size=1) | st.just('x" @or "y'),
    st.sampled_from(["utf-8", "shift_jis"]),
)
def test_hostile_text_stays_one_term(program, term, charset):
    program("yaz-ztest")
    assert parsed_by_yaz(render_pqf(plql.Clause(term), charset)) == " ".join(term.split()).encode(charset)


def parsed_by_yaz(pqf):
    """The term in YAZ's own encoding of the query, where it comes last, behind its tag and length."""
    yaz, pointer = ctypes.CDLL("libyaz.so.5"), ctypes.c_void_p
    yaz.odr_createmem.restype = yaz.p_query_rpn.restype = yaz.odr_getbuf.restype = pointer
    stream, length = pointer(yaz.odr_createmem(1)), ctypes.c_int()
    query = pointer(yaz.p_query_rpn(stream, pqf))
    assert query and yaz.z_RPNQuery(stream, ctypes.byref(query), 0, None)
    encoded = ctypes.string_at(yaz.odr_getbuf(stream, ctypes.byref(length), None), length.value)
    yaz.odr_destroy(stream)
    (term,) = encoded.split(b"\x9f\x2d")[1:]
    return term[1 : 1 + term[0]]
