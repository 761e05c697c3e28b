"""What all plots share: their look, and the care that users' words need."""

import io
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from bayesrel._errors import InputError
from bayesrel._text import number, printable

# Okabe and Ito's colours, which most colour-blind readers can tell apart.
BLUE, RED, GREEN, ORANGE, PURPLE, SKY = "#0072b2", "#d55e00", "#009e73", "#e69f00", "#cc79a7", "#56b4e9"
INK, GREY = "#1c2430", "#9aa4b2"
_COLOURS = (RED, GREEN, ORANGE, PURPLE, SKY)
MOST_POINTS = 3000  # drawn as shapes; more make a report heavy
_LONGEST_LABEL = 32
_NARROW = 4.2  # inches: on a phone, a point is then about a pixel
_is_narrow = ContextVar("is_narrow", default=False)


class Canvas(Figure):
    """A figure that a notebook shows without pyplot."""

    def _repr_png_(self) -> bytes:
        content = io.BytesIO()
        self.savefig(content, format="png", dpi=80)
        return content.getvalue()


@contextmanager
def narrow() -> Iterator[None]:
    """Draw figures for a phone's width, with their panels one above another."""
    token = _is_narrow.set(True)
    try:
        yield
    finally:
        _is_narrow.reset(token)


def canvas(rows: int = 1, columns: int = 1, height: float = 3.6, **options: Any) -> tuple[Figure, list[Any]]:
    width = 9.0
    if _is_narrow.get():
        rows, columns, width, height = rows * columns, 1, _NARROW, 0.8 * height * columns
        options.pop("width_ratios", None)
    figure = Canvas(figsize=(width, height), layout="constrained")
    panels = list(figure.subplots(rows, columns, squeeze=False, **options).flat)
    for axes in panels:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(color="#e4e8ee", linewidth=0.6)
        axes.set_axisbelow(True)
    return figure, panels


def colours() -> Iterator[str]:
    return cycle(_COLOURS)


def expert_styles(weights: Mapping[str, float]) -> dict[str, dict[str, Any]]:
    """Return how to draw each expert's curve.

    Those with the most weight get a colour and a label, and the rest are grey.
    """
    heaviest, colour = sorted(weights, key=lambda name: -weights[name])[: len(_COLOURS)], colours()
    return {
        name: {"color": next(colour), "label": f"expert {words(name)} ({weight:.2f})"}
        if name in heaviest
        else {"color": GREY, "linewidth": 0.7, "zorder": 1.5}
        for name, weight in weights.items()
    }


def words(text: object) -> str:
    """Escape users' text, so that Matplotlib does not take it for mathematics."""
    plain = printable(str(text)).replace("\n", " ")
    half = _LONGEST_LABEL // (4 if _is_narrow.get() else 2)
    # Long names often differ only at their ends.
    return (plain if len(plain) <= 2 * half + 1 else f"{plain[: half - 1]}…{plain[-half - 1 :]}").replace("$", r"\$")


def unit_of(unit: str | None) -> str:
    return words(unit) if unit else "time units"


def band(axes: Any, across: Any, curves: Any, label: str, colour: str = BLUE, **style: Any) -> None:
    """Draw a line in a band. `curves` are the band's low edge, the line, and the high edge."""
    low, middle, high = curves
    heavy = len(across) > MOST_POINTS
    step = "post" if style.get("drawstyle") else None
    axes.fill_between(across, low, high, color=colour, alpha=0.18, linewidth=0, step=step, rasterized=heavy)
    axes.plot(across, middle, color=colour, label=label, rasterized=heavy, **style)


def title_of_mode(axes: Any, mode: str | None) -> None:
    axes.set_title(f"Mode {words(mode)}" if mode else "", loc="left", fontsize="medium")


def legend(axes: Any, **options: Any) -> None:
    if _is_narrow.get() and (axes.get_title() or axes.get_title("left")):
        axes.figure.legend(*axes.get_legend_handles_labels(), frameon=False, loc="outside upper left", ncols=2)
        return
    if _is_narrow.get():
        options = {**options, "loc": "lower left", "bbox_to_anchor": (0, 1), "ncols": min(options.get("ncols", 1), 3)}
    axes.legend(frameon=False, fontsize="medium" if _is_narrow.get() else "small", **options)


def logarithmic(axis: Any) -> None:
    """Give an axis a log scale with plain numbers. Call it once the data are drawn."""
    getattr(axis.axes, f"set_{axis.axis_name}scale")("log")
    low, high = axis.get_view_interval()
    decades = np.log10(high / low)
    # A narrow panel has room for few numbers.
    decades *= axis.axes.get_subplotspec().get_geometry()[1] ** 0.6 if axis.axis_name == "x" else 1
    steps = (1, 1.5, 2, 3, 5, 7) if decades < 1 else (1, 2, 5) if decades < 2.5 else (1, 3) if decades < 4.5 else (1,)
    axis.set_major_locator(LogLocator(subs=steps, numticks=None if decades < 8 else 4))
    axis.set_major_formatter(FuncFormatter(lambda value, _: number(value)))
    axis.set_minor_formatter(NullFormatter())


def require(given: object, kinds: type | Sequence[type], what: str) -> None:
    if not isinstance(given, tuple(kinds) if isinstance(kinds, Sequence) else kinds):
        raise InputError(f"This plot needs {what}, not a {type(given).__name__}.")
