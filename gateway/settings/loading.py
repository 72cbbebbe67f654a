"""Settings come from the TOML file, then the environment, then the command line; the last one wins."""

import codecs
import dataclasses
import difflib
import ipaddress
import math
import os
import tomllib
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from gateway.settings import Settings

ENVIRONMENT_PREFIX = "LODEGATE_"
FILE_IN_DATA_DIRECTORY = "lodegate.toml"

SECTIONS: dict[str, Any] = {section.name: section.type for section in dataclasses.fields(Settings)}
DECLARED = {
    f"{name}.{each.name}": each for name, kind in SECTIONS.items() for each in dataclasses.fields(kind)
}

_BY_VARIABLE = {ENVIRONMENT_PREFIX + key.replace(".", "_").upper(): key for key in DECLARED}
_TRUTH = dict.fromkeys(("true", "yes", "on", "1"), True) | dict.fromkeys(("false", "no", "off", "0"), False)
_EXPECTED: dict[object, str] = {
    bool: "true or false",
    int: "a whole number",
    float: "a number",
    str: "text",
    tuple: "a list of texts",
}


class SettingsError(ValueError):
    """A setting is misspelt or has a value that cannot be used. The message says which, and where."""


def load_settings(
    file: Path | None = None,
    overrides: Mapping[str, object] | None = None,
    environment: Mapping[str, str] = os.environ,
) -> Settings:
    """Read and check the settings, or raise `SettingsError`. `overrides` is keyed as `section.name`.

    With no `file`, it reads the one that LODEGATE_CONFIG names, or else lodegate.toml in the data directory.
    """
    given = dict(_checked(_from_environment(environment)))
    given |= _checked(("the command line", key, value) for key, value in (overrides or {}).items())
    if file is None and (named := environment.get(ENVIRONMENT_PREFIX + "CONFIG")):
        file = Path(named)
    if file is None and (beside := _assembled(given).data / FILE_IN_DATA_DIRECTORY).is_file():
        file = beside
    return _assembled(dict(_checked(_from_file(file) if file else ())) | given)


def _assembled(values: Mapping[str, object]) -> Settings:
    by_section: dict[str, dict[str, object]] = {name: {} for name in SECTIONS}
    for key, value in values.items():
        section, name = key.split(".")
        by_section[section][name] = value
    return Settings(**{name: SECTIONS[name](**fields) for name, fields in by_section.items()})


def _from_file(file: Path) -> Iterator[tuple[str, str, object]]:
    try:
        document = tomllib.loads(_decoded(file.read_bytes()))
    except OSError as error:
        raise SettingsError(f"{file}: {error.strerror}") from None
    except UnicodeDecodeError as error:
        line = error.object[: error.start].count(b"\n") + 1
        raise SettingsError(f"{file}: line {line} is not UTF-8; save the file as UTF-8") from None
    except tomllib.TOMLDecodeError as error:
        raise SettingsError(f"{file} is not valid TOML: {error}") from None
    seen: set[str] = set()
    for section, content in document.items():
        entries = content.items() if isinstance(content, dict) else [("", content)]
        for name, value in entries:
            key = f"{section}.{name}".rstrip(".").lower().replace("-", "_")
            if key in seen:
                raise SettingsError(f"{file}: {key} is set twice")
            seen.add(key)
            yield str(file), key, value


def _decoded(data: bytes) -> str:
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return data.decode("utf-16" if wide else "utf-8-sig").replace("\r\n", "\n").replace("\r", "\n")


def _from_environment(environment: Mapping[str, str]) -> Iterator[tuple[str, str, object]]:
    sections = tuple(f"{ENVIRONMENT_PREFIX}{name.upper()}_" for name in SECTIONS)
    for variable, value in environment.items():
        if variable in _BY_VARIABLE:
            yield variable, _BY_VARIABLE[variable], value
        # Other names under our prefix are left alone: Kubernetes sets LODEGATE_PORT and the like by itself.
        elif variable.startswith(sections):
            raise SettingsError(f"{variable} is not a setting{_suggestion(variable, _BY_VARIABLE)}")


def _suggestion(unknown: str, known: Iterable[str]) -> str:
    names = list(known)
    misplaced = [name for name in names if name.partition(".")[2] == unknown.rpartition(".")[2]]
    nearest = difflib.get_close_matches(unknown, misplaced or names, n=1, cutoff=0 if misplaced else 0.6)
    return f"; did you mean {nearest[0]}?" if nearest else "; `lodegate settings` lists them"


def _checked(entries: Iterable[tuple[str, str, object]]) -> Iterator[tuple[str, object]]:
    for place, key, value in entries:
        if key not in DECLARED:
            raise SettingsError(f"{place}: {key} is not a setting{_suggestion(key, DECLARED)}")
        try:
            yield key, _usable(DECLARED[key], value)
        except ValueError as error:
            raise SettingsError(f"{place}: {key} {error}") from None


def _usable(declared: dataclasses.Field[Any], given: object) -> object:
    kind = type(declared.default)
    value = _typed(kind, given)
    if choices := declared.metadata["choices"]:
        value = value.lower()
        if value not in choices:
            raise ValueError(f"must be one of {', '.join(choices)}, not {given!r}")
    if kind in (int, float) and not declared.metadata["minimum"] <= value < math.inf:
        raise ValueError(f"must be at least {declared.metadata['minimum']}, not {given!r}")
    if declared.name == "port" and value > 65535:
        raise ValueError(f"must be at most 65535, not {given!r}")
    if declared.name.endswith(("_networks", "_proxies")):
        for network in value:
            try:
                ipaddress.ip_network(network, strict=False)
            except ValueError:
                raise ValueError(f"must list networks such as 192.0.2.0/24, not {network!r}") from None
    if declared.name in ("public_url", "proxy") and value:
        parts = urlsplit(value)
        if parts.scheme not in ("http", "https") or not parts.hostname:
            raise ValueError("must be an address that starts with http:// or https://")
        return value.rstrip("/")
    return value


def _typed(kind: Callable[[Any], object], value: object) -> Any:
    if isinstance(value, str) and kind is not str:
        text = value.strip()
        if kind is tuple:
            return tuple(filter(None, (item.strip() for item in text.split(","))))
        try:
            return _TRUTH[text.lower()] if kind is bool else kind(text)
        except (KeyError, ValueError):
            pass
    elif kind is tuple:
        if isinstance(value, list | tuple) and all(isinstance(item, str) for item in value):
            return tuple(value)
    elif (kind, type(value)) in ((kind, kind), (float, int)):
        return kind(value)
    raise ValueError(f"must be {_EXPECTED[kind]}, not {value!r}")
