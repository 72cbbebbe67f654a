import asyncio

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import text

from gateway.store.database import StoreError
from gateway.store.tables import whole_schema


async def test_the_migrations_build_the_tables_that_the_code_declares(make_node, database_url):
    node = await make_node(store__url=database_url)
    with node.database.transaction() as connection:
        assert compare_metadata(MigrationContext.configure(connection), whole_schema()) == []


async def test_nodes_that_start_together_on_an_empty_store_all_open_it(make_node, database_url, tmp_path):
    nodes = await asyncio.gather(
        *(make_node(store__url=database_url, store__data=str(tmp_path)) for _ in range(4))
    )
    await nodes[0].accounts.add("shared", "client")
    assert all([await node.accounts.by_name("shared") for node in nodes])


async def test_a_store_from_a_later_release_is_refused(make_node, database_url, tmp_path):
    node = await make_node(store__url=database_url, store__data=str(tmp_path))
    await node.database.write(lambda db: db.execute(text("UPDATE alembic_version SET version_num = '9999'")))
    with pytest.raises(StoreError, match="schema 9999, from a later release"):
        await make_node(store__url=database_url, store__data=str(tmp_path))


async def test_a_file_that_is_no_database_is_named(make_node, tmp_path):
    (tmp_path / "lodegate.sqlite").write_text("notes " * 100)
    with pytest.raises(StoreError, match=r"lodegate\.sqlite cannot be opened: file is not a database"):
        await make_node(store__data=str(tmp_path))
