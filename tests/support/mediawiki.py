"""Debian's MediaWiki on SQLite, under PHP's own web server on loopback."""

import os
import subprocess
from contextlib import contextmanager
from pathlib import Path

import pytest

from tests.support.programs import find_program, free_port, running

HOME = Path("/usr/share/mediawiki")


@contextmanager
def mediawiki_server(folder, pages):
    """`pages` are texts by title. Yields the wiki's address."""
    if not (HOME / "api.php").exists():
        pytest.skip("MediaWiki is not installed; see .ci/run")
    php, port = find_program("php"), free_port()
    url, env = f"http://127.0.0.1:{port}", {"MW_CONFIG_FILE": str(folder / "LocalSettings.php")}

    def maintain(script, *arguments):
        command = [php, HOME / "maintenance" / script, *arguments]
        done = subprocess.run(command, env=os.environ | env, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr

    options = {
        "dbtype": "sqlite",
        "dbpath": folder,
        "confpath": folder,
        "server": url,
        "scriptpath": "",
        "skins": "Vector",
    }
    maintain(
        "install.php",
        *(f"--{name}={value}" for name, value in options.items()),
        "--pass=a long password",
        "School wiki",
        "Admin",
    )
    with (folder / "LocalSettings.php").open("a") as settings:
        # The first two keep it from calling any other host.
        settings.write(
            f"$wgPingback = $wgUseInstantCommons = false; $wgJobRunRate = 0; $wgCacheDirectory = '{folder}';\n"
        )
    for title, text in pages.items():
        (folder / f"{title}.txt").write_text(text, encoding="utf-8")
    maintain("importTextFiles.php", *(folder / f"{title}.txt" for title in pages))
    with running([php, "-d", "opcache.enable_cli=1", "-S", f"127.0.0.1:{port}", "-t", HOME], port, env=env):
        yield url
