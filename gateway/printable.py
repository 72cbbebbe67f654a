"""Makes untrusted text safe to print or log."""


def printable(text: object) -> str:
    """One line with no control characters, so that a repository's text cannot forge a line or steer a terminal."""
    return "".join(character if character.isprintable() else " " for character in str(text))
