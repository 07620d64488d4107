"""Each trial's distance from a reference group."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from gaitsig.report.page import Page
from gaitsig.report.results import Results
from gaitsig.report.style import BLUE, GREY, panels, short

DRAWN_TRIALS = 60
SHOWN = [
    "trial_id",
    "subject",
    "distance",
    "distance_corrected",
    "ci_low",
    "ci_high",
    "extrapolated",
]


def ranked(distances: pd.DataFrame) -> pd.DataFrame:
    """The farthest first. Trials whose noise is not known come last, as it may be all they show."""
    by = [name for name in ("distance_corrected", "distance") if name in distances]
    return distances.sort_values(by, ascending=False)


def describe(distances: pd.DataFrame, alpha: float) -> str:
    text = (
        "The distance from the centroid of the other people in the reference group, at matched "
        "speed where that is known. Noise between strides lengthens a distance, most of all in "
        "short trials. "
    )
    if "distance_corrected" not in distances:
        return text + "This run's intervals do not allow for that. Train it again to correct them."
    text += f"The corrected distance and its {100 * (1 - alpha):g}% interval allow for that."
    if unknown := (distances["distance"].notna() & distances["noise"].isna()).sum():
        text += (
            f" Trials without them ({unknown}) come last. They have fewer than three whole "
            "strides, or the network was trained on who walked them."
        )
    return text


def _distances(distances: pd.DataFrame) -> Figure:
    farthest = ranked(distances.dropna(subset="distance")).head(DRAWN_TRIALS)
    figure, (axes,) = panels(height_in=1.3 + 0.15 * len(farthest))
    rows = np.arange(len(farthest))
    axes.hlines(rows, farthest["ci_low"], farthest["ci_high"], color=BLUE)
    axes.plot(farthest["distance"], rows, "|", color=GREY, label="observed")
    axes.plot(
        farthest["distance_corrected"],
        rows,
        "o",
        color=BLUE,
        markersize=3,
        label="corrected for noise",
    )
    axes.set_yticks(rows, [short(name, 36) for name in farthest["trial_id"]], size=7)
    axes.set(xlabel="distance between signatures", xlim=(0, None), ylim=(len(rows) - 0.5, -0.5))
    figure.legend(loc="outside lower center", ncols=2)
    if len(farthest) < len(distances):
        axes.set_title(f"The farthest {len(farthest)} of {len(distances)} trials")
    return figure


def add_new_trials(page: Page, results: Results) -> None:
    if "distance" in (distances := results["reference_distances"]):
        page.section("Distance from the reference")
        caption = describe(distances, results.metrics["change"]["alpha"])
        page.figure(_distances(distances), "reference_distances", caption)


def add(page: Page, results: Results) -> None:
    if "distance" not in (distances := results["reference_distances"]):
        return
    page.section("Distance from the reference")
    page.paragraph(describe(distances, results.metrics["change"]["alpha"]))
    shown = ranked(distances).filter(SHOWN)
    page.table(shown, "The farthest first", file="reference_distances.csv", max_rows=100)
