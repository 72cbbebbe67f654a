"""Strikes passwords, tokens and keys out of a text that is about to be logged or printed."""

import re

_SECRETS = re.compile(
    r"(?<=://)[^/\s@]+(?=@)"
    r"|\blg_[\w-]{43}"
    r"|(?<=\bBearer )[\w.~+/=-]{16,}|(?<=\bBasic )[\w+/=]{16,}"
    r"|(?:(?<=password=)|(?<=secret=)|(?<=token=)|(?<=key=))[^&\s\"\\]+"
)


def redacted(text: str) -> str:
    return _SECRETS.sub("***", text)
