from registry.documents import read_document, to_xml
from tests.gateway.federation.entities import repository


def test_an_entry_that_is_shown_can_be_loaded_again_restricted_and_withdrawn(lodegate, tmp_path):
    (tmp_path / "a.xml").write_bytes(to_xml(repository("maths")))
    assert lodegate("registry", "load", "a.xml").stdout.startswith("Registered maths: The maths collection")
    assert lodegate("registry", "restrict", "maths", "--role", "client").returncode == 0
    (tmp_path / "b.xml").write_text(shown := lodegate("registry", "show", "maths").stdout)
    assert read_document(shown.encode()).targets[0].access_policy.audience.roles == ("client",)
    assert lodegate("registry", "load", "b.xml").stdout.startswith("Updated maths")
    checked = lodegate("doctor", "maths")
    assert (checked.returncode, checked.stdout.count("FAIL"), "Fix: " in checked.stdout) == (1, 1, True)
    assert lodegate("registry", "withdraw", "maths").returncode == 0
    assert "maths" in lodegate("registry", "list", "--state", "withdrawn").stdout


def test_a_file_at_fault_is_named_with_its_place_and_none_is_loaded(lodegate, tmp_path):
    (tmp_path / "good.xml").write_bytes(to_xml(repository("maths")))
    (tmp_path / "bad.xml").write_text("<contentCollection/>")
    result = lodegate("registry", "load", "good.xml", "bad.xml")
    assert (result.returncode, result.stderr) == (
        1,
        "Error: bad.xml: contentCollection/identifier: is missing\n",
    )
    assert "maths" not in lodegate("registry", "list").stdout
