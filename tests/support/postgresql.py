"""A real PostgreSQL on loopback."""

import itertools
import subprocess
from contextlib import contextmanager
from pathlib import Path

import pytest

from tests.support.programs import find_program, free_port, unprivileged, unprivileged_folder


class PostgreSQL:
    def __init__(self, programs, folder, fsync=False):
        self.port = free_port()
        self._programs, self._folder, self._fsync = programs, folder, fsync
        self._numbers = itertools.count()

    def run(self, program, *arguments):
        command = [*unprivileged(), self._programs / program, "-D", self._folder / "data", *arguments]
        subprocess.run(command, check=True, cwd=self._folder, stdout=subprocess.DEVNULL)

    def start(self):
        options = f"-h 127.0.0.1 -p {self.port} -k '' -c fsync={int(self._fsync)} -c max_connections=200"
        self.run("pg_ctl", "start", "-w", "-l", self._folder / "log", "-o", options)

    def stop(self, mode="fast"):
        self.run("pg_ctl", "stop", "-w", "-m", mode)

    @property
    def pid(self):
        return int((self._folder / "data/postmaster.pid").read_text().split()[0])

    def new_database(self):
        import psycopg

        name, server = f"test{next(self._numbers)}", f"postgresql://lodegate@127.0.0.1:{self.port}"
        with psycopg.connect(f"{server}/postgres", autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name}")
        return f"{server}/{name}"


@contextmanager
def postgresql_server(fsync=False):
    pytest.importorskip("psycopg")
    initdb = find_program("initdb", *sorted(Path("/usr/lib/postgresql").glob("*/bin"), reverse=True))
    with unprivileged_folder() as folder:
        server = PostgreSQL(Path(initdb).resolve().parent, folder, fsync)
        server.run("initdb", "-A", "trust", "-U", "lodegate", "-E", "UTF8", "--no-locale", "--no-sync")
        server.start()
        try:
            yield server
        finally:
            server.stop("immediate")
