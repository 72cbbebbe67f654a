"""Correcting and withdrawing a deposit. Each receipt is compared with what the repository then holds."""

import json

import pytest
from sqlalchemy import select, update

from gateway.accounts import SHELL
from gateway.deposit.outgoing.depositor import Depositor
from gateway.deposit.readdressing import readdress
from gateway.deposit.receiver import DepositReceiver
from gateway.model.members import DEPOSITS
from gateway.records.model import record_key
from gateway.records.store import RecordStore
from gateway.refusal import Refusal
from gateway.store.tables.deposits import deposited_files, dispatches, outgoing_deposits
from tests.gateway.deposit.test_outgoing import deposit, holds_it_once, reach, statuses
from tests.gateway.deposit.test_stock_servers import GUIDE, at
from tests.support.deposits import ARTICLE, Repository, file_headers
from tests.support.sword_servers import Eprints

__all__ = ["at", "deposit", "reach"]

MENDED = ARTICLE | {"Title": "A mended title"}


@pytest.fixture
def place(node, reach):
    """The name of a destination of this kind, and the repository that holds what is sent there."""

    async def make(kind):
        if kind == DEPOSITS:
            return DEPOSITS, Repository(node, "", {})
        return "far", (await reach("far", kind)).repository

    return make


@pytest.fixture
def correct(node, tmp_path):
    async def send(outcome, values=None, content=None, names=()):
        depositor, attachment = node.part(Depositor), None
        if content:
            (tmp_path / "new").write_bytes(content)
            attachment = await depositor.attach(SHELL, tmp_path / "new", "new.txt")
        record = node.rulebook.record(values) if values else None
        return await depositor.correct(SHELL, outcome.deposit, record, names, attachment, base_url="http://x")

    return send


def said(outcome):
    return [(receipt.status, receipt.action) for receipt in outcome.receipts]


async def held(repository):
    titles = [record.texts("Title")[0] for record in await repository.published()]
    return titles, [path.read_bytes() for path in repository.files()]


async def delete_everything(repository):
    def delete(holdings):
        for record in holdings.latest_records(10, 0):
            for file in holdings.files_of(record):
                holdings.delete_file(file)
            holdings.delete_record(record)

    await repository.node.part(DepositReceiver).change(SHELL, "", delete)


@pytest.mark.parametrize("kind", [DEPOSITS, "sword", "cen", "ariadne-dev"])
async def test_a_deposit_is_corrected_given_a_new_file_withdrawn_and_made_again(
    node, place, deposit, correct, kind
):
    name, repository = await place(kind)
    first = await deposit(name)
    assert said(await deposit(name, values=MENDED)) == [("accepted", "correction")]
    assert await held(repository) == (["A mended title"], [b"first"])
    assert said(await correct(first, content=b"second")) == [("accepted", "correction")]
    assert await held(repository) == (["A mended title"], [b"second"]) and await holds_it_once(repository)
    assert said(await correct(first, MENDED | {"Title": "Third"})) == [("accepted", "correction")]
    assert await held(repository) == (["Third"], [b"second"]) and await holds_it_once(repository)
    for _ in range(2):
        assert statuses(await node.part(Depositor).withdraw(SHELL, first.deposit)) == ["withdrawn"]
    assert await held(repository) == ([], [])
    (fileless,) = (await correct(first, names=[name])).receipts
    assert (fileless.status, "Choose it again" in fileless.message) == ("failed", True)
    again = await deposit(name, content=b"second")
    assert (again.deposit, said(again)) == (first.deposit, [("accepted", "deposit")])
    assert await holds_it_once(repository)


