"""Makes the pages' colours from one that the operator chose, in shades that keep text readable."""

import colorsys
import re
from collections.abc import Iterable

Colour = tuple[float, float, float]  # red, green and blue, each from 0 to 1

# WCAG's level AA asks for 4.5. The rest is room for rounding to whole numbers.
_CONTRAST = 4.6
_LIGHT_HIGHLIGHT, _DARK_HIGHLIGHT = (0.99, 0.925, 0.725), (0.31, 0.25, 0.06)  # base.css's --mark
_HEX = re.compile(r"#?([0-9a-f]{3}|[0-9a-f]{6})", re.IGNORECASE)


def read_colour(text: str) -> Colour | None:
    """The colour that `#7a1f3d` or `#b13` names, with or without the hash."""
    match = _HEX.fullmatch(text.strip())
    if not match:
        return None
    digits = match[1] if len(match[1]) == 6 else "".join(digit * 2 for digit in match[1])
    red, green, blue = (byte / 255 for byte in bytes.fromhex(digits))
    return red, green, blue


def contrast(one: Colour, other: Colour) -> float:
    """WCAG's contrast ratio, from 1 to 21."""
    darker, lighter = sorted((_luminance(one), _luminance(other)))
    return (lighter + 0.05) / (darker + 0.05)


def style_sheet(colour: Colour) -> str:
    """The rules that replace base.css's three brand colours, for light pages and for dark ones."""
    # Links stand on the tint and on highlights, which give them less contrast than the page or a card does.
    light_tint, dark_tint = _mixed(colour, (0.95, 0.95, 0.95), 0.06), _mixed(colour, (0.12, 0.16, 0.17), 0.06)
    light = _readable(colour, on=(light_tint, _LIGHT_HIGHLIGHT), towards=0)
    dark = _readable(colour, on=(dark_tint, _DARK_HIGHLIGHT), towards=1)
    return (
        f":root {{ --brand: {_hex(light)}; --on-brand: #fff; --tint: {_hex(light_tint)}; }}\n"
        "@media (prefers-color-scheme: dark) {\n"
        f"  :root {{ --brand: {_hex(dark)}; --on-brand: #000; --tint: {_hex(dark_tint)}; }}\n"
        "}\n"
    )


def _readable(colour: Colour, on: tuple[Colour, ...], towards: int) -> Colour:
    """The nearest shade of the same hue, going towards black (0) or white (1), that can be read on `on`."""
    hue, lightness, saturation = colorsys.rgb_to_hls(*colour)
    shades = (
        colorsys.hls_to_rgb(hue, lightness + (towards - lightness) * step / 100, saturation)
        for step in range(101)
    )
    return next(shade for shade in shades if all(contrast(shade, each) >= _CONTRAST for each in on))


def _mixed(colour: Colour, base: Colour, share: float) -> Colour:
    red, green, blue = (a * share + b * (1 - share) for a, b in zip(colour, base, strict=True))
    return red, green, blue


def _luminance(colour: Colour) -> float:
    red, green, blue = (c / 12.92 if c <= 0.04045 else ((c + 0.055) / 1.055) ** 2.4 for c in colour)
    return 0.2126 * red + 0.7152 * green + 0.0722 * blue


def _hex(colour: Iterable[float]) -> str:
    return "#" + bytes(round(each * 255) for each in colour).hex()
