"""Compares a frozen surface with today's. A surface may grow, but whatever worked against it must still work."""

import inspect
from inspect import Parameter

from tests.released.surface import member_shape, resolve, shape_of

_POSITIONAL = (Parameter.POSITIONAL_ONLY, Parameter.POSITIONAL_OR_KEYWORD)
_NAMED = (Parameter.POSITIONAL_OR_KEYWORD, Parameter.KEYWORD_ONLY)
_VARIADIC = {Parameter.VAR_POSITIONAL: "*", Parameter.VAR_KEYWORD: "**"}


def python_breaks(frozen):
    """One sentence for each break. Names are looked up by their released paths, wherever they live now."""
    missing = set()
    for name, released in frozen.items():
        module, _, inside = name.partition(":")
        attribute, _, member = inside.partition(".")
        path = f"{module}:{attribute}"
        # A missing module or class is reported once, and not again for everything in it.
        if module in missing or path in missing:
            continue
        try:
            value = resolve(path)
            today = member_shape(value, member) if member else shape_of(value)
        except (ImportError, AttributeError, TypeError) as error:
            missing.add(name)
            yield f"{name} is missing" + (f" ({error})" if isinstance(error, ImportError) else "")
            continue
        bases = [trait for trait in released.traits if trait.startswith("extends:")]
        kept = tuple(base for base in bases if _extends(value, base.removeprefix("extends:")))
        yield from _differences(name, released, today._replace(traits=kept) if bases else today)


def listed_breaks(frozen, today):
    """The same for commands, routes and settings, which can be listed in full."""
    for name, released in frozen.items():
        if name in today:
            yield from _differences(name, released, today[name])
        else:
            yield f"{name} is missing"


def _extends(value, base):
    try:
        return issubclass(value, resolve(base))
    except (ImportError, AttributeError, TypeError):
        return False


def _differences(name, released, today):
    # A constant, field or property promises only that it can be read.
    if released.kind == "value" and ("." not in name.partition(":")[2] or today.parameters is None):
        return
    if today.kind != released.kind and (released.kind, today.kind) != ("int", "float"):
        yield f"{name} was `{released.kind}` and is now `{today.kind}`"
        return
    for trait in released.traits:
        label = trait.partition(":")[0]
        takes_anything = label.startswith("choice") and not any(
            t.startswith(f"{label}:") for t in today.traits
        )
        if trait not in today.traits and not takes_anything:
            yield f"{name} has lost `{trait}`"
    if released.parameters is not None and released.parameters != today.parameters:
        for problem in _call_problems(_parsed(released.parameters), _parsed(today.parameters or "")):
            yield f"{name} {problem}: ({released.parameters}) is now ({today.parameters or ''})"


def _parsed(parameters):
    return list(inspect.signature(eval(f"lambda {parameters}: None")).parameters.values())


def _call_problems(released, today):
    """Why a call that fitted the released parameters might not fit today's."""
    positional = [each for each in today if each.kind in _POSITIONAL]
    named = {each.name: each for each in today if each.kind in _NAMED}
    kinds = {each.kind for each in today}
    always_given = set()
    for place, old in enumerate(released):
        at_place = positional[place] if place < len(positional) else None
        new = at_place if old.kind is Parameter.POSITIONAL_ONLY else named.get(old.name)
        if old.kind in _VARIADIC:
            if old.kind not in kinds:
                yield f"no longer takes `{_VARIADIC[old.kind]}{old.name}`"
            elif old.kind is Parameter.VAR_POSITIONAL and at_place:
                yield f"has `{at_place.name}` before `*{old.name}`"
        elif new is None:
            yield f"no longer takes `{old.name}`"
        else:
            if old.kind in _POSITIONAL and new is not at_place:
                yield f"has moved `{old.name}`"
            if old.default is Parameter.empty:
                always_given.add(new.name)
    for new in today:
        if new.default is Parameter.empty and new.kind not in _VARIADIC and new.name not in always_given:
            yield f"now requires `{new.name}`"
