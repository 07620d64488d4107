"""The signatures themselves: loops through the components, and what each component moves."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from mpl_toolkits.mplot3d import Axes3D
from mpl_toolkits.mplot3d.art3d import Line3DCollection

from gaitsig.report.page import Page
from gaitsig.report.results import Results, rows_where
from gaitsig.report.sections.network import some_channels
from gaitsig.report.style import (
    BLUE,
    FAINT,
    GREY,
    ORANGE,
    PALETTE,
    PHASE_COLOURS,
    SPEED_COLOURS,
    legend,
    panels,
    short,
)
from gaitsig.report.views import MOST_LOOPS, even_sample, loop_views

_MOST_PRINTED = 160


def add(page: Page, results: Results) -> None:
    if results.curves is None or results.curves.shape[1] < 3:
        return
    curves = results.curves[:, : 6 if results.curves.shape[1] >= 6 else 3]
    page.section("Signatures")
    page.paragraph(
        "A signature is the network's inner state over one average stride, reduced to its "
        "principal components (PCs). Drawn in three of them, each trial is a loop."
    )
    caption = "Drag to turn, and point at a loop to name it."
    if len(curves) > MOST_LOOPS:
        caption += f" “Everyone” shows {MOST_LOOPS} trials; choose a person to see all of theirs."
    page.views(loop_views(results, curves), caption)
    shown = even_sample(results.people[0], _MOST_PRINTED)
    caption = "The loops of every trial."
    if len(shown) < len(curves):
        caption = f"The loops of {len(shown)} trials, spread evenly over the people."
    if len(results.people[1]) > len(PALETTE):
        caption += f" Colours repeat after {len(PALETTE)} people."
    page.figure(_loops(results, curves, shown), "loops", caption)
    if "component_curves" in results:
        page.heading("What the components move")
        page.figure(
            _components(results["component_curves"]),
            "component_curves",
            "The curves that the network's read-out gives for the mean signature, and with one "
            "component moved by two standard deviations in the main way that trials differ in it. "
            "They describe the model, not any one walker. component_curves.csv holds the rest.",
        )


def _loops(results: Results, curves: np.ndarray, shown: np.ndarray) -> Figure:
    colourings = ["person", *(["speed"] if results.speeds is not None else []), "gait phase"]
    rows = curves.shape[1] // 3
    figure, grid = panels(
        rows, len(colourings), height_in=0.6 + 2.1 * rows, subplot_kw={"projection": "3d"}
    )
    grid = grid.reshape(rows, -1)
    closed = np.concatenate([curves[shown, :, ::2], curves[shown, :, :1]], axis=2)
    for column, colouring in enumerate(colourings):
        for row in range(rows):
            loops = closed[:, 3 * row : 3 * row + 3].transpose(0, 2, 1)
            lines = _coloured(loops, colouring, results, shown)
            lines.set(linewidth=0.5, rasterized=colouring == "gait phase")
            draw_loops(grid[row, column], lines, loops, first=3 * row + 1)
        grid[0, column].set_title(f"by {colouring}", loc="center")
        if colouring != "person":
            label = "speed (m/s)" if colouring == "speed" else "phase (% of a stride)"
            bar = grid[-1, column].inset_axes((0.15, -0.1, 0.7, 0.035))
            figure.colorbar(lines, cax=bar, orientation="horizontal", label=label)
    return figure


def _coloured(
    loops: np.ndarray, colouring: str, results: Results, shown: np.ndarray
) -> Line3DCollection:
    if colouring == "person":
        colours = [PALETTE[person % len(PALETTE)] for person in results.people[0][shown]]
        return Line3DCollection(loops, colors=colours)
    if colouring == "speed" and results.speeds is not None:
        return Line3DCollection(loops, array=results.speeds[shown], cmap=SPEED_COLOURS)
    arcs = np.stack([loops[:, :-2:2], loops[:, 1:-1:2], loops[:, 2::2]], axis=2)
    phases = np.tile(np.arange(2, 100, 4), len(loops))
    return Line3DCollection(arcs.reshape(-1, 3, 3), array=phases, cmap=PHASE_COLOURS, clim=(0, 100))


def draw_loops(axes: Axes3D, lines: Line3DCollection, loops: np.ndarray, first: int) -> None:
    axes.add_collection(lines, autolim=False)
    axes.auto_scale_xyz(*loops.reshape(-1, 3).T, had_data=False)
    for index, axis in enumerate([axes.xaxis, axes.yaxis, axes.zaxis]):
        axis.set_ticks([])
        axis.set_label_text(f"PC{first + index}", color=GREY, size=7)
        axis.labelpad = -15
        axis.line.set_color(FAINT)
        axis.set_pane_color((0.96, 0.97, 0.98, 1))
    axes.view_init(elev=20, azim=45)
    axes.set_box_aspect((1, 1, 0.9), zoom=1.08)


def _components(table: pd.DataFrame) -> Figure:
    components = table["component"].unique()[:4]
    channels = sorted(some_channels(table["channel"], 60), key=_right_side)[:4]
    figure, grid = panels(
        len(components),
        len(channels),
        height_in=0.8 + 0.95 * len(components),
        sharex=True,
        sharey="col",
    )
    grid = grid.reshape(len(components), -1)
    looks = {-2: (ORANGE, "--", "−2 SD"), 0: (GREY, "-", "mean"), 2: (BLUE, "-", "+2 SD")}
    for (row, column), axes in np.ndenumerate(grid):
        own = rows_where(table, component=components[row], channel=channels[column])
        for sd, (colour, dashes, label) in looks.items():
            curve = rows_where(own, sd=sd)
            axes.plot(curve["phase"], curve["value"], dashes, color=colour, label=label, lw=1)
        axes.set_xticks([0, 50, 100])
        axes.locator_params(axis="y", nbins=3)
        grid[row, 0].set_ylabel(f"PC{components[row]}")
        grid[0, column].set_title(short(channels[column]))
        grid[-1, column].set_xlabel("phase (%)")
    legend(figure, grid[0, 0])
    return figure


def _right_side(channel: str) -> bool:
    """One leg says most of what two would."""
    return channel.endswith("_r")
