"""The panel's controls. They show a `Settings`, and hand changed ones to a callback."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import ipywidgets as W
import numpy as np
from traitlets import Bunch

from ..batch.parameters import SIDES
from .settings import Settings, logarithmic, rounded

MAX_LEVEL = 4
MAX_CHAINS = 20


def _wide(**options: object) -> dict[str, object]:
    return {"style": {"description_width": "92px"}, "layout": {"width": "auto"}} | options


def _is_echo(event: Bunch) -> bool:
    """The browser snaps a value that it is given to the slider's step, and sends that back."""
    slider, old, new = event.owner, event.old, event.new
    if isinstance(slider, W.FloatLogSlider):
        old, new = np.log10(old), np.log10(new)
    elif not isinstance(slider, W.FloatRangeSlider):
        return False
    steps = (np.subtract(new, slider.min) / slider.step, np.subtract(old, slider.min) / slider.step)
    return np.allclose(steps[0], np.round(steps[1]), rtol=0, atol=1e-6)


def button(text: str, tooltip: str, action: Callable[[], None]) -> W.Button:
    """A button as wide as its text, which calls `action` when clicked."""
    widget = W.Button(description=text, tooltip=tooltip, layout={"width": "auto", "flex": "none"})
    widget.on_click(lambda _: action())
    return widget


