"""Writes the settings in force as TOML, and generates the reference page of their defaults."""

import dataclasses
import json
from collections.abc import Iterator

from gateway.redaction import redacted
from gateway.settings import Settings
from gateway.settings.loading import SECTIONS

_INTRODUCTION = """\
# Settings

Settings come from one TOML file, then the environment, then flags; the last one wins. The file is the one that
`--config` or `LODEGATE_CONFIG` names, or else `lodegate.toml` in the data directory. A misspelt key or an
unusable value stops the command, and is named.

```toml
[server]
public_url = "https://search.example.org"
workers = 0

[search]
deadline = 5
```

The variable for `search.deadline` is `LODEGATE_SEARCH_DEADLINE`; a list is written with commas.
`lodegate settings` prints the values in force, and `lodegate settings --reference` writes this page.
"""


def _toml(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)


def as_toml(settings: Settings) -> Iterator[str]:
    for section, kind in SECTIONS.items():
        yield f"[{section}]"
        for each in dataclasses.fields(kind):
            yield f"# {each.metadata['help']}"
            yield f"{each.name} = {redacted(_toml(getattr(getattr(settings, section), each.name)))}"
        yield ""


def reference_page() -> Iterator[str]:
    yield _INTRODUCTION
    for section, kind in SECTIONS.items():
        yield f"## [{section}]\n\n{kind.__doc__.splitlines()[0]}\n\n| Name | Default | Meaning |\n|---|---|---|"
        for each in dataclasses.fields(kind):
            choices = f" One of: {', '.join(each.metadata['choices'])}." if each.metadata["choices"] else ""
            yield f"| `{each.name}` | `{_toml(each.default)}` | {each.metadata['help']}{choices} |"
        yield ""
