from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class WebSettings:
    """The web pages, the JSON API and LTI."""