class Controls:
    """`change(edit)` is called with a function from the current settings to the new ones."""

    def __init__(
        self,
        band: tuple[float, float],
        presets: dict[str, Settings],
        change: Callable[[Callable[[Settings], Settings]], None],
    ) -> None:
        self.change, self.showing = change, False
        self.lo, self.hi = math.floor(np.log10(band[0])) - 2, math.ceil(np.log10(band[1])) + 2
        steps = [rounded(x) for x in 10 ** np.arange(self.lo, self.hi + 0.1, 0.25)]
        self.real_parts = [0.0, *steps, *(-x for x in steps)]
        self.presets = presets

        self.preset = W.Dropdown(**_wide(description="preset", options=list(presets), value=None))
        self.count = W.IntSlider(**_wide(description="points a level", min=1, max=MAX_CHAINS))
        self.level = W.IntSlider(**_wide(description="level k", min=1, max=MAX_LEVEL))
        self.side = W.Dropdown(**_wide(description="projection", options=SIDES))
        self.tangential = W.Checkbox(**_wide(description="tangential directions"))
        self.ranges, self.orders = [], []
        for j in range(1, MAX_LEVEL + 1):
            limits = {"min": self.lo, "max": self.hi, "step": 0.1, "readout_format": ".1f"}
            self.ranges.append(
                W.FloatRangeSlider(**_wide(description=f"log₁₀ ω of σ{j}", **limits))
            )
            self.orders.append(W.IntSlider(**_wide(description=f"derivatives ℓ{j}", max=4)))

        self._on(self.preset, lambda _, name: presets[name])
        self._on(self.level, Settings.at_level)
        self._on(self.side, lambda settings, side: replace(settings, side=side))
        self._on(self.tangential, lambda settings, on: replace(settings, tangential=on))
        for slider in (self.count, *self.ranges):
            self._on(slider, self._spread)
        for slider in self.orders:
            self._on(slider, self._derivatives)

        self.frequencies: dict[tuple[int, int], W.FloatLogSlider] = {}
        self.reals: dict[tuple[int, int], W.SelectionSlider] = {}
        self.removers: dict[int, W.Button] = {}
        self._rows: dict[tuple[int, int], W.HBox] = {}
        self.rows = W.VBox(layout={"max_height": "250px", "overflow": "hidden auto"})
        pairs = (slider for pair in zip(self.ranges, self.orders, strict=True) for slider in pair)
        self.method = W.VBox(
            [self.preset, self.side, self.level, self.count, *pairs, self.tangential]
        )

    def _on(self, widget: W.Widget, edit: Callable[[Settings, Any], Settings]) -> None:
        """Apply `edit(settings, value)` when the user moves `widget`, whatever its value's type."""

        def changed(event: Bunch) -> None:
            if not self.showing and not _is_echo(event):
                self.change(lambda settings: edit(settings, event.new))

        widget.observe(changed, "value")

    def _spread(self, settings: Settings, _: object) -> Settings:
        ranges = [slider.value for slider in self.ranges[: settings.level]]
        chains = logarithmic(self.count.value, *ranges)
        return replace(
            settings, points=tuple(tuple(1j * rounded(z.imag) for z in c) for c in chains)
        )

    def _derivatives(self, settings: Settings, _: object) -> Settings:
        return replace(settings, derivatives=tuple(s.value for s in self.orders[: settings.level]))

    def _row(self, i: int, j: int) -> W.HBox:
        """The sliders of point j in chain i, made when first needed."""
        if (i, j) in self._rows:
            return self._rows[i, j]
        frequency = self.frequencies[i, j] = W.FloatLogSlider(
            description=f"σ{j + 1} ω", min=self.lo, max=self.hi, step=0.02, readout_format=".3g",
            tooltip=f"Frequency of point {j + 1} in chain {i + 1}",
            style={"description_width": "34px"}, layout={"width": "auto", "flex": "3 1 0"},
        )  # fmt: skip
        real = self.reals[i, j] = W.SelectionSlider(
            description="Re", options=[0.0], tooltip="Real part",
            style={"description_width": "18px"}, layout={"width": "auto", "flex": "2 1 0"},
        )  # fmt: skip
        self._on(frequency, lambda s, w: s.moving(i, j, complex(s.points[i][j].real, rounded(w))))
        self._on(real, lambda s, x: s.moving(i, j, complex(x, s.points[i][j].imag)))

        def remove(settings: Settings) -> Settings:
            return replace(settings, points=settings.points[:i] + settings.points[i + 1 :])

        last = button("✕", f"Remove chain {i + 1}", lambda: self.change(remove))
        last.layout.visibility = "hidden" if j else "visible"
        self.removers.setdefault(i, last)
        border = None if j else "1px solid var(--jp-border-color2, #ddd)"
        layout = {"flex": "none", "border_top": border}
        return self._rows.setdefault((i, j), W.HBox([frequency, real, last], layout=layout))

    def show(self, settings: Settings) -> None:
        """Move every control to `settings`, without calling back."""
        self.showing = True
        try:
            self._show(settings)
        finally:
            self.showing = False

    def _show(self, settings: Settings) -> None:
        self.preset.value = next((k for k, v in self.presets.items() if v == settings), None)
        self.count.max = max(MAX_CHAINS, len(settings.points))
        self.count.value, self.level.value = len(settings.points), settings.level
        self.side.value, self.tangential.value = settings.side, settings.tangential
        for j, (span, order) in enumerate(zip(self.ranges, self.orders, strict=True)):
            span.layout.display = order.layout.display = None if j < settings.level else "none"
            if j < settings.level:
                order.max, order.value = max(4, settings.derivatives[j]), settings.derivatives[j]
                decades = np.log10([abs(chain[j]) or 10.0**self.lo for chain in settings.points])
                if len(decades) > 1:
                    span.value = tuple(
                        np.clip([decades.min(), decades.max()], self.lo, self.hi).round(1)
                    )
        cells = [(i, j) for i in range(len(settings.points)) for j in range(settings.level)]
        self.rows.children = [self._row(*cell) for cell in cells]
        for i, j in cells:
            z, frequency, real = settings.points[i][j], self.frequencies[i, j], self.reals[i, j]
            if rounded(frequency.value) != abs(z.imag):
                frequency.value = abs(z.imag)
            if len(real.options) == 1 or z.real != real.value:
                real.options = [(f"{x:.3g}", x) for x in sorted({z.real, *self.real_parts})]
                real.value = z.real
