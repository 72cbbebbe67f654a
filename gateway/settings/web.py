"""The [web] section of the settings."""

from dataclasses import dataclass

from gateway.settings.declare import setting


@dataclass(frozen=True, slots=True)
class WebSettings:
    """The web pages, the JSON API and LTI."""

    name: str = setting("Lodegate", "The federation's name, on every page and in learning platforms.")
    page_size: int = setting(10, "Results on one web page.")
    patience: float = setting(
        1.0, "Seconds that a page waits for every repository before it shows the results it has."
    )
    remote_images: bool = setting(
        True, "Show thumbnails, which the gateway fetches from their repositories for the reader."
    )
    sign_in_hours: float = setting(12.0, "How long a sign-in lasts.")
    launch_hours: float = setting(2.0, "How long an LTI launch lasts.")
    invitation_days: float = setting(7.0, "How long an unused LTI registration address stays valid.")
    use_retention_days: float = setting(730.0, "How long daily counts of views and course links are kept.")
    count_up_to: int = setting(
        300,
        "If a search has at most this many more records, its page reads them all, to make every count exact.",
    )
