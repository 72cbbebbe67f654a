"""Finds and runs the programs that tests need. An absent one skips the test, and fails it in CI."""

import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
LODEGATE = [sys.executable, "-m", "gateway"]


def find_program(name, *more_folders):
    found = shutil.which(name, path=os.pathsep.join([*map(str, more_folders), os.environ["PATH"]]))
    return found or pytest.skip(f"{name} is not installed")


def peer_python():
    """An interpreter with pyoai and sword2, which need an older lxml than the gateway's."""
    python = os.environ.get("LODEGATE_PEER_PYTHON") or str(ROOT / ".venv-peers/bin/python")
    return (
        python if Path(python).exists() else pytest.skip("no environment with pyoai and sword2; see .ci/run")
    )


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def environment(**more):
    return {**os.environ, "PYTHONPATH": str(ROOT), **more}


def wait_for_port(port, process, log, seconds=120):
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline and process.poll() is None:
        with suppress(OSError), socket.create_connection(("127.0.0.1", port), timeout=1):
            return
        time.sleep(0.05)
    raise AssertionError(
        f"{process.args} did not open port {port}:\n{log.read_text(errors='replace')[-3000:]}"
    )


@contextmanager
def running(command, port, *, cwd=None, env=None):
    """Run a server until the block ends. `process.log` is the file that has its output."""
    with tempfile.NamedTemporaryFile(suffix=".log") as output:
        process = subprocess.Popen(
            [str(part) for part in command],
            cwd=cwd,
            env=environment(**(env or {})),
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=subprocess.STDOUT,
            start_new_session=True,
        )
        process.log = Path(output.name)
        try:
            wait_for_port(port, process, process.log)
            yield process
        finally:
            # The group is this server's own, since it was started in a new session.
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()


def unprivileged():
    """The prefix for a server that refuses to run as root."""
    return ["setpriv", "--reuid=65534", "--regid=65534", "--clear-groups"] if os.geteuid() == 0 else []


@contextmanager
def unprivileged_folder():
    with tempfile.TemporaryDirectory(prefix="lodegate-test-") as name:
        if os.geteuid() == 0:
            os.chown(name, 65534, 65534)
        yield Path(name)
