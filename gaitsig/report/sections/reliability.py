"""How well each representation repeats from day to day."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from gaitsig.report import wording as say
from gaitsig.report.page import Page
from gaitsig.report.results import Results
from gaitsig.report.style import BLUE, FAINT, INK, panels, short


def add(page: Page, results: Results) -> None:
    if (table := results["reliability"].dropna(subset="icc")).empty:
        return
    page.section("Reliability")
    page.paragraph(
        "The intraclass correlation (ICC) says how well a number keeps people apart from one day "
        "to the next. By convention, above 0.75 is good and below 0.5 is poor."
    )
    counts = results["reliability"].groupby("representation", sort=False)["icc"].count()
    if len(missing := counts.index[counts == 0]):
        page.note(
            f"There is no ICC for {say.listing(map(say.named, missing))}. It needs three people "
            "with values on both days, from trials that did not teach the network who they are."
        )
    caption = (
        f"Day-to-day ICC of every number in each representation, over up to "
        f"{say.people(table['n_subjects'].max())}: median, middle half and middle 90%. "
        "reliability.csv has each with its interval."
    )
    page.figure(_reliability(table), "reliability", caption)


def _reliability(table: pd.DataFrame) -> Figure:
    sets = table.groupby("representation", sort=False)["icc"]
    figure, (axes,) = panels(height_in=0.9 + 0.25 * len(sets))
    for place, (_, icc) in enumerate(sets):
        low, lower, median, upper, high = np.quantile(icc, [0.05, 0.25, 0.5, 0.75, 0.95])
        axes.plot([low, high], [place, place], color=BLUE, linewidth=1)
        axes.plot([lower, upper], [place, place], color=BLUE, linewidth=6, solid_capstyle="butt")
        axes.plot(median, place, "o", color=INK, markerfacecolor="white", ms=5)
    axes.set_yticks(range(len(sets)), [f"{short(name)} ({len(icc):,})" for name, icc in sets])
    axes.set(xlabel="ICC", ylim=(len(sets) - 0.5, -0.5), xlim=(min(0, axes.get_xlim()[0]), 1))
    for threshold in (0.5, 0.75):
        axes.axvline(threshold, color=FAINT, zorder=0)
    return figure
