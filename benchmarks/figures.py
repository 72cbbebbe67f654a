"""A measured figure, its baseline from the same run, and the target that it is held to."""

from dataclasses import dataclass

HEADER = "| Measure | Lodegate | Baseline | Ratio | Target | Result |\n|---|---|---|---|---|---|"


@dataclass(frozen=True, slots=True)
class Figure:
    """One measurement. With a baseline, the bounds apply to `value / baseline`; without one, to `value`."""

    name: str
    value: float
    unit: str = ""
    baseline: float | None = None
    baseline_name: str = ""
    at_most: float | None = None
    at_least: float | None = None
    note: str = ""

    @property
    def judged(self) -> float:
        return self.value if self.baseline is None else self.value / self.baseline

    @property
    def met(self) -> bool | None:
        if self.at_most is None and self.at_least is None:
            return None
        too_high = self.at_most is not None and self.judged > self.at_most
        too_low = self.at_least is not None and self.judged < self.at_least
        return not (too_high or too_low)

    def row(self) -> str:
        """One row of a Markdown table, under `HEADER`."""
        bounds = (("≤", self.at_most), ("≥", self.at_least))
        cells = (
            self.name,
            self._amount(self.value),
            "" if self.baseline is None else f"{self._amount(self.baseline)}, {self.baseline_name}",
            "" if self.baseline is None else f"{self.judged:.3g}",
            ", ".join(f"{sign} {bound:g}" for sign, bound in bounds if bound is not None),
            "; ".join(filter(None, ({True: "met", False: "**missed**", None: ""}[self.met], self.note))),
        )
        return f"| {' | '.join(cells)} |"

    def _amount(self, number: float) -> str:
        digits = f"{number:,.0f}" if abs(number) >= 100 else f"{number:.3g}"
        return f"{digits} {self.unit}".strip()
