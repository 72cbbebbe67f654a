"""The [oai] section of the settings."""

from dataclasses import dataclass

from gateway.settings.declare import setting


@dataclass(frozen=True, slots=True)
class OaiSettings:
    """The OAI-PMH door."""

    repository_name: str = setting("Lodegate", "The name that Identify gives.")
    repository_identifier: str = setting(
        "", "The middle of each item's identifier, usually a domain name. Empty: one made for this store."
    )
    admin_email: str = setting("operator@lodegate.invalid", "The address that Identify gives.")
    page_size: int = setting(200, "Records, headers or sets in one response.", minimum=1)
    verbatim: bool = setting(
        False, "Serve a record that is held in the format asked for as it came, valid or not."
    )
