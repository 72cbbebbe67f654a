"""The shell commands, from registering a provider built on pyoai to taking one of its records down."""

import json
import zipfile
from pathlib import Path

from tests.gateway.harvest.provider import DC, LOM, Provider
from tests.support.programs import free_port, peer_python, running

CHANGES = {"oai:py:0": "Revisada", "oai:py:1": None, "oai:py:new": "Nueva"}
LIST = {"verb": "ListRecords", "metadataPrefix": "oai_dc"}


def titles(shell, query):
    return sorted(result["title"] for result in json.loads(shell("search", query, "--json"))["results"])


def test_a_provider_on_pyoai_is_added_examined_harvested_and_kept_current(shell, tmp_path):
    port, file = free_port(), tmp_path / "items.json"
    items = [[f"oai:py:{n}", f"2020-01-01T00:00:{n:02}", "maths", f"Lección número{n}"] for n in range(50)]
    file.write_text(json.dumps(items))

    with running([peer_python(), Path(__file__).with_name("pyoai_provider.py"), port, file], port):
        shell("add", f"http://127.0.0.1:{port}/", "--name", "py")
        assert "leads to new records" in shell("doctor", "py")
        assert "py: 50 added" in shell("harvest")
        assert titles(shell, "número7") == ["Lección número7"]

        shell("record", "take-down", "oai:py:7", "--reason", "a complaint")
        items[:3] = [[name, "2999-01-01T00:00:00", "maths", title] for name, title in CHANGES.items()]
        items[7][1:] = ["2999-01-01T00:00:00", "maths", "Revisada también"]
        file.write_text(json.dumps(items))
        assert "1 added, 2 updated, 0 unchanged, 1 deleted, 0 set aside (incremental, oai_dc)" in shell(
            "harvest", "py"
        )

    assert titles(shell, "revisada or número1 or número7") == ["Revisada"]
    assert "número0" in shell("record", "show", "oai:py:0", "--version", "1")
    assert "a complaint" in shell("record", "taken-down")
    link = shell("record", "versions", "oai:py:7").split()[-1]
    shell("record", "restore", f"https://gateway.example{link}")
    assert shell("reindex") == "50 records indexed\n"
    assert titles(shell, "revisada") == ["Revisada", "Revisada también"]
    assert shell("harvest", "--history").count("complete") == 2


def test_a_failed_harvest_and_a_wrong_name_end_with_status_1(shell, monkeypatch):
    monkeypatch.setenv("LODEGATE_HARVEST_RETRIES", "0")
    port, file = free_port(), Path("absent.json")
    with running([peer_python(), Path(__file__).with_name("pyoai_provider.py"), port, file], port):
        shell("add", f"http://127.0.0.1:{port}/", "--name", "py")
        assert "py failed: " in shell("harvest", status=1)

    assert "those harvested are py" in shell("harvest", "typo", status=1)
    assert "holds no record" in shell("record", "take-down", "oai:py:0", status=1)


def test_files_packages_and_responses_are_imported_and_a_bad_file_spoils_nothing(shell, tmp_path):
    folder, provider = tmp_path / "in", Provider(2)
    folder.mkdir()
    (folder / "one.xml").write_bytes(DC.format("Año primero").encode("cp1252"))
    (folder / "bad.xml").write_text("<unclosed>")
    (folder / "page.xml").write_bytes(provider.envelope(provider.answer(LIST)))
    with zipfile.ZipFile(folder / "unit.zip", "w") as package:
        manifest = (
            '<manifest xmlns="http://www.imsglobal.org/xsd/imscp_v1p1"><metadata>{}</metadata></manifest>'
        )
        package.writestr("imsmanifest.xml", manifest.format(LOM.format("Año en paquete")))

    output = shell("import", "in", "missing.xml", status=1)
    assert "imports: 4 added, 0 updated, 0 unchanged, 0 deleted, 2 set aside" in output
    assert "bad.xml: not well-formed" in shell("record", "set-aside", "imports")

    (folder / "one.xml").write_text(DC.format("Año corregido"))
    (folder / "bad.xml").write_text(DC.format("Año reparado"))
    provider.put("oai:t:0", None)
    (folder / "page.xml").write_bytes(provider.envelope(provider.answer(LIST)))
    assert "1 added, 1 updated, 2 unchanged, 1 deleted" in shell("import", str(folder))
    assert titles(shell, "ano") == ["Año corregido", "Año en paquete", "Año reparado"]
    assert "bad.xml" not in shell("record", "set-aside")


def test_two_files_that_claim_one_doi_are_both_kept_and_go_with_their_collection(shell, tmp_path):
    for name in ("a", "b"):
        record = DC.format(name).replace(
            "<dc:title>", "<dc:identifier>doi:10.1234/x</dc:identifier><dc:title>"
        )
        (tmp_path / f"{name}.xml").write_text(record)

    assert "course: 2 added" in shell("import", "a.xml", "b.xml", "--collection", "course")
    assert ">a<" in shell("record", "show", "doi:10.1234/x")
    assert "not one for imported files" in shell("import", "a.xml", "--collection", "deposits", status=1)
    shell("registry", "withdraw", "course")
    assert "course: withdrawn, 2 records removed" in shell("harvest")


def test_one_identifier_in_two_files_becomes_two_versions(shell, tmp_path):
    provider = Provider()
    for title in ("Earlier", "Later"):
        provider.put("oai:t:0", title)
        (tmp_path / f"{title}.xml").write_bytes(provider.envelope(provider.answer(LIST)))

    assert "1 added, 1 updated" in shell("import", "Earlier.xml", "Later.xml")
    assert "Earlier" in shell("record", "show", "oai:t:0", "--version", "1")
