"""Marks text for translation, in modules that cannot import the web pages' gettext catalogues."""


def N_(message: str) -> str:
    """Return `message` unchanged. The call lets it be extracted here, and translated later when it is shown."""
    return message