@pytest.mark.parametrize("kind", [DEPOSITS, "sword", "cen"])
async def test_what_a_repository_has_deleted_is_deposited_again_and_never_called_corrected(
    place, deposit, correct, kind
):
    name, repository = await place(kind)
    first = await deposit(name)
    await delete_everything(repository)
    (receipt,) = (await deposit(name)).receipts
    assert (receipt.status, receipt.earlier, await holds_it_once(repository)) == ("accepted", False, True)
    await delete_everything(repository)
    assert statuses(await correct(first, MENDED, names=[name])) == ["withdrawn"]
    assert await held(repository) == ([], [])


async def test_a_repository_that_cannot_be_asked_is_not_said_to_have_it_still(reach, deposit, monkeypatch):
    monkeypatch.setattr("gateway.deposit.outgoing.dispatch._JUST_NOW_SECONDS", 0)
    line = await reach("a", "ariadne")
    await deposit("a")
    await delete_everything(line.repository)
    (receipt,) = (await deposit("a")).receipts
    assert receipt.earlier and receipt.needs_again and "does not say whether" in receipt.message


async def test_a_record_that_the_operator_took_down_is_shown_so_and_is_not_accepted_again(node, deposit):
    first = await deposit(DEPOSITS)
    await node.part(RecordStore).take_down(record_key(DEPOSITS, first.receipts[0].identifier), "copied")
    assert statuses(await node.part(Depositor).get(SHELL, first.deposit)) == ["withdrawn"]
    assert statuses(await deposit(DEPOSITS, values=MENDED)) == ["failed"]


async def test_a_link_mended_after_one_refusal_leaves_one_record_in_each_repository(node, reach):
    good, bad = await reach("good", "cen"), await reach("bad", "sword")
    bad.spoil, bad.how = "POST true", "refused"

    async def send(title, link):
        record = node.rulebook.record({"Title": title, "Identifier": [link, "isbn:9780306406157"]})
        return statuses(await node.part(Depositor).deposit(SHELL, record, ["good", "bad"], None, base_url=""))

    assert await send("Tids", "https://aula.example/tides") == ["accepted", "failed"]
    assert await send("Tides", "https://aula.example/tides") == ["accepted", "accepted"]
    await send("Waves", "https://aula.example/waves")
    assert await held(good.repository) == await held(bad.repository) == (["Tides", "Waves"], [])


@pytest.mark.parametrize(("kind", "step"), [("sword", "PUT false"), ("cen", "updateMetadata")])
async def test_a_correction_that_was_refused_or_unanswered_says_so_and_can_be_taken_back(
    reach, deposit, correct, kind, step
):
    line = await reach("a", kind)
    first = await deposit("a", values=MENDED)
    line.spoil, line.how = step, "refused"
    (refused,) = (await correct(first, MENDED | {"Title": "Other"})).receipts
    assert (refused.status, refused.action, refused.title) == ("failed", "correction", "A mended title")
    line.spoil, line.how = step, "answer lost"
    assert said(await correct(first)) == [("unknown", "correction")]
    assert statuses(await correct(first, MENDED)) == ["accepted"]
    assert await held(line.repository) == (["A mended title"], [b"first"])


@pytest.mark.parametrize("step", ["submitResourceByValueWithId", "associate", "dissociate", "deleteResource"])
async def test_a_new_file_by_spi_survives_a_lost_answer_at_any_step(reach, deposit, correct, step):
    line = await reach("a", "cen")
    first = await deposit("a", values=MENDED)
    line.spoil, line.how = step, "answer lost"
    assert statuses(await correct(first, content=b"second")) == ["unknown"]
    assert statuses(await correct(first, content=b"second")) == ["accepted"]
    assert await held(line.repository) == (["A mended title"], [b"second"])
    assert await holds_it_once(line.repository)


