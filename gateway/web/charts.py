"""Small bar charts as inline SVG, which needs no script and no style attribute."""

from collections.abc import Sequence
from dataclasses import dataclass

from markupsafe import Markup

_HEIGHT = 40
_STEP = 10
_GAP = 2
# A value above zero stays visible beside one a thousand times larger.
_LEAST_HEIGHT = 2.0


@dataclass(frozen=True, slots=True)
class Bar:
    """One bar of a chart. `label` is its tooltip."""

    label: str
    value: float
    bad: float = 0
    """The part of `value` drawn in the colour of failure."""


def bar_chart(bars: Sequence[Bar], summary: str, *, slots: int = 0, wide: bool = False) -> Markup:
    """Draw `bars`, padded on the left to `slots` places. `summary` is the text for screen readers."""
    padded = [Bar("", 0)] * (slots - len(bars)) + list(bars)
    tallest = max((bar.value for bar in padded), default=0)
    shapes = Markup().join(_draw(bar, place * _STEP, tallest) for place, bar in enumerate(padded))
    return Markup(
        '<svg class="chart{}" role="img" aria-label="{}" viewBox="0 0 {} {}" preserveAspectRatio="none">'
        "{}</svg>"
    ).format(" wide" if wide else "", summary, max(len(padded), 1) * _STEP, _HEIGHT, shapes)


def _draw(bar: Bar, left: int, tallest: float) -> Markup:
    if bar.value <= 0:
        parts = [("empty", 0.75)]
    else:
        parts = [
            (kind, max(_HEIGHT * amount / tallest, _LEAST_HEIGHT))
            for kind, amount in (("whole", bar.value), ("bad", bar.bad))
            if amount > 0
        ]
    rectangle = Markup('<rect class="{}" x="{}" y="{:.1f}" width="{}" height="{:.1f}"/>')
    shapes = Markup().join(
        rectangle.format(kind, left, _HEIGHT - height, _STEP - _GAP, height) for kind, height in parts
    )
    return Markup("<g><title>{}</title>{}</g>").format(bar.label, shapes)
