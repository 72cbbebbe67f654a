"""Marks a text for the catalogues of the web pages."""


def N_(message: str) -> str:
    """Mark a text for the catalogue where it is defined; it is translated where it is shown."""
    return message
