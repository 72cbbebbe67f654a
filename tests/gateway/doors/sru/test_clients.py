import asyncio
import subprocess

import pytest
import sruthi


async def run(*command, typed=None):
    done = await asyncio.to_thread(
        subprocess.run, command, input=typed, capture_output=True, text=True, timeout=60
    )
    return done.stdout


@pytest.mark.parametrize("binding", ["get 1.2", "post 1.2", "soap 1.2", "get 1.1", "get 2.0", "post 2.0"])
async def test_yaz_client_explains_finds_shows_and_reads_diagnostics(program, sru, binding):
    lines = [f"sru {binding}", f"open {sru}", "querytype cql", "explain", "find dc.creator=ruiz", "show 1"]
    typed = "\n".join([*lines, "find dc.colour=red", "quit", ""])
    shown = await run(program("yaz-client"), typed=typed)
    assert "Known objects" in shown
    assert "Number of hits: 1" in shown
    assert "Learning algebra with dogs" in shown
    assert "info:srw/diagnostic/1/16" in shown


async def test_zoomsh_sorts_by_the_keys_that_it_writes(program, sru):
    commands = ("set sru get", f"connect {sru}", "search cql:ruiz", "show 0 3", "quit")
    unsorted = await run(program("zoomsh"), *commands)
    ordered = await run(program("zoomsh"), *commands[:2], "search cql:ruiz sortby dc.date", *commands[3:])
    assert "3 hits" in unsorted
    assert ordered.index("Chats") < ordered.index("Ecuaciones") < ordered.index("Learning algebra")


async def test_sruthi_pages_through_the_results_and_reads_explain(sru):
    def use():
        client = sruthi.Client(sru, maximum_records=2)
        with pytest.raises(sruthi.errors.SruError, match="1/10"):
            client.searchretrieve("(")
        return [
            record["creator"] for record in client.searchretrieve("ruiz sortby creator")
        ], client.explain()

    creators, explain = await asyncio.to_thread(use)
    assert creators == ["Ana Ruiz", "Inés Del Valle", "Léa Martin"]
    assert explain.database["title"] == "Known objects"
    assert "title" in explain.index["dc"]
    assert {"dc", "lom", "mods", "ilox"} <= set(explain.schema)
    assert explain.config["maximumRecords"] == 100
