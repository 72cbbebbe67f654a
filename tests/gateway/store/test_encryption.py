"""Secrets are unreadable in a store and its backups without the key, and a missing or wrong key loses nothing."""

import asyncio
import shutil
import sqlite3
from contextlib import closing

import pytest
from click.testing import CliRunner
from sqlalchemy import text

from gateway.cli import main
from gateway.federation.catalogue import Catalogue
from gateway.services.lti.keys import SigningKey
from gateway.store.backups import back_up, restore
from gateway.store.database import StoreError
from gateway.store.migrate import open_database, open_store
from registry.credentials import Credentials
from registry.descriptions import SruDescription
from tests.released.peers import LIBRARY_LOGIN, REGISTRY_LOGIN
from tests.released.test_stored_data import unpack
from tests.support.nodes import settings_for

PASSWORD = "open-sesame-1234"
KEY, OTHER_KEY = "k" * 32, "o" * 32


@pytest.fixture
def key_file(tmp_path):
    def written(name, *keys):
        (tmp_path / name).write_text("\n".join(keys) + "\n")
        return str(tmp_path / name)

    return written


async def store_secrets(node):
    """Returns what `secrets_of` must give."""
    await node.part(Catalogue).add_target(
        "library",
        "http://library.example/sru",
        SruDescription(),
        credentials=Credentials("lodegate", PASSWORD),
    )
    return PASSWORD, await node.part(SigningKey).public()


async def secrets_of(node):
    target = (await node.part(Catalogue).current()).targets["library"]
    return target.credentials.password, await node.part(SigningKey).public()


def readable_in(folder, *secrets):
    held = b"".join(file.read_bytes() for file in folder.rglob("*") if file.is_file())
    return [each for each in secrets if each.encode() in held]


async def test_a_database_holds_neither_a_password_nor_the_lti_key_and_another_node_reads_both(
    make_node, database_url, key_file, tmp_path
):
    shared = {"store__url": database_url, "store__key_file": key_file("key", KEY)}
    # On PostgreSQL each node has its own data directory.
    shared |= {} if database_url else {"store__data": str(tmp_path / "data")}
    first, second = await asyncio.gather(make_node(**shared), make_node(**shared))
    stored = await store_secrets(first)
    assert await secrets_of(second) == stored
    raw = await first.database.read(
        lambda db: [
            db.execute(text(each)).all()
            for each in ("SELECT credentials FROM registry_entries", "SELECT pem FROM lti_signing_key")
        ]
    )
    assert all(raw)
    assert PASSWORD not in repr(raw)
    assert "PRIVATE KEY" not in repr(raw)
    assert list(tmp_path.rglob("lodegate.key")) == []


def test_the_released_stores_secrets_are_gone_from_its_file_once_it_has_been_opened(tmp_path):
    unpack(tmp_path)
    secrets = [f'"{LIBRARY_LOGIN[1]}"', f'"{REGISTRY_LOGIN[1]}"', "PRIVATE KEY"]
    assert readable_in(tmp_path / "data", *secrets) == secrets
    with closing(open_store(tmp_path / "data")):
        assert readable_in(tmp_path / "data", *secrets) == []
    assert (tmp_path / "data/lodegate.key").stat().st_mode & 0o077 == 0


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        (None, "lodegate.key is missing|store.key_file is not set"),
        ("absent", "given cannot be read: No such file"),
        (OTHER_KEY.encode(), "given holds another key"),
        (b"", "at least 32 random characters"),
        (b"hunter2", "at least 32 random characters"),
        (b"\xff" * 40, "must be UTF-8 text"),
    ],
)
async def test_a_missing_or_wrong_key_is_named_and_the_right_one_then_opens_everything(
    make_node, database_url, key_file, tmp_path, content, complaint
):
    store = {"store__url": database_url, "store__data": str(tmp_path / "data")}
    stored = await store_secrets(await make_node(**store, store__key_file=key_file("key", KEY)))
    if isinstance(content, bytes):
        (tmp_path / "given").write_bytes(content)
    with pytest.raises(StoreError, match=complaint):
        await make_node(**store, store__key_file="" if content is None else str(tmp_path / "given"))
    assert list(tmp_path.rglob("lodegate.key")) == []
    # The same key, as an editor on Windows saves it.
    (tmp_path / "key").write_bytes(f"\ufeff {KEY} \r\n\r\n".encode())
    assert await secrets_of(await make_node(**store, store__key_file=str(tmp_path / "key"))) == stored


