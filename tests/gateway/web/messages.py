"""The texts that the pages translate, as Babel finds them in the source."""

from functools import cache
from pathlib import Path

from babel.messages.extract import DEFAULT_KEYWORDS, extract_from_dir

import gateway

_JINJA = "jinja2.ext:babel_extract"


@cache
def source_messages():
    found = extract_from_dir(
        Path(gateway.__file__).parent,
        [("**.py", "python"), ("web/templates/**", _JINJA)],
        {"web/templates/**": {"extensions": "jinja2.ext.do", "silent": "false", "newstyle_gettext": "true"}},
        DEFAULT_KEYWORDS,
    )
    return list(dict.fromkeys(message for _, _, message, _, _ in found))
