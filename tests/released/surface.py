"""Describes what a program may rely on: Python names, commands, HTTP routes and settings.

A release is frozen by running this file against a checkout of that release:

    PYTHONPATH=CHECKOUT python tests/released/surface.py tests/released/VERSION

That writes one sorted file for each package, and one each for commands, routes and settings. A line is a name,
a kind, the parameters if it has any, and traits that must stay true:

    gateway.node:Node.share  def(limit)
    gateway.refusal:Refusal  class(status, message, retry_after=...)  extends:builtins:Exception
    lodegate search --sort  option  choice:date  choice:title

Annotations, default values and the values of constants are left out, and so are loggers and type variables.
"""

import ast
import asyncio
import dataclasses
import dis
import enum
import importlib
import inspect
import itertools
import logging
import pkgutil
import re
import sys
import tempfile
import typing
from functools import cache
from pathlib import Path

import click
import msgspec

PACKAGES = ("gateway", "mappings", "plql", "registry", "sqi")
# The special methods that a caller uses through syntax, such as `len(x)` or `async with x`.
_OPERATORS = re.compile(r"__(a?enter|a?exit|a?iter|a?next|call|contains|[gs]etitem|len|add|and|or|sub)__")


class Shape(typing.NamedTuple):
    """What one name is. `parameters` is written as in a `def`, and is None where there is nothing to call."""

    kind: str
    parameters: str | None = None
    traits: tuple[str, ...] = ()

    def __str__(self):
        call = "" if self.parameters is None else f"({self.parameters})"
        return "  ".join([self.kind + call, *self.traits])


def parse(line):
    """The name and the shape in one line of a frozen file."""
    name, described, *traits = line.split("  ")
    kind, bracket, parameters = described.partition("(")
    return name, Shape(kind, parameters[:-1] if bracket else None, tuple(traits))


def resolve(name):
    """The object that `module:name` reaches, found as an importing program would find it."""
    module, _, attribute = name.partition(":")
    imported = importlib.import_module(module)
    return getattr(imported, attribute) if attribute else imported


def shape_of(value):
    """The shape of a module, or of something at the top level of one."""
    if inspect.ismodule(value):
        return Shape("module")
    if inspect.isclass(value):
        bases = value.__bases__ if issubclass(value, BaseException) else ()
        extends = [f"extends:{b.__module__}:{b.__name__}" for b in bases if not b.__name__.startswith("_")]
        return Shape("class", _constructor(value), tuple(extends))
    if inspect.isroutine(value):
        return Shape(_call_kind(value), _parameters(value))
    return Shape("value")


def member_shape(owner, name):
    """The shape of a class's method, attribute or enum member. Raises AttributeError if there is none."""
    if issubclass(owner, enum.Enum) and name in owner.__members__:
        return Shape("member", traits=(f"value:{owner[name].value!r}",))
    if name in _instance_attributes(owner):
        return Shape("value")
    declared = inspect.getattr_static(owner, name)
    if isinstance(declared, classmethod | staticmethod):
        return shape_of(getattr(owner, name))._replace(traits=("static",))
    if callable(declared) and inspect.isfunction(inspect.unwrap(declared)):
        return Shape(_call_kind(declared), _parameters(declared, skip=1))
    return Shape("value")


def _call_kind(function):
    if inspect.iscoroutinefunction(function):
        return "async def"
    if inspect.isasyncgenfunction(function):
        return "async for"
    return "async with" if inspect.isasyncgenfunction(inspect.unwrap(function)) else "def"


def _parameters(function, skip=0):
    try:
        parameters = list(inspect.signature(function).parameters.values())[skip:]
    except ValueError:  # Many built-in functions do not state theirs.
        return None
    bare = [
        p.replace(annotation=p.empty, default=p.empty if p.default is p.empty else ...) for p in parameters
    ]
    return str(inspect.Signature(bare))[1:-1].replace("=Ellipsis", "=...")


def _constructor(cls):
    """None for enums, protocols and the like, whose constructors are Python's and vary with its version."""
    if issubclass(cls, enum.Enum) or typing.Protocol in cls.__bases__:
        return None
    written = any({"__init__", "__new__"} & vars(each).keys() for each in _own_classes(cls))
    plain = _own_classes(cls) == list(cls.__mro__[:-1])
    return _parameters(cls) if written or plain or issubclass(cls, msgspec.Struct) else None


def _own_classes(cls):
    """The class and its ancestors, without those from libraries."""
    ours = (*PACKAGES, cls.__module__.partition(".")[0])
    return [each for each in cls.__mro__ if each.__module__.partition(".")[0] in ours]


@cache
def _instance_attributes(cls):
    """The declared fields, and every `self.name` that a method assigns."""
    names = set()
    for each in _own_classes(cls):
        names.update(inspect.get_annotations(each))
        for method in filter(inspect.isfunction, vars(each).values()):
            for before, step in itertools.pairwise(dis.get_instructions(inspect.unwrap(method))):
                # From Python 3.13, one instruction may load two variables.
                loaded = before.argval[-1:] if isinstance(before.argval, tuple) else (before.argval,)
                if step.opname == "STORE_ATTR" and loaded == ("self",):
                    names.add(step.argval)
    return names


