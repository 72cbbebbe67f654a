import socket

import pytest
from click.testing import CliRunner

from gateway.cli import main
from registry.descriptions import SruDescription
from registry.documents import read_document, to_xml
from tests.gateway.federation.entities import collection, repository, target


@pytest.fixture
def run(tmp_path, monkeypatch):
    """In this process, since a new one for each command would take most of the time."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("gateway.cli.options.configure_logs", lambda _settings: None)
    return lambda *arguments, command="registry": CliRunner().invoke(main, [command, *arguments])


def test_an_entry_is_loaded_changed_shown_checked_and_withdrawn(run, tmp_path):
    (tmp_path / "a.xml").write_bytes(to_xml(repository("maths")))
    assert run("load", "a.xml").stdout.startswith("Registered maths: The maths collection")
    assert run("restrict", "maths", "--role", "client").exit_code == 0
    assert "SRU 2.0" in run("set", "maths", "version=2.0").stdout
    assert run("credentials", "maths", "--user", "ann", "--password", "sesame").exit_code == 0
    (tmp_path / "b.xml").write_text(shown := run("show", "maths").stdout)
    assert read_document(shown.encode()).targets[0].access_policy.audience.roles == ("client",)
    assert "sesame" not in shown
    assert run("load", "b.xml").stdout.startswith("Updated maths")
    assert read_document(run("show", "maths", "--json", "--version", "1").stdout_bytes) == repository("maths")
    checked = run("maths", command="doctor")
    assert (checked.exit_code, checked.stdout.count("FAIL"), "Fix: " in checked.stdout) == (1, 1, True)
    assert run("health").stdout.splitlines()[1].split()[:2] == ["maths", "failing"]
    assert run("withdraw", "maths").exit_code == 0
    assert "maths" in run("list", "--state", "withdrawn").stdout
    assert "credentials changed" in run("history", "maths").stdout


def test_no_command_drops_a_password_or_keeps_a_title_silently(run, tmp_path):
    (tmp_path / "a.xml").write_bytes(to_xml(repository("maths")))
    run("load", "a.xml")
    give = ("credentials", "maths", "--user", "ann", "--password", "sesame")
    assert "are now: user, password" in run(*give).stdout
    bare = run("credentials", "maths")
    assert "this removes the credentials of maths" in bare.stderr and "are now: none" in bare.stdout
    run(*give)
    assert run("set", "maths", "Title=Sums").stdout.startswith("Updated maths: Sums")
    assert run("edit", "maths", "--title", "Algebra", "--description", "For schools").stderr == ""
    assert "Algebra" in run("list").stdout and "For schools" in run("show", "maths").stdout
    with socket.socket() as elsewhere:
        elsewhere.bind(("127.0.0.1", 0))
        moved = f"http://127.0.0.1:{elsewhere.getsockname()[1]}/sru"
        assert "never sent to another host" in run("edit", "maths", "--address", moved).stderr
    assert "were removed" in run("set", "maths", f"locations={moved}").stderr
    run(*give)
    assert "were removed" in run("load", "a.xml").stderr
    run(*give)
    assert "are now: none" in run("credentials", "maths", "--remove").stdout
    assert "were removed" not in run("set", "maths", f"locations={moved}").stderr


def test_a_file_at_fault_is_named_with_its_place_and_none_is_loaded(run, tmp_path):
    (tmp_path / "good.xml").write_bytes(to_xml(repository("maths")))
    (tmp_path / "bad.xml").write_text("<contentCollection/>")
    result = run("load", "good.xml", "bad.xml")
    assert (result.exit_code, result.stderr) == (
        1,
        "Error: bad.xml: contentCollection/identifier: is missing\n",
    )
    assert "maths" not in run("list").stdout


def test_restricting_to_nobody_in_particular_is_wrong_usage(run):
    assert run("restrict", "imports").exit_code == 2


def test_a_file_given_twice_is_loaded_once_and_two_that_differ_cannot_share_an_identifier(run, tmp_path):
    (tmp_path / "a.xml").write_bytes(to_xml(repository("maths")))
    (tmp_path / "b.xml").write_bytes(to_xml(repository("maths", average_annual_increase=1)))
    assert "is used by a.xml too" in run("load", "a.xml", "b.xml").stderr
    assert run("load", "a.xml", "a.xml").stdout.count("The maths collection") == 1


def test_a_slip_of_the_operators_is_named(run, tmp_path):
    document = collection("maths", target("maths-sru", SruDescription(standard="lomm")))
    (tmp_path / "a.xml").write_bytes(to_xml(document))
    assert 'target[1]: standard: "lomm" is not one of' in run("load", "a.xml").stderr
    for assignment, cause in (
        ("version=7", "1.1, 1.2, 2.0"),
        ("standard=nope", "mods"),
        ("booleans=and,xor", '"xor"'),
    ):
        result = run("set", "maths", assignment)
        assert (result.exit_code, cause in result.stderr) == (1, True)
    assert run("set", "maths", "version=1.1").exit_code == 0
    assert all("Did you mean maths?" in run("show", name).stderr for name in ("Maths", "maths-sru"))
    assert "no account 'lsm'" in run("restrict", "maths", "--account", "lsm").stderr
    assert "has changed" in run("approve", "maths", "--version", "1").stderr
