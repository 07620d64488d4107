"""Whether speed changes signatures, with each person counted once."""

import pandas as pd
from matplotlib.figure import Figure

from gaitsig.analysis.maps import AXES
from gaitsig.analysis.speed.effect import SpeedEffect
from gaitsig.report import wording as say
from gaitsig.report.page import Page, format_cell
from gaitsig.report.results import Results, rows_where
from gaitsig.report.style import BLUE, INK, panels

_LEVELS = {
    "within_day": "within a day",
    "between_days": "between days",
    "between_people": "between people",
}


def add(page: Page, results: Results) -> None:
    if "speed_effect" not in results:
        return
    page.paragraph(
        f"{finding(results)} Only the slope within a day compares a person with themselves in one "
        "session. The other slopes also carry whatever else differs between days or people."
    )
    effect = results["speed_effect"]
    intervals = effect[["ci_low", "ci_high"]].map(format_cell).agg(" to ".join, axis=1)
    table = {
        "speed varies": effect["level"].map(_LEVELS),
        "axis": effect["axis"].replace({"signature": f"whole {results.mapped}"}),
        "people": effect["n_subjects"],
        "slope per m/s": effect["slope"],
        "95% interval": intervals.where(effect["ci_low"].notna()),
        "p": effect["p_value"].map(say.p_text),
        "variance explained": effect["variance_share"].map(say.percent),
    }
    caption = "Each person counts once. The p-values are not corrected for the number of rows."
    page.table(pd.DataFrame(table), caption, file="speed_effect.csv")


def headline(results: Results) -> str:
    """The first sentence of the finding, if speed was varied within people."""
    if "speed_effect" not in results or "within_day" not in set(results["speed_effect"]["level"]):
        return ""
    return finding(results).split(". ")[0].rstrip(".") + "."


def draw(found: SpeedEffect) -> Figure:
    """Each trial less its person's mean, or the trials as they are if nobody changed speed."""
    trials, level = found.positions, found.summary["level"].iloc[0]
    values = trials[["speed", *AXES]]
    if level != "between_people":
        own = ["subject", "visit"] if level == "within_day" else ["subject"]
        values = values - trials.groupby(own, dropna=False)[list(values)].transform("mean")
    figure, grid = panels(1, 3, height_in=2.4, sharey=True)
    ends, slopes = values["speed"].agg(["min", "max"]), rows_where(found.summary, level=level)
    for axes, row in zip(grid, slopes[slopes["axis"].isin(AXES)].itertuples(), strict=True):
        axes.plot(values["speed"], values[row.axis], "o", color=BLUE, ms=3, alpha=0.5, mew=0)
        line = values[row.axis].mean() + row.slope * (ends - values["speed"].mean())
        axes.plot(ends, line, color=INK)
        tested = "" if pd.isna(row.p_value) else f", {say.p_clause(row.p_value)}"
        axes.set(title=row.axis + tested, xlabel=f"speed {_LEVELS[level]} (m/s)")
    grid[0].set_ylabel("position" + ", from one's own mean" * (level != "between_people"))
    return figure


def finding(results: Results) -> str:
    effect = results["speed_effect"]
    whole = rows_where(effect, axis="signature").set_index("level")["p_value"]
    if whole.get("within_day", 1) < 0.05 or not whole.get("between_people", 1) < 0.05:
        return _within_a_day(effect, results.mapped)
    return (
        f"{_within_a_day(effect, results.mapped)} Faster and slower people do differ "
        f"({say.p_clause(whole['between_people'])}), but speed need not be the cause."
    )


def _within_a_day(effect: pd.DataFrame, mapped: str) -> str:
    within = rows_where(effect, level="within_day").set_index("axis")
    if within.empty:
        days = "between_days" in set(effect["level"])
        return (
            "Fewer than three people changed speed within a day, so an effect of speed cannot be "
            f"told from differences between {'days' if days else 'people'}."
        )
    whole = within.loc["signature"]
    slopes = f"the slopes of {say.people(whole['n_subjects'])} within a day"
    if pd.isna(whole["p_value"]):
        return f"The effect of speed could not be tested: {slopes} are all the same."
    evidence = f"{say.p_clause(whole['p_value'])}, from {slopes}"
    if whole["p_value"] >= 0.05:
        return f"Speed had no clear effect that people share ({evidence})."
    sentence = (
        f"Speed moves {mapped}s ({evidence}), and explains "
        f"{say.percent(whole['variance_share'])} of their variance."
    )
    axes = within.loc[AXES]
    shares = axes.loc[axes["p_value"] < 0.05 / len(AXES), "variance_share"]
    if shares.empty:
        return f"{sentence} No single axis of the map shows it clearly."
    return (
        f"{sentence} It shows on {len(shares)} of the map's 3 axes, most on {shares.idxmax()} "
        f"({say.percent(shares.max())} of that axis)."
    )


def methods(results: Results) -> str:
    if "speed_effect" not in results or "within_day" not in set(results["speed_effect"]["level"]):
        return ""
    return (
        "Each person's slope with speed was estimated within days. The mean slope was tested over "
        f"people, for the whole {results.mapped} by an F test with Greenhouse and Geisser's "
        "correction, and for the map's axes by t tests with Bonferroni's correction."
    )
