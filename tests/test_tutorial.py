"""The tutorial works as it is written: one shell runs its commands, and they print what the page shows."""

import os
import re
import shlex
import signal
import subprocess
from contextlib import suppress

import pytest

from tests.support.programs import LODEGATE, ROOT, environment, free_port, wait_for_port

PAGE = (ROOT / "docs/use/tutorial.md").read_text("utf-8")
PORT = re.compile(r"\b808\d\b")
# A server in the background prints its address whenever it is ready, in the middle of any step.
FROM_THE_BACKGROUND = re.compile(r"(Serving \d+ records?|Lodegate is serving) at ")
FINISHED = "-- end of the step --"


def steps(page):
    """Each command with the output that the page shows for it. An `sh` block is one step, and shows none."""
    for kind, block in re.findall(r"^```(sh|console)\n(.*?)^```", page, re.MULTILINE | re.DOTALL):
        if kind == "sh":
            yield block, None
        else:
            yield from re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", block, re.MULTILINE)


def is_shown(printed, shown):
    """On the page, `…` stands for part of a line that is left out."""
    return re.fullmatch(".*".join(map(re.escape, shown.rstrip().split("…"))), printed.rstrip())


@pytest.fixture
def shell(tmp_path, program):
    """A bash in an empty folder, where `lodegate` is this checkout's. It ends at the first failed command."""
    program("curl")
    script = tmp_path / "bin/lodegate"
    script.parent.mkdir()
    script.write_text(f'#!/bin/sh\nexec {shlex.join(LODEGATE)} "$@"\n')
    script.chmod(0o755)
    log = tmp_path / "stderr.log"
    with (
        log.open("w") as stderr,
        subprocess.Popen(
            [program("bash"), "-e"],
            cwd=tmp_path,
            env=environment(PATH=f"{script.parent}{os.pathsep}{os.environ['PATH']}", no_proxy="127.0.0.1"),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=stderr,
            encoding="utf-8",
            start_new_session=True,
        ) as process,
    ):
        process.log = log
        yield process
        # The group holds only this shell and the servers that it started.
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)


def run(shell, command):
    print(f"{command}\nprintf '\\n%s\\n' '{FINISHED}'", file=shell.stdin, flush=True)
    printed = ""
    for line in shell.stdout:
        if line.startswith(FINISHED):
            return printed
        if not FROM_THE_BACKGROUND.match(line):
            printed += line
    raise AssertionError(f"{command}\nfailed:\n{printed}{shell.log.read_text()}")


def test_the_tutorial_installs_as_the_readme_does():
    install, _ = next(steps(PAGE))
    assert f"\n{install.splitlines()[0]} && " in (ROOT / "README.md").read_text("utf-8")


def test_after_the_install_each_command_prints_what_the_tutorial_shows(shell):
    ports = {port: str(free_port()) for port in set(PORT.findall(PAGE))}
    _install, *rest = steps(PORT.sub(lambda port: ports[port[0]], PAGE))
    assert sum(shown is not None for _, shown in rest) == PAGE.count("\n$ ") > 0
    for command, shown in rest:
        printed = run(shell, command)
        assert shown is None or is_shown(printed, shown), f"$ {command}\n{printed}"
        # The page tells its reader to wait for each server that it starts.
        for port in re.findall(r"--port (\d+).*&$", command, re.MULTILINE):
            wait_for_port(int(port), shell, shell.log)
    # The last step has stopped every server, or this would wait for them.
    shell.communicate("wait\n", timeout=60)
