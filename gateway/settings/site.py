"""The settings by which a network makes the pages its own."""

from dataclasses import dataclass

from gateway.settings.declare import setting


@dataclass(frozen=True, slots=True)
class SiteSettings:
    """A network's own look, texts and languages. The gateway reads them when it starts."""

    folder: str = setting(
        "", "A folder with a logo, a style sheet, the home, contact and privacy texts, and `.po` files."
    )
    colour: str = setting(
        "", "The main colour, as in `#7a1f3d`. Readable shades for light and dark pages are made from it."
    )
