"""One look for every figure, in colours that colour-blind readers can tell apart."""

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator

INK, GREY, FAINT = "#1d2733", "#78828e", "#dde2e8"
# Okabe and Ito's palette, with a darker yellow that shows on white.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#332288", "#999933")
BLUE, ORANGE = PALETTE[:2]
MARKERS = "os^DvPX"  # seven against eight colours, so a pair first repeats at the 57th series
SPEED_COLOURS = mpl.colormaps["viridis"]
# A cycle, like phase itself, with no part too pale to see.
PHASE_COLOURS = LinearSegmentedColormap.from_list(
    "phase", ["#332288", "#56B4E9", "#E69F00", "#882255", "#332288"]
)
WIDTH_IN = 7.2  # a journal's two columns

_SETTINGS: Any = {
    "text.parse_math": False,  # users' text may hold dollar signs
    "text.usetex": False,
    "text.color": INK,
    "font.family": "DejaVu Sans",
    "font.size": 8,
    "axes.titlesize": 8.5,
    "axes.titlelocation": "left",
    "axes.labelcolor": INK,
    "axes.edgecolor": GREY,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.prop_cycle": f"cycler(color={list(PALETTE)})",
    "xtick.color": GREY,
    "ytick.color": GREY,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "grid.color": FAINT,
    "grid.linewidth": 0.5,
    "legend.frameon": False,
    "lines.linewidth": 1.3,
    "lines.markersize": 4,
    "pdf.fonttype": 42,  # text that journals accept and editors can change
}


@contextmanager
def style() -> Iterator[None]:
    """Draw and save figures inside this block. It also works as a decorator: `@style()`."""
    with mpl.rc_context(_SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")  # the page's text still has it
        yield


def panels(
    rows: int = 1, columns: int = 1, *, height_in: float = 2.7, **subplots: Any
) -> tuple[Figure, np.ndarray]:
    """A figure of the standard width and its axes as a flat array, with no pyplot state."""
    figure = Figure(figsize=(WIDTH_IN, height_in), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **subplots).ravel()


def wrapped_panels(count: int, columns: int, *, row_in: float) -> tuple[Figure, np.ndarray]:
    """So many panels, in as many rows as they need."""
    rows = math.ceil(count / columns)
    figure, grid = panels(rows, columns, height_in=0.6 + row_in * rows)
    for spare in grid[count:]:
        spare.remove()
    return figure, grid[:count]


def look(index: int) -> dict[str, Any]:
    """The colour and marker of series number `index`."""
    return {"color": PALETTE[index % len(PALETTE)], "marker": MARKERS[index % len(MARKERS)]}


def percent_tick(share: float, _position: float) -> str:
    return f"{100 * share:g}%"


def as_percent(axes: Axes, label: str) -> None:
    """A y axis that reads shares as percentages."""
    axes.yaxis.set_major_formatter(percent_tick)
    axes.set_ylabel(label)
    axes.grid(axis="y")


def plain_log(axes: Axes) -> None:
    """matplotlib's own labels for a log axis are mathematics, which the style turns off."""
    low, high = axes.get_ylim()
    wide = LogLocator(subs=(1, 2, 5) if high < 1000 * low else (1,))
    axes.yaxis.set_major_locator(wide if high > 5 * low else MaxNLocator(5))
    axes.yaxis.set_major_formatter("{x:g}")
    axes.minorticks_off()
    axes.grid(axis="y")


def legend(figure: Figure, axes: Axes) -> None:
    """The legend of `axes`, under the whole figure, where it hides nothing."""
    handles, labels = axes.get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=min(len(labels), 4))


def short(text: object, limit: int = 24) -> str:
    """A user's text, cut in the middle to fit an axis."""
    whole, half = str(text), limit // 2
    return whole if len(whole) <= limit else f"{whole[:half]}…{whole[1 - half :]}"
