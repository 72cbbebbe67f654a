from click.testing import CliRunner

from gateway.cli import main


def test_an_account_s_life_from_the_shell(tmp_path):
    def account(*arguments):
        return CliRunner().invoke(main, ["account", *arguments, "--data", str(tmp_path)])

    added = account("add", "moodle", "--role", "client", "--fixed-session", "ariadnekey")
    [secret] = added.stdout.splitlines()
    stored = b"".join(file.read_bytes() for file in tmp_path.glob("lodegate.sqlite*"))
    assert b"moodle" in stored and secret.encode() not in stored and b"ariadnekey" not in stored

    twice = account("add", "Moodle", "--role", "client")
    assert (twice.exit_code, twice.stdout) == (1, "") and "moodle exists" in twice.stderr
    assert (
        "belongs to moodle" in account("add", "b", "--role", "client", "--fixed-session", "ariadnekey").stderr
    )
    assert account("add", "c", "--role", "king").exit_code == 2

    account("revoke", "moodle")
    assert account("list").stdout.splitlines()[1].split()[:3] == ["moodle", "client", "revoked"]
    assert account("reset", "moodle").stdout.strip() not in ("", secret)
    assert account("erase", "moodle").exit_code == 0
    assert "moodle" not in account("list").stdout
    assert account("erase", "moodle").exit_code == 1
