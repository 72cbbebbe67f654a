from gateway.records.store import RecordStore
from tests.support.deposits import Repository, deposit_doors, link_in

ORIGINAL = "http://purl.org/net/sword/terms/originalDeposit"
RIGHTS, EMBARGO_END = "info:eu-repo/semantics/", "info:eu-repo/date/embargoEnd/"


async def statuses(repository, http, address):
    """For nobody, a client, another depositor and the file's own."""
    return [
        (await http.get(address, headers=repository.login(name))).status for name in (None, "cy", "bo", "ana")
    ]


async def test_downloads_follow_access_rights_and_embargo(repository, http):
    for terms, expected in [
        ({}, [200, 200, 200, 200]),
        ({"rights": f"{RIGHTS}openAccess"}, [200, 200, 200, 200]),
        ({"accessRights": "restrictedAccess"}, [401, 200, 200, 200]),
        ({"rights": f"{RIGHTS}closedAccess"}, [401, 403, 403, 200]),
        ({"rights": f"{RIGHTS}openAccess", "accessRights": "closedAccess"}, [401, 403, 403, 200]),
        ({"rights": f"{RIGHTS}embargoedAccess", "date": f"{EMBARGO_END}2999-01-01"}, [401, 403, 403, 200]),
        ({"rights": f"{RIGHTS}embargoedAccess", "date": f"{EMBARGO_END}2001-01-01"}, [200, 200, 200, 200]),
        ({"rights": f"{RIGHTS}embargoedAccess"}, [401, 403, 403, 200]),
        ({"date": f"{EMBARGO_END}2999-01-01"}, [401, 403, 403, 200]),
    ]:
        receipt = await repository.deposit(http, **terms)
        assert await statuses(repository, http, link_in(receipt, ORIGINAL)) == expected, terms


async def test_a_file_is_hidden_while_its_record_is_taken_down_or_in_progress(repository, http):
    receipt, store = await repository.deposit(http), repository.node.part(RecordStore)
    address, key = link_in(receipt, ORIGINAL), link_in(receipt, "edit").rpartition("/")[2]
    await store.take_down(key, "a complaint")
    await repository.sword(http, "POST", link_in(receipt, "edit"))
    assert await statuses(repository, http, address) == [404, 404, 404, 200]
    await store.restore(key)
    assert await statuses(repository, http, address) == [200] * 4
    await repository.sword(http, "POST", link_in(receipt, "edit"), headers={"In-Progress": "true"})
    assert await statuses(repository, http, address) == [404, 404, 404, 200]


async def test_a_file_is_never_an_active_page(repository, http):
    for kind in (
        "text/html",
        "image/svg+xml",
        "application/xhtml+xml",
        "text/javascript",
        "text/css",
        "text/xml",
    ):
        receipt = await repository.deposit(http, b"<script>alert(1)</script>", "page.html", kind)
        headers = (await http.get(link_in(receipt, ORIGINAL))).headers
        assert headers["Content-Type"] == "application/octet-stream"
        assert headers["Content-Disposition"].startswith("attachment")
        assert (
            "sandbox" in headers["Content-Security-Policy"] and headers["X-Content-Type-Options"] == "nosniff"
        )


async def test_another_node_on_the_same_folder_serves_the_file_and_ranges_of_it(
    make_repository, make_node, serve, http, postgresql, tmp_path
):
    shared = {"store__url": postgresql.new_database(), "deposit__folder": str(tmp_path / "shared")}
    first = await make_repository(**shared)
    second = Repository(node := await make_node(**shared), await serve(node, deposit_doors), first.secrets)
    address = link_in(await first.deposit(http, b"0123456789"), ORIGINAL).replace(first.url, second.url)
    reply = await http.get(address, headers={"Range": "bytes=2-4"})
    assert (reply.status, await reply.read()) == (206, b"234")