@pytest.mark.parametrize(("kind", "step"), [("sword", "POST false"), ("cen", "associate")])
async def test_an_unfinished_deposit_ends_with_the_latest_record_and_file_or_with_nothing(
    node, reach, deposit, correct, kind, step
):
    line = await reach("a", kind)
    line.spoil, line.how = step, "request lost"
    assert statuses(await correct(await deposit("a"), MENDED, b"second")) == ["accepted"]
    line.spoil = step
    abandoned = await deposit("a", content=b"third")
    assert statuses(await node.part(Depositor).withdraw(SHELL, abandoned.deposit)) == ["withdrawn"]
    assert await held(line.repository) == (["A mended title"], [b"second"])
    assert (
        len(await line.repository.node.database.read(lambda db: db.execute(select(deposited_files)).all()))
        == 1
    )


@pytest.mark.parametrize("kind", [DEPOSITS, "sword"])
async def test_a_deposit_that_an_upgrade_made_from_a_receipt_is_described_anew_and_withdrawn(
    node, place, deposit, correct, kind
):
    name, repository = await place(kind)
    first = await deposit(name)

    def as_upgraded(db):
        progress = db.scalar(select(dispatches.c.progress))
        released = {step: progress[step] for step in progress.keys() - {"delivered", "sha256", "edition"}}
        db.execute(update(dispatches).values(progress=released))
        db.execute(update(outgoing_deposits).values(content="", title="", record=None, file=None, edition=""))

    await node.database.write(as_upgraded)
    with pytest.raises(Refusal, match="Describe it again"):
        await correct(first)
    assert said(await correct(first, MENDED)) == [("accepted", "correction")]
    assert await held(repository) == (["A mended title"], [b"first"])
    await node.part(Depositor).withdraw(SHELL, first.deposit)
    assert await held(repository) == ([], [])


async def test_a_repository_that_was_left_out_of_a_correction_is_marked(node, reach, deposit, correct):
    await reach("a", "sword")
    first = await deposit("a", DEPOSITS)
    await correct(first, MENDED, names=[DEPOSITS])
    receipts = (await node.part(Depositor).get(SHELL, first.deposit)).receipts
    assert [(each.target, each.outdated) for each in receipts] == [("a", True), (DEPOSITS, False)]


async def test_eprints_keeps_an_item_in_review_from_its_owner_and_the_receipts_say_so(node, at, correct):
    server = Eprints(editor=False)
    first = await (await at(server))()
    (item,) = server.items.values()
    assert said(await correct(first, GUIDE | {"Title": "Other"})) == [("failed", "correction")]
    assert said(await node.part(Depositor).withdraw(SHELL, first.deposit)) == [("failed", "withdrawal")]
    assert item.metadata["title"] == GUIDE["Title"]
    server.editor = True
    assert statuses(await correct(first, content=b"second")) == ["accepted"]
    assert (item.state, item.metadata["title"], item.files) == ("buffer", "Other", {"new.txt": b"second"})


async def test_a_requests_host_is_never_stored_and_links_follow_the_public_address(
    repository, make_node, http
):
    headers = file_headers("notes.txt", b"notes", "text/plain") | {"Host": "elsewhere.example"}
    await repository.sword(http, "POST", "/sword/deposits", b"notes", headers)
    assert (await repository.published())[0].texts("Location")[0].startswith(f"{repository.url}/files/")
    data = str(repository.node.settings.data)
    await readdress(await make_node(store__data=data, server__public_url="https://oer.example"))
    (record,) = await repository.published()
    assert [each.split("/files/")[0] for each in record.texts("Location")] == ["https://oer.example"]


def test_the_command_corrects_and_withdraws_by_a_deposits_id(lodegate, tmp_path):
    for name in ("tides.txt", "waves.txt"):
        (tmp_path / name).write_text(name)
    identifier = json.loads(lodegate("deposit", "tides.txt", "--to", "deposits", "--json").stdout)["deposit"]
    assert lodegate("deposit", "waves.txt", "--correct", identifier).stdout.startswith("deposits: corrected")
    done = lodegate("deposit", "--withdraw", identifier)
    assert (done.returncode, done.stdout.splitlines()) == (0, ["tides (waves.txt)", "deposits: withdrawn"])
