"""A real OpenSearch on loopback, from the conda environment that LODEGATE_OPENSEARCH_PREFIX names."""

import os
import shutil
import subprocess
import time
import urllib.request
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest

from tests.support.programs import ROOT, free_port, running, unprivileged, unprivileged_folder

# Little memory, and no optimising compiler, which would cost a short test more than it saves.
_QUICK_JAVA = "-Xms512m -Xmx512m -XX:TieredStopAtLevel=1"


class OpenSearch:
    def __init__(self, prefix, folder, java_options=_QUICK_JAVA):
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.pid = None
        self._prefix, self._folder, self._java_options = prefix, folder, java_options
        self._process = ExitStack()

    def start(self):
        options = {
            "discovery.type": "single-node",
            "network.host": "127.0.0.1",
            "http.port": self.port,
            "transport.port": free_port(),
            "cluster.routing.allocation.disk.threshold_enabled": "false",
        }
        command = [
            *unprivileged(),
            self._folder / "home/bin/opensearch",
            *(f"-E{k}={v}" for k, v in options.items()),
        ]
        env = {
            "OPENSEARCH_JAVA_HOME": str(self._prefix / "lib/jvm"),
            "OPENSEARCH_JAVA_OPTS": self._java_options,
        }
        self.pid = self._process.enter_context(running(command, self.port, cwd=self._folder, env=env)).pid
        for _ in range(120):
            try:
                urllib.request.urlopen(
                    f"{self.url}/_cluster/health?wait_for_status=yellow", timeout=60
                ).close()
                return
            except OSError:
                time.sleep(0.5)
        raise AssertionError("OpenSearch did not become ready")

    def stop(self):
        self._process.close()


@contextmanager
def opensearch_server(java_options=_QUICK_JAVA):
    prefix = Path(os.environ.get("LODEGATE_OPENSEARCH_PREFIX") or ROOT / ".venv-opensearch")
    if not (prefix / "libexec/opensearch").is_dir():
        pytest.skip("OpenSearch is not installed; see .ci/run")
    with unprivileged_folder() as folder:
        # It writes inside its home, so each server gets a copy.
        shutil.copytree(prefix / "libexec/opensearch", folder / "home")
        for name in ("plugins", "logs"):
            (folder / "home" / name).mkdir(exist_ok=True)
        if unprivileged():
            subprocess.run(["chown", "-R", "65534:65534", folder], check=True)
        server = OpenSearch(prefix, folder, java_options)
        try:
            server.start()
            yield server
        finally:
            server.stop()
