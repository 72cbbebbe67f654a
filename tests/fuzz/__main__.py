"""python -m tests.fuzz NAME [SECONDS]: fuzz one of the parsers in targets/ with Atheris.

A failing input is saved in the current folder as `crash-…`. Make it a test once it is mended.
"""

import importlib
import sys
import tempfile
from pathlib import Path

import atheris

name, seconds = sys.argv[1], sys.argv[2] if len(sys.argv) > 2 else "600"
with atheris.instrument_imports(include=["gateway", "mappings", "plql", "registry", "sqi", "tests"]):
    target = importlib.import_module(f"tests.fuzz.targets.{name}")
with tempfile.TemporaryDirectory() as corpus:
    for number, seed in enumerate(target.SEEDS):
        Path(corpus, str(number)).write_bytes(seed)
    options = [f"-max_total_time={seconds}", "-timeout=20", "-max_len=8192", "-print_final_stats=1"]
    atheris.Setup([sys.argv[0], corpus, *options], target.run)
    atheris.Fuzz()
