"""The [sqi] section of the settings."""

from dataclasses import dataclass

from gateway.settings.declare import setting


@dataclass(frozen=True, slots=True)
class SqiSettings:
    """SQI sessions and asynchronous delivery."""

    anonymous: bool = setting(True, "Serve createAnonymousSession, and the REST binding with no account.")
    session_idle: float = setting(1800.0, "Seconds without a call after which a session ends.", minimum=0.01)
    max_sessions: int = setting(
        50_000, "Open sessions of one account, and of anonymous callers together.", minimum=1
    )
    page_size: int = setting(25, "Results in a page or batch, until a session sets its own size.", minimum=1)
    max_page_size: int = setting(5000, "Largest page that a session may ask for.", minimum=1)
    max_open_queries: int = setting(
        10_000,
        "Undelivered asynchronous queries of one account, and of anonymous callers together.",
        minimum=1,
    )
    max_session_queries: int = setting(1000, "Undelivered asynchronous queries of one session.", minimum=1)
    max_running_queries: int = setting(500, "Asynchronous queries being searched at once.", minimum=1)
    delivery_window: float = setting(
        600.0, "Seconds for which delivery is tried, unless the client set a duration.", minimum=0.01
    )
    longest_duration: float = setting(86400.0, "Longest delivery window that a client's duration can set.")
    listener_timeout: float = setting(15.0, "Seconds that a listener has to take one batch.", minimum=0.01)
    first_retry: float = setting(
        0.25, "Seconds before a delivery is tried again. It doubles each time.", minimum=0.001
    )
    longest_retry: float = setting(20.0, "Longest wait between two tries of a delivery.", minimum=0.001)
    takeover: float = setting(5.0, "Seconds after which others take a silent worker's queries.", minimum=0.1)
    callback_quiet: float = setting(
        1.0, "Seconds of silence that end an asynchronous target's answer, if it marks no end.", minimum=0.01
    )
    anonymous_text: bool = setting(
        False,
        "Read anonymous callers' keyword-only queries as typed text, as `account text` does for an account.",
    )
