"""A server under test: starting it, calling it, and reading its CPU time and memory."""

import http.client
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import psutil


class Server:
    """A server process under test, with one kept-alive HTTP connection to it."""

    def __init__(self, process: psutil.Process, port: int) -> None:
        self.url = f"http://127.0.0.1:{port}"
        self._process = process
        self._connection = http.client.HTTPConnection("127.0.0.1", port, timeout=120)

    def get(self, path: str) -> bytes:
        self._connection.request("GET", path)
        if hasattr(socket, "TCP_QUICKACK"):
            # Else a reply written in pieces waits 40 ms for our acknowledgement.
            self._connection.sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, 1)
        response = self._connection.getresponse()
        body = response.read()
        if response.status != 200:
            raise RuntimeError(f"{path} gave status {response.status}: {body[:500]!r}")
        return body

    def cpu_seconds(self) -> float:
        """Of every thread of the server and its workers."""
        return sum(map(_cpu_seconds, self._family()))

    def cpu_during(self, path: str) -> float:
        """The CPU seconds that a server of one process spends between a new connection's request and its answer."""
        with closing(
            http.client.HTTPConnection("127.0.0.1", self._connection.port, timeout=120)
        ) as connection:
            before = _cpu_seconds(self._process)
            connection.request("GET", path)
            connection.getresponse().read()
            return _cpu_seconds(self._process) - before

    def megabytes(self) -> float:
        """Resident memory. With workers it is the proportional size, which counts a shared page once."""
        family = self._family()
        if len(family) == 1:
            return family[0].memory_info().rss / 1e6
        return sum(process.memory_full_info().pss for process in family) / 1e6

    def growth_during(self, work: Callable[[], object]) -> tuple[float, float]:
        """Megabytes before the work, and the most above that while it ran."""
        samples, done = [self.megabytes()], threading.Event()

        def sample() -> None:
            while not done.wait(0.002):
                samples.append(self._process.memory_info().rss / 1e6)

        sampler = threading.Thread(target=sample)
        sampler.start()
        try:
            work()
        finally:
            done.set()
            sampler.join()
        return samples[0], max(*samples, self.megabytes()) - samples[0]

    def _family(self) -> list[psutil.Process]:
        return [self._process, *self._process.children(recursive=True)]


def _cpu_seconds(process: psutil.Process) -> float:
    if sys.platform != "linux":
        return sum(process.cpu_times()[:2])
    # The clock that clock_getcpuclockid(3) names. It counts nanoseconds, where /proc counts hundredths.
    return time.clock_gettime(~process.pid << 3 | 2)


@contextmanager
def started(
    command: Sequence[str], port: int, folder: Path, environment: Mapping[str, str] | None = None
) -> Iterator[psutil.Process]:
    """Run `command` in `folder`, wait until it listens on `port`, and kill it and its children on exit."""
    log = folder / "server.log"
    with log.open("wb") as output:
        process = psutil.Popen(command, cwd=folder, env=environment, stdout=output, stderr=subprocess.STDOUT)
    try:
        while not _listening(process, port):
            if process.poll() is not None:
                raise RuntimeError(f"{command[0]} did not start:\n{log.read_text()[-2000:]}")
            time.sleep(0.05)
        yield process
    finally:
        with suppress(psutil.NoSuchProcess):
            for each in (process, *process.children(recursive=True)):
                each.kill()
        process.wait()


def _listening(process: psutil.Process, port: int) -> bool:
    """Asks about the process's own sockets, since another program may have taken the port meanwhile."""
    with suppress(psutil.NoSuchProcess, psutil.AccessDenied):
        return any(
            each.status == psutil.CONN_LISTEN and each.laddr.port == port
            for each in process.net_connections()
        )
    return False
