import subprocess
from urllib.request import urlopen

from lxml import etree

from tests.support import known_objects, programs


def test_files_are_served_however_they_were_saved_and_a_bad_one_is_named(tmp_path):
    for record, encoding in zip(known_objects.records("lom"), ("utf-8", "utf-16", "iso-8859-1"), strict=True):
        saved = etree.tostring(record.source, encoding=encoding, xml_declaration=True)
        (tmp_path / f"{encoding}.XML").write_bytes(saved)
    (tmp_path / "broken.xml").write_text("<lom>")
    command = [*programs.LODEGATE, "repository", str(tmp_path), ".", "--protocol", "SRU"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, cwd=tmp_path, env=programs.environment(), **pipes) as server:
        try:
            announced = server.stdout.readline()
            with urlopen(announced.split()[-1] + "?query=dc.creator+any+%22in%C3%A9s+lea+ana%22") as response:
                total = etree.parse(response).findtext("{*}numberOfRecords")
        finally:
            server.terminate()
        errors = server.stderr.read()
    assert (announced.startswith("Serving 3 records at"), total, server.returncode) == (True, "3", 0)
    assert "broken.xml" in errors


def test_a_missing_file_is_named(lodegate):
    result = lodegate("repository", "absent.xml", "--protocol", "sqi")
    assert (result.returncode, result.stderr) == (1, "Error: absent.xml: No such file or directory\n")


def test_a_misspelt_index_is_named(lodegate, tmp_path):
    record = tmp_path / "a.xml"
    record.write_bytes(etree.tostring(next(iter(known_objects.records("lom"))).source))
    result = lodegate("repository", str(record), "--protocol", "sru", "--index", "dc.titel")
    assert (result.returncode, '"dc.titel" is not an index' in result.stderr) == (1, True)
