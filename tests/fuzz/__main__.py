"""python -m tests.fuzz NAME [LIBFUZZER OPTIONS]: fuzz one of the parsers in targets/ with Atheris, for ten minutes.

A failing input is saved in the current folder as `crash-…`. Make it a test once it is mended.
"""

import importlib
import sys
import tempfile
from pathlib import Path

import atheris

name, *options = sys.argv[1:]
with atheris.instrument_imports(include=["gateway", "mappings", "plql", "registry", "sqi", "tests"]):
    target = importlib.import_module(f"tests.fuzz.targets.{name}")
with tempfile.TemporaryDirectory() as corpus:
    for number, seed in enumerate(target.SEEDS):
        Path(corpus, str(number)).write_bytes(seed)
    defaults = ["-max_total_time=600", "-timeout=20", "-max_len=8192", "-print_final_stats=1"]
    atheris.Setup([sys.argv[0], corpus, *defaults, *options], target.run)
    atheris.Fuzz()
