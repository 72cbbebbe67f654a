import pytest
from click.testing import CliRunner

from gateway.cli.translate import command
from plql import parse


def translate(*arguments, **options):
    return CliRunner().invoke(command, arguments, catch_exceptions=False, **options)


@pytest.mark.parametrize(
    ("arguments", "stdout", "stderr"),
    [
        (("dc.title = dog and cat", "--from", "plql", "--to", "cql"), "dc.title = dog and cat\n", ""),
        (
            ("title = dog", "--from", "CQL", "--to", "plql1", "--standard", "LOM"),
            'lom.general.title = "dog"\n',
            "",
        ),
        (
            ("lom.lifecycle.contribute.(role = author and entity = Ruiz)", "--to", "cql"),
            "dc.creator = Ruiz\n",
            "rewritten for a dc target",
        ),
        (
            ("a and (b or c) not d", "--to", "plql0"),
            "a and b\na and c\n",
            'Checked by the gateway: not (any text has "d")',
        ),
    ],
)
def test_a_query_is_rewritten_and_what_is_left_over_is_said(arguments, stdout, stderr):
    result = translate(*arguments)
    assert (result.exit_code, result.stdout) == (0, stdout)
    assert stderr in result.stderr


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_saved_query_gives_the_same_tree_in_any_unicode_encoding(encoding):
    result = translate("-", "--from", "cql", "--to", "xcql", input='title = "año"\r\n\r\n'.encode(encoding))
    assert parse(result.stdout, "xcql") == parse('title = "año"', "cql")


def test_a_query_that_no_such_target_can_run_fails_with_the_reason():
    result = translate("dc.date > 2000", "--to", "vsql")
    assert (result.exit_code, result.stdout) == (1, "")
    assert "Date is from 2001-01-01" in result.stderr


def test_a_syntax_error_goes_to_stderr_with_its_place(lodegate):
    result = lodegate("translate", "lom.general.title = and algebra", "--from", "plql", "--to", "cql")
    assert (result.returncode, result.stdout) == (1, "")
    assert 'PLQL, column 21: expected a value after "="' in result.stderr


@pytest.mark.parametrize("options", [("--to", "sql"), ("--from", "sql", "--to", "cql")])
def test_an_unknown_language_is_wrong_usage(options):
    result = translate("algebra", *options)
    assert result.exit_code == 2
    assert "'sql' is not a known query language" in result.stderr
