"""A short, seeded run of each fuzz target, so that none of them rots between the long runs."""

import importlib
import random
from pathlib import Path

import pytest

NAMES = sorted(file.stem for file in Path(__file__).with_name("targets").glob("[!_]*.py"))


def damaged(seed, draw):
    start = draw.randrange(len(seed) + 1)
    end = min(len(seed), start + draw.choice((0, 1, 3, 40)))
    return (
        seed[:start]
        + draw.choice((b"", b'"', b"<", b"\0", b"\xff", b"-1", b"9" * 30, seed[start:end] * 2))
        + seed[end:]
    )


@pytest.mark.parametrize("name", NAMES)
def test_a_parser_raises_only_its_documented_error_on_damaged_input(name):
    target, draw = importlib.import_module(f"tests.fuzz.targets.{name}"), random.Random(name)
    assert target.SEEDS
    rounds = range(getattr(target, "QUICK_ROUNDS", 150))
    for data in (*target.SEEDS, *(damaged(draw.choice(target.SEEDS), draw) for _ in rounds)):
        target.run(data)
