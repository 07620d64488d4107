"""Who walks differently from their baseline."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gaitsig.analysis.change import Changes
from gaitsig.core.errors import GaitsigError, list_some
from gaitsig.report import wording as say
from gaitsig.report.page import Page
from gaitsig.report.results import Results
from gaitsig.report.style import FAINT, GREY, ORANGE, WIDTH_IN, legend, short

DRAWN_VISITS = 24
DRAWN_CURVES = 3
_TABLES = ("change_visits", "changes", "change_channels", "change_curves", "changes_left_out")
_WHY_UNTESTABLE = {
    "days": "too few enrolled people show how gait varies between days",
    "speed": "the speed is too far from the enrolled speeds",
    "condition": "the person is not enrolled in that condition",
    "strides": "there are too few strides",
}


def read(results: Results, without: pd.Series) -> Changes:
    """A run's results, but for strangers, the trials `without`, and the visits that hold those."""
    empty = pd.DataFrame(columns=["trial_id", "visit_id", "code"])
    visits, trials, channels, curves, left_out = (
        results[name] if results.folder.has(name) else empty for name in _TABLES
    )
    dropped = trials["visit_id"][trials["trial_id"].isin(without)]
    visits, trials, channels = (t[~t["visit_id"].isin(dropped)] for t in (visits, trials, channels))
    left_out = left_out[(left_out["code"] != "not_enrolled") & ~left_out["trial_id"].isin(without)]
    return Changes(visits, trials, channels, curves, left_out, results.metrics["change"]["alpha"])


def findings(found: Changes) -> Iterator[str]:
    """Short sentences, the most important first."""
    for basis, visits in found.visits.groupby("compared_with") if len(found.visits) else ():
        count = f"{visits['changed'].sum()} of {say.count(len(visits), 'visit')}"
        noise = {"other days": "between days", "other trials": "between trials of one day"}
        yield (
            f"{count} changed by more than gait varies {noise.get(str(basis), 'between strides')}; "
            f"chance alone flags up to {100 * found.alpha:g}%."
        )
    if len(found.visits) and (first := _ranked(found.visits).iloc[0])["changed"]:
        amount = say.amount(first["difference"], first["channel"])
        yield (
            f"The clearest is {first['visit_id']}, where {first['channel']} differs most: by "
            f"{amount} at {first['phase']}% of the cycle."
        )
    if len(counts := found.left_out["code"].value_counts()):
        mostly = "mostly " * (len(counts) > 1)
        yield (
            f"There is no verdict on change for {say.count(counts.sum(), 'trial')}, {mostly}"
            f"because {_WHY_UNTESTABLE[counts.index[0]]}."
        )


def cautions(trials: pd.DataFrame) -> Iterator[str]:
    if n_other := trials["other_condition"].sum():
        yield (
            f"For {n_other} of the tested trials the condition was not enrolled, so a change may "
            "be an effect of the condition."
        )
    if n_unknown := trials["speed_difference"].isna().sum():
        yield (
            f"For {n_unknown} of the tested trials the speed is not known, so a change may be "
            "one of speed."
        )


def _ranked(visits: pd.DataFrame) -> pd.DataFrame:
    return visits.sort_values(["p_value", "visit_id"])


def draw(found: Changes) -> Figure:
    """Each visit's change against the usual one, and the curves of the clearest changes."""
    if found.visits.empty:
        raise GaitsigError(f"No visit has a verdict. {found.left_out['reason'].iloc[0]}")
    visits = _ranked(found.visits).head(DRAWN_VISITS)
    sizes = visits.filter(["whole_times_usual", "times_usual"]).dropna(axis=1, how="all")
    clearest = visits[visits["changed"] & ("channel" in visits)].head(DRAWN_CURVES)
    heights = [1.1 + 0.14 * len(visits), 2.3][: 1 + bool(len(clearest))]
    figure = Figure(figsize=(WIDTH_IN, sum(heights)), layout="constrained")
    grid = figure.add_gridspec(len(heights), 1, height_ratios=np.subtract(heights, 0.6))

    top = grid[0].subgridspec(1, sizes.shape[1]).subplots(squeeze=False, sharey=True).ravel()
    for axes, (name, size) in zip(top, sizes.items(), strict=True):
        _sizes(axes, size.to_numpy(), visits["changed"].to_numpy())
        axes.set_title(
            "The channel that stands out most" if name == "times_usual" else "The whole gait"
        )
    top[0].set_yticks(range(len(visits)), [short(name, 30) for name in visits["visit_id"]], size=7)
    top[0].set_ylim(len(visits) - 0.5, -0.5)
    if len(visits) < len(found.visits):
        top[0].set_ylabel(f"the {len(visits)} clearest of {len(found.visits)} visits")
    legend(figure, top[0])
    if len(clearest):
        below = grid[1].subgridspec(1, len(clearest)).subplots(squeeze=False).ravel()
        for axes, visit in zip(below, clearest.to_dict("records"), strict=True):
            _curves(axes, found, visit["visit_id"], visit["channel"])
    return figure


def _sizes(axes: Axes, sizes: np.ndarray, changed: np.ndarray) -> None:
    axes.axvline(1, color=GREY, linewidth=0.6)
    for rows, label, colour in ((changed, "changed", ORANGE), (~changed, "not flagged", GREY)):
        axes.plot(sizes[rows], np.flatnonzero(rows), "o", color=colour, label=label)
    axes.set(xlabel="change ÷ the usual difference", xlim=(0, None))
    axes.grid(axis="y")


def _curves(axes: Axes, found: Changes, visit: str, channel: str) -> None:
    own = found.curves["trial_id"].isin(found.trials["trial_id"][found.trials["visit_id"] == visit])
    curves = found.curves[own & (found.curves["channel"] == channel)]
    usual = curves["usual_rms"].mean()
    axes.axhspan(-2 * usual, 2 * usual, color=FAINT)
    axes.plot(curves.pivot(index="phase", columns="trial_id", values="difference"), color=ORANGE)
    axes.set(title=f"{short(visit)}\n{short(channel)}", xlabel="gait cycle, %", ylabel="change")


def add(page: Page, found: Changes) -> None:
    if len(found.visits) or len(found.left_out):
        page.section("What changed")
    if len(found.visits):
        visits = _ranked(found.visits)
        caption = (
            "Each visit against the person's enrolled trials of that condition and a similar speed."
        )
        if visits["changed"].any():
            caption += (
                " Below, each trial of the clearest visits; the band is twice the usual RMS "
                "difference."
            )
        page.figure(draw(found), "changes", caption)
        for caution in cautions(found.trials):
            page.note(caution)
        shown = ["visit_id", "n_trials", "changed", "p_value", "channel", "phase", "difference"]
        table = visits[shown].assign(p_value=visits["p_value"].map(say.p_text))
        page.table(table, "One verdict per visit.", file="change_visits.csv", max_rows=100)
        usual = found.channels.groupby("channel", sort=False)[["level_mdc", "shape_mdc"]].median()
        caption = (
            "Minimal detectable change in each channel's own unit, for its mean over the cycle "
            "(level) and the RMS of the rest (shape); the median over visits."
        )
        page.table(usual.reset_index(), caption, file="change_channels.csv")
    if len(found.left_out):
        reasons = found.left_out.groupby("reason", sort=False)["trial_id"].agg(list_some)
        table = reasons.reset_index(name="trials")[["trials", "reason"]]
        page.table(table, "No verdict.", file="changes_left_out.csv", max_rows=20)
