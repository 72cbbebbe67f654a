import asyncio

import pytest

from gateway.deposit.quota import Quota
from gateway.model.deposit_refusals import DepositRefused
from tests.support.deposits import ATOM, file_headers, link_in


async def send(repository, http, size, method="POST", address="/sword/deposits", chunked=False):
    async def pieces():
        yield b"x" * size

    body = pieces() if chunked else b"x" * size
    return await repository.sword(http, method, address, body, file_headers("a.txt", b"x" * size))


@pytest.mark.parametrize("chunked", [False, True])
async def test_sword_takes_files_up_to_the_quota_and_frees_what_is_replaced(make_repository, http, chunked):
    repository = await make_repository(deposit__quota_bytes=100)
    _, receipt = await send(repository, http, 60)
    media = link_in(receipt, "edit-media")
    reply, error = await send(repository, http, 41, chunked=chunked)
    assert (reply.status, error.get("href")) == (413, "http://purl.org/net/sword/error/MaxUploadSizeExceeded")
    assert "would take 101 bytes, and its quota is 100" in error.findtext("a:summary", namespaces=ATOM)
    assert (len(repository.files()), len(await repository.published())) == (1, 1)
    steps = [(40, "POST", 201), (1, "POST", 413), (101, "PUT", 413), (100, "PUT", 204)]
    for size, method, status in steps:
        assert (await send(repository, http, size, method, media, chunked))[0].status == status
    await repository.sword(http, "DELETE", link_in(receipt, "edit"))
    assert (await send(repository, http, 100, chunked=chunked))[0].status == 201


async def test_uploads_at_the_same_time_do_not_pass_the_quota_together(make_repository, database_url, http):
    repository = await make_repository(store__url=database_url, deposit__quota_bytes=100)
    answers = await asyncio.gather(*(send(repository, http, 50) for _ in range(4)))
    assert sorted(reply.status for reply, _ in answers) == [201, 201, 413, 413]


async def test_a_file_of_a_stated_length_is_refused_before_it_is_sent(make_repository):
    repository = await make_repository(deposit__quota_bytes=100)
    reader, writer = await asyncio.open_connection(*repository.url.removeprefix("http://").split(":"))
    writer.write(
        b"POST /sword/deposits HTTP/1.1\r\nHost: x\r\nContent-Disposition: attachment; filename=a\r\n"
        b"Content-Length: 1000000000\r\nAuthorization: %s\r\n\r\n"
        % repository.login()["Authorization"].encode()
    )
    answer = await reader.readuntil(b"error>")
    writer.close()
    assert b"its quota is 100" in answer


async def test_a_quota_of_zero_is_none(make_repository, http):
    assert (await send(await make_repository(deposit__quota_bytes=0), http, 10))[0].status == 201


def test_an_account_over_a_lowered_quota_may_shrink_and_not_grow():
    over = Quota(limit=100, used=500, replaced=200)
    over.require_room(200)
    with pytest.raises(DepositRefused, match="would take 501 bytes"):
        over.require_room(201)
