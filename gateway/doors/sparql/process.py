"""Runs `evaluation` in a child process, and kills it when it passes a limit or its caller is cancelled."""

import asyncio
import contextlib
import json
import logging
import shutil
import sys
import tempfile
import time
from asyncio.subprocess import PIPE, Process
from pathlib import Path
from typing import Any

from gateway.doors.sparql import evaluation
from gateway.refusal import Refusal
from gateway.settings.sparql import SparqlSettings

log = logging.getLogger(__name__)

# A scratch folder this old was left by a gateway that was killed.
_ABANDONED_AFTER = 3600


def _new_scratch(folder: Path) -> str:
    folder.mkdir(exist_ok=True)
    for old in folder.iterdir():
        with contextlib.suppress(OSError):
            if old.stat().st_mtime < time.time() - _ABANDONED_AFTER:
                shutil.rmtree(old)
    return tempfile.mkdtemp(dir=folder)


async def _feed(process: Process, job: dict[str, Any], triples: bytes) -> None:
    assert process.stdin is not None
    # The child stops reading if it refuses the query, which breaks the pipe.
    with contextlib.suppress(ConnectionError, RuntimeError):
        process.stdin.writelines((json.dumps(job).encode(), b"\n", triples))
        await process.stdin.drain()
        process.stdin.close()


async def _collect(process: Process, limits: SparqlSettings) -> tuple[str, bytes]:
    assert process.stdout is not None and process.stderr is not None
    media_type, answer = (await process.stdout.readline()).decode().strip(), bytearray()
    while piece := await process.stdout.read(2**16):
        answer += piece
        if len(answer) > limits.result_bytes:
            raise Refusal(
                422, f"The answer is larger than the limit of {limits.result_bytes:,} bytes; add a LIMIT."
            )
    said, status = (await process.stderr.read()).decode(errors="replace"), await process.wait()
    if status == evaluation.REFUSED:
        raise Refusal(400, said)
    if status == evaluation.NOT_ACCEPTABLE:
        raise Refusal(406, "Accept allows no format for this kind of query's answer.")
    if status < 0 or "MemoryError" in said:
        raise Refusal(
            422,
            f"The query is nested too deeply, or needs more than {limits.memory_bytes:,} bytes of memory.",
        )
    if status:
        log.error("A SPARQL query's process failed: %s", said[-2000:])
        raise Refusal(503, "The RDF store cannot be read now.", retry_after=1)
    return media_type, bytes(answer)


async def run_query(
    job: dict[str, Any], triples: bytes, checkpoint: Path | None, limits: SparqlSettings
) -> tuple[str, bytes]:
    """Run a query over the registry's `triples` and the records' `checkpoint`. Returns the media type and body."""
    scratch = await asyncio.to_thread(_new_scratch, checkpoint.parent / "queries") if checkpoint else ""
    job = job | {"checkpoint": checkpoint and str(checkpoint)}
    job |= {"scratch": scratch, "timeout": limits.timeout, "memory_bytes": limits.memory_bytes}
    # The environment may hold the database's password, and the process needs only to find its libraries.
    environment = {"PYTHONPATH": ":".join(filter(None, sys.path)), "PYTHONUTF8": "1"}
    process = await asyncio.create_subprocess_exec(
        sys.executable, "-P", evaluation.__file__, stdin=PIPE, stdout=PIPE, stderr=PIPE, env=environment
    )
    try:
        async with asyncio.timeout(limits.timeout):
            await _feed(process, job, triples)
            return await _collect(process, limits)
    except TimeoutError:
        raise Refusal(503, f"The query was stopped at the limit of {limits.timeout:g} seconds.") from None
    finally:
        with contextlib.suppress(ProcessLookupError):
            process.kill()
        await process.communicate()
        if scratch:
            await asyncio.to_thread(shutil.rmtree, scratch, ignore_errors=True)