async def test_the_key_is_set_apart_and_then_changed_while_a_node_runs(
    make_node, database_url, key_file, tmp_path
):
    store = {"store__url": database_url, "store__data": str(tmp_path / "data")}
    running = await make_node(**store)
    await make_node(**store, store__key_file=key_file("first", KEY))
    with pytest.raises(StoreError, match="encrypted"):
        await make_node(**store)
    await make_node(**store, store__key_file=key_file("both", OTHER_KEY, KEY))
    with pytest.raises(StoreError, match="holds another key"):
        await make_node(**store, store__key_file=key_file("first", KEY))
    stored = await store_secrets(running)
    assert await secrets_of(await make_node(**store, store__key_file=key_file("second", OTHER_KEY))) == stored


async def test_a_backup_restores_anywhere_if_the_key_is_not_kept_apart(make_node, database_url, tmp_path):
    node = await make_node()
    stored = await store_secrets(node)
    back_up(node.settings, tmp_path / "backup")
    assert readable_in(tmp_path / "backup", PASSWORD, "PRIVATE KEY") == []
    other = await make_node(store__url=database_url)
    restore(other.settings, tmp_path / "backup", replace=False)
    assert await secrets_of(other) == stored


async def test_a_backup_does_not_hold_a_key_that_is_kept_apart_and_needs_it(make_node, key_file, tmp_path):
    node = await make_node(store__key_file=key_file("key", KEY))
    stored = await store_secrets(node)
    back_up(node.settings, tmp_path / "backup")
    assert readable_in(tmp_path / "backup", PASSWORD, "PRIVATE KEY", KEY) == []
    for given in ("", key_file("other", OTHER_KEY)):
        with pytest.raises(StoreError, match="backup are encrypted with a key that is neither"):
            restore(settings_for(tmp_path / "new", store__key_file=given), tmp_path / "backup", replace=False)
    assert not (tmp_path / "new").exists()
    other = await make_node(store__key_file=key_file("other", OTHER_KEY, KEY))
    restore(other.settings, tmp_path / "backup", replace=False)
    assert await secrets_of(other) == stored


def test_a_failed_first_opening_leaves_the_released_secrets_to_be_encrypted_by_the_next(tmp_path):
    unpack(tmp_path)
    with pytest.raises(StoreError, match="cannot be read"):
        open_database(settings_for(tmp_path / "data", store__key_file=str(tmp_path / "absent")))
    open_store(tmp_path / "data").close()
    with closing(sqlite3.connect(tmp_path / "data/lodegate.sqlite")) as database:
        assert "PRIVATE KEY" not in database.execute("SELECT pem FROM lti_signing_key").fetchone()[0]


async def test_forgetting_secrets_needs_a_lost_key_and_keeps_the_rest(make_node, tmp_path):
    data = tmp_path / "data"
    _, lti_key = await store_secrets(await make_node(store__data=str(data)))

    def forget():
        return CliRunner().invoke(main, ["forget-secrets", "--yes", "--data", str(data)])

    assert "nothing was deleted" in forget().output
    shutil.move(data / "lodegate.key", tmp_path / "lost")
    assert forget().exit_code == 0
    password, new_lti_key = await secrets_of(await make_node(store__data=str(data)))
    assert password == ""
    assert new_lti_key != lti_key
