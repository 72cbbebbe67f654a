"""The gateway's own version, as it gives it to others."""

from importlib.metadata import PackageNotFoundError, version


def own_version() -> str:
    """A checkout that is run without being installed has no number."""
    try:
        return version("lodegate")
    except PackageNotFoundError:
        return "unreleased"
