"""The comparison of surfaces accepts growth, and names each kind of break."""

import sys
from dataclasses import dataclass, field, make_dataclass
from types import ModuleType

import click
import pytest
from aiohttp import web

from tests.released.compatibility import listed_breaks, python_breaks
from tests.released.surface import command_surface, module_surface, parse, route_surface, setting_surface

IMPORTS = "from dataclasses import dataclass\nfrom enum import Enum\nfrom msgspec import Struct\n"
METHOD = "class A:\n def m(self, x): ..."
ATTRIBUTE = "class A:\n def __init__(self): self.size = 1"
FIELDS = "@dataclass\nclass A:\n x: int\n y: int"


def written_and_read(surface):
    return dict(parse(f"{name}  {shape}") for name, shape in surface)


@pytest.fixture
def breaks_between(monkeypatch):
    def load(source):
        module = ModuleType("toy")
        monkeypatch.setitem(sys.modules, "toy", module)
        exec(IMPORTS + source, vars(module))
        return module

    def compare(released, today):
        frozen = written_and_read(module_surface(load(released), released))
        load(today)
        return list(python_breaks(frozen))

    return compare


@pytest.mark.parametrize(
    ("released", "today"),
    [
        ("def f(a): ...", "def f(a, b=1, *, c=2): ...\ndef g(): ..."),
        ("def f(a, *, b, c): ...", "def f(a=1, c=2, b=3): ..."),
        ("def f(a, /): ...", "def f(renamed): ..."),
        ("def _private(): ...", ""),
        (METHOD, "class Base:\n def m(self, x): ...\nclass A(Base): ..."),
        (METHOD, "class B:\n __module__ = 'elsewhere'\n def n(self, x): ...\n m = n\nA = B"),
        (ATTRIBUTE, "class A:\n @property\n def size(self): ..."),
        (FIELDS, FIELDS + "\n z: int = 0"),
        (FIELDS, "class A:\n def __init__(self, x, y): self.x = x\n @property\n def y(self): ..."),
        ("class E(ValueError): ...", "class Base(ValueError): ...\nclass E(Base): ..."),
        ("class E(Enum):\n A = 'a'", "class E(Enum):\n B = 'b'\n A = 'a'"),
    ],
)
def test_compatible_growth_is_accepted(breaks_between, released, today):
    assert breaks_between(released, today) == []


@pytest.mark.parametrize(
    ("released", "today", "expected"),
    [
        ("LIMIT = 1", "", "toy:LIMIT is missing"),
        ("def f(a): ...", "def f(b=1): ...", "toy:f no longer takes `a`: (a) is now (b=...)"),
        ("def f(a, b): ...", "def f(b, a): ...", "toy:f has moved `a`"),
        ("def f(a): ...", "def f(*, a): ...", "toy:f has moved `a`"),
        ("def f(a): ...", "def f(a, /): ...", "toy:f no longer takes `a`"),
        ("def f(a): ...", "def f(a, *, b): ...", "toy:f now requires `b`"),
        ("def f(a=1): ...", "def f(a): ...", "toy:f now requires `a`"),
        ("def f(*a): ...", "def f(b=1, *a): ...", "toy:f has `b` before `*a`"),
        ("def f(**a): ...", "def f(): ...", "toy:f no longer takes `**a`"),
        ("def f(): ...", "async def f(): ...", "toy:f was `def` and is now `async def`"),
        ("async def f(): ...", "def f(): ...", "toy:f was `async def` and is now `def`"),
        (METHOD, "class A: ...", "toy:A.m is missing"),
        (METHOD, "class A:\n def __init__(self, y): ...\n def m(self, x): ...", "toy:A now requires `y`"),
        ("class A:\n @classmethod\n def m(cls, x): ...", METHOD, "toy:A.m has lost `static`"),
        (ATTRIBUTE, "class A:\n def __init__(self, b=None): b.size = 1", "toy:A.size is missing"),
        (ATTRIBUTE, "class A:\n def size(self): ...", "toy:A.size was `value` and is now `def`"),
        (FIELDS, "@dataclass\nclass A:\n y: int\n x: int", "toy:A has moved `x`"),
        (
            "class A(Struct):\n x: int = 0",
            "class A(Struct):\n w: int = 0\n x: int = 0",
            "toy:A has moved `x`",
        ),
        (
            "class E(ValueError): ...",
            "class E(Exception): ...",
            "toy:E has lost `extends:builtins:ValueError`",
        ),
        ("class E(Enum):\n A = 'a'", "class E(Enum):\n A = 'b'", "toy:E.A has lost `value:'a'`"),
    ],
)
def test_a_break_is_named(breaks_between, released, today, expected):
    assert breaks_between(released, today)[0].startswith(expected)


def test_a_missing_module_is_reported_once():
    frozen = dict(map(parse, ["gateway.gone  module", "gateway.gone:f  def()", "plql:gone  value"]))
    assert list(python_breaks(frozen)) == [
        "gateway.gone is missing (No module named 'gateway.gone')",
        "plql:gone is missing",
    ]


def test_a_command_may_gain_options_and_choices_but_not_lose_or_require_them():
    def surface(*parameters):
        return written_and_read(command_surface(click.Command("toy", params=list(parameters)), "toy"))

    def sort(*choices):
        return click.Option(["--sort"], type=click.Choice(choices))

    query, json = click.Argument(["query"]), click.Option(["--json"], is_flag=True)
    released = surface(query, json, sort("date", "title"))
    grown = surface(click.Argument(["words"], nargs=-1, required=True), json, sort("date", "title", "rating"))
    assert list(listed_breaks(released, grown)) == []
    assert list(
        listed_breaks(released, surface(query, sort("date"), click.Option(["--to"], required=True)))
    ) == [
        "toy now requires `to`: (query, /) is now (query, /, *, to)",
        "toy --json is missing",
        "toy --sort has lost `choice:title`",
    ]


def test_a_route_may_rename_a_placeholder_but_not_lose_a_method():
    async def handler(request): ...

    released, today = web.Application(), web.Application()
    released.add_routes([web.put("/works/{id}", handler), web.delete("/works/{id}", handler)])
    today.add_routes([web.put("/works/{work}", handler)])
    assert list(listed_breaks(dict(route_surface(released)), dict(route_surface(today)))) == [
        "/works/{} DELETE is missing"
    ]


def test_a_setting_keeps_its_name_and_type():
    def surface(**defaults):
        fields = [(name, object, field(default=d, metadata={"choices": ()})) for name, d in defaults.items()]

        @dataclass
        class Settings:
            search: object

        return dict(setting_surface(Settings(make_dataclass("Section", fields)())))

    assert list(listed_breaks(surface(depth=1, deadline=1.0, cache=1), surface(depth=2.0, deadline=1))) == [
        "search.deadline was `float` and is now `int`",
        "search.cache is missing",
    ]