def module_surface(module, source):
    """Every public name that a module defines or re-exports, with the members of its classes."""
    yield module.__name__, Shape("module")
    defined, exported = _top_level_names(module, source)
    for name in defined | exported:
        value = getattr(module, name)
        if (
            name.startswith("_")
            or inspect.ismodule(value)
            or isinstance(value, logging.Logger | typing.TypeVar)
        ):
            continue
        path = f"{module.__name__}:{name}"
        home = value.__module__ if inspect.isclass(value) or inspect.isroutine(value) else ""
        ours = home == module.__name__ or home.partition(".")[0] in PACKAGES
        yield path, shape_of(value) if ours else Shape("value")
        if ours and inspect.isclass(value) and name in defined:
            members = _instance_attributes(value).union(*map(vars, _own_classes(value)))
            for member in members:
                if not member.startswith("_") or _OPERATORS.fullmatch(member):
                    yield f"{path}.{member}", member_shape(value, member)


def _top_level_names(module, source):
    """The names defined, and those re-exported: `__all__`, or else what a package takes from its own modules."""
    defined, from_own_modules = set(), set()
    for statement in ast.parse(source).body:
        match statement:
            case ast.FunctionDef() | ast.AsyncFunctionDef() | ast.ClassDef():
                defined.add(statement.name)
            case ast.Assign() | ast.AnnAssign():
                targets = getattr(statement, "targets", None) or [statement.target]
                names = (
                    node for target in targets for node in ast.walk(target) if isinstance(node, ast.Name)
                )
                defined.update(node.id for node in names if isinstance(node.ctx, ast.Store))
            case ast.ImportFrom(module=str(origin)) if origin.startswith(f"{module.__name__}."):
                from_own_modules.update(alias.asname or alias.name for alias in statement.names)
    return defined, set(getattr(module, "__all__", from_own_modules))


def package_surface(package):
    found = pkgutil.walk_packages(resolve(package).__path__, f"{package}.")
    for name in [package, *(each.name for each in found if not each.name.endswith(".__main__"))]:
        module = resolve(name)
        yield from module_surface(module, inspect.getsource(module))


def command_surface(command, path="lodegate"):
    """A command's arguments are positional parameters, and its required options are keyword ones."""
    context = click.Context(command, **command.context_settings)
    parameters, traits = [], []
    for place, argument in enumerate(p for p in command.params if isinstance(p, click.Argument)):
        if argument.nargs == -1:
            # One that takes "one or more" is a required parameter, followed by the rest.
            parameters += [f"first_{argument.name}"] * argument.required + [f"*{argument.name}"]
        else:
            parameters.append(argument.name + ("" if argument.required else "=..."))
        traits += _choices(argument, f"choice{place + 1}")
    if single := sum(not each.startswith("*") for each in parameters):
        parameters.insert(single, "/")
    options = [p for p in command.get_params(context) if isinstance(p, click.Option)]
    if required := [option.name for option in options if option.required]:
        parameters += ["*"] * (not any(each.startswith("*") for each in parameters)) + required
    yield path, Shape("command", ", ".join(parameters), tuple(traits))
    for option in options:
        kind = "flag" if option.is_flag or option.count else "option"
        for spelling in option.opts + option.secondary_opts:
            yield f"{path} {spelling}", Shape(kind, traits=("repeats",) * option.multiple + _choices(option))
    if isinstance(command, click.Group):
        for name in command.list_commands(context):
            if subcommand := command.get_command(context, name):
                yield from command_surface(subcommand, f"{path} {name}")


def _choices(parameter, label="choice"):
    return tuple(f"{label}:{choice}" for choice in sorted(getattr(parameter.type, "choices", ())))


def route_surface(app):
    """A placeholder's name means nothing to a client, so it is left out."""
    for route in app.router.routes():
        yield f"{re.sub(r'{[^}]*}', '{}', route.resource.canonical)} {route.method}", Shape("route")


def setting_surface(settings):
    for section in dataclasses.fields(settings):
        for each in dataclasses.fields(getattr(settings, section.name)):
            choices = tuple(f"choice:{choice}" for choice in sorted(each.metadata["choices"]))
            yield f"{section.name}.{each.name}", Shape(type(each.default).__name__, traits=choices)


async def outer_surfaces():
    """The commands, routes and settings of the Lodegate that is on the import path."""
    with tempfile.TemporaryDirectory() as data:
        settings = resolve("gateway.settings.loading:load_settings")(None, {"store.data": data}, {})
        async with resolve("gateway.node:open_node")(settings) as node:
            return {
                "commands": dict(command_surface(resolve("gateway.cli:main"))),
                "routes": dict(route_surface(resolve("gateway.app:create_app")(node))),
                "settings": dict(setting_surface(settings)),
            }


def freeze(folder):
    surfaces = {package: dict(package_surface(package)) for package in PACKAGES}
    folder.mkdir(exist_ok=True)
    for part, surface in (surfaces | asyncio.run(outer_surfaces())).items():
        lines = (f"{name}  {surface[name]}\n" for name in sorted(surface, key=lambda name: name.split(":")))
        (folder / f"{part}.txt").write_text("".join(lines), encoding="utf-8")


if __name__ == "__main__":
    freeze(Path(sys.argv[1]))
