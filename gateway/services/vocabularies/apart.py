"""Reads a SKOS file in a process of its own, with a limit on its memory.

A few kilobytes of nested objects or triples make the RDF parser take all the memory, or overflow its stack.
"""

import multiprocessing
import resource
from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor
from contextlib import suppress

from gateway.children import end_with_parent
from gateway.refusal import Refusal
from gateway.services.vocabularies.skos import Scheme, read_scheme, unzipped

_BASE_MEMORY = 2**29
# A graph in memory is many times the size of its Turtle.
_MEMORY_PER_BYTE = 100


def read_scheme_apart(content: bytes, source: str) -> Scheme:
    """`read_scheme`, for a file that somebody else wrote."""
    content = unzipped(content, source)
    memory = _BASE_MEMORY + _MEMORY_PER_BYTE * len(content)
    try:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _limit, (memory,)) as child:
            read = child.submit(_scheme_or_cause, content, source).result()
    except (BrokenProcessPool, MemoryError):
        raise Refusal(400, f"{source} is nested too deeply to read.") from None
    if isinstance(read, str):
        raise Refusal(400, read)
    return read


def _limit(memory: int) -> None:
    end_with_parent()
    with suppress(ValueError, OSError):  # macOS has no such limit
        resource.setrlimit(resource.RLIMIT_DATA, (memory, memory))
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))


def _scheme_or_cause(content: bytes, source: str) -> Scheme | str:
    try:
        return read_scheme(content, source)
    except Refusal as refusal:
        return str(refusal)
