"""The controls of the points and the method. They show a `Settings`, and hand on edits of it."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from threading import get_ident
from typing import Any

import ipywidgets as W
import numpy as np
from traitlets import Bunch

from ..state.settings import MAX_CHAINS, MAX_LEVEL, Settings, rounded
from ..state.workbench import Edit
from .elements import FIELD_WIDTH, ListEnd, button, number_field, set_visible

EXTRA_DECADES = 2  # the sliders reach this far beyond the band, as the paper's points do
# All sliders count whole steps. A browser would snap any other value to a step and send that back,
# which could not be told from a move by the user.
STEPS_PER_DECADE = 50
MAX_DERIVATIVES = 4
RANGE_LABEL = {"width": "130px", "flex": "none"}
OWN_POINTS = "Your own points"
SIDE_NAMES = [
    ("right: the chains give V, and W = V", "right"),
    ("left: the chains give W, and V = W", "left"),
    ("two-sided: they give both", "two-sided"),
]
COLUMN_TITLES = (
    '<div class="quiet" style="display: flex; padding-right: 38px">'
    '<span style="flex: 1" title="A chain (σ1, σ2) makes the reduced model match G1(σ1) and '
    'G2(σ1, σ2). Its conjugate is added.">Chains of points σ = a + iω</span>'
    f'<span style="width: {FIELD_WIDTH + 4}px" title="The frequency">ω (rad/s)</span>'
    f'<span style="width: {FIELD_WIDTH - 8}px" title="0 puts the point on the imaginary axis, '
    'where the plots measure the error">real part a</span></div>'
)


class Controls:
    """`change(edit, dragged)` gets each edit, with the slider that made it, if one did.

    The dictionaries hold the controls of point j in chain i under (i, j), both from 0.
    """

    def __init__(
        self,
        band: tuple[float, float],
        presets: dict[str, Settings],
        change: Callable[[Edit, W.Widget | None], None],
    ) -> None:
        self.presets = presets
        self._change = change
        self._showing_thread: int | None = None  # whose changes are not the user's
        self._lowest = math.floor(np.log10(band[0])) - EXTRA_DECADES
        self._highest = math.ceil(np.log10(band[1])) + EXTRA_DECADES

        self.sliders: dict[tuple[int, int], W.IntSlider] = {}
        self.frequencies: dict[tuple[int, int], W.FloatText] = {}
        self.reals: dict[tuple[int, int], W.FloatText] = {}
        self.removers: dict[int, W.Button] = {}
        self._rows: dict[tuple[int, int], W.HBox] = {}
        self._end = ListEnd()
        self._chains_shown = MAX_CHAINS
        self.titles = W.HTML(COLUMN_TITLES, layout={"flex": "none"})
        self.rows = W.VBox(layout={"overflow": "hidden auto"})
        self.rows.add_class("bilinlab-list")

        self.preset = W.Dropdown(
            options=[OWN_POINTS, *presets], **_setting("Start from", "Replace all points")
        )
        self.side = W.Dropdown(
            options=SIDE_NAMES,
            **_setting("Projection", "Two sides match more conditions; one side keeps symmetry"),
        )
        self.count = W.IntSlider(
            min=1,
            max=MAX_CHAINS,
            **_setting("Number of chains", "Chains that you take away come back as they were"),
        )
        self.level = W.IntSlider(
            min=1,
            max=MAX_LEVEL,
            **_setting("Points in a chain", "Chains of k points match G1 to Gk"),
        )
        self.tangential = W.Checkbox(
            **_setting(
                "One direction for each point",
                "Tangential interpolation: match only the strongest combination of the inputs, "
                "which takes far fewer states",
            )
        )
        self.ranges = [self._range_slider(j, band) for j in range(MAX_LEVEL)]
        self._range_labels = [W.HTML(layout=RANGE_LABEL) for _ in self.ranges]
        pairs = zip(self.ranges, self._range_labels, strict=True)
        self._range_rows = [W.HBox(pair, layout={"flex": "none"}) for pair in pairs]
        self.orders = [self._order_slider(j) for j in range(MAX_LEVEL)]

        self._on(self.preset, lambda settings, name: presets.get(name, settings))
        self._on(self.side, lambda settings, side: replace(settings, side=side))
        self._on(self.count, lambda settings, count: settings.with_count(count, band))
        self._on(self.level, Settings.at_level)
        self._on(self.tangential, lambda settings, on: replace(settings, tangential=on))
        general = [self.preset, self.side, self.count, self.level, self.tangential]
        self.method = W.VBox([*general, *self.orders, *self._range_rows])

    def show(self, settings: Settings) -> None:
        """Move every control to `settings`, without calling back."""
        self._showing_thread = get_ident()
        try:
            self._show_method(settings)
            self._show_points(settings)
        finally:
            self._showing_thread = None

    def _on(self, widget: W.Widget, edit: Callable[[Settings, Any], Settings]) -> None:
        """Apply `edit(settings, value)` when the user changes `widget`, whatever it holds."""
        is_slider = isinstance(widget, W.IntSlider | W.SelectionRangeSlider)

        def changed(event: Bunch) -> None:
            if self._showing_thread != get_ident():
                self._change(
                    lambda settings: edit(settings, event.new), widget if is_slider else None
                )

        widget.observe(changed, "value")

    def _range_slider(self, j: int, band: tuple[float, float]) -> W.SelectionRangeSlider:
        tenths = range(10 * self._lowest, 10 * self._highest + 1)
        slider = W.SelectionRangeSlider(
            options=[tenth / 10 for tenth in tenths],
            value=[round(self._decade(omega), 1) for omega in band],
            # Or else the browser reports how its two handles move to a value that we have set.
            continuous_update=False,
            readout=False,  # it would join the two numbers by a minus sign
            **_setting(
                f"Spread σ{j + 1}",
                f"Place point {j + 1} of all chains anew, evenly between two frequencies",
            ),
        )
        slider.layout.flex = "1 1 0"
        self._on(slider, lambda settings, decades: settings.spread(j, decades))
        return slider

    def _order_slider(self, j: int) -> W.IntSlider:
        def edit(settings: Settings, order: int) -> Settings:
            orders = list(settings.derivatives)
            orders[j] = order
            return replace(settings, derivatives=tuple(orders))

        slider = W.IntSlider(
            max=MAX_DERIVATIVES,
            **_setting(
                f"Derivatives at σ{j + 1}",
                f"Match this many derivatives at point {j + 1} too, which widens its notch",
            ),
        )
        self._on(slider, edit)
        return slider

    def _row(self, i: int, j: int) -> W.HBox:
        """The controls of point j in chain i, made when first needed."""
        if (i, j) in self._rows:
            return self._rows[i, j]

        def at_frequency(settings: Settings, omega: float) -> Settings:
            return settings.moving(i, j, complex(settings.chains[i][j].real, omega))

        def at_step(settings: Settings, step: int) -> Settings:
            return at_frequency(settings, rounded(10 ** (step / STEPS_PER_DECADE)))

        def at_real_part(settings: Settings, a: float) -> Settings:
            return settings.moving(i, j, complex(a, settings.chains[i][j].imag))

        point = f"point {j + 1} in chain {i + 1}"
        slider = W.IntSlider(
            description=f"{i + 1}: σ1" if j == 0 else f"σ{j + 1}",
            tooltip=f"The frequency of {point}",
            min=STEPS_PER_DECADE * self._lowest,
            max=STEPS_PER_DECADE * self._highest,
            readout=False,
            style={"description_width": "46px"},
            layout={"width": "auto", "flex": "1 1 0"},
        )
        frequency = number_field(0, f"The frequency of {point}, in rad/s")
        real = number_field(0, f"The real part of {point}", width=FIELD_WIDTH - 12)
        self._on(slider, at_step)
        self._on(frequency, at_frequency)
        self._on(real, at_real_part)
        self.sliders[i, j] = slider
        self.frequencies[i, j] = frequency
        self.reals[i, j] = real

        remove = partial(self._change, lambda settings: settings.removing(i), None)
        remover = button("✕", f"Remove chain {i + 1}", remove)
        row = W.HBox([slider, frequency, real, remover], layout={"flex": "none"})
        if j == 0:
            self.removers[i] = remover
            row.layout.border_top = "1px solid var(--jp-border-color2, #ddd)"
        else:
            remover.layout.visibility = "hidden"  # it only keeps the columns aligned
        self._rows[i, j] = row
        return row

    def _show_method(self, settings: Settings) -> None:
        matching = [name for name, preset in self.presets.items() if preset == settings]
        self.preset.value = matching[0] if matching else OWN_POINTS
        self.side.value = settings.side
        self.count.max = max(MAX_CHAINS, len(settings.points))
        self.count.value = len(settings.points)
        self.level.value = settings.level
        self.tangential.value = settings.tangential
        for j in range(MAX_LEVEL):
            set_visible(self.orders[j], j < settings.level)
            set_visible(self._range_rows[j], j < settings.level)
        for j, order in enumerate(settings.derivatives):
            self.orders[j].max = max(MAX_DERIVATIVES, order)
            self.orders[j].value = order
            decades = [self._decade(abs(z[j].imag)) for z in settings.points if j < len(z)]
            if len(decades) > 1:  # a single chain lies in the middle of any range
                self.ranges[j].value = (round(min(decades), 1), round(max(decades), 1))
            lo, hi = (float(f"{10**decade:.2g}") for decade in self.ranges[j].value)
            self._range_labels[j].value = f"{lo:g} to {hi:g} rad/s"

    def _show_points(self, settings: Settings) -> None:
        rows = []
        for i, chain in enumerate(settings.chains):
            for j, point in enumerate(chain):
                rows.append(self._row(i, j))
                self.frequencies[i, j].value = point.imag
                self.reals[i, j].value = point.real
                self.sliders[i, j].value = round(STEPS_PER_DECADE * self._decade(abs(point.imag)))
            self.removers[i].disabled = i == 0 and len(settings.points) == 1
        self.rows.children = [*rows, self._end]
        if len(settings.chains) > self._chains_shown:
            self._end.scroll_here()
        self._chains_shown = len(settings.chains)

    def _decade(self, omega: float) -> float:
        """The place of a frequency on a slider; the nearest end if it lies beyond."""
        return math.log10(np.clip(omega, 10.0**self._lowest, 10.0**self._highest))


def _setting(label: str, tooltip: str) -> dict[str, object]:
    """The arguments that all controls of the method share."""
    return {
        "description": label,
        "tooltip": tooltip,
        "style": {"description_width": "128px"},
        "layout": {"width": "auto", "flex": "none"},
    }
