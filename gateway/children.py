"""Ties a child process's life to its parent's, so that a killed gateway leaves no process behind."""

import multiprocessing
import multiprocessing.connection
import os
import signal
import threading


def end_with_parent() -> None:
    """Call this in a child process. It then exits when its parent does, and ignores Ctrl-C."""

    def wait() -> None:
        parent = multiprocessing.parent_process()
        assert parent is not None
        multiprocessing.connection.wait([parent.sentinel])
        os._exit(1)

    # Ctrl-C goes to the whole process group. The parent handles it, and stops its children in order.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=wait, daemon=True).start()
