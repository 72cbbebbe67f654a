"""The texts that the pages translate, as Babel finds them in the source."""

from pathlib import Path

from babel.messages.extract import DEFAULT_KEYWORDS, extract_from_dir

import gateway.web

_JINJA = "jinja2.ext:babel_extract"


def source_messages():
    found = extract_from_dir(
        Path(gateway.web.__file__).parent,
        [("**.py", "python"), ("templates/**", _JINJA)],
        {"templates/**": {"extensions": "jinja2.ext.do", "silent": "false", "newstyle_gettext": "true"}},
        DEFAULT_KEYWORDS,
    )
    return list(dict.fromkeys(message for _, _, message, _, _ in found))
